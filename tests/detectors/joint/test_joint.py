from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from skbreaks import FlatSeriesWarning, JointBreaks, VarianceBreaks, distributions
from skbreaks.datasets import load_real_interest_rate, load_us_macro, make_breaks
from skbreaks.detectors.joint._tests import variance_wald
from tests.support import REFERENCE, all_dates, broken_design, over, reference_data


def exhaustive(y, z, x, h, m, n):
    """Iterate weighted least squares at every admissible pair of partitions at once."""
    pairs = [
        (c, v)
        for c, v in product(all_dates(len(y), h, m), all_dates(len(y), h, n))
        if all(a == b or abs(a - b) >= h for a in c for b in v)
    ]
    design = np.array([broken_design(z, c, x) for c, _ in pairs])
    cells = np.array([broken_design(np.ones((len(y), 1)), v) for _, v in pairs])
    variance = np.ones((len(pairs), len(y), 1))
    for rounds in 8, 150:
        for _ in range(rounds):
            weighted = (design / variance).transpose(0, 2, 1)
            residuals = y[:, None] - design @ np.linalg.solve(
                weighted @ design, weighted @ y[:, None]
            )
            variance = cells @ (
                cells.transpose(0, 2, 1) @ residuals**2 / cells.sum(axis=1)[..., None]
            )
        loglik = stats.norm.logpdf(residuals, scale=np.sqrt(variance)).sum(axis=(1, 2))
        leaders = np.argsort(loglik)[-40:]  # Only these are run on to convergence.
        design, cells, variance = design[leaders], cells[leaders], variance[leaders]
    return loglik.max()


@pytest.mark.parametrize(
    "case",
    REFERENCE["joint_likelihood"]["cases"],
    ids=lambda c: f"{c['data']}-{c['n_coef_breaks']}-{c['n_variance_breaks']}",
)
def test_likelihood_matches_the_reference(case):
    model = JointBreaks(
        case["n_coef_breaks"], case["n_variance_breaks"], trimming=case["min_regime"]
    )
    model.fit(reference_data(case["data"]))
    assert model.loglik_ == pytest.approx(case["loglik"], abs=1e-6)
    assert model.coef_change_points_.tolist() == case["coef_change_points"]
    assert model.variance_change_points_.tolist() == case["variance_change_points"]


@pytest.mark.slow
def test_the_maximum_equals_exhaustive_search():
    rng, hits = np.random.default_rng(0), []
    counts = [(0, 1), (0, 2), (1, 1), (1, 2), (2, 1), (2, 2)]
    for i in range(200):
        (m, n), model, size = counts[i % 6], i // 6 % 3, 34
        x, ones = rng.normal(size=(size, 1)), np.ones((size, 1))
        level, spread = (rng.normal(size=3)[np.sort(rng.integers(3, size=size))] for _ in "ab")
        y = level + np.exp(0.6 * spread) * rng.normal(size=size) + (model > 0) * x[:, 0]
        z, fixed = [(ones, None), (np.hstack([ones, x]), None), (ones, x)][model]
        ours = JointBreaks(m, n, target=0, trimming=6, fixed=[1] * (model == 2))
        ours.fit(np.column_stack([y, x]) if model else y)
        hits.append(abs(ours.loglik_ - exhaustive(y, z, fixed, 6, m, n)) < 1e-5)
    assert np.mean(hits) >= 0.99


@pytest.fixture(scope="module")
def rate():
    return JointBreaks(trimming=10).fit(load_real_interest_rate())


@pytest.mark.parametrize(
    ("null", "alternative", "name", "expected"),
    [
        ((0, 0), (0, 1), "supLR1", 30.0303),
        ((2, 0), (2, 1), "supLR2", 16.2047),
        ((0, 1), (2, 1), "supLR3", 30.7454),
        ((0, 0), (2, 1), "supLR4", 37.4354),
    ],
)
def test_statistics_on_the_real_interest_rate(rate, null, alternative, name, expected):
    result = rate.test(null=null, alternative=alternative)
    assert result.name.startswith(name)
    assert result.statistic == pytest.approx(expected, abs=1e-4)
    assert 0 < result.p_value < 0.01
    assert result.critical_value < expected


