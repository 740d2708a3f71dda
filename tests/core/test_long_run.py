import numpy as np
import pytest
from scipy import linalg, signal

from skbreaks.core._long_run import bandwidth, kernel_variance, long_run_variance


def plain_kernel_variance(v, width):
    x = 1.2 * np.pi * np.arange(1, v.shape[1]) / width
    weights = np.append(1.0, 3 * (np.sin(x) / x - np.cos(x)) / x**2)
    return v @ linalg.matmul_toeplitz(weights, v.T) / (v.shape[1] - len(v))


@pytest.mark.parametrize("n", [50, 4000], ids=["direct", "fft"])
def test_kernel_sum_equals_the_quadratic_form(n):
    v = np.random.default_rng(0).normal(size=(3, n))
    v[1, 1:] += v[0, :-1]
    np.testing.assert_allclose(kernel_variance(v, 4.2), plain_kernel_variance(v, 4.2), rtol=1e-9)


@pytest.mark.parametrize("prewhiten", [False, True])
def test_recovers_the_long_run_variance_of_an_autoregression(prewhiten):
    v = signal.lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=(1, 100_000)))
    assert long_run_variance(v, prewhiten)[0, 0] == pytest.approx(1 / 0.4**2, rel=0.08)


@pytest.mark.parametrize("d", [1, 3])
def test_prewhitening_caps_the_largest_root(d):
    v = np.random.default_rng(2).normal(size=(d, 400)).cumsum(axis=1) + 30
    a = np.linalg.lstsq(v[:, :-1].T, v[:, 1:].T)[0].T
    root = np.abs(np.linalg.eigvals(a)).max()
    assert root > 0.97
    a *= 0.97 / root
    white, colour = v[:, 1:] - a @ v[:, :-1], np.linalg.inv(np.eye(d) - a)
    expected = colour @ plain_kernel_variance(white, bandwidth(white)) @ colour.T
    np.testing.assert_allclose(long_run_variance(v, True), expected, rtol=1e-6)
