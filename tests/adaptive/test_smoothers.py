import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import make_smoothing_spline

from bayeswave.adaptive.reading.repeats import like_stretches, shrink_frames
from bayeswave.adaptive.shrinkage.noise import KNOTS
from bayeswave.adaptive.smoothers import (
    BANDWIDTHS,
    contrasts,
    neighbours_median,
    splines,
    usual_steps,
)

uneven = st.lists(st.floats(1e-3, 30), min_size=12, max_size=60).map(np.cumsum)


def test_splines_are_scipys_on_uneven_weighted_rows():
    rng = np.random.default_rng(0)
    x, weights, y = np.cumsum(rng.uniform(0.1, 2, 80)), rng.uniform(0.3, 3, 80), rng.normal(size=80)
    ours = splines(x, np.ones(79), weights, y, y).residual
    for smooth, bandwidth in zip(ours, BANDWIDTHS, strict=True):
        np.testing.assert_allclose(
            smooth, make_smoothing_spline(x, y, weights, bandwidth**4)(x), atol=1e-7
        )


@given(uneven)
def test_splines_leave_a_straight_line_alone(x):
    found = splines(x, usual_steps(x), np.ones(x.size), 0 * x, 3 * x - 7)
    np.testing.assert_allclose(found.curve - (3 * x - 7), 0, atol=1e-5)


@given(uneven)
def test_contrasts_are_blind_to_a_cubic(x):
    np.testing.assert_allclose(
        contrasts(x, (x / x[-1] - 0.3) ** 3, np.ones(x.size), 4, 2), 0, atol=1e-9
    )


def test_contrasts_of_noise_have_unit_variance():
    rng = np.random.default_rng(0)
    x, bars = np.sort(rng.random(40_000)), rng.uniform(0.2, 5, 40_000)
    assert contrasts(x, rng.normal(0, bars), bars, 4, 1).std() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("start", [0, 10, 27])
def test_the_median_sees_through_three_wild_rows_on_a_slope(start):
    x = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, 30))
    y = 5 * x
    y[start : start + 3] += 1000
    np.testing.assert_allclose(neighbours_median(x, y), 5 * x)


@pytest.mark.parametrize("width", [16, 256])
def test_frames_pass_what_is_far_above_the_noise_and_drop_what_is_far_below(width):
    residual, curve = np.random.default_rng(0).standard_normal((2, 333))
    loud, faint = (
        shrink_frames(residual, curve, np.full(KNOTS.size, power), width) for power in (-25, 25)
    )
    np.testing.assert_allclose(loud.changes[0], residual, atol=1e-3)
    np.testing.assert_allclose(faint.changes, [-curve, -curve], atol=1e-3)


def test_like_stretches_average_over_the_periods():
    rng = np.random.default_rng(0)
    curve, residual = np.tile(rng.normal(0, 10, 50), 8), rng.standard_normal(400)
    mean_residual, change, count = like_stretches(residual, curve, np.ones(400), 400)[0, :, 172]
    assert count == pytest.approx(8, abs=0.01)
    assert change == pytest.approx(0, abs=0.01)
    assert mean_residual == pytest.approx(residual[22::50].mean(), abs=0.01)
