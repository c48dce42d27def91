"""What each network is trained on, in the order in which they depend on one another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from bayeswave.adaptive.network import Network, trained
from bayeswave.adaptive.noise.working import outlier_pilot
from bayeswave.adaptive.shrinkage.passes import PASSES, posterior_mean
from bayeswave.adaptive.training import curve_losses, noise_losses
from bayeswave.adaptive.training.examples import (
    draw_diagnosis,
    draw_fitted,
    draw_length,
    draw_problem,
)
from bayeswave.adaptive.training.noises import draw_noise
from bayeswave.adaptive.training.optimiser import Shape, minimise, random_network
from bayeswave.adaptive.training.prior import draw_curve
from bayeswave.adaptive.uncertainty.variance import posterior_variance

# The arguments that a loss takes after the gradient and the network.
Example: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True)
class Stage:
    """One network's training.

    Attributes
    ----------
    pool : how many examples are drawn beforehand and reused; 0 draws each one afresh.
    """

    loss: Callable[..., float]
    draw: Callable[[Generator], Example]
    shape: Shape
    steps: int
    batch: int
    rate: float
    pool: int = 0

    def train(self, rng: Generator) -> tuple[Network, list[float]]:
        """A trained network, and its loss at each step."""
        network, examples = random_network(self.shape, rng), self._examples(rng)

        def add_gradient(gradient: Network) -> float:
            losses = [self.loss(gradient, network, *next(examples)) for _ in range(self.batch)]
            return float(np.mean(losses))

        return network, minimise(network, add_gradient, self.steps, self.rate)

    def _examples(self, rng: Generator) -> Iterator[Example]:
        pool = [self.draw(rng) for _ in range(self.pool)]
        while True:
            yield pool[rng.integers(self.pool)] if pool else self.draw(rng)


def _for_shrinkage(earlier: tuple[str, ...], rng: Generator) -> Example:
    problem, truth = draw_problem(rng)
    return problem, posterior_mean(problem, earlier).curve if earlier else None, truth


def _for_diagnosis(rng: Generator) -> Example:
    summaries, answers = zip(*(draw_diagnosis(rng) for _ in range(64)), strict=True)
    return np.array(summaries).T, np.array(answers).T


def _for_local_scale(rng: Generator) -> Example:
    truth = draw_curve(draw_length(rng, 3000), rng)
    noise = draw_noise("varying" if rng.random() < 0.9 else "white", truth, rng)
    misjudgement = np.exp(0.15 * rng.standard_normal())
    return (truth + noise.errors) * misjudgement, noise.scale * misjudgement


def _for_outliers(rng: Generator, *, with_pilot: bool) -> Example:
    truth = draw_curve(draw_length(rng, 1500), rng)
    noise = draw_noise("heavy" if rng.random() < 0.9 else "white", truth, rng)
    misjudgement = np.exp(0.06 * rng.standard_normal())
    values = (truth + noise.errors) * misjudgement
    pilot = outlier_pilot(values, np.ones(values.size), periodic=False) if with_pilot else None
    return values, pilot, (truth + noise.efficient) * misjudgement


def _for_variance(rng: Generator) -> Example:
    return draw_fitted(rng)[1:]


def _for_marginals(rng: Generator) -> Example:
    data, problem, mean, truth = draw_fitted(rng)
    return data, mean, posterior_variance(problem, mean, trained("variance")).pointwise, truth


STAGES = {
    "first": Stage(
        curve_losses.shrinkage_loss,
        partial(_for_shrinkage, ()),
        Shape(15, 24, 24, 4),
        steps=7000,
        batch=2,
        rate=0.012,
    ),
    "second": Stage(
        curve_losses.shrinkage_loss,
        partial(_for_shrinkage, PASSES[:1]),
        Shape(27, 34, 32, 4),
        steps=6000,
        batch=2,
        rate=0.01,
    ),
    "spectral": Stage(
        curve_losses.spectral_loss,
        partial(_for_shrinkage, PASSES),
        Shape(20, 6, 24, 2),
        steps=5000,
        batch=8,
        rate=0.006,
        pool=12_000,
    ),
    "diagnosis": Stage(
        noise_losses.diagnosis_loss,
        _for_diagnosis,
        Shape(243, 1, 64, 9),
        steps=3500,
        batch=5,
        rate=0.003,
        pool=1600,
    ),
    "local_scale": Stage(
        noise_losses.local_scale_loss,
        _for_local_scale,
        Shape(36, 23, 32, 1),
        steps=7000,
        batch=6,
        rate=0.01,
    ),
    "first_outliers": Stage(
        noise_losses.outlier_loss,
        partial(_for_outliers, with_pilot=False),
        Shape(24, 8, 32, 4),
        steps=8000,
        batch=10,
        rate=0.008,
    ),
    "second_outliers": Stage(
        noise_losses.outlier_loss,
        partial(_for_outliers, with_pilot=True),
        Shape(24, 8, 32, 4),
        steps=5000,
        batch=7,
        rate=0.008,
    ),
    "variance": Stage(
        curve_losses.variance_loss,
        _for_variance,
        Shape(27, 34, 32, 1),
        steps=9000,
        batch=3,
        rate=0.01,
    ),
    "marginals": Stage(
        curve_losses.marginal_loss,
        _for_marginals,
        Shape(14, 7, 32, 3),
        steps=10_000,
        batch=16,
        rate=0.005,
        pool=18_000,
    ),
}
