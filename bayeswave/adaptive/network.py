"""The small networks that stand in for posterior expectations under the simulated prior."""

from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray

SingleArray: TypeAlias = NDArray[np.float32]
WEIGHTS_FOLDER = Path(__file__).with_name("weights")

# Columns evaluated at a time, so that the hidden layers stay in cache.
_CHUNK = 2048


class Network(NamedTuple):
    """Two hidden layers of rectified units. Inputs shared by all columns set the biases."""

    local: SingleArray
    first_bias: SingleArray
    hidden: SingleArray
    second_bias: SingleArray
    output: SingleArray

    def __call__(self, inputs: SingleArray, shared: SingleArray) -> SingleArray:
        """A column of outputs for each column of `inputs`."""
        outputs = np.empty((self.output.shape[0], inputs.shape[1]), np.float32)
        for start in range(0, inputs.shape[1], _CHUNK):
            chunk = slice(start, start + _CHUNK)
            outputs[:, chunk] = self.output @ self.activations(inputs[:, chunk], shared)[1]
        return outputs

    def activations(
        self, inputs: SingleArray, shared: SingleArray
    ) -> tuple[SingleArray, SingleArray]:
        first = _rectify(self.local @ inputs, self.first_bias @ shared)
        return first, _rectify(self.hidden @ first, self.second_bias @ shared)


@cache
def trained(name: str) -> Network:
    """A network shipped with the package; `bayeswave.adaptive.training` makes them."""
    with np.load(WEIGHTS_FOLDER / f"{name}.npz") as arrays:
        return Network(**arrays)


def length_input(n: int, longest: int = 2048) -> float:
    """A series' length as a network takes it: on a log scale, up to about the longest it met."""
    return float(np.log(min(n, longest)) / 3 - 2)


def compress(sizes: FloatArray) -> FloatArray:
    """Bring signed sizes, in units of the noise, into the range that a network takes."""
    return np.arcsinh(np.clip(sizes, -300, 300) / 2)


@compiled
def _rectify(sums: SingleArray, bias: SingleArray) -> SingleArray:
    for unit in range(sums.shape[0]):
        row, offset = sums[unit], bias[unit]
        for index in range(row.size):
            row[index] = max(row[index] + offset, np.float32(0))
    return sums
