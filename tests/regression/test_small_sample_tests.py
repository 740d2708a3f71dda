"""The default tests keep their level, and explicit ones warn where they do not."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg, signal, stats
from statsmodels.tsa.arima_process import arma_acovf, arma_pacf

from skbreaks import (
    BaiPerron,
    JointBreaks,
    MisspecificationWarning,
    PiecewiseRegressor,
    UnreliableTestWarning,
    detect_many,
)
from skbreaks.core._whitening import predictors, restricted_deviance, whiten
from skbreaks.datasets import load_real_interest_rate, load_us_macro, make_breaks
from tests.support import broken_design

NOISES = {
    "white": lambda rng, n: rng.normal(size=n),
    "AR": lambda rng, n: signal.lfilter([1], [1, -0.5], rng.normal(size=n)),
    "tripling": lambda rng, n: rng.normal(size=n) * np.where(np.arange(n) < 0.75 * n, 1, 3),
    "events": lambda rng, n: 1.0 * (rng.random(n) < 0.05),
}


def frames(count, n=120, k=0, noise="white", walks=False):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(n, k))
        yield np.column_stack([NOISES[noise](rng, n), x.cumsum(axis=0) if walks else x])


def alarms(model, data):
    return np.mean([model.fit(X).n_breaks_ > 0 for X in data])


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("params", "design"),
    [({}, {}), ({"trend": "ct"}, {}), ({"seasonal_period": 4}, {}), ({}, {"k": 10, "walks": True})],
    ids=["mean", "trend", "seasons", "ten walks"],
)
@pytest.mark.slow
def test_false_alarms(params, design, noise):
    assert alarms(BaiPerron(target=0, **params), frames(100, noise=noise, **design)) <= 0.13


def test_a_persistent_lag_is_no_break():
    series = (make_breaks(120, [], ar=0.9, random_state=seed)[0] for seed in range(150))
    assert alarms(BaiPerron(lags=1), series) <= 0.12


@pytest.mark.slow
def test_regressors_of_a_phillips_curve():
    x = load_us_macro()[["infl", "unemp", "tbilrate"]].to_numpy()
    data = [np.column_stack([X, x]) for X in frames(60, len(x))]
    assert alarms(BaiPerron(target=0), data) <= 0.1
    assert alarms(JointBreaks(target=0), data[:30]) <= 0.15
    assert (
        detect_many(dict(enumerate(data)), BaiPerron(target=0))["status"] == "break"
    ).mean() < 0.2


def test_the_regressor_and_the_joint_tests_allow_for_serial_correlation():
    data = list(frames(50, k=1, noise="AR"))
    assert (
        np.mean([PiecewiseRegressor().fit(X[:, 1:], X[:, 0]).change_points_.size for X in data])
        < 0.15
    )
    assert alarms(JointBreaks(), (X[:, 0] for X in data)) <= 0.15


def test_a_change_of_slope_is_found_and_covered():
    found = []
    for X in frames(100, k=3):
        X[60:, 0] += X[60:, 1]
        found.append(BaiPerron(target=0).fit(X).breaks_)
    single = [b.iloc[0] for b in found if len(b) == 1]
    assert len(single) >= 85
    assert np.mean([b["lower"] <= 60 <= b["upper"] for b in single]) >= 0.9
    assert np.median([b["upper"] - b["lower"] for b in single]) < 30


def test_the_summary_says_what_was_chosen():
    y = load_real_interest_rate()
    auto, explicit = BaiPerron().fit(y), BaiPerron(correction="prewhitened").fit(y)
    assert auto.correction_ == "prewhitened"
    assert "kernel" in auto.summary()
    np.testing.assert_allclose(auto.tests_["statistic"], explicit.tests_["statistic"], rtol=1e-10)
    assert (auto.tests_["p_value"] >= explicit.tests_["p_value"]).all()
    assert 0.005 < auto.tests_["p_value"]["supF(3|2)"] < 0.03
    assert "autoregressive" in BaiPerron(trend="ct").fit(y).summary()


def test_with_white_errors_the_statistic_is_chows_on_the_chi_square_scale():
    X = next(frames(1, 400, 2))
    X[:, 0] += X[:, 1] * 0.3 * (np.arange(400) >= 200)
    model = BaiPerron(1, target=0, heteroskedastic=False).fit(X)
    z = sm.add_constant(X[:, 1:])
    wide = sm.OLS(X[:, 0], broken_design(z, model.change_points_)).fit()
    p = wide.compare_f_test(sm.OLS(X[:, 0], z).fit())[1]
    assert model.tests_["statistic"]["supF(1)"] == pytest.approx(stats.chi2.isf(p, 3), rel=0.05)


def test_whitening_inverts_the_covariance_of_each_regime():
    ar = [1, -0.5, 0.3, -0.2]
    filtered = whiten(np.eye(12), np.array([0, 2, 12]), predictors(arma_pacf(ar, [1], 4)[1:]))
    covariance = linalg.block_diag(*(linalg.toeplitz(arma_acovf(ar, [1], n)) for n in (2, 10)))
    np.testing.assert_allclose(filtered.T @ covariance @ filtered, np.eye(12), atol=1e-10)


def test_restricted_likelihood_follows_its_formula():
    data, rho = np.random.default_rng(0).normal(size=(4, 30)), 0.6
    x = broken_design(data[:2].T, [12], data[2:3].T)
    blocks = [linalg.toeplitz(rho ** np.arange(n)) / (1 - rho**2) for n in (12, 18)]
    sigma = linalg.block_diag(*blocks)
    fit = sm.GLS(data[3], x, sigma).fit()
    logs = np.linalg.slogdet(sigma)[1] + np.linalg.slogdet(x.T @ np.linalg.solve(sigma, x))[1]
    ours = restricted_deviance(data, 2, np.array([0, 12, 30]), np.array([rho]))
    assert ours[0] == pytest.approx(logs + 25 * np.log(fit.ssr))


@pytest.mark.parametrize("heterogeneous", [True, False])
@pytest.mark.parametrize("correction", ["prewhitened", "hac", "none"])
def test_a_pooled_variance_keeps_its_level_with_a_trend(correction, heterogeneous):
    model = BaiPerron(None, "udmax", correction, False, heterogeneous, trend="ct", alpha=0.25)
    assert 0.1 < alarms(model, frames(60, 400)) < 0.45


@pytest.mark.parametrize(
    ("model", "design"),
    [
        (BaiPerron(correction="prewhitened"), {"k": 3}),
        (BaiPerron(correction="hac", trend="ct"), {}),
        (BaiPerron(correction="none"), {"noise": "AR"}),
        (BaiPerron(correction="none", heteroskedastic=False), {"k": 3, "noise": "tripling"}),
        (
            BaiPerron(correction="none", heterogeneous_regressors=False),
            {"k": 1, "walks": True, "n": 300},
        ),
        (BaiPerron(selection="bic"), {"noise": "AR"}),
        (JointBreaks(correction="hybrid"), {"noise": "AR"}),
    ],
    ids=str,
)
def test_an_explicit_option_that_over_rejects_warns(model, design):
    model, false, silent = model.clone().set_params(target=0), 0, 0
    for X in frames(30, **design):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = model.fit(X).n_breaks_ > 0
        false, silent = false + found, silent + (found and not caught)
    assert silent <= 3 < false


def test_the_warning_names_the_remedy():
    with pytest.warns(UnreliableTestWarning, match="too short.*correction='auto'"):
        BaiPerron(correction="prewhitened", trend="ct").fit(
            make_breaks(120, means=[0, 9], random_state=0)[0]
        )


def test_errors_that_are_too_persistent_are_warned_about():
    for seed in range(10):
        with pytest.warns(MisspecificationWarning, match="persistent|unit root|trend"):
            BaiPerron().fit(make_breaks(120, [], ar=0.92, random_state=seed)[0])
