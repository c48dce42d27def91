"""Losses of the networks that read the noise. Each adds its gradient and returns its value."""

import numpy as np
from scipy.special import log_softmax

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.network import Network, SingleArray
from bayeswave.adaptive.noise.diagnosis import NO_SHARED_INPUTS, NOISE_KINDS
from bayeswave.adaptive.noise.local_scale import local_summaries
from bayeswave.adaptive.noise.outliers import correction, surroundings
from bayeswave.adaptive.training.optimiser import backpropagate

# How much a scale counts when it assumes the row's kind and the noise is of the column's. A user
# may name the wrong kind, so every row also learns from white noise, and the white row from all.
_SCALE_WEIGHTS = np.array([[1, 0.1, 0.03, 0.1], [0.2, 1, 0, 0], [0.2, 0, 1, 0], [0.2, 0, 0, 1]])
_REGRESSION_WEIGHT = 4.0


def diagnosis_loss(
    gradient: Network, network: Network, summaries: SingleArray, answers: FloatArray
) -> float:
    """Cross-entropy of the kind, plus robust errors of the log scale and the correlation."""
    kind, log_scale, correlation = answers[0].astype(int), answers[1], answers[2]
    outputs = network(summaries, NO_SHARED_INPUTS).astype(float)
    chosen = np.eye(len(NOISE_KINDS))[:, kind]
    log_probability = log_softmax(outputs[:4], axis=0)
    weights = _REGRESSION_WEIGHT * _SCALE_WEIGHTS[[0, 1, 2, 3, 2]][:, kind]
    targets = np.array([log_scale] * 4 + [np.arctanh(correlation)])
    cost, slope = _pseudo_huber(outputs[4:] - targets, 0.1)
    by_outputs = np.vstack([np.exp(log_probability) - chosen, weights * slope])
    backpropagate(gradient, network, summaries, NO_SHARED_INPUTS, by_outputs / kind.size)
    return float(np.sum(weights * cost) - np.sum(chosen * log_probability)) / kind.size


def local_scale_loss(
    gradient: Network, network: Network, values: FloatArray, scale: FloatArray
) -> float:
    """A robust error of the log scale."""
    inputs, shared, baseline = local_summaries(values, periodic=False)
    cost, slope = _pseudo_huber(baseline + network(inputs, shared) - np.log(scale), 0.3)
    backpropagate(gradient, network, inputs, shared, slope / values.size)
    return float(cost.mean())


def outlier_loss(
    gradient: Network,
    network: Network,
    values: FloatArray,
    pilot: FloatArray | None,
    ideal: FloatArray,
) -> float:
    """A robust error against the ideal pseudo-data; the last output learns its variance."""
    around = surroundings(values, pilot, np.ones(values.size), periodic=False)
    outputs = network(around.inputs, around.shared).astype(float)
    error = values - correction(around, outputs) - ideal
    cost, slope = _pseudo_huber(error, 6.0)
    # The gate's clipping is left out of its derivative, so that a shut gate can open again.
    by_gate = -slope * around.excess * (1 - np.tanh(outputs[0]) ** 2) / 2
    surprise = np.minimum((error**2 + 0.01) * np.exp(-outputs[-1]), 50)
    by_outputs = np.vstack([by_gate, -slope * around.nudges, 0.02 * (1 - surprise)])
    backpropagate(gradient, network, around.inputs, around.shared, by_outputs / values.size)
    return float(cost.mean())


def _pseudo_huber(error: FloatArray, knee: float) -> tuple[FloatArray, FloatArray]:
    """A loss that is quadratic inside `knee` and has slope 1 outside it, and its derivative."""
    size = np.hypot(knee, error)
    return size - knee, error / size
