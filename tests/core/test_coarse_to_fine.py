"""The fast search against the exact one."""

import numpy as np
import pytest

from skbreaks import BaiPerron
from skbreaks.datasets import make_breaks


def problem(seed, n=1200):
    rng = np.random.default_rng(seed)
    x, regime = (
        rng.normal(size=(n, 2)),
        np.searchsorted(
            n * rng.uniform(-0.04, 0.04, 3) + n * np.array([0.25, 0.5, 0.75]), np.arange(n)
        ),
    )
    return np.column_stack([(regime % 2) * (0.7 + x[:, 0]) + x[:, 1] + rng.normal(size=n), x])


@pytest.mark.parametrize("params", [{}, {"fixed": [2]}, {"trend": "ct"}], ids=str)
@pytest.mark.slow
def test_real_breaks_get_the_exact_dates_and_the_rest_come_close(params):
    same = []
    for seed in range(12):
        fast, exact = (
            BaiPerron(target=0, search=s, **params).fit(problem(seed)).path_
            for s in ("fast", "exact")
        )
        same.append(fast["change_points"][3] == exact["change_points"][3])
        assert (fast["ssr"] < exact["ssr"] * 1.005).all()
        assert all(np.diff([0, *points, 1200]).min() >= 180 for points in fast["change_points"])
    assert sum(same) >= 11


def test_many_short_regimes_and_one_that_slips_through_the_grid():
    y, truth = make_breaks(
        20_000, [*range(500, 15_001, 500), 17_003, 17_021], means=[0, 9] * 16 + [0], random_state=0
    )
    model = BaiPerron(32, trimming=10, max_breaks=32, correction="none", search="fast")
    assert model.fit(y).change_points_.tolist() == truth.tolist()


def test_digits_survive_tiny_noise_and_a_regressor_that_is_often_zero():
    t = np.arange(3000)
    y = 1e3 * (t >= 700) + 0.5 * (t - 1900).clip(0) + 1e-4 * (t >= 2500) + 1e-6 * np.sin(t * t)
    X = np.column_stack([y, t % 400 == 0])
    points = BaiPerron(3, target=0, trend="ct", search="fast").fit(X).change_points_
    np.testing.assert_allclose(points, [700, 1900, 2500], atol=1)


def test_the_size_error_points_to_the_fast_search():
    with pytest.raises(ValueError, match="search='fast'"):
        BaiPerron(trend="ct").fit(np.random.default_rng(0).normal(size=700_000))
