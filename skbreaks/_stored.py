"""All that is needed to open estimators that earlier releases pickled."""

import inspect
from typing import Any


def upgraded(cls: type, state: dict[str, Any]) -> dict[str, Any]:
    """Return a detector's stored state with what has been added since.

    A new parameter takes its default, which is always the earlier behaviour.
    """
    parameters = inspect.signature(cls).parameters.items()
    state = {name: p.default for name, p in parameters if p.default is not p.empty} | state
    if "_path" in state:
        state.setdefault("correction_", state["correction"])
    return state
