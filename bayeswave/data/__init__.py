"""From what the user passed, to `Observations` on a grid, to standardised `Data`, and back."""

from bayeswave.data._optional import is_pandas, is_xarray
from bayeswave.data.limits import MAX_POINTS, MIN_POINTS
from bayeswave.data.observations import Observations
from bayeswave.data.reading import read_series
from bayeswave.data.standard import Data, Family, Units
from bayeswave.data.values import as_floats

__all__ = [
    "MAX_POINTS",
    "MIN_POINTS",
    "Data",
    "Family",
    "Observations",
    "Units",
    "as_floats",
    "is_pandas",
    "is_xarray",
    "read_series",
]
