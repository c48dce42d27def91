import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import PchipInterpolator

from bayeswave.posterior.bridge import Bridge, interpolate

X = np.arange(60.0)
SD = np.full(60, 0.01)


@given(st.integers(0, 2**32), st.integers(3, 50), st.sampled_from([1e-290, 1.0, 1e290]))
def test_it_keeps_the_given_points_and_never_overshoots_them(seed, n, unit):
    rng = np.random.default_rng(seed)
    x, mean = unit * np.cumsum(np.exp(3 * rng.standard_normal(n))), rng.standard_normal(n)
    new = np.r_[x, x[:-1] + rng.uniform(0.01, 0.99, n - 1) * np.diff(x)]
    found, added = interpolate(x, mean, np.ones(n), new)
    assert_array_equal(found[:n], mean)
    assert_array_equal(added[:n], 0)
    assert ((found[n:] - mean[:-1]) * (found[n:] - mean[1:]) <= 1e-12).all()
    assert ((added[n:] > 0) & np.isfinite(added[n:])).all()


def test_on_similar_steps_it_is_pchip():
    x, new = X + 0.2 * np.sin(X), np.linspace(2, 57, 300)
    mean = np.sin(x / 3) + (x > 30)
    assert_allclose(interpolate(x, mean, SD, new)[0], PchipInterpolator(x, mean)(new))


def test_a_jump_may_lie_anywhere_in_its_step_but_a_slope_adds_little():
    at_jump = interpolate(X, 10.0 * (X > 30), SD, np.array([30.5]))[1]
    on_slope = interpolate(X, 10 * X, SD, np.array([30.5]))[1]
    assert 25 <= at_jump[0] < 50  # Either level, with equal chances, has a variance of 25.
    assert on_slope[0] < 1e-4


def test_a_random_walk_gets_about_the_variance_of_its_own_bridge():
    rng, x = np.random.default_rng(0), np.r_[0.0:1000, 1040:2000]
    walks = np.cumsum(rng.standard_normal((40, 2000)), axis=1)[:, x.astype(int)]
    added = [interpolate(x, walk, 0 * x, np.array([1019.5, 2039]))[1] for walk in walks]
    assert_allclose(np.mean(added, axis=0), [41 / 4, 40], rtol=1.0)
    assert (np.mean(added, axis=0) > 0.8 * np.array([41 / 4, 40])).all()


def test_draws_have_the_stated_variance_and_are_continuous():
    new = np.array([70, 30.5, -3, 30.501, 12, 12.2, 65, -9, 30.5])
    bridge = Bridge.of(X, np.sin(X), SD, new)
    paths = bridge.draw(20_000, np.random.default_rng(0))
    assert_allclose(paths.var(axis=0), bridge.variance, rtol=0.05)
    assert_allclose(paths[:, 1], paths[:, -1])
    assert np.corrcoef(paths[:, 1], paths[:, 3])[0, 1] == pytest.approx(1, abs=0.01)
    assert np.corrcoef(paths[:, 1], paths[:, 5])[0, 1] == pytest.approx(0, abs=0.03)
