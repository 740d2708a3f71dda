"""Series with known breaks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import signal

from skbreaks.core._compile import Floats, Ints


def make_breaks(
    n: int = 200,
    change_points: Sequence[int] | None = None,
    *,
    means: float | Sequence[float] | None = None,
    slopes: float | Sequence[float] = 0.0,
    sigmas: float | Sequence[float] = 1.0,
    ar: float = 0.0,
    random_state: int | np.random.Generator | None = None,
) -> tuple[pd.Series, Ints]:
    """Generate a series with breaks in its level, slope or noise.

    Parameters
    ----------
    n : int, default=200
        The number of rows.
    change_points : list of int, default=None
        The first row of each new regime; one break in the middle if None.
    means : float or one for each regime, default=None
        The level at the start of each regime; 0, 2, 0, 2, ... if None.
    slopes : float or one for each regime, default=0
        The change of the level from row to row.
    sigmas : float or one for each regime, default=1
        The standard deviation of the Gaussian innovations.
    ar : float, default=0
        The autocorrelation of the AR(1) noise, which starts stationary.
    random_state : int or Generator, default=None
        The seed.

    Returns
    -------
    y : Series
        The series, indexed from 0.
    change_points : ndarray of int
        Its true change points.

    Examples
    --------
    >>> from skbreaks.datasets import make_breaks
    >>> y, truth = make_breaks(120, [40, 80], means=[0, 3, 1], ar=0.5, random_state=0)
    >>> len(y), truth
    (120, array([40, 80]))
    """
    points = np.array([n // 2] if change_points is None else change_points)
    edges = np.array([0, *points, n], dtype=np.int64)
    lengths = np.diff(edges)
    if (lengths <= 0).any() or (edges[1:-1] != points).any():
        raise ValueError(
            f"change_points must be increasing integers between 1 and n - 1 = {n - 1}; "
            f"got {points.tolist()}."
        )
    if not -1.0 < ar < 1.0:
        raise ValueError(f"ar must be between -1 and 1, for stationary noise; got {ar!r}.")

    def by_row(name: str, values: float | Sequence[float]) -> Floats:
        if np.ndim(values) and np.size(values) != lengths.size:
            raise ValueError(
                f"{name} must be one number, or one for each of the {lengths.size} regimes; "
                f"got {np.size(values)}."
            )
        return np.repeat(np.broadcast_to(np.asarray(values, float), lengths.shape), lengths)

    if means is None:
        means = [2.0 * (regime % 2) for regime in range(lengths.size)]
    shocks = by_row("sigmas", sigmas) * np.random.default_rng(random_state).standard_normal(n)
    shocks[0] /= np.sqrt(1.0 - ar * ar)
    elapsed = np.arange(n) - np.repeat(edges[:-1], lengths)
    level = by_row("means", means) + by_row("slopes", slopes) * elapsed
    return pd.Series(level + signal.lfilter([1.0], [1.0, -ar], shocks), name="y"), edges[1:-1]
