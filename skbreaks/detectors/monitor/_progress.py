"""How far a monitor has got: its watcher, its alarms, and what it is learning after one."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.monitor._procedure import EVIDENCE, Classical
from skbreaks.detectors.monitor._watch import Plan, Watcher, learn


class Crossing(NamedTuple):
    """An alarm at a row, by the watcher that started at another, both counted after the history."""

    at: int
    since: int
    first: Watcher


@dataclass(frozen=True, eq=False)
class Progress:
    """The state after some rows. Taking more makes a new one."""

    first: Watcher
    """The watcher as it was when it started, at row ``since``."""
    watcher: Watcher
    plan: Plan | None = None
    """What to learn after an alarm; None to raise only one."""
    since: int = 0
    raised: bool = False
    learning: Floats | None = None
    """The rows since an alarm, while they are too few to learn from."""

    def _learn(self, data: Floats, row: int) -> Self:
        assert self.plan is not None and self.learning is not None
        known = np.hstack([self.learning, data])
        if known.shape[1] < self.plan.learning_rows:
            return replace(self, learning=known)
        plan = self.plan.after_alarm(known := np.ascontiguousarray(known))
        watcher = learn(plan, known)
        return type(self)(watcher, watcher, plan, row + 1)

    def _watch(self, data: Floats) -> tuple[Watcher, Floats]:
        if self.plan and isinstance(self.watcher, Classical):
            data = self.plan.regression(data)
        return self.watcher.watch(np.ascontiguousarray(data))

    def take(self, data: Floats, rows: Ints) -> tuple[Self, Floats, list[Crossing]]:
        """Return the state after the ``data`` of some rows, their track, and the alarms in them."""
        state, done, tracks, crossings = self, 0, list[Floats](), []
        while done < rows.size or not tracks:
            if state.plan is not None and state.learning is not None:
                count = min(state.plan.learning_rows - state.learning.shape[1], rows.size - done)
                tracks.append(np.full((len(state._watch(data[:, :0])[1]), count), np.nan))
                if count:
                    state = state._learn(data[:, done : done + count], int(rows[done + count - 1]))
            else:
                watcher, track = state._watch(data[:, done:])
                over = np.flatnonzero(track[EVIDENCE] > watcher.level.critical)
                state = replace(state, watcher=watcher)
                if over.size and not state.raised:
                    crossings.append(Crossing(int(rows[done + over[0]]), state.since, state.first))
                    if state.plan is None:
                        state = replace(state, raised=True)
                    else:
                        state, track = replace(state, learning=data[:, :0]), track[:, : over[0] + 1]
                tracks.append(track)
            done += tracks[-1].shape[1]
        return state, np.hstack(tracks), crossings
