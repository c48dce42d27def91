"""The posterior variance: what error to expect of the mean, coefficient by coefficient."""

from typing import NamedTuple

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.filters import moving_average
from bayeswave.adaptive.network import Network
from bayeswave.adaptive.shrinkage.passes import Problem, View
from bayeswave.transforms import named_bank

# One wavelet that sees jumps and one that sees curvature, whichever made the mean.
VARIANCE_WAVELETS = ("haar", "sym4")
LOG_VARIANCE_RANGE = (-14.0, 3.0)


class Variances(NamedTuple):
    """The variance of the curve at each point, and of its stationary coefficients."""

    pointwise: FloatArray
    coefficients: FloatArray


def posterior_variance(problem: Problem, mean: FloatArray, network: Network) -> Variances:
    circle = problem.circle
    pointwise, coefficients = np.zeros(circle.size), np.zeros((circle.levels, circle.size))
    for bank in map(named_bank, VARIANCE_WAVELETS):
        variance = coefficient_variance(problem.view(bank, mean), network)
        variance /= len(VARIANCE_WAVELETS)
        pointwise += bank.squared().synthesise(variance)
        coefficients += variance
    return Variances(circle.fold(pointwise) + scaling_variance(problem), coefficients)


def coefficient_variance(view: View, network: Network) -> FloatArray:
    variance = np.empty_like(view.observed)
    for level, row in enumerate(variance):
        row[:] = np.exp(np.clip(network(*view.context.at(level))[0], *LOG_VARIANCE_RANGE))
    variance *= view.noise_sd**2
    return variance


def scaling_variance(problem: Problem) -> FloatArray:
    """The noise in the scaling coefficients, which are not shrunk, at each point."""
    circle, noise = problem.circle, problem.noise
    haar = named_bank("haar")
    spacing = 2**circle.levels
    variance = np.maximum(moving_average(circle.extend(noise.scale**2), spacing // 2), 0)
    # Within reach of a mirror the same points are averaged twice.
    doubling = 1 + np.exp(-((2 * circle.distance_to_mirror / spacing) ** 2))
    return circle.fold(variance * doubling) * noise.power(haar, circle.levels + 1)[-1] / spacing
