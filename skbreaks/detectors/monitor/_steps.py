"""Watching for a jump that stays, which in a persistent series shows in one innovation only.

That innovation counts unclipped, by how rare it is in the tails that the history shows, once later
rows confirm that the level stayed. What those rows add under the jump counts too.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import stats

from skbreaks.core._compile import ONE, Floats, kernel, matrix
from skbreaks.detectors.monitor._innovations import (
    CLIP,
    ERROR,
    INNOVATION,
    PERSISTENCE,
    RESIDUAL,
    VARIANCE,
    WEIGHTS,
)

# A jump is judged from this age in rows: two outliers are none.
_FEWEST = 3
# Beyond this age the other statistics see it.
_MOST = 6
# It counts for at most this multiple of the least that a later row kept of it.
_KEPT = 1.5
# Its signature in a later innovation is clear above so many standard deviations.
_CLEAR = 1.0
# The degrees of freedom that are tried.
_TAILS = np.array([2.5, 3.0, 4.0, 6.0, 9.0, 14.0, 25.0])
# The lowest within this log likelihood of the best is taken.
_CAUTION = 1.0
# The history needs so many rows for each lag by which a jump is followed.
_ROWS_PER_LAG = 8


def _fit_tails(errors: Floats) -> tuple[float, float]:
    """Return cautious degrees of freedom of Student's t for some errors, and its squared scale."""
    squares, tails = errors**2, _TAILS[:, None]
    scales = np.full(tails.shape, squares.mean() + 1e-12)
    for _ in range(12):
        scales = (
            np.mean(squares * (tails + 1.0) / (tails + squares / scales), 1, keepdims=True) + 1e-12
        )
    likelihoods = stats.t.logpdf(errors, tails, scale=np.sqrt(scales)).sum(axis=1)
    chosen = int(np.argmax(likelihoods >= likelihoods.max() - _CAUTION))
    # The errors are in units of their clipped noise, which no scale should be far under.
    return float(_TAILS[chosen]), float(max(scales[chosen, 0], 0.25))


def _signature(found: Floats) -> Floats:
    """Return the share of a jump that each later innovation still shows, by the errors' first lags.

    Where the level drifts under noise, the filter takes several rows to catch up with it. The
    watcher's own autoregression will not do here, since it is pushed towards a unit root.
    """
    if found.shape[1] < _ROWS_PER_LAG * _MOST:
        return np.zeros(_MOST - 1)
    lags = np.lib.stride_tricks.sliding_window_view(found[RESIDUAL], _MOST)[:, ::-1]
    return np.asarray(1.0 - np.cumsum(np.linalg.lstsq(lags[:, 1:], lags[:, 0])[0])).clip(0.0, 1.0)


@kernel
def _evidence(
    found: Floats, first: int, tails: float, scale: float, sign: float, signature: Floats
) -> Floats:
    """Return by row from ``first`` on the statistic, and how many rows before it the jump came."""
    out = matrix(2 * ONE, found.shape[1] - first)
    for t in range(first, found.shape[1]):
        for start in range(max(t + 1 - _MOST, 0), t + 2 - _FEWEST):
            error, spread = found[ERROR, start], np.sqrt(found[VARIANCE, start])
            way, size = np.sign(error), abs(error)
            for later in range(start + 1, t + 1):
                size = min(
                    size, _KEPT * way * (found[RESIDUAL, later] - found[RESIDUAL, start] + error)
                )
            if size <= 0.0 or sign * way < 0.0:
                continue
            total = tails * np.log1p((size / spread) ** 2 / (tails * scale))
            for later in range(start + 1, t + 1):
                left = size * (1.0 - found[PERSISTENCE, later]) / np.sqrt(found[VARIANCE, later])
                seen, shown = found[INNOVATION, later], size * signature[later - start - 1] / spread
                # A clear one is judged by the volatility before the jump, which raises the later.
                if shown > _CLEAR:
                    left, seen = shown, min(max(found[ERROR, later] / spread, -CLIP), CLIP)
                left = min(max(left, 0.0), 0.5 * CLIP)
                total += left * (2.0 * way * seen - left)
            if total > out[0, t - first]:
                out[0, t - first], out[1, t - first] = total, t - start
    return out


@dataclass(frozen=True, eq=False)
class Steps:
    """The tails of the innovations, and what `innovations` found in the last rows."""

    tails: float
    scale: float
    sign: float
    last: Floats
    signature: Floats

    @classmethod
    def learn(cls, found: Floats, sign: float, persistent: bool) -> Self:
        """Start from what was found in a history.

        Only where that is ``persistent`` is a jump followed by its signature. Elsewhere the other
        statistics see it, and a cluster of large shocks would pass for one.
        """
        return cls(
            *_fit_tails(found[ERROR] / np.sqrt(found[VARIANCE])),
            sign,
            found[:WEIGHTS, :0],
            _signature(found) if persistent else np.zeros(_MOST - 1),
        )

    def watch(self, found: Floats) -> tuple[Self, Floats]:
        """Return what is known after some rows, and for each the statistic and the jump's age."""
        both = np.hstack([self.last, found[:WEIGHTS]])
        out = _evidence(
            np.ascontiguousarray(both),
            self.last.shape[1],
            self.tails,
            self.scale,
            self.sign,
            self.signature,
        )
        return replace(self, last=both[:, -_MOST:].copy()), out
