"""AutoBreaks on what the calendar explains: python -m benchmarks.recurring"""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.measure import report, seconds
from skbreaks import AutoBreaks
from tests.designs import CALENDARS, ar
from tools.processes import draw


def on_design(name, seed, number):
    """Return whether a break is found in a design, and whether a planted one is, alone."""
    rng = np.random.default_rng([seed, number])
    y = CALENDARS[name](rng)
    row = int(len(y) * rng.uniform(0.2, 0.8))
    shifted = y + rng.choice([-12, 12]) * (np.arange(len(y)) >= row)
    plain, found = (AutoBreaks().fit(own).change_points_ for own in (y, shifted))
    return plain.size > 0, found.size == 1 and abs(found[0] - row) <= max(len(y) / 100, 3)


def invents(frequency, seed, number):
    """Tell whether a process without any calendar effect is given one."""
    y = draw(seed, number, regressors="none").y
    y.index = pd.date_range("1800", periods=len(y), freq=frequency)
    return bool(AutoBreaks().fit(y).model_["calendar"])


def ten_years():
    days, rng = pd.date_range("2010", "2019-12-31"), np.random.default_rng(0)
    y = pd.Series(100 + 10 * (days.day_of_week < 5) + 4 * ar(rng, len(days), 0.3), days)
    y += 12 * (days > "2016-03-09")
    closed = y - 50 * ((days.month == 12) & (days.day >= 22))
    for name, own in ("no calendar effect", y), ("a shutdown", closed):
        ours = seconds(lambda own=own: AutoBreaks().fit(own), 3)
        # Numbers as an index have the same seasons, and no calendar.
        plain = AutoBreaks(seasonal_period=[7, 365.25])
        ratio = ours / seconds(lambda p=plain: p.fit(y.to_numpy()), 3)
        report(f"ten years with {name} ({ours:.2f} s) / no search", ratio, "<= 3", ratio <= 3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-r", "--series", type=int, default=200)
    parser.add_argument("--seed", type=int, default=7)
    args = parser.parse_args()

    def per_cent(function, case, count):
        calls = (delayed(function)(case, args.seed, i) for i in range(count))
        return 100 * np.mean(Parallel(-1, batch_size=10)(calls), axis=0)

    for name in CALENDARS:
        alarms, right = per_cent(on_design, name, args.series)
        report(f"{name}: false alarms, %", alarms, "<= 8", alarms <= 8)
        report(f"{name}: a shift is found alone, %", right, ">= 85", right >= 85)
    for frequency in "D", "W", "MS":
        share = per_cent(invents, frequency, 4 * args.series)
        report(f"frequency {frequency}: given a calendar effect, %", share, "<= 5", share <= 5)
    ten_years()


if __name__ == "__main__":
    main()
