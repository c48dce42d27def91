"""Local averages and energies of a circular series, from which the networks' inputs are made."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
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


def shifted_copies(series: FloatArray, reach: int, periodic: bool) -> FloatArray:
    """Row k holds the series shifted by k - reach, wrapped or mirrored at the ends."""
    if periodic:
        before, after = series[-reach:], series[:reach]
    else:
        before, after = series[reach:0:-1], series[-2 : -reach - 2 : -1]
    return sliding_window_view(np.concatenate([before, series, after]), series.size)


def narrow_band_energies(series: FloatArray) -> FloatArray:
    """Local energy in eight equal frequency bands, lowest first; 1 for white noise of variance 1.

    A tone or a chirp fills a whole wavelet level but only one or two of these.
    """
    energies = np.zeros((len(_NARROW_BANDS), series.size))
    for row, taps in zip(energies, _NARROW_BANDS, strict=True):
        add_filtered(row, series, taps, taps.size // 2, 1)
        row[:] = moving_average(np.clip(row**2, 1e-4, 1e6), 8)
    return energies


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
