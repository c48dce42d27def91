"""The posterior mean under Gaussian noise: shrink in each wavelet, average, and refine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.filters import moving_average
from bayeswave.adaptive.network import Network, SingleArray
from bayeswave.adaptive.shrinkage.context import Context, describe_coefficients
from bayeswave.adaptive.shrinkage.noise import GaussianNoise
from bayeswave.transforms import FilterBank

WAVELETS = ("haar", "db2", "sym4", "sym10")  # From jumps to smooth oscillation.


class View(NamedTuple):
    """The data and a pilot estimate in one wavelet, each coefficient divided by its noise."""

    observed: FloatArray
    pilot: FloatArray
    noise_sd: FloatArray
    context: Context


class Estimate(NamedTuple):
    """A curve, and the weight of each wavelet at each place on the circle."""

    curve: FloatArray
    weights: FloatArray


@dataclass(frozen=True, eq=False)
class Problem:
    """A complete series under known Gaussian noise, and the wavelets to look at it in."""

    values: FloatArray
    noise: GaussianNoise
    banks: Sequence[FilterBank]
    circle: Circle

    def view(self, bank: FilterBank, pilot: FloatArray | None) -> View:
        noise_sd = self.noise.coefficient_sd(bank, self.circle)

        def standardised(series: FloatArray) -> FloatArray:
            details = bank.analyse(self.circle.extend(series), self.circle.levels)
            details *= 1 / noise_sd
            return details

        observed = standardised(self.values)
        earlier = None if pilot is None else standardised(pilot)
        power = self.noise.power(bank, self.circle.levels)
        context = describe_coefficients(
            observed, earlier, power, bank, self.circle, alone=len(self.banks) == 1
        )
        return View(observed, observed if earlier is None else earlier, noise_sd, context)


def refine(problem: Problem, pilot: FloatArray | None, network: Network) -> Estimate:
    """One pass: every wavelet proposes a change to the pilot, and the changes are averaged."""
    proposals = [propose(bank, problem.view(bank, pilot), network) for bank in problem.banks]
    changes, scores = map(np.array, zip(*proposals, strict=True))
    return combine(problem, pilot, changes, scores)


def propose(bank: FilterBank, view: View, network: Network) -> tuple[FloatArray, FloatArray]:
    """One wavelet's change to the pilot, and its log weight at each place."""
    steps, score = np.empty_like(view.observed), np.zeros(view.observed.shape[1])
    for level, step in enumerate(steps):
        outputs = network(*view.context.at(level))
        _step(step, view.observed[level], view.pilot[level], outputs)
        _add_score(score, outputs, 2 << level)
    steps *= view.noise_sd
    return bank.synthesise(steps), score


def combine(
    problem: Problem, pilot: FloatArray | None, changes: FloatArray, scores: FloatArray
) -> Estimate:
    weights = np.exp(scores - scores.max(axis=0))
    weights /= weights.sum(axis=0)
    change = problem.circle.fold((weights * changes).sum(axis=0))
    return Estimate((problem.values if pilot is None else pilot) + change, weights)


@compiled
def removable(pilot: FloatArray) -> FloatArray:
    """The pilot where it is small, fading to nothing where it is far above the noise."""
    return pilot / (1 + pilot * pilot / 36)


@compiled
def _step(step: FloatArray, observed: FloatArray, pilot: FloatArray, outputs: SingleArray) -> None:
    """Move each coefficient toward the data and toward zero, by the network's two amounts.

    Both moves are of the size of the noise at most, so a strong signal cannot be distorted.
    """
    toward_data, toward_zero, small_part = outputs[0], outputs[1], removable(pilot)
    for index in range(step.size):
        step[index] = (
            toward_data[index] * (observed[index] - pilot[index])
            - toward_zero[index] * small_part[index]
        )


@compiled
def _add_score(score: FloatArray, outputs: SingleArray, spacing: int) -> None:
    """Add a level's votes for its wavelet: one for the neighbourhood, one for the whole series."""
    nearby, overall = moving_average(outputs[2], spacing), 0.0
    for index in range(score.size):
        overall += outputs[3, index]
    for index in range(score.size):
        score[index] += nearby[index] + overall / score.size