@pytest.mark.parametrize(
    ("null", "up_to", "members"),
    [
        ((0, 0), (0, 2), [(0, 1), (0, 2)]),
        ((2, 0), (2, 2), [(2, 1), (2, 2)]),
        ((0, 1), (2, 1), [(1, 1), (2, 1)]),
        ((0, 0), (2, 2), [(1, 1), (1, 2), (2, 1), (2, 2)]),
    ],
)
def test_udmax_is_the_largest_of_its_members(rate, null, up_to, members):
    singles = [rate.test(null, member) for member in members]
    result = rate.udmax(null=null, up_to=up_to)
    assert result.statistic == max(single.statistic for single in singles)
    assert result.critical_value > singles[0].critical_value


def test_sequential_tests_hold_the_other_dates():
    # In the reference, (2, 2) and (2, 1) differ by one date, as do (2, 0) and (1, 0).
    model = JointBreaks(correction="none", trimming=10).fit(load_real_interest_rate())
    variance, mean = model.test((2, 1), (2, 2)), model.test((1, 0), (2, 0))
    assert variance.statistic == pytest.approx(2 * (211.0854567908331 - 209.63595602087403))
    assert mean.statistic == pytest.approx(2 * (240.62815945943413 - 222.76487864339543))
    assert mean.p_value == distributions.sup_f_next(1, trimming=10 / 103).p_value(mean.statistic)


def test_correction_factors():
    y = load_real_interest_rate()
    ratio = {
        c: JointBreaks(0, 0, correction=c, trimming=10).fit(y).test((0, 0), (0, 1)).statistic
        for c in ("none", "iid", "null", "alternative", "hybrid")
    }
    assert ratio["none"] == pytest.approx(2 * (273.23753106262086 - 241.83085087586267))
    assert ratio["iid"] == pytest.approx(ratio["none"] * 2 / (stats.kurtosis(y) + 2))
    assert ratio["null"] < ratio["hybrid"] < ratio["alternative"]


@pytest.mark.slow
def test_wald_forms_keep_their_level_under_serial_correlation():
    series = [make_breaks(200, [], ar=0.5, random_state=seed)[0] for seed in range(200)]
    for null in (0, 0), (0, 1):
        plain, robust = (
            np.mean(
                [
                    JointBreaks(0, 0, correction="hybrid", serial_correlation=s)
                    .fit(y)
                    .test(null, (1, 1))
                    .reject
                    for y in series
                ]
            )
            for s in (False, True)
        )
        assert robust < 0.12 < 0.25 < plain


def test_variance_wald_is_the_papers_for_one_small_break():
    ours = variance_wald(np.array([1.0, 1.01]), np.array([40.0, 60.0]), 2.5)
    assert ours == pytest.approx(0.01**2 / (1.01**2 / 60 + 1 / 40) / 2.5, rel=0.01)


@pytest.mark.parametrize("row", REFERENCE["joint_critical_values_5_percent"]["rows"], ids=str)
def test_critical_values_are_near_the_published_ones(row):
    trimming, q, *published = row
    nulls = [distributions.sup_lr4(m, n, q=q, trimming=trimming) for m in (1, 2) for n in (1, 2)]
    nulls.append(distributions.udmax_lr4(2, 2, q=q, trimming=trimming))
    np.testing.assert_allclose([null.critical_value(0.05) for null in nulls], published, rtol=0.04)


@pytest.mark.parametrize("serial_correlation", [False, True])
@pytest.mark.parametrize("selection", ["general_to_specific", "sequential"])
@pytest.mark.parametrize(
    ("means", "sigmas", "kinds"),
    [
        ([0, 3, 3], [1, 1, 4], ["coefficients", "variance"]),
        ([0, 5, 5], [1, 3, 3], ["both"]),
        (0, [1, 1, 3], ["variance"]),
    ],
    ids=["apart", "together", "variance"],
)
@pytest.mark.slow
def test_selection_tells_the_kinds_apart(means, sigmas, kinds, selection, serial_correlation):
    model = JointBreaks(selection=selection, serial_correlation=serial_correlation)
    series = [
        make_breaks(240, [80, 160], means=means, sigmas=sigmas, random_state=s)[0]
        for s in range(20)
    ]
    assert np.mean([model.fit(y).breaks_["kind"].tolist() == kinds for y in series]) >= 0.5


