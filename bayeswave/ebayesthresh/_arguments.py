"""From R's arguments to a model and its hyperparameters."""

import numpy as np
from numpy.typing import ArrayLike

from bayeswave._support.errors import one_of, real_number
from bayeswave._support.types import FloatArray
from bayeswave.data import as_floats
from bayeswave.models.base import Values
from bayeswave.models.johnstone_silverman import JohnstoneSilverman, Laplace, QuasiCauchy


def numbers(
    what: str, given: ArrayLike, lower: float = -np.inf, upper: float = np.inf
) -> FloatArray:
    """Finite floats within closed limits."""
    values = as_floats([given] if np.isscalar(given) else given, what).reshape(np.shape(given))
    if values.size == 0:
        raise ValueError(f"{what} is empty.")
    if np.isnan(values).any():
        raise ValueError(f"{what} has missing values. Drop them, or use bayeswave.fit.")
    if values.min() < lower or values.max() > upper:
        raise ValueError(f"{what} must be from {lower:g} to {upper:g}.")
    return values


def noise_scales(what: str, given: ArrayLike, like: FloatArray | None = None) -> FloatArray:
    """One positive number, or one for each of `like`."""
    scales = numbers(what, given)
    if scales.min() <= 0:
        raise ValueError(f"{what} must be positive, not {scales.min():g}.")
    if like is not None and scales.size > 1 and like.size > 1 and scales.shape != like.shape:
        raise ValueError(f"{what} must be one number, or one for each of the {like.size} values.")
    return scales


def prior_name(prior: str) -> str:
    """R goes by the first letter, so any abbreviation will do."""
    matches = [name for name in ("laplace", "cauchy") if prior and name.startswith(str(prior))]
    return matches[0] if matches else one_of("prior", prior, ("laplace", "cauchy"))


def slab(prior: str, a: float | None, s: FloatArray) -> tuple[JohnstoneSilverman, Values]:
    """The model, and its parameters for data divided by `s`."""
    if prior_name(prior) == "cauchy":
        return QuasiCauchy(), {}
    return Laplace(), {"a": real_number("a", a, above=0) * s}
