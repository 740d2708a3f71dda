import tracemalloc

import numpy as np
import pytest
from scipy import signal

from skbreaks import BaiPerron, BootstrapBreaks
from skbreaks.datasets import load_real_interest_rate, make_breaks
from skbreaks.detectors.bootstrap._kernels import redraw
from skbreaks.detectors.bootstrap._process import bootstrap_process
from skbreaks.distributions._classical import Resampled
from skbreaks.inputs._table import read_table
from skbreaks.regression._sieve import fit_sieve
from tests.support import broken_design, reference_data, shifted, shifted_regression

STATISTICS = ["incremental", "supf", "udmax", "global_udmax"]


def sample_of(data, **params):
    return BootstrapBreaks(**params)._regression(read_table(data, "drop")).sample


def test_incremental_statistic_follows_its_formula():
    frame = reference_data("regression")
    y, z, x = frame["y"], np.column_stack([np.ones(185), frame["x1"]]), frame[["x2"]].to_numpy()
    residuals = []
    for dates in BaiPerron(target="y", fixed=["x2"]).fit(frame).path_["change_points"]:
        design = broken_design(z, dates, x)
        residuals.append(y.to_numpy() - design @ np.linalg.lstsq(design, y)[0])
    tests = BootstrapBreaks(target="y", fixed=["x2"], n_boot=39, random_state=0).fit(frame).tests_
    assert len(tests) > 1
    for null, ours in enumerate(tests["statistic"]):
        ratios = []
        for m, u in list(enumerate(residuals))[null + 1 :]:
            rho, gain = u[1:] @ u[:-1] / (u @ u), residuals[null] @ residuals[null] - u @ u
            ratios.append(
                gain * (185 - 2 * (m + 1) - 1) / ((m - null) * (u @ u)) * (1 - rho) / (1 + rho)
            )
        assert ours == pytest.approx(max(ratios))


@pytest.mark.parametrize("correction", ["none", "hac"])
def test_the_papers_statistics_are_bai_perrons(correction):
    y = reference_data("mean_ar")
    theirs = BaiPerron(correction=correction, heteroskedastic=False).fit(y).tests_["statistic"]
    ours = {
        name: BootstrapBreaks(name, correction, 39, 0, alpha=0.1)
        .fit(y)
        .tests_["statistic"]
        .to_numpy()
        for name in STATISTICS[1:]
    }
    np.testing.assert_allclose(ours["supf"][:2], theirs[["supF(1)", "supF(2|1)"]])
    assert ours["udmax"][0] == pytest.approx(theirs["UDmax"])
    above = [theirs.iloc[null:5].max() for null in range(3)]
    np.testing.assert_allclose(ours["global_udmax"][:3], above)


def test_a_draw_from_the_residuals_is_the_sample_and_lags_follow_any_other():
    y = load_real_interest_rate().copy()
    y.iloc[40] = np.nan
    sample, bounds = sample_of(y, lags=2), np.array([0, 50, 98])
    process, _ = bootstrap_process(sample, bounds, sieve=False)
    draw = sample.data.copy()
    redraw(draw, sample.data, process, sample.residuals(bounds))
    np.testing.assert_allclose(draw, sample.data, atol=1e-12)
    shocks = np.random.default_rng(0).normal(size=98)
    redraw(draw, sample.data, process, shocks.copy())
    for lo, hi in (0, 50), (50, 98):
        coef = np.linalg.lstsq(sample.data[:-1, lo:hi].T, sample.data[-1, lo:hi])[0]
        np.testing.assert_allclose(draw[-1, lo:hi] - coef @ draw[:-1, lo:hi], shocks[lo:hi])
    assert np.corrcoef(draw[2, 40:], draw[-1, 38:-2])[0, 1] == pytest.approx(1)
    assert draw[1, 38] == sample.data[1, 38]  # After the gap, the observed lag starts afresh.


