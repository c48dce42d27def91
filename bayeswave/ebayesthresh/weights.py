"""Weights by marginal maximum likelihood. The arguments are named as in `rules`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeswave._support.errors import real_number, warn, whole_number
from bayeswave._support.types import FloatArray
from bayeswave.ebayesthresh._arguments import noise_scales, numbers, slab
from bayeswave.ebayesthresh.rules import tfromw
from bayeswave.models import Laplace
from bayeswave.models.spike_and_slab import LARGEST_Z


class WeightAndScale(NamedTuple):
    """The weight `w` and Laplace rate `a` that `wandafromx` found."""

    w: float
    a: float


def best_weight(
    x: ArrayLike, s: ArrayLike, prior: str, a: float | None, universalthresh: bool
) -> float:
    values = numbers("x", x).ravel()
    scale = noise_scales("s", np.ravel(s), values)
    model, theta = slab(prior, a, scale)
    floor = model.universal_weight(np.array([values.size]), theta).max() if universalthresh else 0.0
    return float(model.best_weight(values / scale, theta, floor))


def wfromx(
    x: ArrayLike,
    s: ArrayLike = 1,
    prior: str = "laplace",
    a: float | None = 0.5,
    universalthresh: bool = True,
) -> float:
    """The weight of greatest likelihood, among those whose threshold is at most sqrt(2 log n).

    With ``universalthresh=False``, R's search runs on a logarithmic scale from 0 and never leaves
    it, so R returns 0 unless the answer is 1. This function agrees with R, and warns with the true
    maximum. `ebayesthresh`, `tfromx` and `wandafromx` use the true maximum.
    """
    weight = best_weight(x, s, prior, a, universalthresh)
    if universalthresh or weight in (0, 1):
        return weight
    warn(
        f"wfromx(universalthresh=False) returns 0, as R does, but the likelihood is greatest at "
        f"w = {weight:.6g}. For that use ebayesthresh(x, sdev=s, universalthresh=False, "
        "verbose=True).w.",
        UserWarning,
    )
    return 0.0


def tfromx(
    x: ArrayLike,
    s: ArrayLike = 1,
    prior: str = "laplace",
    bayesfac: bool = False,
    a: float | None = 0.5,
    universalthresh: bool = True,
) -> FloatArray:
    """The threshold at the weight of greatest likelihood. ``a=None`` estimates the rate too."""
    if a is None and slab(prior, 1.0, np.ones(1))[1]:
        weight, a = wandafromx(x, s, universalthresh)
    else:
        weight = best_weight(x, s, prior, a, universalthresh)
    return tfromw(weight, s, prior, bayesfac, a)


def wandafromx(x: ArrayLike, s: ArrayLike = 1, universalthresh: bool = True) -> WeightAndScale:
    """The weight and the Laplace rate, between 0.04 and 3, of greatest likelihood."""
    values = numbers("x", x).ravel()
    scale = noise_scales("s", np.ravel(s), values)
    z, n = np.minimum(np.abs(values / scale), LARGEST_Z), values.size if universalthresh else None
    return WeightAndScale(*Laplace().best_weight_and_rate(z, n, sd=scale))


def wmonfromx(
    xd: ArrayLike, prior: str = "laplace", a: float = 0.5, tol: float = 1e-8, maxits: int = 20
) -> FloatArray:
    """A weight for each observation, never rising along the sequence (the paper's section 4).

    It iterates reweighted isotone regression until no weight moves by `tol`, up to `maxits` times.
    """
    values = numbers("xd", xd).ravel()
    model, theta = slab(prior, a, np.ones(1))
    floor = model.universal_weight(np.array([values.size]), theta)
    excess = model.excess_evidence(values, theta)
    inverse_excess = 1 / np.where(excess == 0, 1e-100, excess)
    weights, tolerance = np.ones(values.size), real_number("tol", tol, above=0)
    for _ in range(whole_number("maxits", maxits)):
        step = weights + inverse_excess
        previous, weights = weights, np.clip(isotone(weights + step, step**-2), floor, 1)
        if np.abs(weights - previous).max() < tolerance:
            return weights
    warn(f"wmonfromx had not converged after {maxits} iterations. Raise maxits.")
    return weights


def isotone(x: ArrayLike, wt: ArrayLike | None = None, increasing: bool = False) -> FloatArray:
    """The monotone sequence nearest to `x` in least squares with weights `wt`."""
    from scipy import optimize

    values = numbers("x", x).ravel()
    weights = None if wt is None else noise_scales("wt", wt, values) * np.ones(values.size)
    return optimize.isotonic_regression(values, weights=weights, increasing=increasing).x
