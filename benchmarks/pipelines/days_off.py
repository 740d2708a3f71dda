"""Are a country's days off forecast as closed? python -m benchmarks.pipelines.days_off

For every country of the holidays package, a shop is fitted on four years of days and forecast for
the next. It sells 100 a day with noise of 1, and on a day off 80, or with --closed nothing. A day
counts as closed if its forecast is within a fifth of that drop.
"""

import argparse
import warnings

import holidays
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sktime.forecasting.naive import NaiveForecaster

from skbreaks import AutoBreakForecaster, AutoBreaks


def outcomes(seed, code, year, drop):
    """Return for each day off of the year whether it was closed, warned of or missed."""
    days = pd.date_range(f"{year - 4}-01-01", f"{year}-12-31")
    calendar = holidays.country_holidays(code, years=range(year - 4, year + 1), language="en_US")
    off = np.array([day.date() in calendar for day in days])
    noise = np.random.default_rng(seed).normal(size=len(days))
    y = pd.Series((100 + noise) * (1 - drop / 100 * off), days)
    past = y[: str(year - 1)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = AutoBreakForecaster(NaiveForecaster("mean"), AutoBreaks(holidays=code)).fit(past)
    forecast = model.predict(np.arange(1, len(y) - len(past) + 1))[off[len(past) :]]
    said = " ".join(str(warning.message) for warning in caught)

    def outcome(day, value):
        if abs(value - 100 + drop) < drop / 5:
            return "closed"
        return "warned" if f"{day:%Y-%m-%d}" in said else "missed"

    return [(code, day, outcome(day, value)) for day, value in forecast.items()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--year", type=int, default=2027)
    parser.add_argument("--closed", action="store_true")
    options = parser.parse_args()
    codes = holidays.list_supported_countries(include_aliases=False)
    each = Parallel(-1)(
        delayed(outcomes)(seed, code, options.year, 100 if options.closed else 20)
        for seed, code in enumerate(codes)
    )
    found = pd.DataFrame([row for rows in each for row in rows], columns=["code", "day", "outcome"])
    print(f"{len(found)} days off in {len(codes)} countries, holidays {holidays.__version__}")
    print(found["outcome"].value_counts(normalize=True).round(4).to_string())
    print(found.query("outcome == 'missed'")["code"].value_counts().head(10).to_dict())
