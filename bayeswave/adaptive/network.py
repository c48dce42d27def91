"""The small networks that stand in for posterior expectations under the simulated prior."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayeswave._support.compile import compiled

SingleArray: TypeAlias = NDArray[np.float32]
# Gives a network's weights by its name.
Library: TypeAlias = Callable[[str], Mapping[str, SingleArray]]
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
            first = _rectify(self.local @ inputs[:, chunk], self.first_bias @ shared)
            outputs[:, chunk] = self.output @ _rectify(
                self.hidden @ first, self.second_bias @ shared
            )
        return outputs


@cache
def shipped(name: str) -> Mapping[str, SingleArray]:
    """The weights of a network, as `bayeswave.adaptive.training` made them."""
    with np.load(WEIGHTS_FOLDER / f"{name}.npz") as arrays:
        return dict(arrays)


def length_input(n: int, longest: int = 2048) -> float:
    """A series' length as a network takes it: on a log scale, up to about the longest it met."""
    return float(np.log(min(n, longest)) / 3 - 2)


@compiled
def _rectify(sums: SingleArray, bias: SingleArray) -> SingleArray:
    for unit in range(sums.shape[0]):
        row, offset = sums[unit], bias[unit]
        for index in range(row.size):
            row[index] = max(row[index] + offset, np.float32(0))
    return sums
