"""A local search from several starts. It never sees a significance level.

The constants are judgements, which trade time against the risk of a local minimum.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import HUGE
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Errors, Outline, Rules
from skbreaks.detectors.auto._partitions import level_starts, line_start
from skbreaks.detectors.auto.search._curves import with_curves
from skbreaks.detectors.auto.search._moves import (
    HIDDEN,
    TOLERANCE,
    Option,
    grow,
    revise,
    with_best_trend,
    with_one,
)
from skbreaks.detectors.auto.series._scale import rough_noise

# The most sweeps over the interventions from one start.
_ROUNDS = 6
# A start is given up if another sweep as good as its last would leave it this far behind the best.
_HOPELESS = 10.0
# More changes than this in a partition into lines only follow a drift, and take long to undo.
_FEW_LINES = 3


class Minima(NamedTuple):
    """What a search found."""

    fits: list[Fit]
    """The local minima, best first."""
    widest: Fit
    """The best fit with one more break than the first, if there is one. It is tested too."""


class _Descent:
    """One search. It remembers where each model led, so that no two starts go the same way."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._ends: dict[Outline, Fit] = {}
        self._with_next_break: dict[Outline, Fit] = {}

    def _polished(self, fit: Fit, rejected: list[Option]) -> Fit:
        """Try the costly moves: any errors, curves, and the likeliest further break and episode."""
        if fit.interventions:
            fit = min(fit, fit_errors(fit.series, fit.interventions, fit.errors, thorough=True))
            fit = with_curves(fit, self._rules)
        breaks = [new for _, new in rejected if new.is_break]
        episodes = [new for gain, new in rejected if not new.is_break and gain > -HIDDEN]
        for new in breaks[:1] + episodes[:1]:
            if wider := with_one(fit, self._rules, new):
                if wider.undiscounted < fit.undiscounted:
                    return wider
                if new.is_break:
                    self._with_next_break[fit.outline] = wider
        return fit

    def descend(self, fit: Fit, rival: float = HUGE) -> Fit:
        """Move from a fit while the value falls, unless it stays far above that of a ``rival``."""
        rules, visited = self._rules, []
        for turn in range(_ROUNDS):
            if (outline := fit.outline) in self._ends:
                fit = min(fit, self._ends[outline])
                break
            visited.append(outline)
            before = fit.value
            fit, rejected = grow(revise(fit, rules), rules)
            if turn == 0 or fit.outline != outline:
                fit = with_best_trend(fit_errors(fit.series, fit.interventions, fit.errors), rules)
                pace = before - fit.value + TOLERANCE * len(fit.interventions) / (turn + 1)
                if fit.value - pace > rival + _HOPELESS:
                    break
            if fit.outline == outline and (fit := self._polished(fit, rejected)).outline == outline:
                break
        self._ends |= dict.fromkeys(visited, fit)
        return fit

    def minima(self, fits: list[Fit]) -> Minima:
        """Return the result of a search that ended at some fits."""
        best, *_ = fits = sorted(fits)
        wider = [fit for fit in fits if len(fit.breaks) == len(best.breaks) + 1]
        if best.outline in self._with_next_break:
            wider.append(self._with_next_break[best.outline])
        return Minima(fits, min(wider, default=best))


def _starts(null: Fit, rules: Rules) -> Iterator[Fit]:
    """Yield fits whose errors hide less than those of ``null``.

    They are steps in white noise, ``null`` without its heavy tails, and lines in white noise.
    """
    series, errors = null.series, null.errors
    values, relative, least = (
        series.values.copy(),
        series.variances,
        series.scale.least_variance,
    )
    steps = np.diff(values) / np.sqrt(relative[1:])
    exact = series.scale.exact
    noise = max(rough_noise(steps) ** 2, least) if exact else float(steps.var()) / 2.0 + 1e-10
    white = Errors(noise=max(noise, least), tails=errors.tails, outlier_rate=errors.outlier_rate)
    partitions = [
        series.evaluate(found, white._replace(trend=bool(rules.trend)))
        for found in level_starts(values, noise * relative / series.weights, rules)
    ]
    if len(partitions) > 1:
        partitions.sort(key=lambda fit: fit_errors(series, fit.interventions, fit.errors).value)
    yield from partitions[:1]
    if errors.tails:
        yield series.evaluate((), errors._replace(tails=0.0))
    if rules.trend is not False:
        lines = line_start(values, white.noise, rules)
        yield series.evaluate(lines if len(lines) <= _FEW_LINES else (), white._replace(trend=True))


def search(null: Fit, rules: Rules) -> Minima:
    """Search from a fit without interventions, and from the other starts."""
    descent, found = _Descent(rules), list[Fit]()
    for start in sorted([null, *_starts(null, rules)]):
        found.append(descent.descend(start, min(found).value if found else HUGE))
    return descent.minima(found)


def resume(fits: list[Fit], rules: Rules) -> Minima:
    """Search on from the first of some fits, and keep the others as they are."""
    descent = _Descent(rules)
    return descent.minima([descent.descend(fits[0]), *fits[1:]])
