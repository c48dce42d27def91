"""Sums over many coefficients at the cost of a few."""

import numpy as np

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray

# Added to each square, so that values far inside the noise share a few bins.
_FLOOR = 1 / 16


def condense(magnitudes: FloatArray, bins_per_octave: int) -> tuple[FloatArray, FloatArray]:
    """Replace many standardised magnitudes by a few, with counts, for summing a smooth function.

    Squares are binned on a logarithmic scale, and each bin keeps the two points that match its
    count and first three moments: a Gauss rule, exact for a bin with one or two distinct values.
    The cost of a likelihood then does not grow with n.
    """
    dropped_bits = 52 - int(np.log2(bins_per_octave))
    bins, sums = _power_sums(np.require(magnitudes, float, ["C", "W"]), dropped_bits)
    count, start = sums[:, 0], (bins << dropped_bits).view(float)
    first, second, third = sums[:, 1:].T / count
    variance = second - first**2
    spread = variance > 1e-10
    sd = np.sqrt(np.where(spread, variance, 1.0))
    half_skew = (third - 3 * first * second + 2 * first**3) / sd**3 / 2
    above, below = half_skew + np.hypot(1, half_skew), half_skew - np.hypot(1, half_skew)
    share_above = np.where(spread, -below / (above - below), 1.0)
    offsets = first + spread * sd * np.array([above, below])
    counts = count * np.array([share_above, 1 - share_above])
    squares = np.maximum(start * (1 + offsets) - _FLOOR, 0)
    return np.sqrt(squares[counts > 0]), counts[counts > 0]


@compiled
def _power_sums(magnitudes: FloatArray, dropped_bits: int) -> tuple[np.ndarray, FloatArray]:
    # A float's leading bits are its logarithmic bin, so no logarithm is needed.
    squares = magnitudes * magnitudes + _FLOOR
    bins = squares.view(np.int64) >> dropped_bits
    starts = (bins << dropped_bits).view(np.float64)
    lowest = bins.min()
    sums = np.zeros((bins.max() - lowest + 1, 4))
    for index in range(bins.size):
        row, offset = bins[index] - lowest, squares[index] / starts[index] - 1
        sums[row, 0] += 1
        sums[row, 1] += offset
        sums[row, 2] += offset * offset
        sums[row, 3] += offset * offset * offset
    filled = np.flatnonzero(sums[:, 0])
    return filled + lowest, sums[filled]
