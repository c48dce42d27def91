"""Missing points, and points far noisier than their neighbours.

Both are inferred under a Gaussian working model: each stationary coefficient is independent, with
a variance read from the energy around it. The result is a complete series that the shrinkage can
treat as evenly observed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bayeswave._support.linear import conjugate_gradients
from bayeswave._support.types import BoolArray, FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.filters import moving_average, shifted_copies
from bayeswave.adaptive.shrinkage.noise import GaussianNoise
from bayeswave.adaptive.shrinkage.passes import PASSES, Problem, posterior_mean
from bayeswave.transforms import FilterBank, named_bank

LONG_RUN = 12
"""From this length on, a run of points counts as a hole in the series rather than a thinning."""

# Short, middling and long, to suit jumps, peaks and smooth stretches.
_WAVELETS = ("haar", "db3", "sym8")
_LEVELS = 6  # Coarser levels hold too little precision to move a missing point.
_REWEIGHTINGS = 3  # Each reads the variances again from the series as last filled.
_SOLVER_STEPS = 8  # Few, since each round starts from the last and its weights are rough.
_ENERGY_CAP = 1e12  # More would cost a running sum the digits of the noise that follows.
# A point with more than this share of the usual precision is left as it is.
_FULL_SHARE = 0.6
_ERROR_BAR_REACH = 7  # 15 points: local, yet enough to say what is usual.
_MOST_PRECISE = 3.0  # How much smaller than the third best nearby an error bar may count as.
# Sparser points are not boosted further, since that amplifies their noise more than it helps.
_LEAST_DENSITY = 0.3
_WEIGHT_OF_WHOLE_LEVEL = 0.05  # Small, so that it decides only where nothing nearby is seen.
# The fitted curve is shrunk, so its energy understates what a gap may hide.
_GAP_CAUTION = 2.0


class Completion(NamedTuple):
    """A series without gaps.

    Attributes
    ----------
    variance : that of each inferred point given all the data, and 0 at the others.
    curve_variance : the part of it that passes to the curve.
    residual : the part of `values` that the working model takes for noise.
    """

    values: FloatArray
    variance: FloatArray
    curve_variance: FloatArray
    residual: FloatArray


def complete(
    values: FloatArray, share: FloatArray, noise: GaussianNoise, *, periodic: bool
) -> Completion:
    """Infer each point whose `share` of the precision of `noise` is low; 0 marks it as missing."""
    circle = Circle(values.size, min(_LEVELS, values.size.bit_length() - 1), periodic)
    unknown = np.flatnonzero(share < _FULL_SHARE)
    pull = share[unknown] / (1 - share[unknown]) / noise.scale[unknown] ** 2
    target = np.where(share[unknown] > 0, values[unknown], 0)
    filled = _starting_point(values, share >= _FULL_SHARE, noise, periodic)

    def times(direction: FloatArray) -> FloatArray:
        series = np.zeros(values.size)
        series[unknown] = direction
        return precision.times(series)[unknown] + pull * direction

    for _ in range(_REWEIGHTINGS):
        precision = _Precision.around(filled, noise, circle)
        diagonal = precision.diagonal()
        stiffness = diagonal[unknown] + pull
        force = pull * (target - filled[unknown]) - precision.times(filled)[unknown]
        enough = 1e-24 * force @ force
        filled[unknown] += conjugate_gradients(times, force, _SOLVER_STEPS, enough, stiffness)
    variance = np.zeros(values.size)
    variance[unknown] = 1 / stiffness
    # The noise that is left in a point once its neighbours are known; less than all if correlated.
    innovation = noise.scale**2 / np.mean(1 / noise.power(precision.banks[-1], 2))
    leverage = np.clip(1 - innovation * diagonal, 0, 1)
    return Completion(filled, variance, leverage * variance, innovation * precision.times(filled))


def even_out(
    error_bars: FloatArray, observed: BoolArray, circle: Circle
) -> tuple[FloatArray, FloatArray]:
    """Split error bars into a scale that no point exceeds by much, and each point's share of it."""
    # One or two far more precise points would make all their neighbours count as gaps.
    nearby = shifted_copies(
        np.where(observed, error_bars, np.inf), _ERROR_BAR_REACH, circle.periodic
    )
    third_best = np.partition(nearby, 2, axis=0)[2]
    error_bars = np.maximum(
        error_bars, np.where(np.isinf(third_best), 0, third_best / _MOST_PRECISE)
    )
    precision = np.where(observed, error_bars**-2.0, 0)
    # Summed directly: a running sum would lose a large error bar that follows a tiny one.
    total, count = (
        shifted_copies(row, _ERROR_BAR_REACH, circle.periodic).sum(axis=0)
        for row in (precision, 1.0 * observed)
    )
    usual = np.sqrt(np.divide(count, total, out=error_bars**2, where=count > 0))
    share = precision * usual**2
    low = share < _FULL_SHARE
    return np.where(low, usual, error_bars), np.where(low, share, 1.0)


def density(share: FloatArray, circle: Circle) -> FloatArray:
    """The share of the usual information that each neighbourhood holds, holes aside."""
    outside_holes = 1.0 * (run_lengths(share == 0) < max(LONG_RUN, 4 / np.mean(share > 0)))
    held, possible = (
        circle.fold(moving_average(moving_average(circle.extend(row), 16), 8))
        for row in (share, outside_holes)
    )
    return np.clip((held + 0.01) / (possible + 0.01), _LEAST_DENSITY, 1)


