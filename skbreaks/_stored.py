"""All that is needed to open estimators that earlier releases pickled.

A pickle names classes by their module and holds their fields as they were. This module
answers to the old names, and gives each changed class a ``__setstate__`` that fills in
what its old state lacks. Nothing else in the package knows of earlier layouts.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any

from skbreaks.detectors._base import BaseBreakDetector
from skbreaks.inputs import _table, _terms, _warnings

State = dict[str, Any]
Migration = Callable[[type, State], State]

sys.modules.update(
    {
        "skbreaks.detectors._input": _table,
        "skbreaks.detectors._terms": _terms,
        "skbreaks.detectors._warnings": _warnings,
    }
)


def _migrates(cls: type) -> Callable[[Migration], Migration]:
    """Pass the state of each ``cls`` that is unpickled through a function."""

    def install(migrate: Migration) -> Migration:
        inherited = getattr(cls, "__setstate__", lambda self, state: vars(self).update(state))

        def restore(self: Any, state: State) -> None:
            inherited(self, migrate(type(self), state))

        cls.__setstate__ = restore  # type: ignore[attr-defined]
        return migrate

    return install


@_migrates(BaseBreakDetector)
def _detector(cls: type, state: State) -> State:
    # A new parameter takes its default, which is always the earlier behaviour.
    parameters = inspect.signature(cls).parameters.items()
    state = {name: p.default for name, p in parameters if p.default is not p.empty} | state
    if "_path" in state:
        state.setdefault("correction_", state["correction"])
    return state
