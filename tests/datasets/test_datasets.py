import numpy as np
import pytest
import statsmodels.api as sm

from skbreaks import datasets


def test_public_domain_series_equal_statsmodels():
    nile = sm.datasets.nile.load_pandas().data
    np.testing.assert_array_equal(datasets.load_nile().reset_index(), nile)
    macro, source = datasets.load_us_macro(), sm.datasets.macrodata.load_pandas().data
    np.testing.assert_array_equal(macro, source[macro.columns])
    np.testing.assert_array_equal(macro.index.year, source["year"])
    np.testing.assert_array_equal(macro.index.quarter, source["quarter"])


def test_spans():
    rate = datasets.load_real_interest_rate()
    assert (str(rate.index[0]), str(rate.index[-1]), len(rate)) == ("1961Q1", "1986Q3", 103)
    frame = datasets.load_nelson_plosser()
    assert frame.shape == (111, 14)
    assert frame["gnp.r"].dropna().index.tolist() == list(range(1909, 1971))


def test_generator_has_the_moments_asked_for():
    y, truth = datasets.make_breaks(40_000, means=[1, -2], sigmas=[1, 3], ar=0.6, random_state=0)
    assert truth.tolist() == [20_000]
    for part, mean, sigma in (y[:20_000], 1, 1), (y[20_000:], -2, 3):
        assert part.mean() == pytest.approx(mean, abs=0.06 * sigma)
        assert part.std() == pytest.approx(sigma / 0.8, rel=0.03)
        assert part.autocorr() == pytest.approx(0.6, abs=0.02)
    line, _ = datasets.make_breaks(5, [3], means=[0, 9], slopes=[1, -1], sigmas=0)
    assert line.tolist() == [0, 1, 2, 9, 8]


@pytest.mark.parametrize("given", [{"change_points": [50, 20]}, {"means": [1, 2, 3]}, {"ar": 1}])
def test_generator_refuses_nonsense(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        datasets.make_breaks(**given)
