"""The optimiser: Adam in the eigenbasis of each layer's gradients, known as SOAP.

Vyas, N. and others (2024). SOAP: improving and stabilizing Shampoo using Adam. The networks' inputs
are strongly correlated, which plain Adam copes with badly.
"""

from collections.abc import Mapping

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.network import SingleArray

# Batches differ in the length of their series, so the momentum spans a few dozen of them.
_MOMENTUM = 0.95
_MEMORY = 0.995
# Weights that the series do not keep up fade within about a training run.
_DECAY = 0.02
# An eigenbasis changes slowly, and costs as much as several steps.
_STEPS_PER_BASIS = 30


class Optimiser:
    """Moves a network's matrices in place."""

    def __init__(self, weights: Mapping[str, SingleArray]) -> None:
        self.weights = weights
        self.layers = {name: _Layer(matrix.shape) for name, matrix in weights.items()}
        self.usual_norm = np.inf

    def step(self, gradient: Mapping[str, SingleArray], rate: float) -> None:
        # A rare series with a huge gradient must not throw the weights off.
        norm = np.sqrt(sum(float(np.square(part).sum()) for part in gradient.values())) + 1e-30
        if not np.isfinite(norm):
            raise FloatingPointError("A gradient is not finite.")
        clipped = min(norm, 2 * self.usual_norm)
        self.usual_norm = (
            norm if np.isinf(self.usual_norm) else 0.98 * self.usual_norm + 0.02 * clipped
        )
        for name, matrix in self.weights.items():
            matrix *= 1 - rate * _DECAY
            matrix -= rate * self.layers[name].direction(
                np.asarray(gradient[name]) * float(clipped / norm)
            )


class _Layer:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.steps = 0
        self.bases = [np.eye(size, dtype=np.float32) for size in shape]
        self.momentum, self.square = np.zeros((2, *shape), np.float32)
        self.covariances = [np.zeros((size, size), np.float32) for size in shape]

    def direction(self, gradient: FloatArray) -> FloatArray:
        for covariance, side in zip(self.covariances, (gradient, gradient.T), strict=True):
            covariance *= _MEMORY
            covariance += side @ side.T
        if self.steps % _STEPS_PER_BASIS == 0:
            self._turn()
        self.steps += 1
        left, right = self.bases
        self.momentum += (1 - _MOMENTUM) * (gradient - self.momentum)
        self.square += (1 - _MEMORY) * ((left.T @ gradient @ right) ** 2 - self.square)
        size = np.sqrt(self.square / (1 - _MEMORY**self.steps)) + 1e-7
        return left @ (left.T @ self.momentum @ right / size) @ right.T

    def _turn(self) -> None:
        """Take the current eigenbasis, and carry the gradient's squares over to it."""
        bases = [
            np.linalg.eigh(part.astype(float))[1].astype(np.float32) for part in self.covariances
        ]
        left, right = ((new.T @ old) ** 2 for new, old in zip(bases, self.bases, strict=True))
        self.bases, self.square = bases, left @ self.square @ right.T
