"""Conjugate gradients for many systems at once, which SciPy's would solve one by one."""

from collections.abc import Callable

import numpy as np

from bayeswave._support.types import FloatArray


def conjugate_gradients(
    times: Callable[[FloatArray], FloatArray],
    target: FloatArray,
    steps: int,
    enough: float,
    diagonal: FloatArray | float = 1.0,
) -> FloatArray:
    """Solve `times(x) = target` along the last axis, preconditioned by the matrix's `diagonal`.

    It stops after `steps`, or when no row's sum of squared residuals is over `enough`.
    """

    def dot(first: FloatArray, second: FloatArray) -> FloatArray:
        return np.sum(first * second, axis=-1, keepdims=True)

    solution = direction = np.zeros(target.shape)
    residual, size = target, np.ones(1)
    for _ in range(steps):
        if dot(residual, residual).max() <= enough:
            break
        scaled = residual / diagonal
        size, previous = dot(residual, scaled), size
        direction = scaled + size / (previous + 1e-300) * direction
        bent = times(direction)
        length = size / (dot(direction, bent) + 1e-300)
        solution, residual = solution + length * direction, residual - length * bent
    return solution
