"""Estimates and thresholds for a given weight.

Throughout, `x` is the data, `s` its standard deviation, `w` the prior probability that a mean is
not zero, `prior` is ``"laplace"`` or ``"cauchy"``, and `a` is the Laplace rate.
"""

import numpy as np
from numpy.typing import ArrayLike

from bayeswave import classical
from bayeswave._support.roots import falling_root
from bayeswave._support.types import FloatArray
from bayeswave.ebayesthresh._arguments import noise_scales, numbers, slab
from bayeswave.posterior.rules import shrink


def beta_laplace(x: ArrayLike, s: ArrayLike = 1, a: float = 0.5) -> FloatArray:
    """The marginal density under the Laplace slab over that under pure noise, less 1."""
    return _beta(x, s, "laplace", a)


def beta_cauchy(x: ArrayLike) -> FloatArray:
    """The marginal density under the quasi-Cauchy slab over that under pure noise, less 1."""
    return _beta(x, 1, "cauchy", None)


def postmean(
    x: ArrayLike,
    s: ArrayLike = 1,
    w: ArrayLike = 0.5,
    prior: str = "laplace",
    a: float | None = 0.5,
) -> FloatArray:
    """The posterior mean of each observation's own mean."""
    return _estimate("mean", x, s, w, prior, a)


def postmed(
    x: ArrayLike,
    s: ArrayLike = 1,
    w: ArrayLike = 0.5,
    prior: str = "laplace",
    a: float | None = 0.5,
) -> FloatArray:
    """The posterior median of each observation's own mean, which is 0 below a threshold."""
    return _estimate("median", x, s, w, prior, a)


def threshld(x: ArrayLike, t: ArrayLike, hard: bool = True) -> FloatArray:
    """Hard or soft thresholding at `t`."""
    return (classical.hard if hard else classical.soft)(numbers("x", x), t)


def wfromt(
    tt: ArrayLike, s: ArrayLike = 1, prior: str = "laplace", a: float | None = 0.5
) -> FloatArray:
    """The weight whose posterior median has the threshold `tt`."""
    threshold = numbers("tt", tt, lower=0)
    scale = noise_scales("s", s, threshold)
    model, theta = slab(prior, a, scale)
    return model.weight_from_threshold(threshold / scale, theta).reshape(
        np.broadcast_shapes(threshold.shape, scale.shape)
    )[()]


def tfromw(
    w: ArrayLike,
    s: ArrayLike = 1,
    prior: str = "laplace",
    bayesfac: bool = False,
    a: float | None = 0.5,
) -> FloatArray:
    """The threshold of the posterior median or, with `bayesfac`, of even posterior odds."""
    weight = numbers("w", w, 0, 1)
    scale = noise_scales("s", s, weight)
    model, theta = slab(prior, a, scale)

    def shortfall(z: FloatArray) -> FloatArray:
        posterior = model.posterior(z, {**theta, "weight": weight})
        return 0.5 - (posterior.inclusion if bayesfac else posterior.signal_probability())

    shape = np.broadcast_shapes(weight.shape, scale.shape)
    found = falling_root(shortfall, np.zeros(shape or 1), 40 + theta.get("a", 0))
    return np.where(weight > 0, scale * found.reshape(shape), np.inf)[()]


def _beta(x: ArrayLike, s: ArrayLike, prior: str, a: float | None) -> FloatArray:
    values = numbers("x", x)
    scale = noise_scales("s", s, values)
    model, theta = slab(prior, a, scale)
    return model.excess_evidence(values / scale, theta)


def _estimate(
    rule: str, x: ArrayLike, s: ArrayLike, w: ArrayLike, prior: str, a: float | None
) -> FloatArray:
    values, weight = numbers("x", x), numbers("w", w, 0, 1)
    scale = noise_scales("s", s, values)
    model, theta = slab(prior, a, scale)
    estimate = shrink(
        rule, model, np.atleast_1d(values), theta | {"weight": weight, "sigma": scale}
    )
    return estimate.reshape(np.broadcast_shapes(values.shape, weight.shape, scale.shape))[()]
