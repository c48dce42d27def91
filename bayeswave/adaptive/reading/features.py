"""What a reader is shown of a series: everything in units of the noise believed so far."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.filters import local_mean, narrow_band_energies
from bayeswave.adaptive.network import SingleArray
from bayeswave.adaptive.reading.repeats import like_stretches, shrink_frames
from bayeswave.adaptive.series import Belief, Series
from bayeswave.adaptive.shrinkage.noise import KNOTS
from bayeswave.adaptive.smoothers import BANDWIDTHS, Splines, contrasts, running_level, splines
from bayeswave.models.adaptive import TRAITS

# In units of the noise. Inputs stop growing here, so that no series is outside what was trained on.
_LARGEST = 3000.0
# A move fades out beyond this many units of the noise, so a strong signal cannot be distorted.
_MOVE_REACH = 5.0
# (order, lag): the first sees the top of the spectrum, and the last is as low as a period of 8.
_CONTRASTS = ((8, 1), (3, 1), (4, 2), (4, 4))
_MEMORIES = (2, 8, 32)
_FRAME_WIDTHS = (16, 64, 256)
# Before anything is known, one point in 150 is a glitch.
_GLITCH_LOGIT = -5.0
_VALUE_BINS = 10
_LONGEST_TRAINED = 4096
_BAND_EDGES = np.concatenate([[0], (KNOTS[1:] + KNOTS[:-1]) / 2 / np.pi, [1]])


class Features(NamedTuple):
    """A reader's inputs, and the quantities that its outputs weigh.

    Attributes
    ----------
    local, shared : the inputs, `(rows, n)` and one for the whole series.
    moves : `(moves, n)`: ways to change the curve, in units of the usual noise nearby.
    anchors : `(2, n)`: from the curve to the value, and to its neighbours' median, in those units.
    own_noise : each value's own noise, in those units.
    log_level : the believed level's logarithm, less its mean.
    log_spectrum, glitch_logit, trait_logits : as believed; a reader corrects them.
    """

    local: SingleArray
    shared: SingleArray
    moves: SingleArray
    anchors: FloatArray
    own_noise: FloatArray
    log_level: FloatArray
    log_spectrum: FloatArray
    glitch_logit: FloatArray
    trait_logits: FloatArray


def first_belief(series: Series) -> Belief:
    """A stiff spline and the size of the finest wiggles: something to measure the series by."""
    wide, _, core = series.unrolled
    x, values = wide.x, wide.values
    if series.known or series.limits:
        level = np.ones(wide.n)
    else:
        squares = np.mean([contrasts(x, values, wide.bars, 4, lag) ** 2 for lag in (1, 2)], axis=0)
        # Exact ties must not drive the level to zero.
        floor = np.sort(squares[core])[3 * series.n // 4] / 400 or np.mean(squares) / 400 + 1e-60
        logs = np.log(np.convolve(squares, np.ones(5) / 5, "same") + floor) / 2
        # Nor must a fill code raise it: its neighbours count as at most 50 times the usual size.
        logs = np.minimum(logs, ndimage.rank_filter(logs, 20, 61) + 4)
        level = np.exp(local_mean(local_mean(logs, 24), 12))
    median, reach = wide.median, 30 * level * wide.bars
    cleaned = np.clip(values, median - reach, median + reach)
    curve = splines(x, wide.usual_steps, wide.weights, cleaned, cleaned).curve[3, core]
    open_minded = np.zeros(KNOTS.size), np.zeros(len(TRAITS))
    return Belief(
        curve, curve, cleaned[core], np.full(series.n, _GLITCH_LOGIT), level[core], *open_minded
    )


def describe(series: Series, belief: Belief) -> Features:
    """Describe the series as it stands against a belief."""
    wide, rows, core = series.unrolled
    around = belief.at(rows)
    unit = around.level * wide.usual_bars
    own_noise = wide.bars / wide.usual_bars
    anchors = (np.array([wide.values, wide.median]) - around.curve) / unit
    spikes = np.array([*anchors, anchors[0] - anchors[1]]) / own_noise

    weights = wide.weights * np.maximum(around.trust, 0.01)
    smooth = splines(wide.x, wide.usual_steps, weights, around.cleaned - around.curve, around.curve)
    moves, gains = (
        np.array(part) for part in zip(*_moves(wide, around, weights, smooth), strict=True)
    )
    moves = _bounded(moves / unit).astype(np.float32)
    scores = moves * gains[:, None].astype(np.float32)
    # Farther round a circle, a stretch would meet itself.
    repeats = _repeats(
        wide, around, smooth.curve[-1], series.n // 2 if series.periodic else series.n
    )
    energies = _energies(wide, around, scores)[:, core]
    log_level = np.log(belief.level) - np.log(belief.level).mean()
    local = np.vstack(
        [
            np.arcsinh(scores[:, core]),
            np.arcsinh(_bounded(spikes[:, core]) / 2),
            energies,
            *_by_value(belief.curve, energies[[0, 2, 4]] + log_level, log_level),
            *(row[core] for row in _design(wide, around)),
            log_level,
            np.clip(belief.glitch_logit / 5 + 1, -1, 3),
            repeats.inputs[:, core],
        ],
        dtype=np.float32,
    )
    summaries = [
        *_summaries(series, belief, energies),
        repeats.floors,
        np.tanh(belief.trait_logits / 3),
    ]
    moves = np.vstack([moves, repeats.moves], dtype=np.float32)[:, core]
    return Features(
        local,
        np.concatenate(summaries, dtype=np.float32),
        moves / (1 + (moves / _MOVE_REACH) ** 2),
        anchors[:, core],
        own_noise[core],
        log_level,
        belief.log_spectrum,
        np.clip(belief.glitch_logit, -20, 20),
        belief.trait_logits,
    )


def _moves(
    series: Series, belief: Belief, weights: FloatArray, smooth: Splines
) -> Iterator[tuple[FloatArray, float]]:
    """Changes to the curve, each with the factor that brings white noise in it to about 1."""
    curve, gains = belief.curve, 3 * np.sqrt(BANDWIDTHS)
    for whole, ladder in ((belief.cleaned - curve, smooth.residual), (curve, smooth.curve)):
        yield from zip(np.vstack([whole, ladder[:-1]]) - ladder, gains, strict=True)
    yield smooth.residual[-1], gains[-1]
    for side in (smooth.from_left, smooth.from_right):
        yield from zip(side[1:5], gains[1:5] / 3, strict=True)
    parts = np.array(
        [np.append(0, np.cumsum(np.diff(series.x) / series.usual_steps)), weights, belief.cleaned]
    )
    backward = parts[:, ::-1].copy()
    for memory in _MEMORIES:
        yield running_level(parts, memory) - curve, np.sqrt(memory)
        yield running_level(backward, memory)[::-1] - curve, np.sqrt(memory)
    yield belief.earlier - curve, 5.0


class _Repeats(NamedTuple):
    moves: FloatArray
    inputs: FloatArray
    floors: FloatArray


def _repeats(series: Series, belief: Belief, trend: FloatArray, farthest: int) -> _Repeats:
    """What frames and like stretches propose, how far to believe them, and the frames' floors."""
    unit = belief.level * series.usual_bars
    parts = np.array(
        [np.minimum(series.weights, 3) * (belief.cleaned - belief.curve), belief.curve - trend]
    )
    residual, curve = _bounded(parts / unit)
    moves, floors = [], []
    for width in _FRAME_WIDTHS:
        changes, power = shrink_frames(residual, curve, belief.log_spectrum, width)
        moves += list(changes)
        # Frames that reach past an end are mostly empty, and would pass for the floor.
        inside = np.maximum(
            power[3:-3, 1:] if len(power) > 7 else power[len(power) // 2, None, 1:], 1e-4
        )
        floors.append(_band_means(-_log_size(np.mean(1 / inside, axis=0))[None]))
    counts = np.ones((2, series.n))
    if not np.array_equal(
        belief.earlier, belief.curve
    ):  # The first, stiff curve is like itself everywhere.
        typical = np.sqrt(np.mean(unit**2))
        ratio = unit / typical
        found = like_stretches(residual * ratio, curve * ratio, ratio**2 + 1e-6, farthest)
        moves, counts = [*moves, *_bounded(found[:, :2].reshape(4, -1) / ratio)], found[:, 2]
    else:
        moves += [np.zeros(series.n)] * 4
    stacked = np.array(moves, np.float32)
    # Where a proposal agrees with the residual it has found what the curve missed.
    agreements = [
        local_mean(np.tanh(residual / 4) * np.tanh(move), 32) * 30 for move in stacked[-4::2]
    ]
    sizes = [
        _log_size(local_mean(move.astype(float) ** 2 + 1e-3, 16)) + 1 for move in stacked[1::2]
    ]
    inputs = np.vstack([np.arcsinh(4 * stacked), np.log(counts) / 2, *agreements, *sizes])
    return _Repeats(stacked, inputs, np.ravel(floors))


def _energies(series: Series, belief: Belief, scores: SingleArray) -> FloatArray:
    """Log sizes, near and wide, of the data's fine detail and of the residual in each band."""
    bars = belief.level * series.bars
    logs = []
    for order, lag in _CONTRASTS:
        squares = contrasts(series.x, belief.cleaned, bars, order, lag) ** 2
        near = _log_size(local_mean(np.minimum(squares, _LARGEST**2), 3 * lag))
        logs += [near, local_mean(near, 40)]
    # Ranked at each moment, so that the quiet bands show the noise while a chirp crosses others.
    ranked = np.sort(narrow_band_energies(belief.cleaned, belief.level * series.usual_bars), axis=0)
    quiet = _log_size(2 * ranked[:4].mean(axis=0))
    logs += [quiet, local_mean(quiet, 40), _log_size(ranked[-1])]
    for score, width in zip(scores, np.tile(BANDWIDTHS, 2), strict=False):
        logs.append(_log_size(local_mean(score.astype(float) ** 2, int(2 + 4 * width))))
    return np.array(logs)


def _by_value(curve: FloatArray, sizes: FloatArray, log_level: FloatArray) -> list[FloatArray]:
    """How high the curve is, and how noisy the places of that height are: shot noise shows here."""
    order, height = np.argsort(curve), (curve - curve.min()) / (np.ptp(curve) or 1.0)
    alike = np.empty(sizes.shape)
    for row, size in zip(alike, sizes, strict=True):
        row[order] = local_mean(size[order], max(curve.size // _VALUE_BINS // 2, 4))
    return [*(alike - log_level), 2 * height - 1, np.log(height + 0.01) / 2 + 1]


def _design(series: Series, belief: Belief) -> list[FloatArray]:
    """How each row is spaced, weighted and trusted, and how few counts lie behind it."""
    steps = np.log(np.clip(np.diff(series.x) / series.usual_steps, 0.05, 100))
    low, high = series.limits or (-np.inf, np.inf)
    room = np.maximum([belief.curve - low, high - belief.curve], 0) / series.usual_bars
    return [
        np.append(0, steps),
        np.append(steps, 0),
        np.log(np.maximum(series.weights, 0.01)),
        2 * (1 - belief.trust),
        *(2 / (1 + room)),
        np.log1p(1 / (0.03 + room.min(axis=0))) / 2,
    ]


def _summaries(series: Series, belief: Belief, energies: FloatArray) -> Iterator[FloatArray]:
    """What was told, and the spectra and quantiles that a network would be slow to find."""
    n, unit = series.n, belief.level * series.usual_bars
    variance, freedom = series.scatter
    repeats = np.log((variance + 1e-300) / np.mean(belief.level**2)) * freedom / (freedom + 5)
    yield np.array(
        [2.0 * series.told[trait] - 1 if trait in series.told else 0 for trait in TRAITS]
    )
    yield np.array(
        [
            np.log(min(n, _LONGEST_TRAINED) / 400),
            8 / np.sqrt(min(n, _LONGEST_TRAINED)),
            series.known,
            series.limits is not None,
            series.observed is not None,
            np.clip(repeats, -3, 3),
            2 * freedom / (freedom + 50),
            np.clip(np.log(belief.level).mean(), -2, 3) * 3 if series.limits else 0,
        ]
    )
    yield belief.log_spectrum / 2
    quantiles = np.sort(energies[[0, 2, 4, 6, 8, 11, 12, 13, 14]])[:, [n // 10, n // 2, -n // 10]]
    yield quantiles.ravel()

    taper = np.ones(n) if series.periodic else np.sin(np.pi * (np.arange(n) + 0.5) / n)
    # Differences keep a large trend from leaking into every frequency.
    differences = belief.cleaned - np.roll(belief.cleaned, 1)
    differences[0] *= series.periodic
    parts = _bounded([belief.cleaned - belief.curve, differences] / unit)
    power = np.abs(fft.rfft(parts * taper / np.linalg.norm(taper))[:, 1:]) ** 2
    power[1] /= 4 * np.sin(np.pi * np.arange(1, n // 2 + 1) / n) ** 2
    # The mean of the logarithm sees the floor between the lines of a spectrum.
    yield _log_size(_band_means(power)).ravel()
    yield _band_means(_log_size(power)).ravel()


def _band_means(rows: FloatArray) -> FloatArray:
    starts = (_BAND_EDGES[:-1] * rows.shape[1]).astype(int)
    counts = np.maximum(np.diff(starts, append=rows.shape[1]), 1)
    return np.add.reduceat(rows, starts, axis=1) / counts


def _log_size(variance: FloatArray) -> FloatArray:
    return np.log(np.minimum(np.maximum(variance, 1e-4), 1e5)) / 2


def _bounded(values: FloatArray) -> FloatArray:
    return np.minimum(np.maximum(values, -_LARGEST), _LARGEST)