def test_residuals_are_resampled_within_their_regime():
    sample = sample_of(make_breaks(100, sigmas=[1, 50], random_state=0)[0])
    bounds = np.array([0, 50, 100])
    shocks, residuals = (
        bootstrap_process(sample, bounds, False)[1](np.random.default_rng(0), 40),
        sample.residuals(bounds),
    )
    for part in slice(0, 50), slice(50, 100):
        np.testing.assert_allclose(np.unique(shocks[:, part]), np.sort(residuals[part]), atol=1e-12)


def test_the_sieve_finds_the_order_and_reduces_the_bias():
    rng = np.random.default_rng(0)
    ar, _ = fit_sieve(signal.lfilter([1], [1, -0.5, 0.4], rng.normal(size=5000)), 1, 1e-20)
    np.testing.assert_allclose(ar, [0.5, -0.4], atol=0.04)
    series = signal.lfilter([1], [1, -0.7], rng.normal(size=(600, 150)))[:, 100:]
    plain, corrected = (
        np.mean([fit_sieve(u - u.mean(), d, 1e-20)[0].sum() for u in series]) for d in (0, 1)
    )
    assert plain + 0.025 < corrected < 0.7


def test_p_value_and_critical_value_agree():
    null = Resampled(np.arange(1.0, 100.0))
    assert [null.p_value(x) for x in (0, 95, 95.5, 1000)] == [1, 0.06, 0.05, 0.01]
    assert null.critical_value(0.05) == 95


@pytest.mark.parametrize("correction", ["sieve", "none", "hac", "parametric"])
@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.slow
def test_every_variant_dates_a_partial_change(statistic, correction):
    model = BootstrapBreaks(
        statistic, correction, 39, 0, target="y", fixed=["a", "b"], max_breaks=3
    )
    assert 70 in model.fit(shifted_regression()).change_points_
    assert (model.lags_ > 0) == (correction == "parametric")


def test_threads_change_nothing_and_the_seed_does():
    y = make_breaks(200, means=[0, 0.5], random_state=0)[0]
    one, two, other = (
        BootstrapBreaks(random_state=s, n_jobs=j).fit(y).tests_ for s, j in [(1, 1), (1, 2), (2, 1)]
    )
    assert one.equals(two)
    assert not one.equals(other)
    for source in np.random.default_rng(0), np.random.RandomState(0):
        model = BootstrapBreaks(n_boot=99, random_state=source)
        assert model.fit(y).tests_.equals(model.fit(y).tests_)


@pytest.mark.slow
def test_false_alarms_stay_low_where_bai_perron_has_many():
    series = [make_breaks(120, [], ar=0.9, random_state=seed)[0] for seed in range(300)]
    ours = np.mean(
        [
            BootstrapBreaks(n_boot=39, random_state=i).fit(y).n_breaks_ > 0
            for i, y in enumerate(series)
        ]
    )
    assert ours < 0.08 < np.mean([BaiPerron().fit(y).n_breaks_ > 0 for y in series])


def test_draws_are_not_kept():
    y, peaks = make_breaks(120, [], random_state=0)[0], []
    for n_boot in 999, 999, 4999:
        tracemalloc.start()
        BootstrapBreaks(n_boot=n_boot, random_state=0, alpha=0.001).fit(y)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 4000 * 8 * 10  # A draw is 120 numbers; its statistics, 5.


def test_progress_only_on_request(capsys):
    y = load_real_interest_rate()
    BootstrapBreaks(n_boot=19).fit(y)
    assert capsys.readouterr() == ("", "")
    BootstrapBreaks(n_boot=19, progress=True).fit(y)
    assert "draws" in capsys.readouterr().err


def test_too_few_draws_for_the_level_are_refused():
    with pytest.raises(ValueError, match="at least 99"):
        BootstrapBreaks(n_boot=50, alpha=0.01).fit(load_real_interest_rate())


def test_supf_may_be_spelt_as_the_stability_test_spells_it():
    models = (BootstrapBreaks(name, n_boot=39, random_state=0) for name in ("supf", "sup_f"))
    first, second = (model.fit(shifted()).tests_ for model in models)
    assert first.equals(second)
