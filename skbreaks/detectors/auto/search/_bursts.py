"""Bursts: episodes whose height is rough, such as an incident in a service's latency.

The volatility is estimated before the search, and takes such rows for louder noise. So each far
excursion to one side is tried as a burst, against the volatility that the other rows give.
"""

import bisect
from collections.abc import Iterator

import numpy as np
import pandas as pd

from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import Intervention, Interventions, Rules
from skbreaks.detectors.auto.kalman._shapes import BURST, SHORTEST_BLOCK
from skbreaks.detectors.auto.search._moves import HIDDEN
from skbreaks.detectors.auto.series._volatility import with_volatility

# An excursion is a run of rows beyond so many robust standard deviations from the running median.
_OUT = 1.0
# Its second furthest row is beyond so many.
_FAR = 3.0
# The median absolute value of a standard normal variable.
_MEDIAN = 0.6745
# A burst can mimic any shape, so it replaces another only if it lowers the criterion by this much.
_PLAINER = 12.0
# At most so many are tried in full, since each takes several passes over the series.
_MOST = 20


def _excursions(fit: Fit, rules: Rules) -> Iterator[Intervention]:
    """Yield a burst for each excursion."""
    series, longest = fit.series, rules.longest_episode
    around = pd.Series(series.values).rolling(4 * longest + 1, min_periods=1, center=True)
    away = series.values - around.median().to_numpy()
    deviations = away / np.sqrt(series.scale.variances)
    deviations /= max(np.median(np.abs(deviations)) / _MEDIAN, series.scale.least_variance**0.5)
    for sign in (-1.0, 1.0):
        edges = np.flatnonzero(np.diff(sign * deviations > _OUT, prepend=False, append=False))
        runs, far = edges.reshape(-1, 2), np.append(0, np.cumsum(sign * deviations > _FAR))
        for start, stop in runs[np.diff(far[runs])[:, 0] > 1].tolist():
            if SHORTEST_BLOCK <= stop - start <= longest:
                own, width = away[start:stop], SHORTEST_BLOCK / (stop - start)
                moves = float(np.mean(np.diff(own) ** 2))
                yield Intervention(start, BURST, stop, float(own.mean() ** 2), moves, width)


def _with_burst(old: Interventions, rules: Rules, burst: Intervention) -> Interventions | None:
    """Return some interventions with a burst in place of those that start in it, if it has room."""
    others = tuple(one for one in old if not burst.start - 1 <= one.start <= burst.stop)
    at = bisect.bisect(others, burst)
    return (*others[:at], burst, *others[at:]) if rules.allow(others, at, burst) else None


def with_bursts(fit: Fit, rules: Rules) -> Fit:
    """Return the fit with those bursts that beat louder noise, and with the volatility to suit."""
    if rules.longest_episode < SHORTEST_BLOCK:
        return fit
    for burst in sorted(
        _excursions(fit, rules), key=lambda one: -one.variance * (one.stop - one.start)
    )[:_MOST]:
        if not (pieces := _with_burst(fit.interventions, rules, burst)):
            continue
        series = with_volatility(fit, without=slice(burst.start, burst.stop + 1))
        other = series.evaluate(pieces, fit.errors)
        bar = fit.comparable - _PLAINER * (len(pieces) <= len(fit.interventions))
        if other.comparable < bar + HIDDEN:
            other = fit_errors(series, pieces, fit.errors)
            fit = other if other.comparable < bar else fit
    return fit
