"""AutoBreaks and the fast search, against peers and at scale: python -m benchmarks.auto"""

import numpy as np
import pandas as pd
import ruptures
from skchange.detectors import PELT
from skchange.interval_scorers import LinearTrendCost
from sktime.forecasting.naive import NaiveForecaster

from benchmarks.measure import added_megabytes, peak_megabytes, report, seconds, three_breaks
from skbreaks import AutoBreaks, BaiPerron, BreakAwareForecaster
from tests import designs

GENERATORS = [*designs.NO_BREAK.values(), *(make for make, _ in designs.BREAKS.values())]


def growth(what, run, small, large):
    few, many = seconds(lambda: run(small), 2), seconds(lambda: run(large), 1, False)
    report(f"{what}: {many:.2f} s / {few:.2f} s", many / few, "<= 15", many <= 15 * few)


def step_and_kink(rng, n):
    rows = np.arange(n)
    return designs.ar(rng, n, 0.3) + 2 * (rows >= 0.3 * n) + 20 * (rows / n - 0.7).clip(0)


def against_peers():
    rng = np.random.default_rng(0)

    def ratio(series):
        ours = sum(seconds(lambda y=y: AutoBreaks().fit(y), 2) for y in series)
        arrays = [np.asarray(y).reshape(-1, 1) for y in series]
        pelt = [PELT(LinearTrendCost()) for _ in series]
        pelt[0].fit(arrays[0][:50]).predict(arrays[0][:50])
        peer = sum(
            seconds(lambda x=x, p=p: p.fit(x).predict(x), 1, False)
            for x, p in zip(arrays, pelt, strict=True)
        )
        return ours / len(series), peer / ours

    cases = {
        "AR(0.3), a step and a kink": [step_and_kink(rng, 2000) for _ in range(5)],
        "three breaks": [three_breaks(2000)],
        "white noise": [rng.normal(size=2000)],
        "the 24 designs": [designs.monthly(make(rng, 2000)) for make in GENERATORS],
    }
    for name, series in cases.items():
        ours, times = ratio(series)
        report(
            f"2,000 rows, {name} ({ours:.3f} s): times faster than PELT",
            times,
            ">= 10",
            times >= 10,
        )
    noise = rng.normal(size=500)
    peer = seconds(lambda: ruptures.Dynp("l2", jump=1, min_size=75).fit(noise).predict(n_bkps=5), 3)
    series = [designs.monthly(make(rng, 120)) for make in GENERATORS for _ in range(5)]
    ours = seconds(lambda: [AutoBreaks().fit(y) for y in series], 1) / len(series)
    report(
        f"120 rows, the 24 designs ({ours:.3f} s) / Dynp", ours / peer, "<= 0.5", ours <= peer / 2
    )


def year_of_minutes():
    """A step under a daily cycle, against the same rows with no cycle and no dates."""
    rows = np.arange(525_600)
    plain = np.random.default_rng(0).normal(size=rows.size) + 2 * (rows > 0.6 * rows.size)
    cycle = 3 * np.sin(2 * np.pi * rows / 1440) + np.cos(4 * np.pi * rows / 1440)
    y = pd.Series(plain + cycle, pd.date_range("2023", periods=rows.size, freq="min"))
    AutoBreaks().fit(y[:6000])
    added = peak_megabytes(lambda: AutoBreaks().fit(y)) * 2**20 / rows.size / 1000
    report("a year of minutes: kB a row", added, "<= 1.2", added <= 1.2)
    ours, base = (seconds(lambda x=x: AutoBreaks().fit(x), 1, False) for x in (y, plain))
    report(f"its {ours:.0f} s over those of the plain rows", ours / base, "<= 2", ours <= 2 * base)


def regression(rng, n):
    """Three breaks at random dates, each moving every coefficient by a normal of sd 0.2."""
    z = np.column_stack([np.ones(n), rng.normal(size=(n, 3))])
    dates = (n * (np.array([0.25, 0.5, 0.75]) + rng.uniform(-0.04, 0.04, 3))).astype(int)
    coef = np.cumsum(rng.normal(0, 0.2, (4, 4)), axis=0)[
        np.searchsorted(dates, np.arange(n), "right")
    ]
    return np.column_stack([(z * coef).sum(axis=1) + rng.normal(size=n), z[:, 1:]])


def fast_search():
    rng, fast, exact = (
        np.random.default_rng(0),
        BaiPerron(3, target=0, search="fast"),
        BaiPerron(3, target=0),
    )
    for n, count, fixed in (4000, 200, ()), (20_000, 20, ()), (2000, 100, [3]):
        pair = [model.clone().set_params(fixed=fixed) for model in (fast, exact)]
        data = (regression(rng, n) for _ in range(count))
        same = np.mean([np.array_equal(*(m.fit(X).change_points_ for m in pair)) for X in data])
        report(
            f"exact dates in {count} problems of {n:,} rows, fixed={fixed}, %",
            100 * same,
            ">= 95",
            same >= 0.95,
        )
    X = regression(rng, 20_000)
    times = seconds(lambda: exact.fit(X), 1) / seconds(lambda: fast.fit(X), 3)
    report("20,000 rows, 3 regressors: times faster than exact", times, ">= 8", times >= 8)
    growth(
        "fast, 1,000,000 / 100,000 rows",
        fast.fit,
        regression(rng, 100_000),
        regression(rng, 1_000_000),
    )


def hourly(n):
    hours = pd.date_range("2020", periods=n, freq="h")
    return three_breaks(n)["y"].set_axis(hours) + 3 * np.sin(2 * np.pi * hours.hour / 24)


def main():
    against_peers()
    year_of_minutes()
    rng = np.random.default_rng(0)
    growth(
        "a step and a kink, 5 series of 20,000 / 2,000 rows",
        lambda series: [AutoBreaks().fit(y) for y in series],
        *([step_and_kink(rng, n) for _ in range(5)] for n in (2000, 20_000)),
    )
    growth(
        "AutoBreaks, 100,000 / 10,000 rows",
        AutoBreaks().fit,
        three_breaks(10_000),
        three_breaks(100_000),
    )
    growth("the same on hourly dates", AutoBreaks().fit, hourly(10_000), hourly(100_000))
    added = added_megabytes("AutoBreaks()", 100_000)
    report("MB added at 100,000 rows", added, "< 300", added < 300)
    fast_search()
    wrapped = BreakAwareForecaster(NaiveForecaster("mean"))
    growth("forecaster, 26,280 / 2,628 hours", wrapped.fit, hourly(2628), hourly(26_280))


if __name__ == "__main__":
    main()
