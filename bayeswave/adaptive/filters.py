"""Local averages and energies of a series, from which the networks' inputs are made."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray
from bayeswave.transforms.filter_bank import add_filtered


def _narrow_bands() -> FloatArray:
    """Windowed cosines of unit norm, made blind to a straight line."""
    lags, window = np.arange(-16, 17), np.hanning(35)[1:-1]
    bands = window * np.cos(np.pi * np.outer(np.arange(8) + 0.8, lags) / 8)
    bands -= np.outer(bands.sum(axis=1), window / window.sum())
    return bands / np.linalg.norm(bands, axis=1, keepdims=True)


_NARROW_BANDS = _narrow_bands()


def narrow_band_energies(series: FloatArray, unit: FloatArray) -> FloatArray:
    """Local energy in eight equal frequency bands, lowest first; 1 for white noise of size `unit`.

    A tone or a chirp fills a whole wavelet level but only one or two of these.
    """
    reach = _NARROW_BANDS.shape[1] // 2
    series, unit = (np.pad(row, reach, "symmetric") for row in (series, unit))
    energies = np.zeros((len(_NARROW_BANDS), series.size))
    for row, taps in zip(energies, _NARROW_BANDS, strict=True):
        add_filtered(row, series, taps, reach, 1)
        row[:] = moving_average(np.clip((row / unit) ** 2, 1e-4, 1e6), 8)
    return energies[:, reach:-reach]


@compiled
def local_mean(series: FloatArray, reach: int) -> FloatArray:
    """The mean over `reach` rows to each side, or as many as there are.

    A running sum loses small values that follow huge ones, so callers bound their input.
    """
    size = series.size
    sums = np.zeros(size + 1)
    for index in range(size):
        sums[index + 1] = sums[index] + series[index]
    mean = np.empty(size)
    for index in range(size):
        start, stop = max(index - reach, 0), min(index + reach + 1, size)
        mean[index] = (sums[stop] - sums[start]) / (stop - start)
    return mean


@compiled
def moving_average(series: NDArray[Any], reach: int) -> NDArray[Any]:
    """The circular mean over `reach` samples to each side, or as many as the series allows.

    A running sum loses small values that follow huge ones, so callers bound their input.
    """
    size = series.size
    reach = min(reach, (size - 1) // 2)
    width = 2 * reach + 1
    wrapped = np.concatenate((series[size - reach :], series, series[: reach + 1]))
    entering = wrapped[width:]
    total = 0.0
    for index in range(width):
        total += wrapped[index]
    average = np.empty_like(series)
    for index in range(size):
        average[index] = total / width
        total += np.float64(entering[index]) - np.float64(wrapped[index])
    return average
