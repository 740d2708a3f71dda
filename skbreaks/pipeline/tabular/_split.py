"""Forward folds that test in today's regime."""

import warnings
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.model_selection import BaseCrossValidator

from skbreaks.core._compile import Ints
from skbreaks.inputs._dated_table import DatedTable, Timeline
from skbreaks.inputs._parameters import at_least, check_parameters, one_of
from skbreaks.inputs._warnings import BreakWarning
from skbreaks.pipeline.tabular._detection import Found, HasTableDetector, find, read_for
from skbreaks.report._plot import BREAK_COLOUR, FIT_COLOUR, new_figure, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Where the relation drifts, today's regime is at most this last share of the rows. It was chosen on
# the tuning samples of benchmarks/pipelines/choosing.py.
_DRIFTING = 0.1
# A regime is too short if its folds would have fewer rows than this each.
_FEWEST_ROWS = 5
_TEST_COLOUR = "#e69f00"


class _Fold(NamedTuple):
    """Rows in time order: training ends at the first, and the test is between the others."""

    trained: int
    start: int
    stop: int


class RegimeSplit(HasTableDetector, BaseCrossValidator, BaseEstimator):
    """Forward folds of a dated table, for choosing a model by how it does in today's regime.

    Each fold trains on all earlier rows, and no date is split. With no break, or too short a
    regime, the folds are those of ``TimeSeriesSplit`` on whole dates. The breaks are found on all
    the rows, so the scores rank models, and are no unbiased estimate of the future error.

    Parameters
    ----------
    n_splits : int, default=3
        The number of folds, unless there is one for each break.
    detector : change-point detector, default=None
        As in `AutoBreakRegressor`.
    regimes : {"last", "each"}, default="last"
        ``"last"`` cuts the last regime into ``n_splits + 1`` parts, and tests on each but the
        first. Where the relation drifts, that regime is at most the last tenth of the rows.
        ``"each"`` tests on each regime but the first, which shows how a model survives a break.
    gap : int, default=0
        So many dates before each test are left out of its training rows.
    time_col : column name, default=None
        As in `ModelBreaks`.

    See Also
    --------
    ModelBreaks : Finds the regimes.
    AutoBreakRegressor : Trains a model for the last of them.

    References
    ----------
    Pesaran, M. H. and Timmermann, A. (2007). Selection of estimation window in the presence of
    breaks. Journal of Econometrics 137.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import RegimeSplit
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(1000, 1))
    >>> y = X[:, 0] + 5 * (np.arange(1000) >= 800) + rng.normal(0, 0.3, 1000)
    >>> [(len(train), len(test)) for train, test in RegimeSplit().split(X, y)]
    [(850, 50), (900, 50), (950, 50)]
    """

    def __init__(
        self,
        n_splits: int = 3,
        *,
        detector: Any = None,
        regimes: str = "last",
        gap: int = 0,
        time_col: Hashable = None,
    ) -> None:
        self.n_splits = n_splits
        self.detector = detector
        self.regimes = regimes
        self.gap = gap
        self.time_col = time_col

    def _check(self) -> None:
        rules = {"n_splits": at_least(1), "regimes": one_of("last", "each"), "gap": at_least(0)}
        check_parameters(self, rules)

    def _forward(self, timeline: Timeline, start: int) -> Ints | None:
        """Return the first rows of the tests after a row, if there are dates enough."""
        edges, count = timeline.edges, self.n_splits
        first = int(np.searchsorted(edges, start)) + 1 + self.gap
        if first + count >= edges.size:
            return None
        wanted = start + (edges[-1] - start) * np.arange(1, count + 1) / (count + 1)
        # Each test has a date of its own, however uneven the dates are.
        steps = np.arange(count)
        places = np.rint(np.interp(wanted, edges, np.arange(edges.size))).astype(int) - steps
        return edges[np.maximum.accumulate(places.clip(first, edges.size - 1 - count)) + steps]

    def _starts(self, timeline: Timeline, found: Found) -> Ints:
        edges, breaks = timeline.edges, found.change_points
        if self.regimes == "each":
            usable = breaks[np.searchsorted(edges, breaks) > self.gap]
            if usable.size:
                return usable
        elif breaks.size or found.drifts:
            last = int(breaks.max(initial=0))
            if found.drifts:
                enough = edges[max(edges.size - 2 - self.n_splits - self.gap, 0)]
                recent = timeline.nearest(np.array([(1.0 - _DRIFTING) * edges[-1]]), most=enough)
                last = max(last, int(recent[0]))
            starts = self._forward(timeline, last)
            if starts is not None and edges[-1] - starts[0] >= _FEWEST_ROWS * self.n_splits:
                return starts
            words = (
                f"The last regime, from {timeline.show(last)}, is too short for {self.n_splits} "
                "folds, so these are plain forward folds. Lower n_splits or gap."
            )
            warnings.warn(words, BreakWarning, stacklevel=4)
        if (starts := self._forward(timeline, 0)) is None:
            raise ValueError(
                f"{self.n_splits} folds with a gap of {self.gap} need "
                f"{self.n_splits + self.gap + 1} dates, and there are {len(timeline.dates)}. Lower "
                "n_splits or gap."
            )
        return starts

    def _plan(self, X: Any, y: Any) -> tuple[DatedTable, Found, list[_Fold]]:
        self._check()
        if X is None or y is None:
            raise ValueError("RegimeSplit finds its folds from the data. Pass both X and y.")
        table = read_for(self, X, y)
        found, edges = find(self.detector, table), table.timeline.edges
        bounds = pairwise([*self._starts(table.timeline, found).tolist(), len(table)])
        folds = [_Fold(edges[np.searchsorted(edges, lo) - self.gap], lo, hi) for lo, hi in bounds]
        return table, found, folds

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Ints, Ints]]:
        """Yield the folds.

        Parameters
        ----------
        X : DataFrame or array
            The features and the time, in any row order.
        y : array-like
            The target.
        groups : ignored

        Yields
        ------
        train, test : ndarray of int
            Positions in ``X``, in time order.
        """
        table, _, folds = self._plan(X, y)
        for fold in folds:
            yield table.order[: fold.trained].copy(), table.order[fold.start : fold.stop].copy()

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds.

        Parameters
        ----------
        X, y, groups
            As for `split`. Only ``regimes="each"`` needs them.

        Returns
        -------
        int
        """
        self._check()
        return self.n_splits if self.regimes == "last" else len(self._plan(X, y)[2])

    def plot(self, X: Any, y: Any, ax: "Axes | None" = None) -> "Axes":
        """Draw each fold's training and test dates, and the breaks.

        Parameters
        ----------
        X, y
            As for `split`.
        ax : matplotlib Axes, default=None
            Where to draw.

        Returns
        -------
        Axes
        """
        table, found, folds = self._plan(X, y)
        ax = new_figure(1.5 + 0.4 * len(folds)).subplots() if ax is None else ax

        def times(*rows: Any) -> Any:
            return time_axis(table.timeline.date_of(np.minimum(rows, len(table) - 1)))

        style: dict[str, Any] = {"linewidth": 12, "solid_capstyle": "butt"}
        for k, fold in enumerate(folds, 1):
            training = ax.plot(times(0, fold.trained), [k, k], color=FIT_COLOUR, **style)
            test = ax.plot(times(fold.start, fold.stop), [k, k], color=_TEST_COLOUR, **style)
        handles = {"training": training[0], "test": test[0]}
        for row in found.change_points:
            handles["break"] = ax.axvline(times(row)[0], color=BREAK_COLOUR, linestyle="--")
        ax.set(yticks=range(1, len(folds) + 1), ylim=(len(folds) + 0.6, 0.4), ylabel="fold")
        ax.legend(handles.values(), handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return ax
