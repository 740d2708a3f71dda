"""sktime's detection metrics as scikit-learn scorers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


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
        truth = pd.DataFrame({"ilocs": np.flatnonzero(marks)})
        found = getattr(estimator, "predict_points", estimator.predict)(X)[["ilocs"]]
        sign = -1.0 if self.metric.get_tag("lower_is_better") else 1.0
        if sign < 0 and (truth.empty or found.empty) and _is_distance(self.metric):
            return 0.0 if truth.empty and found.empty else -float(len(X))
        # With a plain index, the metrics measure in rows.
        return sign * float(self.metric(truth, found, X=pd.DataFrame(X).reset_index(drop=True)))


def _is_distance(metric: Any) -> bool:
    from sktime.performance_metrics.detection import DirectedChamfer, DirectedHausdorff

    return isinstance(metric, DirectedChamfer | DirectedHausdorff)


def detection_scorer(metric: Any = None) -> _DetectionScorer:
    """Return a scorer that compares a detector's breaks with known ones.

    Pass it as ``scoring=``, with a 0/1 column as ``y`` that marks the first row of each
    new regime. The detector is scored on what it finds in each test fold, so make the
    folds long enough to hold breaks.

    Parameters
    ----------
    metric : sktime detection metric, default=None
        ``WindowedF1Score(margin=5)`` if None. One for which lower is better is negated.
        A distance between breaks and no breaks, which is undefined, counts as the
        fold's length.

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
