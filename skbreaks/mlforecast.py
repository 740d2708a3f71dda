"""Break adjustment inside mlforecast, for global models. It needs that package."""

from typing import Any

import narwhals as nw

from skbreaks.inputs._frames import as_pandas
from skbreaks.inputs._long import Long
from skbreaks.pipeline.forecasting._adjuster import BreakAdjuster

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
        Any of ours or sktime's. The default is `AutoBreaks` at the 1% level.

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
        long = Long(self.id_col, self.time_col, [self.target_col])
        self._adjuster = BreakAdjuster(self.detector)._fit_long(
            as_pandas(df), long, self.target_col
        )
        self.change_points_ = self._adjuster.change_points_
        return self.update(df)

    def update(self, df: Any) -> Any:
        """Return new rows on the scale of the adjusted history."""
        return self._adjuster.transform(df)

    def inverse_transform(self, df: Any) -> Any:
        """Return each model's forecasts, or fitted values, on the scale of the series."""
        names = nw.from_native(df).columns
        models = [name for name in names if name not in (self.id_col, self.time_col)]
        return self._adjuster._on_long(df, "restore", models)
