"""Declared constraints on constructor parameters, checked when fitting."""

import copy
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

Lags = int | str | Sequence[int]
Periods = float | Sequence[float] | None


@dataclass(frozen=True)
class Constraint:
    """A test of a value, with the words that complete "it must be ..."."""

    accepts: Callable[[Any], bool]
    wording: str

    def __or__(self, other: "Constraint") -> "Constraint":
        return Constraint(
            lambda value: self.accepts(value) or other.accepts(value),
            f"{self.wording} or {other.wording}",
        )


def is_whole(value: object) -> bool:
    """Tell whether a value is an integer, and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def one_of(*options: str | int) -> Constraint:
    """Accept the listed values."""
    listed = ", ".join(map(repr, options))
    return Constraint(
        lambda value: (isinstance(value, str) or is_whole(value)) and value in options,
        f"one of {listed}" if len(options) > 1 else listed,
    )


def at_least(least: int) -> Constraint:
    """Accept integers from ``least``."""
    return Constraint(lambda value: is_whole(value) and value >= least, f"an integer from {least}")


def fraction(high: float = 1.0, closed: bool = False) -> Constraint:
    """Accept numbers above 0 and below ``high``, or up to it if ``closed``."""

    def accepts(value: Any) -> bool:
        number = isinstance(value, Real) and not isinstance(value, bool)
        return number and (0 < float(value) < high or (closed and value == high))

    return Constraint(accepts, f"a fraction in (0, {high:g}{']' if closed else ')'}")


def several(each: Constraint, wording: str) -> Constraint:
    """Accept a list of different values that each pass."""

    def accepts(value: Any) -> bool:
        listing = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
        return listing and all(map(each.accepts, value)) and len(set(value)) == len(value)

    return Constraint(accepts, wording)


def _is_period(value: Any) -> bool:
    number = isinstance(value, Real) and not isinstance(value, bool)
    return number and (value == 1 or 2 <= float(value) < np.inf)


def _is_size(value: Any) -> bool:
    if isinstance(value, str):
        return re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", value) is not None
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < np.inf


SIZE = Constraint(_is_size, "a number from 0, or a percentage such as '5%'")
NONE = Constraint(lambda value: value is None, "None")
BOOLEAN = Constraint(lambda value: isinstance(value, bool | np.bool_), "True or False")
TRIMMING = fraction(0.5, closed=True) | Constraint(at_least(2).accepts, "a count of rows from 2")
_GENERATOR = Constraint(
    lambda value: isinstance(value, np.random.Generator | np.random.RandomState),
    "a numpy random generator",
)
SEED = at_least(0) | _GENERATOR | NONE
_PERIOD = Constraint(_is_period, "a number of steps from 2")
PERIODS = _PERIOD | several(_PERIOD, "a list of them") | NONE

JOBS = Constraint(lambda value: is_whole(value) and value != 0, "an integer other than 0") | NONE
MODEL = NONE | Constraint(
    lambda value: (
        not isinstance(value, type) and all(hasattr(value, m) for m in ("fit", "predict"))
    ),
    "a scikit-learn regressor, classifier or pipeline",
)
HOLIDAYS = NONE | Constraint(
    lambda value: isinstance(value, Collection), "a country code such as 'US', a calendar, or dates"
)


def check_value(owner: str, name: str, value: Any, constraint: Constraint) -> None:
    """Raise a ValueError, listing what is valid, unless the value is."""
    if not constraint.accepts(value):
        raise ValueError(f"{owner}: {name} must be {constraint.wording}; got {value!r}.")


def check_parameters(estimator: object, constraints: Mapping[str, Constraint]) -> None:
    """Check each declared parameter of an estimator."""
    for name, constraint in constraints.items():
        check_value(type(estimator).__name__, name, getattr(estimator, name), constraint)


def check_draws(n_boot: int, alpha: float) -> None:
    """Refuse a bootstrap that could never reject."""
    if alpha * (n_boot + 1) < 1.0 - 1e-9:
        raise ValueError(
            f"With n_boot={n_boot} no p-value can reach alpha={alpha}. "
            f"Use n_boot of at least {math.ceil(1.0 / alpha - 1e-9) - 1}."
        )


def seed_of(random_state: Any) -> int:
    """Return a seed that follows from a ``random_state``, which is left as it was."""
    state = copy.deepcopy(random_state)
    # Before version 2.2, numpy makes no generator from a RandomState.
    source = state._bit_generator if isinstance(state, np.random.RandomState) else state
    return int(np.random.default_rng(source).integers(2**63))