def test_falls_back_on_the_variance_test_when_many_coefficients_dilute_the_joint_one():
    rng, rescued = np.random.default_rng(0), 0
    for _ in range(30):
        data = rng.normal(size=(160, 5))
        data[80:, 0] *= 1.5
        model = JointBreaks(max_coef_breaks=1, max_variance_breaks=1, target=0).fit(data)
        rescued += not model.tests_["reject"].iloc[0] and model.variance_change_points_.size == 1
    assert rescued >= 2


def test_one_count_can_be_set_and_the_other_chosen():
    model = JointBreaks(n_coef_breaks=2, trimming=10).fit(load_real_interest_rate())
    assert model.tests_.index[0] == "UDmaxLR2(2,2|2,0)"
    assert model.variance_change_points_.tolist() == [47]


def test_estimates_are_weighted_least_squares():
    frame = reference_data("regression")
    model = JointBreaks(1, 1, target="y", fixed=["x2"]).fit(frame)
    sigma = model.regimes_["sigma"].to_numpy()[model.transform(frame)["labels"]]
    z = sm.add_constant(frame[["x1"]]).to_numpy()
    design = broken_design(z, model.coef_change_points_, frame[["x2"]].to_numpy())
    fit = sm.WLS(frame["y"].to_numpy(), design, sigma**-2).fit(cov_type="fixed scale")
    np.testing.assert_allclose(model.coef_.iloc[-1], fit.params[2:], rtol=1e-5)
    np.testing.assert_allclose(model.stderr_.iloc[-1], fit.bse[2:], rtol=1e-5)
    assert model.loglik_ == pytest.approx(stats.norm.logpdf(fit.resid, scale=sigma).sum())


def test_hypotheses_that_have_no_test_are_refused(rate):
    with pytest.raises(ValueError, match="no test of"):
        rate.test((1, 1), (2, 2))
    with pytest.raises(ValueError, match="no UDmax test"):
        rate.udmax((1, 1), (2, 1))
    with pytest.raises(ValueError, match="pair of counts"):
        rate.test(0, 1)
    with pytest.raises(ValueError, match="at most 9"):
        rate.test((0, 0), (10, 0))


@over([JointBreaks, VarianceBreaks])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_a_flat_stretch_gives_finite_results_and_one_warning(cls, scale):
    y = np.random.default_rng(0).normal(size=120)
    y[:50] = 0
    with pytest.warns(FlatSeriesWarning, match="Rows 0 to 49") as caught:
        model = cls().fit(scale * y)
    assert len(caught) == 1
    assert 50 in model.change_points_
    assert np.isfinite(model.tests_["statistic"]).all()
    assert np.isfinite(model.stderr_).all(axis=None)
    assert 0 < model.regimes_["sigma"][0] / scale < 1e-3


@pytest.mark.parametrize(
    ("model", "change"),
    [
        (JointBreaks(1, 0), {"means": [0, 1]}),
        (JointBreaks(0, 1), {"means": 0, "sigmas": [1, 2]}),
        (VarianceBreaks(max_breaks=1), {"means": 0, "sigmas": [2, 1]}),
    ],
)
def test_intervals_cover_the_date_and_are_short(model, change):
    series = (make_breaks(200, [90], random_state=seed, **change)[0] for seed in range(60))
    found = pd.concat([model.fit(y).breaks_ for y in series])
    assert found.eval("lower <= 90 <= upper").mean() >= 0.9
    assert 5 < found.eval("upper - lower").median() < 35


def test_gdp_growth_has_the_dates_and_noise_of_table_16():
    growth = np.log(load_us_macro()["realgdp"]).diff(4)["1960":"2001"]
    model = JointBreaks(1, 2, lags=4, correction="hybrid").fit(growth)
    assert model.breaks_["last_before"].astype(str).tolist() == ["1968Q2", "1975Q4", "1983Q1"]
    assert model.regimes_["sigma"].round(3).tolist() == [0.009, 0.009, 0.017, 0.006]
    assert 3 * model.test((0, 0), (1, 2)).statistic == pytest.approx(39.03, rel=0.02)
