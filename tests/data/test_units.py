"""Series whose median absolute deviation is no guide to their noise."""

import numpy as np
import pytest
from support import ALL_MODELS

import bayeswave as bw

every_model = pytest.mark.parametrize("model", ALL_MODELS)
T = np.linspace(0, 1, 300)
NOISE_FREE = {
    "constant": np.full(300, 0.1),
    "zero": np.zeros(9),
    "line": 3 * T + 1e6,
    "step": 1.0 * (T > 0.4),
    "square wave": np.sign(np.sin(50 * T + 1)),
    "sine": np.sin(9 * T),
    "blocks": bw.datasets.signal("blocks"),
    "doppler": bw.datasets.signal("doppler"),
    "heavisine": bw.datasets.signal("heavisine"),
}


@every_model
@pytest.mark.parametrize("y", NOISE_FREE.values(), ids=NOISE_FREE)
def test_a_noise_free_series_comes_back_as_it_is(model, y):
    fit = bw.fit(y, model, wavelet="haar")
    np.testing.assert_array_equal([fit.mean, *fit.band(), bw.denoise(y, model)], [y] * 4)
    assert fit.sigma == 0


@pytest.mark.parametrize("model", ["adaptive", "normal", "laplace"])
@pytest.mark.parametrize("name", ["constant", "step"])
def test_a_noise_free_series_with_a_gap(model, name):
    y = NOISE_FREE[name]
    fit = bw.fit(np.where(np.isin(np.arange(300), [20, 21, 200]), np.nan, y), model)
    np.testing.assert_allclose(fit.mean, y, atol=0.01)


@every_model
@pytest.mark.parametrize("wavelet", ["haar", "sym8"])
@pytest.mark.parametrize("noise", [0.05, 0.3, 0.6])
def test_quantised_data_gets_the_scale_of_its_errors(model, wavelet, noise):
    truth = 3 * np.sin(np.linspace(0, 6, 1024))
    y = np.round(truth + np.random.default_rng(0).normal(0, noise, 1024))
    fit = bw.fit(y, model, wavelet=wavelet)
    assert 0.5 < fit.sigma / np.std(y - truth) < 1.6
    assert np.std(fit.mean - truth) < 0.9 * np.std(y - truth)


@every_model
@pytest.mark.parametrize("rate", [0.02, 0.2])
def test_mostly_zero_counts_get_a_noise_scale(model, rate):
    y = np.random.default_rng(0).poisson(rate, 512)
    fit = bw.fit(y, model)
    assert 0.3 < fit.sigma / y.std() < 2
    assert np.all(fit.sd > 0)


@every_model
def test_a_trend_leaves_no_spike_at_the_ends(model):
    truth = np.linspace(0, 100, 333)
    errors = bw.fit(truth + np.random.default_rng(0).normal(size=333), model).mean - truth
    assert np.abs(errors[[0, 1, -2, -1]]).max() < 2.5


@pytest.mark.parametrize("model", ["normal", "laplace"])
def test_repeated_readings_and_rounding_on_a_slope_are_noise(model):
    rng, curve = np.random.default_rng(0), 5 * np.sin(6 * T)
    assert bw.fit(np.repeat(curve + rng.normal(size=300), 2), model).sigma == pytest.approx(
        1, rel=0.3
    )
    truth = np.arange(300) + curve
    y = np.round(truth + rng.normal(0, 0.25, 300))
    assert bw.fit(y, model).sigma == pytest.approx(np.std(y - truth), rel=0.3)


def test_the_integer_ecg_is_ordinary_noisy_data():
    assert bw.fit(bw.datasets.ecg(), "normal")._solution.posterior.states.noise_mode == "estimate"
