"""From what the user passed to a checked float array on a regular grid, and back."""

from bayeswave.data._optional import is_pandas, is_xarray
from bayeswave.data.limits import MAX_POINTS, MIN_POINTS
from bayeswave.data.observations import Observations
from bayeswave.data.reading import read_series
from bayeswave.data.values import as_floats

__all__ = [
    "MAX_POINTS",
    "MIN_POINTS",
    "Observations",
    "as_floats",
    "is_pandas",
    "is_xarray",
    "read_series",
]
