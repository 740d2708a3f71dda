"""The columns that describe a row's regime."""

from typing import Any

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.inputs._parameters import Constraint
from skbreaks.inputs._terms import as_names

FEATURES = ("regime", "step", "trend", "time_since_break")
FEATURE_NAMES = Constraint(
    lambda names: bool(as_names(names)) and all(name in FEATURES for name in as_names(names)),
    f"one or more of {FEATURES}",
)


def regime_columns(since_start: Floats, elapsed: Floats, features: Any) -> dict[str, Floats]:
    """Return the named columns. ``elapsed`` has a row for each break: the time since it."""
    passed = elapsed >= 0
    since_break = np.vstack([since_start, np.where(passed, elapsed, np.inf)]).min(axis=0)
    groups = {
        "regime": {"regime": passed.sum(axis=0)},
        "step": {f"step_{k}": step for k, step in enumerate(passed, 1)},
        "trend": {f"trend_{k}": ramp for k, ramp in enumerate(elapsed.clip(0), 1)},
        "time_since_break": {"time_since_break": since_break},
    }
    return {
        name: values for group in as_names(features) for name, values in groups[str(group)].items()
    }
