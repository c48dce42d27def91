"""Losses of the networks that estimate the curve. Each adds its gradient and returns its value."""

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.filters import moving_average
from bayeswave.adaptive.network import Network
from bayeswave.adaptive.noise.working import WorkingData
from bayeswave.adaptive.shrinkage.passes import Problem, combine, propose, removable
from bayeswave.adaptive.shrinkage.spectral import sharpen_lines, spectra, to_frequencies
from bayeswave.adaptive.training.optimiser import backpropagate
from bayeswave.adaptive.uncertainty.marginals import Marginals, local_shape, symmetrised
from bayeswave.adaptive.uncertainty.variance import (
    VARIANCE_WAVELETS,
    coefficient_variance,
    scaling_variance,
)
from bayeswave.transforms import named_bank

# Keeps nearly empty series, whose error can be tiny by luck, from ruling the loss.
_ERROR_FLOOR = 0.01
# Errors are scored as Student t, so that one missed jump does not widen every band.
_ERROR_DF = 8.0
_COEFFICIENT_WEIGHT = 0.02


def shrinkage_loss(
    gradient: Network,
    network: Network,
    problem: Problem,
    pilot: FloatArray | None,
    truth: FloatArray,
) -> float:
    """The log mean squared error of one wavelet pass."""
    circle = problem.circle
    views = [problem.view(bank, pilot) for bank in problem.banks]
    proposals = [
        propose(bank, view, network) for bank, view in zip(problem.banks, views, strict=True)
    ]
    changes, scores = map(np.array, zip(*proposals, strict=True))
    curve, weights = combine(problem, pilot, changes, scores)
    loss, by_curve = _log_error(curve, truth)

    by_change = circle.extend(by_curve) * circle.n / circle.size
    by_scores = by_change * weights * (changes - (weights * changes).sum(axis=0))
    by_outputs = np.empty((4, circle.size), np.float32)
    for bank, view, weight, by_score in zip(problem.banks, views, weights, by_scores, strict=True):
        by_steps = bank.analyse(by_change * weight, circle.levels) * view.noise_sd
        by_steps *= _shares(circle.levels)
        toward_data = by_steps * (view.observed - view.pilot)
        toward_zero = -by_steps * removable(view.pilot)
        by_outputs[3] = by_score.mean()
        for level in range(circle.levels):
            by_outputs[0], by_outputs[1] = toward_data[level], toward_zero[level]
            by_outputs[2] = moving_average(by_score, 2 << level)
            backpropagate(gradient, network, *view.context.at(level), by_outputs)
    return loss


def spectral_loss(
    gradient: Network, network: Network, problem: Problem, pilot: FloatArray, truth: FloatArray
) -> float:
    """The log mean squared error of the Fourier pass."""
    periodic = problem.circle.periodic
    loss, by_curve = _log_error(sharpen_lines(problem, pilot, network), truth)
    by_change = to_frequencies(by_curve, periodic)
    if periodic:  # These frequencies also stand for their negatives.
        by_change[1 : (truth.size + 1) // 2] *= 2
    seen = spectra(problem, pilot)
    backpropagate(gradient, network, seen.inputs, seen.shared, (seen.moves * by_change.conj()).real)
    return loss


def variance_loss(
    gradient: Network, network: Network, problem: Problem, mean: FloatArray, truth: FloatArray
) -> float:
    """The negative log likelihood of the errors at each point, and of their coefficients.

    The first sets the width of the band, and the second how its variance is split among levels.
    """
    circle, error = problem.circle, mean - truth
    banks = [named_bank(name) for name in VARIANCE_WAVELETS]
    views = [problem.view(bank, mean) for bank in banks]
    variances = [coefficient_variance(view, network) for view in views]
    parts = [bank.squared().synthesise(part) for bank, part in zip(banks, variances, strict=True)]
    pointwise = circle.fold(np.mean(parts, axis=0)) + scaling_variance(problem)
    loss, by_log_pointwise = _student_loss(error, pointwise)

    by_part = circle.extend(by_log_pointwise / pointwise) * circle.n / circle.size / len(banks)
    weight = _COEFFICIENT_WEIGHT * circle.levels
    for bank, view, variance in zip(banks, views, variances, strict=True):
        # Where the wavelet is blind, as Haar is across a mirror, the error is exactly zero.
        errors = np.hypot(bank.analyse(circle.extend(error), circle.levels), 0.02 * view.noise_sd)
        cost, by_log_variance = _student_loss(errors, variance)
        loss += weight * cost
        carried = bank.squared().analyse(by_part, circle.levels) * _shares(circle.levels)
        for level, by_output in enumerate(weight * by_log_variance + carried * variance):
            backpropagate(gradient, network, *view.context.at(level), by_output[None])
    return loss


def marginal_loss(
    gradient: Network,
    network: Network,
    data: WorkingData,
    mean: FloatArray,
    variance: FloatArray,
    truth: FloatArray,
) -> float:
    """The negative log density of the true curve under the marginals."""
    upright, flipped, shared = local_shape(data, mean, variance, periodic=False)
    outputs = symmetrised(network(upright, shared), network(flipped, shared))

    def cost(outputs: FloatArray) -> FloatArray:
        marginals = Marginals.from_outputs(outputs, variance)
        centre, spread = marginals.moments()
        raw = centre + (truth - mean) * spread / marginals.sd
        score = (np.arcsinh(raw) - marginals.skew) / marginals.tail
        return (score**2 + np.log1p(raw**2)) / 2 + np.log(marginals.tail * marginals.sd / spread)

    # Each point depends on its own three outputs only, so three differences give the gradient.
    base, step = cost(outputs), 1e-6
    by_outputs = np.array([cost(outputs + step * unit[:, None]) - base for unit in np.eye(3)])
    by_outputs /= 2 * step * truth.size
    backpropagate(gradient, network, upright, shared, by_outputs)
    backpropagate(gradient, network, flipped, shared, by_outputs * [[1], [-1], [1]])
    return float(base.mean())


def _log_error(curve: FloatArray, truth: FloatArray) -> tuple[float, FloatArray]:
    """Weighted by the root of the length, since a long series says more about the rule."""
    error, weight = np.mean((curve - truth) ** 2) + _ERROR_FLOOR, np.sqrt(truth.size / 256)
    return float(weight * np.log(error)), 2 * weight * (curve - truth) / error / truth.size


def _student_loss(error: FloatArray, variance: FloatArray) -> tuple[float, FloatArray]:
    """The mean negative log density, and its derivative by each log variance."""
    ratio = error**2 / variance / (_ERROR_DF - 2)
    cost = np.log(variance) + (_ERROR_DF + 1) * np.log1p(ratio)
    return float(cost.mean() / 2), (1 - (_ERROR_DF + 1) * ratio / (1 + ratio)) / 2 / error.size


def _shares(levels: int) -> FloatArray:
    """The factor by which the transpose of synthesis differs from analysis, at each level."""
    return 0.5 ** np.arange(1, levels + 1)[:, None]
