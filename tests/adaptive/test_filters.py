import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.ndimage import uniform_filter1d

from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.filters import moving_average
from bayeswave.adaptive.shrinkage.noise import FREQUENCIES, GaussianNoise
from bayeswave.transforms import named_bank


def autoregressive(scale, correlation):
    response = 1 - correlation * np.exp(1j * FREQUENCIES)
    return GaussianNoise(scale, (1 - correlation**2) / np.abs(response) ** 2)


@pytest.mark.parametrize("reach", [0, 1, 7])
def test_moving_average_matches_scipy(reach):
    series = np.random.default_rng(2).standard_normal(33)
    expected = uniform_filter1d(series, 2 * reach + 1, mode="wrap")
    np.testing.assert_allclose(moving_average(series, reach), expected, atol=1e-12)


@pytest.mark.parametrize("n", [9, 500])
def test_the_circle_continues_both_ends_by_reflection(n):
    series, circle = np.arange(float(n)), Circle(n, 2, periodic=False)
    extended = circle.extend(series)
    around = np.concatenate([extended[-4:], extended[: n + 4]])
    np.testing.assert_array_equal(around, np.pad(series, 4, "symmetric"))
    np.testing.assert_array_equal(circle.fold(extended), series)


@pytest.mark.parametrize("correlation", [-0.5, 0.8])
def test_level_power_matches_the_autoregressive_covariance(correlation):
    bank = named_bank("db3")
    functions = bank.analyse(np.eye(401)[200], 5)
    expected = np.diag(functions @ toeplitz(correlation ** np.arange(401)) @ functions.T)
    power = autoregressive(np.ones(401), correlation).power(bank, 5)
    np.testing.assert_allclose(power, expected, rtol=1e-6)


def test_noise_draws_have_the_stated_scale_and_correlation():
    scale = np.linspace(1, 3, 50)
    draws = autoregressive(scale, 0.6).draw(8000, np.random.default_rng(4))
    np.testing.assert_allclose(draws.std(axis=0), scale, rtol=0.04)
    correlations = np.corrcoef(draws.T)[0, [1, 2, -1]]
    np.testing.assert_allclose(correlations, [0.6, 0.36, 0], atol=0.04)
