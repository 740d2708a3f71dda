"""The most rows that each method takes on; docs/performance.md lists them.

Each is where benchmarks/scaling.py, extrapolated, reaches minutes or several gigabytes.
"""

import math

from skbreaks.core._dating import is_mean_model
from skbreaks.regression._sample import Sample

_SHORTEN = "Aggregate the series, keep its latest part, or cut it up for detect_many."
_MOST_VALUES = 100_000_000
# Beyond so many regressors, time follows the rows times their square, which is held to this.
_MANY_TERMS, _MOST_WORK = 100, 5e9


def check_rows(owner: object, rows: int, limit: int, remedy: str = "") -> None:
    """Refuse, before any long work, a series of more than ``limit`` rows."""
    if rows > limit:
        raise ValueError(
            f"{type(owner).__name__} takes at most {limit:,} rows with this model and these "
            f"settings, and there are {rows:,}. {remedy}{_SHORTEN}"
        )


def check_terms(owner: object, rows: int, terms: int, most_work: float = _MOST_WORK) -> None:
    """Refuse, before they are built, more regressors than so many rows allow."""
    if terms > _MANY_TERMS and rows * terms**2 > most_work:
        most = max(int(math.sqrt(most_work / rows)), _MANY_TERMS)
        raise ValueError(
            f"{type(owner).__name__} takes at most {most:,} regressors with {rows:,} rows, and "
            f"there are {terms:,}. Select fewer. If each column is a series of its own, use "
            "detect_many or CommonBreaks."
        )
    check_rows(owner, rows, _MOST_VALUES // (terms + 4))


def check_search(owner: object, sample: Sample, most: int, draws: int = 0) -> None:
    """Refuse a search for ``most`` least-squares dates, repeated on ``draws``, that is too long."""
    remedy = "Lower max_breaks. " if most > 1 else ""
    if most <= 1 or sample.fast or is_mean_model(sample.data, sample.q):
        limit = min(
            _MOST_VALUES // max(most, sample.q + sample.p + 4), 1_000_000_000 // max(draws, 1)
        )
    else:
        limit = int(2_000_000 / (sample.q + 1) / math.sqrt(max(draws, 1)))
        remedy = "Time is quadratic unless only the intercept breaks, or max_breaks=1. "
        remedy += "BaiPerron(search='fast') is close to linear. "
    if sample.p and most > 1 and not sample.fast:
        limit //= 5
    if draws:
        remedy += "Lower n_boot, or use BaiPerron. "
    check_rows(owner, sample.n, limit, remedy)


def check_likelihood(owner: object, sample: Sample) -> None:
    """Refuse a sample whose running cross-products would not fit in memory."""
    check_rows(owner, sample.n, 40_000_000 // len(sample.data) ** 2, "Use fewer terms. ")


def check_windows(sample: Sample, m: int) -> None:
    """Refuse to whiten every window of ``m`` rows, if that is too much work."""
    if sample.n * m * len(sample.data) > 40_000_000 or m > 2000:
        raise ValueError(
            f"Comparing the last {m:,} rows with every earlier window of {sample.n:,} is too much "
            "work. Set window to a smaller count of rows, or use method='chow'."
        )
