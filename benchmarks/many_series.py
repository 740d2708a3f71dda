"""detect_many: its q-values, and what its layouts cost: python -m benchmarks.many_series"""

import numpy as np
import pandas as pd
from dask import dataframe
from dask.distributed import Client

from benchmarks.measure import report, seconds
from skbreaks import AutoBreaks, detect_many
from tests.designs import ar


def false_discoveries(seed, count=2000):
    """Return the share of discoveries that are false, and of the 5% that break which are found."""
    rng, rows = np.random.default_rng(seed), np.arange(120)
    series = {i: ar(rng, 120, rng.choice([0.0, 0.3, 0.6])) for i in range(count)}
    for i in range(count // 20):
        series[i] += rng.uniform(2, 5) * (rows >= rng.integers(20, 100))
    found = detect_many(series, n_jobs=-1).drop_duplicates("series")
    real = found["series"][found["q_value"] <= 0.05] < count // 20
    return 1 - real.mean(), real.sum() / (count // 20)


def long_frame(count=10_000, n=60):
    rng, dates = np.random.default_rng(0), pd.date_range("2020", periods=n, freq="MS")
    values = rng.normal(size=(n, count)) + 3.0 * (
        np.arange(n)[:, None] >= rng.integers(10, 600, count)
    )
    wide = pd.DataFrame(values, dates.rename("ds")).rename_axis(columns="unique_id")
    return wide, wide.stack().rename("y").reset_index().sample(frac=1, random_state=0)


def main():
    false, power = 100 * np.mean([false_discoveries(seed) for seed in range(4)], axis=0)
    report(f"q up to 0.05 (finds {power:.0f}%): false, %", false, "<= 8", false <= 8)
    wide, long = long_frame()
    AutoBreaks().fit(wide[0])
    apart = seconds(lambda: [AutoBreaks().fit(y).n_breaks_ for _, y in wide.items()], 1, False)
    found = []
    ratio = seconds(lambda: found.append(detect_many(long)), 1, False) / apart
    report(f"a long frame / its separate fits ({apart:.0f} s)", ratio, "<= 1.2", ratio <= 1.2)
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None):
        lazy = dataframe.from_pandas(long.reset_index(drop=True), 8)
        speed = apart / seconds(lambda: found.append(detect_many(lazy)), 1, False)
    report(
        "two Dask workers, with the same rows: speed-up", speed, "same", found[0].equals(found[1])
    )


if __name__ == "__main__":
    main()
