"""Back-propagation through a `Network`, and the optimiser that uses it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray
from bayeswave.adaptive.network import Network, SingleArray

_MOMENTUM = 0.9
_MEMORY = 0.99
_STEPS_PER_BASIS = 20
_WARM_UP_STEPS = 50


class Shape(NamedTuple):
    inputs: int
    shared_inputs: int
    width: int
    outputs: int


def random_network(shape: Shape, rng: Generator) -> Network:
    inputs, shared, width, outputs = shape

    def layer(rows: int, columns: int, gain: float) -> SingleArray:
        return (gain / np.sqrt(columns) * rng.standard_normal((rows, columns))).astype(np.float32)

    return Network(
        layer(width, inputs, 0.5),
        layer(width, shared, 0.5),
        layer(width, width, 1.0),
        layer(width, shared, 0.3),
        layer(outputs, width, 0.05),
    )


def zero_gradient(network: Network) -> Network:
    return Network(*map(np.zeros_like, network))


def backpropagate(
    gradient: Network,
    network: Network,
    inputs: SingleArray,
    shared: SingleArray,
    by_outputs: FloatArray | SingleArray,
) -> None:
    """Add to `gradient`, given the loss's derivatives by the outputs."""
    by_outputs = np.asarray(by_outputs, np.float32)
    first, second = network.activations(inputs, shared)
    by_second, by_second_bias = _through_rectifier(network.output.T @ by_outputs, second)
    by_first, by_first_bias = _through_rectifier(network.hidden.T @ by_second, first)
    gradient.output[:] += by_outputs @ second.T
    gradient.hidden[:] += by_second @ first.T
    gradient.second_bias[:] += by_second_bias[:, None] * shared
    gradient.local[:] += by_first @ inputs.T
    gradient.first_bias[:] += by_first_bias[:, None] * shared


def minimise(
    network: Network, add_gradient: Callable[[Network], float], steps: int, rate: float
) -> list[float]:
    """Train `network` in place, and return the loss at each step.

    `add_gradient` adds the gradient on a fresh batch to its argument and returns the loss.
    """
    states = [_Soap(layer.shape) for layer in _layers(network)]
    losses, usual_norm = [], np.inf
    for step in range(steps):
        gradient = zero_gradient(network)
        losses.append(add_gradient(gradient))
        layers = _layers(gradient)
        # A rare series with a huge gradient must not throw the weights off.
        norm = np.sqrt(sum(np.sum(layer**2) for layer in layers)) + 1e-30
        clipped = min(norm, 2 * usual_norm)
        usual_norm = norm if step == 0 else 0.98 * usual_norm + 0.02 * clipped
        pace = rate * min((step + 1) / _WARM_UP_STEPS, 1) * (1 - step / steps)
        first, second, third = (
            state.direction(layer * clipped / norm)
            for state, layer in zip(states, layers, strict=True)
        )
        moves = [*np.hsplit(first, [network.local.shape[1]]), *np.hsplit(second, [len(second)])]
        for weights, move in zip(network, [*moves, third], strict=True):
            weights -= pace * move
    return losses


class _Soap:
    """Adam in the eigenbasis of a layer's gradient covariances, known as SOAP.

    The inputs are strongly correlated, which plain Adam copes with badly.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.steps = 0
        self.bases = [np.eye(size) for size in shape]
        self.momentum, self.square = np.zeros(shape), np.zeros(shape)
        self.covariances = [np.zeros((size, size)) for size in shape]

    def direction(self, gradient: FloatArray) -> FloatArray:
        for covariance, side in zip(self.covariances, (gradient, gradient.T), strict=True):
            covariance *= _MEMORY
            covariance += side @ side.T
        if self.steps % _STEPS_PER_BASIS == 0:
            self.bases = [np.linalg.eigh(covariance)[1] for covariance in self.covariances]
        self.steps += 1
        left, right = self.bases
        self.momentum += (1 - _MOMENTUM) * (gradient - self.momentum)
        self.square += (1 - _MEMORY) * ((left.T @ gradient @ right) ** 2 - self.square)
        size = np.sqrt(self.square / (1 - _MEMORY**self.steps)) + 1e-8
        return left @ (left.T @ self.momentum @ right / size) @ right.T


def _layers(network: Network) -> list[FloatArray]:
    """Each layer's weights beside its biases."""
    return [np.hstack(parts, dtype=float) for parts in (network[:2], network[2:4], network[4:])]


@compiled
def _through_rectifier(
    by_activation: SingleArray, activation: SingleArray
) -> tuple[SingleArray, SingleArray]:
    by_bias = np.zeros(activation.shape[0], np.float32)
    for unit in range(activation.shape[0]):
        row, active, total = by_activation[unit], activation[unit], np.float32(0)
        for index in range(row.size):
            row[index] *= np.float32(active[index] > 0)
            total += row[index]
        by_bias[unit] = total
    return by_activation, by_bias
