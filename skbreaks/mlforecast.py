"""Break adjustment inside mlforecast, for global models. It needs that package."""

import copy
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from skbreaks.inputs._frames import as_pandas
from skbreaks.inputs._long import Long
from skbreaks.pipeline._long_frames import split, with_series
from skbreaks.pipeline.forecasting._adjuster import BreakAdjuster, applied

try:
    from mlforecast.target_transforms import BaseTargetTransform
except ImportError as error:
    raise ImportError("skbreaks.mlforecast needs mlforecast: pip install mlforecast") from error

__all__ = ["BreakTransform"]


class BreakTransform(BaseTargetTransform):
    """A target transform that takes each series' breaks, episodes and outliers out of its history.

    Put it first among ``target_transforms``. Cross-validation then finds the breaks again in each
    training window. An ongoing episode fades in the forecast.

    Parameters
    ----------
    detector : change-point detector, default=None
        Any of ours or sktime's. The default is `AutoBreaks` at the 5% level.

    Attributes
    ----------
    change_points_ : dict
        The breaks of each series, as positions in it.

    See Also
    --------
    BreakAdjuster : The same for sktime, and for any long frame.
    """

    def __init__(self, detector: Any = None) -> None:
        self.detector = detector

    def fit_transform(self, df: Any) -> Any:
        """Find the breaks, and return the frame with its target adjusted."""
        adjuster = BreakAdjuster(self.detector)
        self._adjuster = adjuster._fit_long(as_pandas(df), self._layout, self.target_col)
        self.change_points_ = self._adjuster.change_points_
        adjusted = self.update(df)
        self._histories = self._series(adjusted)
        return adjusted

    def update(self, df: Any) -> Any:
        """Return new rows on the scale of the adjusted history."""
        return self._adjuster.transform(df)

    def _series(self, df: Any) -> dict[Hashable, pd.Series]:
        return split(self._layout.panel(as_pandas(df))[self.target_col])

    @property
    def _layout(self) -> Long:
        return Long(self.id_col, self.time_col, [self.target_col])

    def _rows_ahead(self, df: Any) -> int:
        """Return how many rows after its date each fitted value belongs.

        With ``max_horizon``, mlforecast dates every horizon as the first, and does not say which
        one a frame holds. But the frame has the target, which is the history moved by that much.
        """
        misses = []
        for key, own in self._series(df).items():
            if (history := self._histories.get(key)) is None:
                return 0
            rows, known = history.index.get_indexer(own.index), history.to_numpy()
            shifts = range(len(known) - rows.max() if rows.min() >= 0 else 0)
            misses.append([np.nansum(np.abs(known[rows + k] - own.to_numpy())) for k in shifts])
        return int(np.argmin([*map(sum, zip(*misses, strict=False))] or [0]))

    def inverse_transform(self, df: Any) -> Any:
        """Return each model's forecasts, or fitted values, on the scale of the series."""
        names = nw.from_native(df).columns
        ahead = self._rows_ahead(df) if self.target_col in names else 0

        def restore(key: Hashable, values: pd.DataFrame) -> pd.DataFrame:
            if ahead:
                dates = self._histories[key].index
                values = values.set_axis(dates[dates.get_indexer(values.index) + ahead])
            return applied(self._adjuster._by_series, "restore", key, values)

        models = [name for name in names if name not in (self.id_col, self.time_col)]
        return with_series(df, self._layout, models, restore)

    def take(self, idxs: Any) -> "BreakTransform":
        """Return the transform for some series: this one, since it finds each by its id."""
        return self

    @staticmethod
    def stack(transforms: Sequence["BreakTransform"]) -> "BreakTransform":
        """Return one transform for the series of several, such as a cluster's partitions."""
        whole = copy.copy(transforms[0])
        adjuster = whole._adjuster = copy.copy(whole._adjuster)
        adjuster._by_series, whole.change_points_, whole._histories = {}, {}, {}
        for part in transforms:
            adjuster._by_series |= part._adjuster._by_series
            whole.change_points_ |= part.change_points_
            whole._histories |= part._histories
        adjuster.change_points_ = whole.change_points_
        return whole

    def __setstate__(self, state: dict[str, Any]) -> None:
        # skbreaks._stored cannot do this, since it must load without mlforecast.
        self.__dict__.update({"_histories": {}} | state)
