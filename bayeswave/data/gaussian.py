"""Additive noise of any kind: the series is centred, and its noise scale brought near 1."""

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.data.standard import Data, Draws, Family, NoiseMode, Sigma, Units
from bayeswave.data.survey import Texture, centre_of, survey_noise

# Squares of larger standardised values would overflow.
LARGEST_RATIO = 1e150


class Gaussian(Family):
    name = "gaussian"

    def standardise(self, values: FloatArray, sigma: Sigma) -> Data:
        gaps = np.isnan(values)
        seen = values[~gaps] if gaps.any() else values
        lowest, highest = float(seen.min()), float(seen.max())
        if max(-lowest, highest) > 1e300:
            raise ValueError("y has values beyond 1e300, too large to add up. Rescale it first.")
        centre = float(centre_of(seen))
        centred = values - centre

        mode: NoiseMode = "known"
        if sigma is None or isinstance(sigma, str):
            texture, scale = survey_noise(centred if seen is values else seen - centre)
            if texture is Texture.NOISY:
                mode = "estimate" if sigma is None else "level"
            elif texture is Texture.NOISE_FREE:
                if seen is values or lowest == highest:
                    whole = np.where(gaps, centre, values)
                    return Data(whole, self, Units(), mode, is_noise_free=True)
                # Gaps need a model to be filled, and a model needs some noise.
                scale = 1e-4 * (highest - lowest)
        else:
            scale = float(np.nanmedian(sigma))
        if (highest - lowest) / LARGEST_RATIO > scale:
            raise ValueError(
                f"y spans {highest - lowest:g} while its noise scale is {scale:g}, a ratio over "
                f"{LARGEST_RATIO:g}. Look for a stray value, or a wrong sigma."
            )
        centred /= scale
        error_bars = sigma / scale if isinstance(sigma, np.ndarray) and sigma.ndim else None
        return Data(centred, self, Units(centre, scale), mode, error_bars)

    def draw_observations(
        self, posterior: Draws, size: int, rng: np.random.Generator
    ) -> FloatArray:
        return posterior.draw_observations(size, rng)
