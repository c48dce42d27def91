import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from support import noisy

import bayeswave as bw

N = 2048
WHITE = np.random.default_rng(0).standard_normal(N)
CURVE = 10 * np.sin(np.arange(N) / 200)
SMOOTHED = lfilter([1, 2, 1], 1, WHITE)


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        (SMOOTHED, "correlated or smoothed"),
        (lfilter([1], [1, -0.7], WHITE), "correlated or smoothed"),
        (lfilter([1], [1, 0.7], WHITE), "negatively correlated"),
        (WHITE * np.geomspace(0.3, 3, N), "level changes"),
        (WHITE + 25 * (np.arange(N) % 400 == 99), "gross outliers"),
    ],
    ids=["smoothed", "autoregressive", "alternating", "varying", "outliers"],
)
def test_a_papers_model_warns_and_names_the_remedy(noise, message):
    with pytest.warns(bw.NoiseWarning, match=f"{message}.*'adaptive'"):
        bw.fit(CURVE + noise, "laplace")


@pytest.mark.parametrize("n", [64, 512, 4096])
def test_white_noise_passes_on_sharp_and_rough_curves(n):
    rng = np.random.default_rng(n)
    series = [noisy(name, n) for name in ("blocks", "bumps", "doppler", "heavisine")]
    with warnings.catch_warnings(action="error", category=bw.NoiseWarning):
        for y in [*series, np.cumsum(rng.standard_normal(n)) + rng.standard_normal(n)]:
            bw.fit(y, "laplace")


def test_the_remedies_and_denoise_are_quiet():
    with warnings.catch_warnings(action="error", category=bw.NoiseWarning):
        bw.fit(CURVE + SMOOTHED)
        bw.fit(CURVE + SMOOTHED, "laplace", sigma="level")
        bw.denoise(CURVE + SMOOTHED, "laplace")
