"""What one more row costs a monitor, and its alarms on real days: python -m benchmarks.monitor"""

import pickle
import time
import tracemalloc
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.measure import daily_series, report
from skbreaks import BreakMonitor

ROWS = 500


def cost(method, seen):
    """Return the median milliseconds and peak kilobytes, and the working state's size."""
    n = 200 + seen + 2 * ROWS
    y = pd.Series(
        np.random.default_rng(0).normal(size=n), pd.date_range("2000", periods=n, freq="h")
    )
    monitor = BreakMonitor(method, alpha=0.001, horizon=200_000).fit(y[:200])
    monitor.update(y[200 : -2 * ROWS])
    rows = [y[t : t + 1] for t in range(n - 2 * ROWS, n)]
    seconds, peaks = [], []
    for row in rows[:ROWS]:
        start = time.perf_counter()
        monitor.update(row)
        seconds.append(time.perf_counter() - start)
    for row in rows[ROWS:]:
        tracemalloc.start()
        monitor.update(row)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return (
        1e3 * np.median(seconds),
        np.median(peaks) / 1e3,
        len(pickle.dumps(monitor._progress)) / 1e3,
    )


def on_real_days():
    """Watch each year of two series without a break, after the three years before it."""
    for (name, y), holidays in product(daily_series().items(), (None, "US")):
        years = range(2004, 2015)
        for horizon in None, 366:
            monitor = BreakMonitor(horizon=horizon, holidays=holidays)
            share = np.mean(
                [monitor.fit(y[str(t - 3) : str(t - 1)]).update(y[str(t)]).alarm_ for t in years]
            )
            label = f"{name}, {holidays=}, {horizon=}: share of {len(years)} years with an alarm"
            report(label, share, "<= 0.2", share <= 0.2)


if __name__ == "__main__":
    on_real_days()
    for method in "multiscale", "cusum", "mosum":
        cost(method, 100)
        small, large = cost(method, 10_000), cost(method, 100_000)
        for what, a, b in zip(("ms a row", "kB a row", "kB of state"), small, large, strict=True):
            label = f"{method}, {what}: {a:.2f} at 10,000 rows, {b:.2f} at 100,000"
            report(label, b / a, "at most 1.25, the ratio of the logarithms", b / a <= 1.25)
