"""Heavy-tailed noise: replace the data by pseudo-data whose noise is close to Gaussian.

For noise e with score s(e) and Fisher information I, the curve plus s(e) / I has the least
variance that any unbiased transform can, 1 / I. That needs the curve, so a network estimates it
from each point's surroundings. It has learnt that a real peak lifts its neighbours and an outlier
does not.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.filters import moving_average, shifted_copies
from bayeswave.adaptive.network import Network, SingleArray, compress

_REACH = 4
_LARGEST_SPIKE = 1e10
_TALL, _RISE_SCORE = 5.0, 2.0
# The gate reaches exactly 0 and 1, so that no fraction of an enormous outlier is left behind.
_GATE_OVERSHOOT = 0.02


class Surroundings(NamedTuple):
    """What the network sees of each point, and the moves that its outputs weigh."""

    inputs: SingleArray
    shared: SingleArray
    excess: FloatArray
    nudges: FloatArray


def pseudo_data(
    values: FloatArray,
    pilot: FloatArray | None,
    scale: FloatArray,
    network: Network,
    *,
    periodic: bool,
) -> tuple[FloatArray, FloatArray]:
    """The pseudo-data, and the variance of their estimate; `scale` is 1 / sqrt(I)."""
    around = surroundings(values, pilot, scale, periodic=periodic)
    outputs = network(around.inputs, around.shared).astype(float)
    doubt = np.exp(np.minimum(outputs[-1], 6))
    return values - scale * correction(around, outputs), scale**2 * doubt


def limit_spikes(values: FloatArray, scale: FloatArray, *, periodic: bool) -> FloatArray:
    """Cut down a spike, such as a fill value of 1e36, that would swallow all precision."""
    median = middle_of_five(shifted_copies(values, 2, periodic))
    return np.clip(values, median - _LARGEST_SPIKE * scale, median + _LARGEST_SPIKE * scale)


def correction(around: Surroundings, outputs: FloatArray) -> FloatArray:
    """What to take from each point: a share of its excess over the median, and small nudges."""
    share = np.clip(0.5 + (0.5 + _GATE_OVERSHOOT) * np.tanh(outputs[0]), 0, 1)
    return share * around.excess + (outputs[1:-1] * around.nudges).sum(axis=0)


def surroundings(
    values: FloatArray, pilot: FloatArray | None, scale: FloatArray, *, periodic: bool
) -> Surroundings:
    """Describe each point in units of the noise, mirrored so that it stands above the rest."""
    shifts = partial(shifted_copies, periodic=periodic)
    neighbours = detrended_neighbours(values, _REACH, periodic=periodic) / scale
    excess = -middle_of_five(neighbours[_REACH - 2 : _REACH + 3])
    if pilot is None:
        pilot = shifts(values - scale * excess, 2).mean(axis=0)
    residual = (values - pilot) / scale
    before, _, after = (shifts(pilot, 1) - pilot) / scale
    activity = [np.log1p(np.minimum(np.abs(size), 1e3)) for size in (before + after, residual)]
    lopsided = np.sum(_beyond(excess, 5) * np.sign(excess)) / (3 + np.sum(_beyond(excess, 5)))
    from_end = np.minimum(np.arange(values.size), np.arange(values.size)[::-1])

    # A smooth sign keeps the result continuous in the data.
    side = np.tanh(4 * (residual + excess))
    inputs = np.vstack(
        [
            side * compress(np.delete(neighbours, _REACH, axis=0) + excess),
            side * shifts(compress(residual), 2),
            side * compress(excess),
            side * compress(residual - excess),
            side * 2 * lopsided,
            *(moving_average(row, reach) for row in activity for reach in (1, 4, 16)),
            compress(np.abs(after - before) / 2),
            (from_end < 3) * (3 - from_end) / 3 * (not periodic),
        ],
        dtype=np.float32,
    )
    tails = [5 * np.sqrt(_beyond(excess, size).mean()) for size in (2, 4, 8, 20)]
    shared = np.array([1, *tails, 2 * abs(lopsided), *np.mean(activity, axis=1)], np.float32)
    nudges = np.array([residual, residual - excess])
    return Surroundings(inputs, shared, excess, nudges / np.sqrt(1 + nudges**2 / 9))


def lone_spikes(values: FloatArray, *, periodic: bool) -> tuple[FloatArray, FloatArray]:
    """Each point's excess over its neighbours, and its size allowing for their own movement."""
    neighbours = detrended_neighbours(values, 3, periodic=periodic)
    excess = -middle_of_five(neighbours[1:-1])
    shoulder = np.abs(neighbours[2] + neighbours[4] - neighbours[0] - neighbours[6])
    step = np.abs(neighbours[1] - neighbours[5])
    return excess, np.abs(excess) / np.sqrt(1 + (shoulder**2 + step**2) / 8)


def spikes_are_peaks(values: FloatArray, *, periodic: bool) -> bool:
    """Whether the tall spikes of a series with unit noise are, taken together, narrow peaks.

    One such peak cannot be told from an outlier. Several can: they point one way, and either their
    neighbours rise a little with them, or they are very tall and unequal, like a spectrum's lines.
    """
    neighbours = detrended_neighbours(values, 3, periodic=periodic)
    excess = -middle_of_five(neighbours[1:-1])
    tall = np.abs(excess) > _TALL
    heights, sides = np.abs(excess[tall]), np.sign(excess[tall])
    if heights.size < 3 or abs(sides @ heights) < 0.9 * heights.sum():
        return False
    rise = neighbours[[2, 4]].mean(axis=0) - neighbours[[0, 1, 5, 6]].mean(axis=0)
    scores = np.clip(sides * rise[tall] / np.sqrt(1 / 2 + 1 / 4), -3, 3)
    lower, middle, upper = np.quantile(heights, [0.1, 0.5, 0.9])
    like_lines = heights.size >= 5 and middle > 2 * _TALL and upper > 1.75 * lower
    return bool(like_lines or scores.sum() / np.sqrt(scores.size) > _RISE_SCORE)


def detrended_neighbours(values: FloatArray, reach: int, *, periodic: bool) -> FloatArray:
    """Each point's neighbours, less the point and a robust local slope: `(2 reach + 1, n)`."""
    differences = np.diff(values, append=values[0])
    if not periodic:  # Repeating the last difference would let an outlier there outvote the rest.
        differences[-1] = differences[-3]
    slopes = middle_of_five(shifted_copies(differences, 2, periodic))
    slope = (slopes + shifted_copies(slopes, 1, periodic)[0]) / 2
    offsets = np.arange(-reach, reach + 1.0)[:, None]
    if not periodic:  # A mirrored neighbour lies on the other side.
        places = shifted_copies(np.arange(values.size, dtype=float), reach, periodic)
        offsets = places - places[reach]
    return shifted_copies(values, reach, periodic) - values - offsets * slope


def middle_of_five(rows: FloatArray) -> FloatArray:
    """The median of five rows, by a sorting network."""
    a, b, c, d, e = rows
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.clip(e, np.minimum(low, high), np.maximum(low, high))


def _beyond(excess: FloatArray, size: float) -> FloatArray:
    """A soft indicator that a point stands out by more than `size`."""
    return np.tanh(np.square(np.square(np.clip(excess / size, -10, 10))))
