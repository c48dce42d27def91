"""Type aliases shared across the package."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# float64 and intp. The dtype is left open because NumPy's releases infer it differently.
FloatArray: TypeAlias = NDArray[Any]
IntArray: TypeAlias = NDArray[Any]
BoolArray: TypeAlias = NDArray[np.bool_]

Seed: TypeAlias = (
    int
    | Sequence[int]
    | IntArray
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.RandomState
    | None
)

# A number, a NumPy array or a PyTensor variable: densities are written once for all three.
Tensor: TypeAlias = Any

# A table as named columns of equal length; only `results` turns it into a DataFrame.
Columns: TypeAlias = dict[str, NDArray[Any]]

# What an object saves: real, integer or boolean arrays and JSON values, in nested dicts and lists.
Record: TypeAlias = dict[str, Any]