def run_lengths(flags: BoolArray) -> FloatArray:
    """The length of the run of set flags that each point is in; 0 where the flag is clear."""
    run = np.cumsum(~flags)
    return flags * np.bincount(run, weights=flags)[run]


def shortfall(variance: FloatArray, missing: BoolArray, noise_scale: FloatArray) -> FloatArray:
    """What to add to a variance that counts filled points as data.

    Its size says how many points were averaged. The noise falls only with those that were observed.
    """
    edges = np.arange(missing.size + 1) - 0.5
    seen_before = np.concatenate([[0], np.cumsum(~missing)])
    places, reach = np.arange(missing.size), np.maximum(noise_scale**2 / variance / 2, 1.5)
    start, end = np.clip([places - reach, places + reach], edges[0], edges[-1])
    seen = np.interp(end, edges, seen_before) - np.interp(start, edges, seen_before)
    return noise_scale**2 * np.maximum(1 / np.maximum(seen, 1) - 1 / (end - start), 0)


def bridge(missing: BoolArray) -> FloatArray:
    """A profile that is 0 at the observed points and 1 where each gap is farthest from them."""
    places = np.arange(missing.size)
    since = places - np.maximum.accumulate(np.where(missing, -np.inf, places))
    until = np.minimum.accumulate(np.where(missing, np.inf, places)[::-1])[::-1] - places
    length = run_lengths(missing)
    farthest = np.where(np.isinf(since + until), length, (length + 1) / 2)
    return 1 - (1 - np.minimum(since, until) / farthest) ** 3


def hidden_variance(curve: FloatArray, missing: BoolArray, circle: Circle) -> FloatArray:
    """The variance that gaps add to each stationary coefficient.

    A coefficient that lies mostly in one gap keeps its prior variance, which is taken from the
    curve's energy at that level in the observed stretches nearby.
    """
    gap_length = circle.extend(run_lengths(missing))
    energies = named_bank("db2").analyse(circle.extend(curve), circle.levels) ** 2
    variance = np.zeros(circle.size)
    for level, energy in enumerate(energies):
        reach = 1 << level
        in_gap = np.clip(moving_average(1.0 * (gap_length > reach / 2), reach), 0, 1)
        seen = (1 - in_gap) ** 4 + 1e-6
        nearby, weight = (moving_average(row, 16 * reach) for row in (energy * seen, seen))
        trust = _WEIGHT_OF_WHOLE_LEVEL * seen.mean()
        prior = (np.maximum(nearby, 0) + trust * np.average(energy, weights=seen)) / (
            weight + trust
        )
        # A level that the gaps hide everywhere is at least as lively as the one below it.
        variance = np.maximum(prior, 2 * variance * (1 - seen.max()))
        energy[:] = _GAP_CAUTION * variance * np.clip((in_gap - 0.3) / 0.5, 0, 1) ** 2
    return energies


def _starting_point(
    values: FloatArray, known: BoolArray, noise: GaussianNoise, periodic: bool
) -> FloatArray:
    """Lines between the denoised edges of each gap, from which the solver sets out."""
    places = np.flatnonzero(known)
    circle = Circle(places.size, min(_LEVELS, places.size.bit_length()), periodic)
    banks = [named_bank("db2")]
    closed_up = Problem(values[known], replace(noise, scale=noise.scale[known]), banks, circle)
    curve = posterior_mean(closed_up, PASSES[:1]).curve
    period = values.size if periodic else None
    return np.where(known, values, np.interp(np.arange(values.size), places, curve, period=period))


@dataclass(frozen=True)
class _Precision:
    """The inverse covariance of a complete noisy series under the working model."""

    banks: Sequence[FilterBank]
    weights: Sequence[FloatArray]
    circle: Circle

    @classmethod
    def around(cls, values: FloatArray, noise: GaussianNoise, circle: Circle) -> Self:
        banks, weights = [named_bank(name) for name in _WAVELETS], []
        for bank in banks:
            noise_variance = noise.coefficient_sd(bank, circle) ** 2
            squares = bank.analyse(circle.extend(values), circle.levels) ** 2 / noise_variance
            for level, row in enumerate(np.minimum(squares, _ENERGY_CAP)):
                squares[level] = moving_average(row, 2 << level)
            weights.append(1 / (np.maximum(squares - 0.5, 1) * noise_variance * len(banks)))
        return cls(banks, weights, circle)

    def times(self, series: FloatArray) -> FloatArray:
        extended, levels = self.circle.extend(series), self.circle.levels
        return self._sum(
            [
                bank.synthesise(weight * bank.analyse(extended, levels))
                for bank, weight in zip(self.banks, self.weights, strict=True)
            ]
        )

    def diagonal(self) -> FloatArray:
        return self._sum(
            [
                bank.squared().synthesise(weight)
                for bank, weight in zip(self.banks, self.weights, strict=True)
            ]
        )

    def _sum(self, parts: list[FloatArray]) -> FloatArray:
        return self.circle.fold(np.sum(parts, axis=0))
