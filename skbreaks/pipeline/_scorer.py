"""sktime's detection metrics as scikit-learn scorers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

# These are undefined unless there are both true breaks and detected ones.
_NEED_BOTH = (
    "DirectedChamfer",
    "DirectedHausdorff",
    "TimeSeriesAUPRC",
    "EventTPR",
    "MeanDetectionOffset",
)


@dataclass(frozen=True)
class _DetectionScorer:
    metric: Any

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        marks = np.ravel(y)
        if marks.size != len(X) or not np.isin(marks, (0, 1)).all():
            raise ValueError(
                "y must mark the known breaks: one value for each row of X, 1 on the first row "
                "of each new regime and 0 elsewhere."
            )
        truth = np.flatnonzero(marks)
        found = getattr(estimator, "predict_points", estimator.predict)(X)["ilocs"].to_numpy()
        name, n = type(self.metric).__name__, len(X)
        # sktime tags this area as a loss, though the larger it is the better.
        sign = -1.0 if self.metric.get_tag("lower_is_better") and name != "TimeSeriesAUPRC" else 1.0
        worst, best = (-float(n), 0.0) if sign < 0 else (0.0, 1.0)
        if name in _NEED_BOTH and not (truth.size and found.size):
            return worst if truth.size or found.size else best
        frames = [pd.DataFrame({"ilocs": points}) for points in (truth, found)]
        if self.metric.get_tag("scitype:y") == "segments":
            edges = (np.unique([0, *points, n]) for points in (truth, found))
            frames = [
                pd.DataFrame({"ilocs": pd.IntervalIndex.from_breaks(e, closed="left")})
                for e in edges
            ]
        # With a plain index, the metrics measure in rows.
        value = float(self.metric(*frames, X=pd.DataFrame(index=pd.RangeIndex(n), data={"x": 0.0})))
        return worst if np.isnan(value) else sign * value


def detection_scorer(metric: Any = None) -> _DetectionScorer:
    """Return a scorer that compares a detector's breaks with known ones.

    Pass it as ``scoring=``, with a 0/1 column as ``y`` that marks the first row of each
    new regime. The detector is scored on what it finds in each test fold, so make the
    folds long enough to hold breaks.

    Parameters
    ----------
    metric : sktime detection metric, default=None
        ``WindowedF1Score(margin=5)`` if None. One for which lower is better is negated.
        Where a metric is undefined, a fold gets the best score if it has no break and none
        is found, and otherwise the worst: 0, or minus its length for a distance.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import BaiPerron, detection_scorer
    >>> from skbreaks.datasets import make_breaks
    >>> y, truth = make_breaks(200, [80], means=[0, 5], random_state=0)
    >>> detection_scorer()(BaiPerron().fit(y), y, np.isin(np.arange(200), truth))
    1.0
    """
    from sktime.performance_metrics.detection import WindowedF1Score

    metric = WindowedF1Score(margin=5) if metric is None else metric
    if (
        isinstance(metric, type)
        or not hasattr(metric, "evaluate")
        or "detection" not in str(metric.get_tag("object_type"))
    ):
        raise ValueError(
            f"metric must be an sktime detection metric, such as WindowedF1Score(5); "
            f"got {metric!r}."
        )
    return _DetectionScorer(metric)
