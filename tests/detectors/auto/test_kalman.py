"""The filter, the smoother and the partitions against dense algebra, scipy and brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import linalg, optimize, stats
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_acovf, arma_generate_sample
from statsmodels.tsa.statespace.structural import UnobservedComponents

from skbreaks.core._compile import HUGE, kernel
from skbreaks.detectors.auto._calibration import shipped
from skbreaks.detectors.auto._fit import Adjusted, Volatility
from skbreaks.detectors.auto._forms import fit_errors
from skbreaks.detectors.auto._model import ARMA11, ARMA21, LOCAL_LEVEL, Errors, Intervention
from skbreaks.detectors.auto.kalman import _state
from skbreaks.detectors.auto.kalman._filter import PREDICTION, PREDICTION_VARIANCE, truncated_normal
from skbreaks.detectors.auto.kalman._partition import partition
from skbreaks.detectors.auto.kalman._proposals import date_profile, ramp_profile
from skbreaks.detectors.auto.kalman._shapes import BLOCK, BOTH, DECAY, RAMP, SLOPE, STEP
from skbreaks.detectors.auto.series._scale import CONTINUOUS, PLAIN, make_scale

GAPS = np.random.default_rng(0).choice([1, 1, 1, 1, 2, 4, 1, 1, 23], 60)
TIME, ROWS = np.cumsum(GAPS).astype(float), np.arange(GAPS.size)
ERRORS = Errors(0.7, -0.3, 0.4, 0.05, 0.001, trend=True, form=ARMA21)
SHOCKS = (
    Intervention(6, BOTH, 7, 4.0, 0.2),
    Intervention(11, RAMP, 17, 3.0),
    Intervention(20, BLOCK, 26, 9.0),
    Intervention(30, STEP, 31, 2.0),
    Intervention(40, DECAY, 52, 5.0),
)


def series_of(y, time=None):
    time = np.arange(float(len(y))) if time is None else time
    return Adjusted.of(make_scale(y, CONTINUOUS, PLAIN), time, shipped().penalties)


def shape(kind, start, stop):
    since, elapsed = start <= ROWS, (TIME - TIME[start - 1]).clip(0)
    if kind == RAMP:
        return np.minimum(elapsed / elapsed[stop - 1], 1)
    fading = np.exp(-6 * (TIME - TIME[start]).clip(0) / (stop - start))
    during = since & (stop > ROWS)
    return 1.0 * {STEP: since, SLOPE: elapsed, BLOCK: during, DECAY: during * fading}[kind]


@pytest.fixture
def dense():
    """Return a fit, its errors and their covariance."""
    y = np.random.default_rng(1).normal(size=TIME.size)
    y[:3] = 0.1, -0.1, 0.05  # Usual first rows, which are not discounted.
    fit = series_of(y, TIME).evaluate(SHOCKS, ERRORS)
    p, since = fit.parameters(), TIME - TIME[0] + 1
    gamma = arma_acovf([1, -0.7 * 1.3, 0.3], [1, 0.4], int(TIME[-1]))
    cov = gamma[np.abs(np.subtract.outer(TIME, TIME)).astype(int)]
    cov = p[_state.NOISE] * (cov + 0.05 * np.minimum.outer(since, since))
    cov += p[_state.FIRST_VARIANCE] + p[_state.TREND] * np.outer(since, since)
    bends = (TIME[:, None] - (TIME - GAPS)).clip(0) * np.tri(TIME.size)
    bends[:, 0] = since
    cov += p[_state.NOISE] * 0.001 * (bends * fit.series.gaps) @ bends.T
    for one in SHOCKS:
        height, slope = (
            shape(STEP if one.kind == BOTH else one.kind, one.start, one.stop),
            shape(SLOPE, one.start, one.stop),
        )
        cov += one.variance * np.outer(height, height) + one.slope_variance * np.outer(slope, slope)
    return fit, fit.series.values - p[_state.FIRST_LEVEL], cov


def test_predictions_are_those_of_the_dense_covariance(dense):
    fit, errors, cov = dense
    root = np.linalg.cholesky(cov)
    ours = fit.series.values - fit.record()[:, PREDICTION]
    np.testing.assert_allclose(fit.record()[:, PREDICTION_VARIANCE], root.diagonal() ** 2)
    np.testing.assert_allclose(
        ours, root.diagonal() * linalg.solve_triangular(root, errors, lower=True)
    )


@pytest.mark.parametrize("kind", [BLOCK, RAMP])
def test_sloping_sides_and_curves_have_their_covariance(kind):
    series = series_of(np.r_[0.1, -0.1, 0.05, np.random.default_rng(2).normal(size=57)])
    fit = series.evaluate((Intervention(20, kind, 28, 9.0, rise=4, fall=3),), Errors())
    noise = fit.errors.noise
    hump = np.interp(ROWS, [19, 23, 25, 28], [0, 1, 1, 0])
    hump = hump if kind == BLOCK else hump.cumsum() / hump.sum()
    cov = noise * np.eye(60) + 9.0 * np.outer(hump, hump) + fit.parameters()[_state.FIRST_VARIANCE]
    root = np.linalg.cholesky(cov)
    np.testing.assert_allclose(fit.record()[:, PREDICTION_VARIANCE], root.diagonal() ** 2)


def test_the_drift_keeps_its_size_where_the_noise_changes():
    volatility, rng = np.repeat([0.2, 5.0], 30), np.random.default_rng(2)
    series = series_of(np.r_[0.1, -0.1, 0.05, rng.normal(size=57)] * np.sqrt(volatility))
    series = replace(series, volatility=Volatility(volatility))
    fit = series.evaluate((), Errors(drift=0.1, form=LOCAL_LEVEL))
    errors = fit.errors
    cov = errors.noise * (np.diag(volatility) + 0.1 * np.minimum.outer(ROWS + 1, ROWS + 1))
    root = np.linalg.cholesky(cov + fit.parameters()[_state.FIRST_VARIANCE])
    np.testing.assert_allclose(fit.record()[:, PREDICTION_VARIANCE], root.diagonal() ** 2)


def test_weights_multiply_the_terms_of_the_deviance_and_of_least_squares(dense):
    fit, errors, cov = dense
    weights, root = np.linspace(1, 0.1, TIME.size), np.linalg.cholesky(cov)
    white, step = linalg.solve_triangular(
        root, np.array([errors, shape(STEP, 45, 46)]).T, lower=True
    ).T
    model = replace(fit.series, weights=weights).evaluate(SHOCKS, fit.errors)
    # The noise is estimated again, as a factor of all the variances.
    variances = root.diagonal() ** 2 * np.average(white**2, weights=weights)
    assert model.deviance == pytest.approx(weights @ (np.log(2 * np.pi * variances) + 1))
    smoothed = model.smoothed()
    fall = (weights @ (step * white)) ** 2 / (weights @ step**2)
    assert date_profile(smoothed.data, smoothed.scores, 45, 46)[STEP, 0] == pytest.approx(fall)


def test_the_smoother_gives_generalised_least_squares_for_every_shape(dense):
    fit, errors, cov = dense

    def fall(*shapes):
        z = np.array(shapes)
        weighted = np.linalg.solve(cov, z.T).T
        return weighted @ errors @ np.linalg.solve(weighted @ z.T, weighted @ errors)

    smoothed, rows = fit.smoothed(), np.arange(2, 56)
    expected = [
        [fall(*(shape(kind, row, row + 1) for kind in kinds)) for row in rows]
        for kinds in ([STEP], [SLOPE], [STEP, SLOPE])
    ]
    np.testing.assert_allclose(
        date_profile(smoothed.data, smoothed.scores, 2, 56), expected, atol=1e-6
    )
    ours = ramp_profile(*smoothed, rows[:33], np.array([37]))
    np.testing.assert_allclose(ours, [fall(shape(RAMP, row, 37)) for row in rows[:33]], atol=1e-6)


@pytest.mark.parametrize("tails", [0.0, 4.0])
def test_a_trial_that_stops_early_agrees_with_a_whole_pass(tails):
    y = np.random.default_rng(0).standard_t(5, 900)
    y[300:310] += 2
    series, errors = series_of(y), Errors(0.3, tails=tails, form=(0,))
    held, block = series.evaluate((), errors), Intervention(300, BLOCK, 310, 4.0)
    quick = held.gain(0, 0, (block,))
    assert quick == pytest.approx(
        held.value - series.evaluate((block,), held.errors).value, abs=0.3
    )


def test_estimates_match_statsmodels():
    rng = np.random.default_rng(0)
    y = arma_generate_sample([1, -0.6], [1, 0.4], 1500, distrvs=rng.standard_normal)
    ours = fit_errors(series_of(y), (), Errors(0.3, form=ARMA11), thorough=True).errors
    theirs = ARIMA(y, order=(1, 0, 1)).fit().params[1:3]
    np.testing.assert_allclose([ours.partial_1, ours.ma], theirs, atol=0.03)
    y = 0.3 * rng.normal(size=1500).cumsum() + rng.normal(size=1500)
    ours = fit_errors(series_of(y), (), Errors(drift=0.5, form=LOCAL_LEVEL)).errors
    noise, steps = UnobservedComponents(y, "llevel").fit(disp=False).params
    assert ours.drift == pytest.approx(steps / noise, rel=0.15)


@pytest.mark.parametrize("start", [(0.0, 0.0), (0.9999, 0.5), (-0.8, -0.9)])
@pytest.mark.parametrize("tails", [0.0, 4.0])
def test_scoring_reaches_the_optimum_of_a_model_that_lacks_a_break(start, tails):
    y = np.random.default_rng(0).standard_t(5, 300) + 3 * (np.arange(300) > 100)
    series, errors = series_of(y), Errors(start[0], ma=start[1], tails=tails, form=ARMA11)
    peer = optimize.minimize(
        lambda p: series.evaluate((), errors._replace(partial_1=p[0], ma=p[1])).deviance,
        [0.9, -0.5],
        method="Nelder-Mead",
        bounds=[(-0.99, 0.9999), (-0.99, 0.99)],
    )
    assert series.evaluate((), errors, ARMA11).deviance == pytest.approx(peer.fun, abs=0.5)


@kernel
def moments(a, b):
    return truncated_normal(a, b)


@pytest.mark.parametrize(("a", "b"), [(-0.3, 0.4), (1.0, 2.5), (-HUGE, -2.0), (-1.0, HUGE)])
def test_a_range_has_the_moments_of_a_truncated_normal(a, b):
    peer = stats.truncnorm(max(a, -40), min(b, 40))
    deviance = -2 * np.log(stats.norm.cdf(b) - stats.norm.cdf(a))
    np.testing.assert_allclose(moments(a, b), [deviance, *map(peer.moment, (1, 2, 4))], rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_partition_is_the_best_of_all(seed):
    rng, grid = np.random.default_rng(seed), np.array([-3.0, 0.0, 3.0])
    values, weights = 3 * rng.normal(size=7), rng.uniform(0.5, 2, 7)

    def loss(path):
        path = np.array(path)
        return np.minimum((values - grid[path]) ** 2 * weights, 9).sum() + 4 * np.count_nonzero(
            np.diff(path)
        )

    best = min(map(loss, product(range(3), repeat=7)))
    assert loss(partition(values, weights, grid, 4.0, 9.0, False)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(5))
def test_the_partition_into_variances_is_the_best_of_all(seed):
    rng, grid = np.random.default_rng(seed), np.array([0.1, 1.0, 10.0])
    squares, weights = np.exp(3 * rng.normal(size=7)), rng.uniform(0.5, 1, 7)

    def loss(path):
        own = grid[np.array(path)]
        rows = np.minimum(np.log(own) + squares / own, np.log(np.maximum(squares, own)) + 7)
        regimes = own[np.diff(own, prepend=0) != 0]
        return weights @ rows + np.sum(np.log(regimes) + 1 / regimes - 1 + 0.5)

    best = min(map(loss, product(range(3), repeat=7)))
    assert loss(partition(squares, weights, grid, 0.5, 7.0, True)) == pytest.approx(best)


@pytest.mark.parametrize("size", [7, TIME.size])
def test_whitening_in_blocks_is_that_by_the_dense_covariance(dense, size):
    fit, errors, cov = dense
    regressors = np.random.default_rng(2).normal(size=(3, TIME.size))
    blocks = fit.whitened(lambda rows: [regressors[:2, rows], regressors[2, rows]], size)
    expected = np.linalg.solve(np.linalg.cholesky(cov), np.vstack([regressors, errors]).T).T
    np.testing.assert_allclose(np.hstack(list(blocks)), expected, atol=1e-6)


@pytest.mark.parametrize(("rho", "ma"), [(0.0, 0.0), (-0.6, 0.0), (-0.3, 0.3), (0.0, -0.7)])
def test_heavy_tails_forget_a_poor_first_guess_but_bring_no_drift(rho, ma):
    y = arma_generate_sample([1, -rho], [1, ma], 2000, distrvs=np.random.default_rng(0).normal)
    y[:4] += 3
    y[1900:] += 3
    series = series_of(y)
    fit = series.evaluate((), Errors(rho, ma=ma, tails=4.0, form=ARMA11))
    errors = y - series.scale.centre - series.scale.unit * fit.record()[:, PREDICTION]
    assert abs(errors[50:1900].mean()) < 0.1
    assert errors[1950:].mean() > 2


def test_a_fit_answers_alike_whatever_else_is_fitted_to_its_series(dense):
    fit, block = dense[0], Intervention(45, BLOCK, 50, 4.0)

    def answers():
        whitened = next(fit.whitened(lambda _: [TIME], TIME.size, trusted=np.array([7])))
        return fit.gain(2, 3, (block,)), fit.record(), fit.smoothed(1, 2).scores, whitened

    before = answers()
    other = replace(fit.series, weights=np.linspace(1, 0.1, TIME.size)).evaluate((), Errors())
    fit_errors(fit.series, (block,), ERRORS, thorough=True)
    for ours, theirs in zip(answers(), before, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    with pytest.raises(ValueError, match="another scale, weights or volatility"):
        min(fit, other)
