"""Whether counts scatter more than their family allows, judged before any fit.

Each short block of rows gives Pearson's statistic about a cubic. Given the block's total, its mean
is known however few the counts. A rough rate raises some blocks, and overdispersion all of them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from bayeswave._support.types import BoolArray, FloatArray
from bayeswave.data.count_scale import CountScale

_BLOCK, _TERMS = 8, 4  # Short enough for a cubic to follow most rates, with half left for noise.
_FREEDOM = _BLOCK - _TERMS
FEWEST_BLOCKS = 4  # With fewer, the scatter says nothing.
_MOST_BLOCKS = 2048  # These fix the dispersion to 2%, so a longer series need cost no more.
# Of the blocks. Over half, the roughness is the noise, except among peaks, which may all be rough.
_ROUGH_SHARES = (0.01, 0.15, 0.5, 0.9)
_PEAKS = 0.25  # The share of blocks, those with the highest rates, that count as peaks.
_PEAK_HEIGHT = 8.0  # A ratio of neighbouring blocks' rates that even wild noise seldom gives.
_ROUGHNESS = 2.0 ** np.arange(1, 24)  # What it may multiply a block's statistic by.
_LEAST_EXCESS = 0.2  # A smaller one would widen a band by under a tenth.
_CANDIDATES = 48  # Sizes of the excess, which are then at most about a quarter apart.
_CONVINCING = 4.0  # A log likelihood ratio that chance gives about one time in 300.


class Blocks(NamedTuple):
    """For each block with something to tell: its variance over the family's, rate and mean size."""

    ratios: FloatArray
    rates: FloatArray
    sizes: FloatArray


def pearson_blocks(x: FloatArray, counts: FloatArray, sizes: FloatArray, bounded: bool) -> Blocks:
    """From observed rows in the order of x."""
    starts = np.linspace(0, x.size - _BLOCK, min(x.size // _BLOCK, _MOST_BLOCKS)).astype(np.intp)
    rows = starts[:, None] + np.arange(_BLOCK)
    total, size = counts[rows].sum(axis=1), sizes[rows].sum(axis=1)
    events = np.minimum(total, size - total) if bounded else total
    floors = ndimage.minimum_filter1d(events / size, 3)
    # A block far above those beside it holds a peak, and its scatter is the rate's own.
    tells = (events > 1) & (events / size < _PEAK_HEIGHT * floors)
    rows, rates, size = rows[tells], (total / size)[tells], size[tells]

    offsets = x[rows] / 2 - x[rows[:, :1]] / 2
    along = 2 * offsets / np.maximum(offsets[:, -1:], 1e-300) - 1
    weights = np.sqrt(sizes[rows])
    basis = np.linalg.qr(weights[..., None] * along[..., None] ** np.arange(_TERMS), "complete")[0]
    deviations = counts[rows] / weights - rates[:, None] * weights
    contrasts = np.einsum("brc,br->bc", basis[..., _TERMS:], deviations)
    variance = rates * (1 - rates) * size / (size - 1) if bounded else rates
    return Blocks(np.mean(contrasts**2, axis=1) / variance, rates, size / _BLOCK)


def with_dispersion(scale: CountScale, blocks: Blocks) -> CountScale:
    """The scale with the likeliest excess, constant or growing, if the evidence is convincing."""
    growth = scale.growth(blocks.rates, blocks.sizes)
    if np.count_nonzero(growth) < FEWEST_BLOCKS:
        return scale
    logs = np.log(np.maximum(blocks.ratios, 0.01))  # Few counts can lie exactly on a cubic.
    is_high = blocks.rates > np.quantile(blocks.rates, 1 - _PEAKS)
    best, found = _log_likelihood(logs, is_high) + _CONVINCING, scale
    largest = max(np.quantile(blocks.ratios, 0.9), 1.0)
    for is_growing in (True,) if scale.is_binomial else (True, False):
        shape = growth if is_growing else np.ones(growth.size)
        typical = np.quantile(shape, 0.9) or shape.max()
        sizes = np.geomspace(_LEAST_EXCESS, largest, _CANDIDATES) / typical
        scores = _log_likelihood(logs - np.log1p(sizes[:, None] * shape), is_high)
        if scores.max() > best:
            best, size = scores.max(), float(sizes[scores.argmax()])
            found = scale._replace(excess=size * (not is_growing), growing_excess=size * is_growing)
    return found


def _log_likelihood(logs: FloatArray, is_high: BoolArray) -> FloatArray:
    """Of log ratios along the last axis, with the shares of rough blocks that suit them best."""
    grid, densities = _log_densities()

    def best(part: FloatArray, choices: list[FloatArray]) -> FloatArray:
        return np.max([np.interp(part, grid, density).sum(axis=-1) for density in choices], axis=0)

    return best(logs[..., is_high], densities) + best(logs[..., ~is_high], densities[:-1])


@cache
def _log_densities() -> tuple[FloatArray, list[FloatArray]]:
    def chi_squared(logs: FloatArray) -> FloatArray:
        return _FREEDOM / 2 * (logs - np.exp(logs))

    grid = np.linspace(-40, np.log(_ROUGHNESS[-1]), 1024)
    # Slight roughness is the commonest.
    weights = special.softmax(-0.3 * np.log(_ROUGHNESS))
    rough = special.logsumexp(chi_squared(grid[:, None] - np.log(_ROUGHNESS)), axis=1, b=weights)
    return grid, [
        np.logaddexp(np.log1p(-share) + chi_squared(grid), np.log(share) + rough)
        for share in _ROUGH_SHARES
    ]
