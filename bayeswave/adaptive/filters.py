"""Stationary wavelet transforms and moving averages of a circular series of any length."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray
from bayeswave.transforms.convolution import add_filtered


def _narrow_bands() -> FloatArray:
    """Windowed cosines of unit norm, made blind to a straight line."""
    lags, window = np.arange(-16, 17), np.hanning(35)[1:-1]
    bands = window * np.cos(np.pi * np.outer(np.arange(8) + 0.8, lags) / 8)
    bands -= np.outer(bands.sum(axis=1), window / window.sum())
    return bands / np.linalg.norm(bands, axis=1, keepdims=True)


_NARROW_BANDS = _narrow_bands()


@dataclass(frozen=True, eq=False)
class FilterBank:
    """A wavelet's stationary transform, with each coefficient stored at the sample it describes.

    Row 0 of the details is the finest level. Basis functions have unit norm, so white noise has
    the same variance in every row.
    """

    wavelet: pywt.Wavelet
    low: FloatArray
    high: FloatArray
    low_centre: float
    high_centre: float

    @classmethod
    def of(cls, wavelet: pywt.Wavelet) -> Self:
        low, high = np.array(wavelet.rec_lo), np.array(wavelet.rec_hi)
        taps = np.arange(low.size)
        # Rounded, so that a centre of exactly one half does not fall either way by chance.
        centres = np.round([taps @ low / low.sum(), taps @ high**2], 6)
        return cls(wavelet, low, high, *centres)

    def squared(self) -> Self:
        """The bank that carries variances, treating each step's inputs as independent."""
        return type(self)(
            self.wavelet, self.low**2, self.high**2, self.low_centre, self.high_centre
        )

    def analyse(self, series: FloatArray, levels: int) -> FloatArray:
        """Detail coefficients, `(levels, size)`."""
        return _analyse(series, self.low, self.high, self.low_centre, self.high_centre, levels)

    def synthesise(self, details: FloatArray) -> FloatArray:
        """The series with these details and no scaling part, averaged over all shifts."""
        return _synthesise(details, self.low, self.high, self.low_centre, self.high_centre)


@cache
def named_bank(name: str) -> FilterBank:
    return FilterBank.of(pywt.Wavelet(name))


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


@compiled
def _analyse(
    series: FloatArray,
    low: FloatArray,
    high: FloatArray,
    low_centre: float,
    high_centre: float,
    levels: int,
) -> FloatArray:
    details = np.zeros((levels, series.size))
    smooth = series.copy()
    for level in range(levels):
        coarser = np.zeros(series.size)
        add_filtered(details[level], smooth, high, high_centre, 1 << level)
        add_filtered(coarser, smooth, low, low_centre, 1 << level)
        smooth = coarser
    return details


@compiled
def _synthesise(
    details: FloatArray, low: FloatArray, high: FloatArray, low_centre: float, high_centre: float
) -> FloatArray:
    levels, size = details.shape
    smooth = np.zeros(size)
    for level in range(levels - 1, -1, -1):
        finer = np.zeros(size)
        add_filtered(finer, details[level], high / 2, high_centre, -(1 << level))
        add_filtered(finer, smooth, low / 2, low_centre, -(1 << level))
        smooth = finer
    return smooth
