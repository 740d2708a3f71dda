"""A global boosted model in mlforecast, with BreakTransform: python -m benchmarks.global_model

It runs on the monthly series of the half of M3 that benchmarks/forecasts.py reports on.
"""

import argparse

import numpy as np
import pandas as pd
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean
from mlforecast.target_transforms import LocalStandardScaler
from sklearn.ensemble import HistGradientBoostingRegressor

from benchmarks.forecasts import LARGEST_MASE, m3
from benchmarks.measure import report
from skbreaks.mlforecast import BreakTransform


def mean_mase(cases, first):
    frames = {
        name: pd.DataFrame({"ds": pd.date_range(end="2000", periods=x.size, freq="MS"), "y": x})
        for name, x, _, _ in cases
    }
    model = MLForecast(
        {"model": HistGradientBoostingRegressor(max_iter=300, random_state=0)},
        freq="MS",
        lags=[*range(1, 14), 24],
        lag_transforms={1: [RollingMean(12)]},
        target_transforms=[*first, LocalStandardScaler()],
    )
    long = pd.concat(frames, names=["unique_id"]).reset_index(level=0).reset_index(drop=True)
    forecasts = model.fit(long).predict(18).groupby("unique_id")["model"]
    errors = [
        np.abs(forecasts.get_group(name) - future).mean() / np.abs(x[12:] - x[:-12]).mean()
        for name, x, future, _ in cases
    ]
    return np.minimum(errors, LARGEST_MASE).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    half = int(not parser.parse_args().tuning)
    for name, kept, most in ("as it is", 0.0, 1.01), ("with a recent shift", 1.0, 0.85):
        cases = [case for case in m3(half, kept) if case[3] == 12]
        plain = mean_mase(cases, [])
        ratio = mean_mase(cases, [BreakTransform()]) / plain
        report(
            f"M3 {name} ({len(cases)} series): MASE / {plain:.3f}",
            ratio,
            f"<= {most}",
            ratio <= most,
        )


if __name__ == "__main__":
    main()
