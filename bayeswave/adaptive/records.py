"""Bringing the record of an adaptive posterior in saved-fit format 1 up to date."""

import numpy as np

from bayeswave._support.types import FloatArray, Record
from bayeswave.adaptive.shrinkage.noise import FREQUENCIES, GaussianNoise
from bayeswave.adaptive.uncertainty.marginals import NO_SPLITS
from bayeswave.transforms import FilterBank
from bayeswave.transforms.wavelets import wavelet_from_record


def upgraded(record: Record) -> Record:
    """Format 1 names one kind of noise, whose spectrum is autoregressive or given by level."""
    if "noise_kind" not in record:
        return record
    kind, scale, by_level = record["noise_kind"], record["noise_scale"], record["noise_level_power"]
    correlation, levels = record["noise_correlation"], len(record["level_sd"]) - 1
    spectrum: FloatArray | None = None
    if by_level is not None:
        # One cell late, so that the frequency between two levels belongs to the coarser, as it did.
        octaves = -np.log2(np.append(FREQUENCIES[0], FREQUENCIES[:-1]) / np.pi)
        spectrum = by_level[np.minimum(octaves, by_level.size - 1).astype(int)]
        level_power = by_level[np.minimum(np.arange(levels), by_level.size - 1)]
    else:
        if correlation:
            spectrum = (1 - correlation**2) / (
                1 + correlation**2 - 2 * correlation * np.cos(FREQUENCIES)
            )
        bank = FilterBank.of(wavelet_from_record(record["wavelet"]))
        level_power = GaussianNoise(scale, spectrum).power(bank, levels)
    wild = np.abs(record["residuals"]) > 5 * scale
    words = {
        "heavy": f"heavy-tailed (outliers: {np.count_nonzero(wild)} beyond 5 sigma)",
        "correlated": f"correlated (lag-one correlation {correlation:.2f})",
        "varying": f"varying (by a factor of {scale.max() / scale.min():.1f})",
        "level": "correlated (one scale per level)",
    }
    return record | {
        "spread": record["sd"],
        "splits": list(NO_SPLITS),
        "set_aside": wild & (kind == "heavy"),
        "noise_spectrum": spectrum,
        "noise_level_power": level_power,
        "is_heavy": kind == "heavy",
        "noise_in_words": {"noise": words.get(kind, kind)},
    }
