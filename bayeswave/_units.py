"""Standardised units: every fit sees a centred series whose noise scale is near 1."""

from dataclasses import dataclass

import numpy as np

from bayeswave._noise import Texture, centre_of, survey_noise
from bayeswave._support.types import FloatArray
from bayeswave.models.coefficients import NoiseMode

# Squares of larger standardised values would overflow.
LARGEST_RATIO = 1e150


@dataclass(frozen=True)
class Standardised:
    """`centre + scale * values` is the series. Without noise it is left as it is."""

    values: FloatArray
    centre: float
    scale: float
    noise_mode: NoiseMode
    texture: Texture


def standardise(values: FloatArray, sigma: float | str | FloatArray | None) -> Standardised:
    """Choose units from a series that may have NaNs, and from any known noise scale."""
    gaps = np.isnan(values)
    seen = values[~gaps] if gaps.any() else values
    lowest, highest = float(seen.min()), float(seen.max())
    if max(-lowest, highest) > 1e300:
        raise ValueError("y has values beyond 1e300, too large to add up. Rescale it first.")
    centre = float(centre_of(seen))
    centred = values - centre

    mode: NoiseMode = "known"
    if sigma is None or isinstance(sigma, str):
        survey = survey_noise(centred if seen is values else seen - centre)
        texture, scale = survey.texture, survey.scale
        if texture is Texture.NOISY:
            mode = "estimate" if sigma is None else "level"
        elif texture is Texture.NOISE_FREE:
            if seen is values or lowest == highest:
                return Standardised(np.where(gaps, centre, values), 0.0, 1.0, mode, texture)
            # Gaps need a model to be filled, and a model needs some noise.
            texture, scale = Texture.TIED, 1e-4 * (highest - lowest)
    else:
        texture, scale = Texture.NOISY, float(np.nanmedian(sigma))
    if (highest - lowest) / LARGEST_RATIO > scale:
        raise ValueError(
            f"y spans {highest - lowest:g} while its noise scale is {scale:g}, a ratio over "
            f"{LARGEST_RATIO:g}. Look for a stray value, or a wrong sigma."
        )
    centred /= scale
    return Standardised(centred, centre, scale, mode, texture)
