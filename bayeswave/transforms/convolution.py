"""The circular filter with gaps between its taps, on which both stationary transforms run.

`pywt.swt` needs a multiple of 2^levels points, and its inverse runs shift by shift.
"""

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray

# Samples filtered at a time, so that they stay in the first-level cache from tap to tap.
_BLOCK = 1024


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
