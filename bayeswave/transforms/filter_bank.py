"""The stationary wavelet transform of a circular series of any length.

`pywt.swt` needs a multiple of 2^levels points, and its inverse runs shift by shift.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
import pywt

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray

# Samples filtered at a time, so that they stay in the first-level cache from tap to tap.
_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class FilterBank:
    """A wavelet's stationary transform, with each coefficient stored at the sample it describes.

    Row 0 of the details is the finest level. Basis functions have unit norm, so white noise has
    the same variance in every row. `centres` holds the middle of `low` and of `high`, in taps.
    """

    wavelet: pywt.Wavelet
    low: FloatArray
    high: FloatArray
    centres: FloatArray

    @classmethod
    def of(cls, wavelet: pywt.Wavelet) -> Self:
        low, high = np.array(wavelet.rec_lo), np.array(wavelet.rec_hi)
        taps = np.arange(low.size)
        # Rounded, so that a centre of exactly one half does not fall either way by chance.
        centres = np.round([taps @ low / low.sum(), taps @ high**2], 6)
        return cls(wavelet, low, high, centres)

    def squared(self) -> Self:
        """The bank that carries variances, treating each step's inputs as independent."""
        return replace(self, low=self.low**2, high=self.high**2)

    def analyse(self, series: FloatArray, levels: int) -> FloatArray:
        """Detail coefficients, `(levels, size)`."""
        return self.split(series[None], levels)[1][0]

    def synthesise(self, details: FloatArray) -> FloatArray:
        """The series with these details and no scaling part, averaged over all shifts."""
        return self.merge(np.zeros((1, details.shape[1])), details[None])[0]

    def split(self, rows: FloatArray, levels: int) -> tuple[FloatArray, FloatArray]:
        """Each row's scaling coefficients, `(rows, size)`, and details, `(rows, levels, size)`."""
        smooth, details = (
            np.array(rows, float, order="C"),
            np.zeros((len(rows), levels, rows.shape[1])),
        )
        _split(smooth, details, self.low, self.high, self.centres)
        return smooth, details

    def merge(self, smooth: FloatArray, details: FloatArray, gain: float = 0.5) -> FloatArray:
        """Undo `split`, in place of `smooth`. A gain of a half averages each level's two shifts."""
        _merge(
            smooth, np.ascontiguousarray(details), gain * self.low, gain * self.high, self.centres
        )
        return smooth


@cache
def named_bank(name: str) -> FilterBank:
    return FilterBank.of(pywt.Wavelet(name))


@compiled
def _split(
    smooth: FloatArray, details: FloatArray, low: FloatArray, high: FloatArray, centres: FloatArray
) -> None:
    for row in range(len(details)):
        series = smooth[row]
        for level in range(details.shape[1]):
            coarser = np.zeros(series.size)
            add_filtered(details[row, level], series, high, centres[1], 1 << level)
            add_filtered(coarser, series, low, centres[0], 1 << level)
            series = coarser
        smooth[row] = series


@compiled
def _merge(
    smooth: FloatArray, details: FloatArray, low: FloatArray, high: FloatArray, centres: FloatArray
) -> None:
    for row in range(len(details)):
        series = smooth[row]
        for level in range(details.shape[1] - 1, -1, -1):
            finer = np.zeros(series.size)
            add_filtered(finer, details[row, level], high, centres[1], -(1 << level))
            add_filtered(finer, series, low, centres[0], -(1 << level))
            series = finer
        smooth[row] = series


@compiled
def add_filtered(
    total: FloatArray, series: FloatArray, taps: FloatArray, centre: float, step: int
) -> None:
    """Add the correlation with taps `step` apart; a negative step gives the transpose."""
    size = series.size
    shift = int(centre * abs(step) + 0.5) * (1 if step > 0 else -1)
    for start in range(0, size, _BLOCK):
        block = total[start : start + _BLOCK]
        for tap in range(taps.size):
            first = (start + tap * step - shift) % size
            unwrapped = min(block.size, size - first)
            _add_multiple(block[:unwrapped], series[first:], taps[tap])
            _add_multiple(block[unwrapped:], series, taps[tap])


@compiled
def _add_multiple(total: FloatArray, series: FloatArray, factor: float) -> None:
    for index in range(total.size):
        total[index] += factor * series[index]
