"""Trends and effects that are straight on another scale than that on which the noise is steady.

Counts that grow at a constant rate are straight in logarithms, and steady in roots. Left out, that
curve would pass for changes of slope. There are two ways to put it in:

- A curve is taken out of the series, and everything else still adds up on the scale of the noise.
- A link makes all the effects add up on another scale, as in a generalised linear model. It is made
  linear about a smooth fit, which gives a working response (McCullagh and Nelder 1989).
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import hermite_e
from scipy import optimize
from scipy.signal import detrend

from skbreaks.core._compile import HUGE, Bools, Floats
from skbreaks.detectors.auto._fit import Fit
from skbreaks.detectors.auto._model import Errors
from skbreaks.detectors.auto.kalman._filter import INNOVATION_VARIANCE, OBSERVATION, OWN_VARIANCE
from skbreaks.detectors.auto.kalman._shapes import SLOPE
from skbreaks.detectors.auto.kalman._smoother import LEVEL_SCORE
from skbreaks.detectors.auto.series._scale import LOG, Scale, centre_and_spread, relative

# The smooth fit follows what takes longer than the rows over this. More would follow the noise.
_SMOOTHNESS = 8.0
# A curve or a link must lower the criterion by this much. A judgement.
_PENALTY = 2.0
# No row's noise is taken to be smaller than another's by more than this factor.
_MOST_UNEVEN = 300.0
# A curve rises or falls by at most this factor.
_MOST_GROWTH = 1000.0
# A rate's mean is at least this share of what is added before its root, so that it has a log.
_LEAST_MEAN = 0.1
# A mean is integrated over the noise at so many points.
_NODES = 11


def _smooth_fit(fit: Fit) -> tuple[Floats, Floats]:
    """Return a fit's signal with a smoothing spline for its trend, and the deviation about that."""
    series = replace(fit.series, weights=np.ones(fit.series.n))
    bends, errors = (_SMOOTHNESS / series.gaps.sum()) ** 4, fit.errors
    spline = Errors(slope_drift=bends, noise=errors.noise, outlier_rate=errors.outlier_rate)
    smooth = series.evaluate(fit.interventions, spline._replace(tails=errors.tails, trend=True))
    record, scores = smooth.record(), smooth.smoothed().scores[:, LEVEL_SCORE]
    noise = -np.diff(scores) * (record[:, INNOVATION_VARIANCE] + record[:, OWN_VARIANCE])
    signal = record[:, OBSERVATION] - noise + series.scale.values - series.values
    return signal, np.sqrt(smooth.errors.noise * series.variances)


def _means(scale: Scale, signal: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """Return the mean of each row in the caller's units, and its derivative by the signal."""
    nodes, weights = hermite_e.hermegauss(_NODES)
    points = scale.centre + scale.unit * (signal + np.outer(nodes, deviations))
    if scale.power == LOG:
        values = np.exp(points)
    else:
        values = (scale.power * points.clip(0.0)) ** (1.0 / scale.power)
    # Stein's lemma gives the derivative from the same points.
    weights /= weights.sum()
    return weights @ values - scale.shift, weights * nodes @ values / deviations


def _in_episodes(fit: Fit) -> Bools:
    inside = np.zeros(fit.series.n, bool)
    for one in (one for one in fit.interventions if not one.is_break):
        inside[one.start : one.stop] = True
    return inside


def curved_scale(fit: Fit) -> Scale | None:
    """Return the scale less a curve: of constant growth, or in logarithms of a straight line.

    The curve is held as its distance from its last tangent, so that the trend has the newest slope.
    It is None if the curve is too slight to gain its penalty.
    """
    scale, time = fit.series.scale, np.cumsum(fit.series.gaps)
    time, record = (time - time[0]) / (time[-1] - time[0]), fit.record()
    signal = record[:, OBSERVATION] + scale.centre / scale.unit
    weights = ~_in_episodes(fit) / (record[:, INNOVATION_VARIANCE] + record[:, OWN_VARIANCE])
    steps = [one.start for one in fit.breaks if one.kind != SLOPE]
    regimes = np.searchsorted(steps, np.arange(time.size), "right")
    totals = np.bincount(regimes, weights) + 1e-300

    def curve(growth: float) -> Floats:
        if scale.log:
            return np.asarray(np.log1p(np.expm1(growth) * time) / scale.unit)
        path = np.exp(growth * time)
        return np.asarray(path * (weights @ signal) / (weights @ path))

    def squares(growth: float) -> float:
        """Return those about the mean of each regime, which a step is free to move."""
        errors = signal - curve(growth)
        return float(
            weights @ (errors - (np.bincount(regimes, weights * errors) / totals)[regimes]) ** 2
        )

    most = np.log(_MOST_GROWTH)
    best = curve(optimize.minimize_scalar(squares, bounds=(-most, most), options={"xatol": 1e-4}).x)
    bend = best - best[-1] - (time - 1.0) * (best[-1] - best[-2]) / (1.0 - time[-2])
    if weights @ detrend(bend) ** 2 < _PENALTY:
        return None
    return replace(scale, values=scale.values - bend, curve=bend, penalty=scale.penalty + _PENALTY)


def linked_scale(fit: Fit, log: bool) -> Scale | None:
    """Return the scale on which effects add to the mean, or to its ``log``; None if none is."""
    scale, (signal, deviations) = fit.series.scale, _smooth_fit(fit)
    with np.errstate(all="ignore"):
        means, slopes = _means(scale, signal, deviations)
        means = np.maximum(means, _LEAST_MEAN * scale.shift)
        link, slopes = (np.log(means), slopes / means) if log else (means, slopes)
    if not np.isfinite(link + slopes).all() or slopes.max() <= 0.0:
        return None
    slopes = slopes.clip(slopes.max() / _MOST_UNEVEN)
    values = link + slopes * (scale.values - signal)
    centre, spread = centre_and_spread(values)
    unit = max(spread, float(np.median(slopes * deviations)))
    stretch = slopes / unit
    # An episode must not bring a variance of its own, or the model could do without it.
    rows, calm = np.arange(values.size), ~_in_episodes(fit)
    usual = float(np.exp(np.log(stretch).mean()))
    return replace(
        scale,
        log=log,
        values=(values - centre) / unit,
        below=np.where(scale.below == HUGE, HUGE, stretch * scale.below),
        above=stretch * scale.above,
        log_width=scale.log_width + np.log(stretch) * (scale.below > 0.0),
        centre=centre,
        unit=unit,
        noise=usual * scale.noise,
        least_variance=usual**2 * scale.least_variance,
        log_slopes=scale.log_slopes + np.log(stretch),
        variances=relative(scale.variances * np.interp(rows, rows[calm], stretch[calm]) ** 2),
        penalty=scale.penalty + _PENALTY,
    )
