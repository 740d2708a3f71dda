"""The arrays that the filter writes to, which are reused for every fit of one series."""

import numpy as np

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.auto.kalman._filter import CHECKPOINT, CHECKPOINT_SIZE, IS_OUTLIER
from skbreaks.detectors.auto.kalman._likelihood import evaluate, record_again
from skbreaks.detectors.auto.kalman._state import lay_out

# The first arguments of the kernels: data, plan, parameters, record and checkpoints.
FilterState = tuple[Floats, Floats, Floats, Floats, Floats]


class Buffers:
    """Holds the plan and the record of the last fit, and makes those of another again on demand.

    A fit is known by its arrays of interventions and of parameters, which never change. What is
    returned is valid until the next call, so a caller that keeps any of it takes a copy.
    """

    def __init__(self, n: int) -> None:
        self._plan, self._record = np.zeros((n, 5)), np.zeros((n, IS_OUTLIER + 1))
        self._saved = np.zeros((n // CHECKPOINT + 2, CHECKPOINT_SIZE))
        self._table: Floats | None = None
        self._parameters: Floats | None = None

    def _lay_out(self, data: Floats, table: Floats) -> None:
        if table is not self._table:
            lay_out(table, data, self._plan, 0, len(data))
        self._table = table

    def estimate(
        self, data: Floats, table: Floats, parameters: Floats, free: Ints, most: float
    ) -> float:
        """Estimate the ``parameters`` in place as `evaluate` does, and return the deviance."""
        self._lay_out(data, table)
        self._parameters, state = parameters, (self._record, self._saved)
        scratch = (np.empty_like(self._record), np.empty_like(self._saved)) if free.size else state
        moved = np.empty((2 * free.size, len(data)))
        return evaluate(data, self._plan, parameters, *state, free, most, *scratch, moved)

    def of(self, data: Floats, table: Floats, parameters: Floats) -> FilterState:
        """Return the state of a fit."""
        state = data, self._plan, parameters, self._record, self._saved
        if parameters is not self._parameters:
            self._lay_out(data, table)
            record_again(*state)
            self._parameters = parameters
        return state
