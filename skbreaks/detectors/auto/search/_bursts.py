"""Bursts: episodes whose height is rough, such as an incident in a service's latency.

The volatility is estimated before the search, and takes such rows for louder noise. So each far
excursion to one side is tried as a burst, against the volatility that the other rows give. The
constants are judgements, from simulated incidents and from those of benchmarks/labelled.py.
"""

import bisect
from collections.abc import Iterator

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Intervention, Interventions, Rules
from skbreaks.detectors.auto.kalman._shapes import BURST, SHORTEST_BLOCK
from skbreaks.detectors.auto.search._moves import HIDDEN
from skbreaks.detectors.auto.series._volatility import usual_square, with_volatility

# An excursion is a run of rows beyond so many robust standard deviations from the running median.
_OUT = 1.0
# Two of its rows are beyond so many.
_FAR = 3.0
# It may dip briefly, if this share of its rows stay out. Louder noise is out on both sides.
_ONE_SIDED = 0.8
# It starts and ends with rows that are at least this share of its median height.
_EDGE = 0.15
# The running median spans so many of the longest episodes.
_AROUND = 4
# A burst can mimic any shape, so it replaces another only if it lowers the criterion by this much.
_PLAINER = 12.0
# At most so many are tried, since each takes several passes over the series.
_MOST = 20


def _runs(deviations: Floats) -> Ints:
    """Return the start and stop of each excursion upwards, and of those joined by brief dips."""
    edges = np.flatnonzero(np.diff(deviations > _OUT, prepend=False, append=False))
    starts, stops, far = edges[::2], edges[1::2], np.append(0, np.cumsum(deviations > _FAR))
    apart = starts[1:] - stops[:-1] >= SHORTEST_BLOCK
    joined = np.append(starts[:1], starts[1:][apart]), np.append(stops[:-1][apart], stops[-1:])
    runs = np.hstack([[starts, stops], joined]).T
    out = np.append(0, np.cumsum(deviations > _OUT))
    one_sided = np.diff(out[runs]) >= _ONE_SIDED * np.diff(runs)
    return np.asarray(runs[((np.diff(far[runs]) > 1) & one_sided)[:, 0]])


def _trimmed(deviations: Floats, start: int, stop: int) -> tuple[int, int]:
    """Return an excursion without the rows at its ends that are slight beside its height."""
    own = deviations[start:stop]
    high = np.flatnonzero(own >= _EDGE * np.median(own))
    return start + int(high[0]), start + int(high[-1]) + 1


def _excursions(fit: Fit, rules: Rules) -> Iterator[Intervention]:
    """Yield a burst for each excursion."""
    series, longest = fit.series, rules.longest_episode
    around = pd.Series(series.values).rolling(_AROUND * longest + 1, min_periods=1, center=True)
    away = series.values - around.median().to_numpy()
    deviations = away / np.sqrt(series.scale.variances)
    deviations /= np.sqrt(usual_square(deviations**2) + series.scale.least_variance)
    for side in (own for own in (deviations, -deviations) if np.count_nonzero(own > _FAR) > 1):
        for start, stop in {_trimmed(side, *run) for run in _runs(side).tolist()}:
            if SHORTEST_BLOCK <= stop - start <= longest:
                own, width = away[start:stop], SHORTEST_BLOCK / (stop - start)
                moves = float(np.mean(np.diff(own) ** 2))
                yield Intervention(start, BURST, stop, float(own.mean() ** 2), moves, width)


def _with_burst(old: Interventions, rules: Rules, burst: Intervention) -> Interventions | None:
    """Return some interventions with a burst in place of those that start in it, if it has room."""
    others = tuple(one for one in old if not burst.start - 1 <= one.start <= burst.stop)
    at = bisect.bisect(others, burst)
    return (*others[:at], burst, *others[at:]) if rules.allow(others, at, burst) else None


def _prominence(burst: Intervention) -> float:
    return burst.variance * (burst.stop - burst.start)


def with_bursts(fit: Fit, rules: Rules) -> Fit:
    """Return the fit with those bursts that beat louder noise, and with the volatility to suit."""
    if rules.longest_episode < SHORTEST_BLOCK:
        return fit
    for burst in sorted(_excursions(fit, rules), key=_prominence, reverse=True)[:_MOST]:
        if not (pieces := _with_burst(fit.interventions, rules, burst)):
            continue
        series = with_volatility(fit, without=slice(burst.start, burst.stop + 1))
        bar = fit.comparable - _PLAINER * (len(pieces) <= len(fit.interventions))
        if series.evaluate(pieces, fit.errors).comparable < bar + HIDDEN:
            other = fit_errors(series, pieces, fit.errors)
            fit = other if other.comparable < bar else fit
    return fit
