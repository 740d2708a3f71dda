"""What a base model is trying to predict, so that it is judged and corrected by its own aim."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.utils.class_weight import compute_sample_weight

from skbreaks.core._compile import Floats
from skbreaks.detectors.model._cross_fitting import final_step
from skbreaks.inputs._dated_table import DatedTable

# The losses of scikit-learn, LightGBM and XGBoost that aim at the median.
_MEDIAN = {"absolute_error", "l1", "mae", "regression_l1", "reg:absoluteerror"}


def _quantile_of(model: Any) -> float | None:
    params = model.get_params(deep=False)
    losses = {str(params.get(name)) for name in ("loss", "objective", "criterion")}
    if "quantile" in f"{type(model).__name__}{losses}".lower():
        levels = (params.get(name) for name in ("quantile", "quantile_alpha", "alpha"))
        # LightGBM's is 0.9 unless it is set.
        return next((float(level) for level in levels if isinstance(level, float)), 0.9)
    return 0.5 if losses & _MEDIAN else None


@dataclass(frozen=True)
class Objective:
    """A mean, a ``quantile``, or for ``classes`` their probabilities or just the likeliest."""

    quantile: float | None = None
    classes: Any = None
    has_probabilities: bool = False
    never_negative: bool = False
    unit: float = 1.0
    """Errors are measured in this, so that their squares stay in range."""

    @classmethod
    def of(cls, base: Any, y: Any) -> "Objective":
        """Return that of a model for some target."""
        if is_classifier(base):
            return cls(classes=np.unique(y), has_probabilities=hasattr(base, "predict_proba"))
        unit = float(np.abs(y).max()) or 1.0
        return cls(_quantile_of(final_step(base)), never_negative=y.min() >= 0.0, unit=unit)

    def targets(self, y: Any) -> Floats:
        """Return the target as a column in the unit, or a column of 0 and 1 for each class."""
        return np.asarray(
            y[:, None] / self.unit if self.classes is None else y[:, None] == self.classes, float
        )

    def weights(self, base: Any, table: DatedTable) -> Floats:
        """Return how much each row counts: the caller's weight, times that of its class."""
        weights = np.ones(len(table)) if table.weights is None else table.weights
        stated = None if self.classes is None else getattr(final_step(base), "class_weight", None)
        if stated is not None:
            stated = "balanced" if isinstance(stated, str) else stated
            weights = weights * compute_sample_weight(stated, table.y)
        return np.asarray(weights / weights.mean())

    def losses(self, targets: Floats, predicted: Floats) -> Floats:
        """Return each row's loss."""
        errors = targets - predicted
        if self.quantile is not None:
            return np.asarray(errors * (self.quantile - (errors < 0.0)))[:, 0]
        return np.asarray(np.sum(errors**2, axis=1) / (1.0 if self.classes is None else 2.0))

    def reported(self, loss: Any) -> tuple[str, Any]:
        """Return the name and the value of a mean loss, as it is usually given."""
        if self.classes is not None:
            return "Brier score" if self.has_probabilities else "error rate", loss
        if self.quantile is not None:
            return "pinball loss", self.unit * loss
        return "root mean squared error", self.unit * loss**0.5
