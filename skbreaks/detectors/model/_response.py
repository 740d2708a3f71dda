"""What is predicted, on the scale where its changes add up: a number, its log, or log odds."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats

IDENTITY, LOG, LOGIT = "identity", "log", "logit"
_LOG_LOSSES = "poisson", "gamma", "tweedie"
# The largest errors of a number are cut back to this quantile, so that a few rows decide nothing.
_CLIPPED = 0.99
# No probability is nearer to 0 or 1 than this, and no mean under this share of the average.
_LEAST = 1e-3
# Errors under this share of the target's size are rounding.
_ROUNDING = 1e-9
# Newton's method takes so many steps, none of which moves a logarithm by more than the next.
NEWTON_STEPS, LONGEST_STEP = 8, 2.0


def link_of(model: Any, y: Floats) -> str:
    """Return the link of a regressor: the log, if it is named or set for Poisson and the like."""
    words = type(model).__name__, getattr(model, "loss", ""), getattr(model, "objective", "")
    named = any(loss in str(word).lower() for word in words for loss in _LOG_LOSSES)
    return LOG if named and y.min() >= 0.0 and y.any() else IDENTITY


@dataclass(frozen=True, eq=False)
class Response:
    """A number, or whether a row is of one class, with the model's prediction of it."""

    y: Floats
    predictor: Floats
    """The prediction on the scale of the link."""
    weights: Floats
    link: str
    unit: float
    """What ``y`` was divided by."""
    label: Hashable = None
    """The class."""

    @classmethod
    def of(
        cls, y: Floats, predicted: Floats, weights: Floats, link: str, label: Hashable = None
    ) -> "Response":
        """Return a response whose predictions are calibrated, as by Platt's scaling.

        A model that is heavily penalised, or whose classes are reweighted, is off by a factor.
        """
        unit = float(np.abs(y).max()) or 1.0
        y, predicted = y / unit, predicted / unit
        if link == LOGIT:
            predicted = special.logit(predicted.clip(_LEAST, 1.0 - _LEAST))
            start = special.logit(np.average(y, weights=weights).clip(_LEAST, 1.0 - _LEAST))
        elif link == LOG:
            predicted, start = np.log(predicted.clip(_LEAST * y.mean())), np.log(y.mean())
        else:
            start = 0.0
        design = np.column_stack([np.ones(y.size), predicted - predicted.mean()])
        flat = cls(y, np.full(y.size, start), weights, link, unit, label)
        return flat.moved(design @ flat.solve(design, design))

    def moved(self, change: Floats) -> "Response":
        """Return the response with a change added to its predictor."""
        return replace(self, predictor=self.predictor + change)

    @property
    def mean(self) -> Floats:
        """The prediction of ``y``."""
        if self.link == IDENTITY:
            return self.predictor
        return special.expit(self.predictor) if self.link == LOGIT else np.exp(self.predictor)

    @property
    def slope(self) -> Floats:
        """The weighted derivative of the mean by the predictor."""
        if self.link == IDENTITY:
            return self.weights
        mean = self.mean
        return self.weights * (mean * (1.0 - mean) if self.link == LOGIT else mean)

    @property
    def errors(self) -> Floats:
        """The weighted residuals, with the largest of a number cut back."""
        errors = self.y - self.mean
        if self.link != LOGIT:
            # The noise of a count grows as the root of its mean.
            spread = np.sqrt(self.mean) + _ROUNDING if self.link == LOG else 1.0
            if (bound := np.quantile(np.abs(errors) / spread, _CLIPPED)) > _ROUNDING:
                errors = errors.clip(-bound * spread, bound * spread)
        return np.asarray(self.weights * np.where(np.abs(errors) > _ROUNDING, errors, 0.0))

    def solve(self, instruments: Floats, design: Floats) -> Floats:
        """Return the coefficients of ``design`` that leave the errors orthogonal to instruments."""
        coef = np.zeros(design.shape[1])
        for _ in range(NEWTON_STEPS):
            now = self.moved(design @ coef)
            jacobian = instruments.T @ (now.slope[:, None] * design)
            step = np.linalg.lstsq(jacobian, instruments.T @ now.errors, rcond=1e-12)[0]
            moves = float(np.sqrt(np.mean((design @ step) ** 2)))
            coef += step if self.link == IDENTITY else step / max(moves / LONGEST_STEP, 1.0)
            if moves < 1e-3 * np.abs(now.y - now.mean).mean() + _ROUNDING:
                break
        return coef
