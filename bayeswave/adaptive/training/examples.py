"""Simulated series to train on: a curve from the prior, under noise from the prior."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.fit import default_levels
from bayeswave.adaptive.network import SingleArray, trained
from bayeswave.adaptive.noise.diagnosis import NOISE_KINDS, summarise
from bayeswave.adaptive.noise.working import WorkingData, observe
from bayeswave.adaptive.shrinkage.noise import GaussianNoise
from bayeswave.adaptive.shrinkage.passes import WAVELETS, Problem, posterior_mean
from bayeswave.adaptive.shrinkage.spectral import sharpen_lines
from bayeswave.adaptive.training.noises import draw_noise
from bayeswave.adaptive.training.prior import draw_curve, log_uniform
from bayeswave.transforms import named_bank
from bayeswave.transforms.base import max_depth

_SINGLE_WAVELETS = ("haar", "db2", "db3", "db4", "sym4", "sym8", "coif3", "db10")
_KIND_SHARES = (0.4, 0.2, 0.2, 0.2)


class FittedExample(NamedTuple):
    data: WorkingData
    problem: Problem
    mean: FloatArray
    truth: FloatArray


def draw_length(rng: Generator, longest: int = 2048) -> int:
    return int(log_uniform(8, 100, rng) if rng.random() < 0.12 else log_uniform(100, longest, rng))


def draw_problem(rng: Generator) -> tuple[Problem, FloatArray]:
    """A series under Gaussian noise of roughly known size, and its true curve."""
    truth = draw_curve(draw_length(rng), rng)
    kind = str(rng.choice(["white", "correlated", "varying"], p=[0.75, 0.17, 0.08]))
    noise = draw_noise(kind, truth, rng)
    # A fit has to estimate the noise, so the networks learn not to trust it exactly.
    misjudgement = np.exp(min(truth.size**-0.5, 0.12) * rng.standard_normal())
    believed = GaussianNoise(noise.scale * misjudgement, noise.correlation)
    return _pose(truth + noise.errors, believed, rng), truth


def draw_fitted(rng: Generator) -> FittedExample:
    """A series taken through the whole fit, so that its errors include misjudged noise."""
    truth = draw_curve(draw_length(rng), rng)
    values = truth + draw_noise(rng.choice(NOISE_KINDS, p=_KIND_SHARES), truth, rng).errors
    data = observe(values, "auto", None, periodic=False)
    problem = _pose(data.working_values, data.working_noise, rng)
    mean = posterior_mean(problem).curve
    if len(problem.banks) > 1:
        mean = sharpen_lines(problem, mean, trained("spectral"))
    return FittedExample(data, problem, mean, truth)


def draw_diagnosis(rng: Generator) -> tuple[SingleArray, list[float]]:
    """The summaries of a series, with the kind, log scale and correlation of its noise."""
    truth = draw_curve(draw_length(rng, 3000), rng)
    kind = rng.choice(len(NOISE_KINDS), p=_KIND_SHARES)
    noise = draw_noise(NOISE_KINDS[kind], truth, rng)
    values, scale = truth + noise.errors, 1.0
    if rng.random() < 0.06:
        step = rng.uniform(0.3, 2)
        values, scale = step * np.round(values / step + rng.random()), np.sqrt(1 + step**2 / 12)
    summaries, unit = summarise(values, periodic=rng.random() < 0.1)
    return summaries, [kind, np.log(scale / unit), noise.correlation]


def _pose(values: FloatArray, noise: GaussianNoise, rng: Generator) -> Problem:
    """Mostly the default settings, and now and then those that a user may choose."""
    n = values.size
    names = [str(rng.choice(_SINGLE_WAVELETS))] if rng.random() < 0.1 else WAVELETS
    levels = int(rng.integers(max_depth(n))) + 1 if rng.random() < 0.04 else default_levels(n)
    # A periodic series costs half as much, so long ones are periodic more often.
    circle = Circle(n, levels, periodic=rng.random() < (0.6 if n > 512 else 0.1))
    return Problem(values, noise, list(map(named_bank, names)), circle)
