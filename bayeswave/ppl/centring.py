"""Coordinates in which NUTS can move a level's scale, however well its coefficients are known.

A coefficient is its level's scale times sinh(sparsity u) / sparsity. Sampling u suits one that the
data cannot see. For one that they pin down, the scale could then move only with u in step, along a
narrow ridge; there the coefficient itself is the better coordinate. A sparse level has both kinds.
So the sampler's coordinate follows u while the coefficient is below the noise, and beyond that
follows the coefficient, in units of the noise. The prior and posterior are not changed.
"""

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayeswave._support.types import Tensor

_STRAIGHT_BEYOND = 40.0  # To rounding the map is a line there, and further out sinh would overflow.


def standard_normal(
    name: str, visibility: Tensor, sparsity: float, dims: tuple[str, ...]
) -> Tensor:
    """Add the u of coefficients whose scales are `visibility` times the noise."""
    # A transform sees only its variable's parameters, so this one has a parameter that it ignores.
    return pm.CustomDist(
        name,
        visibility,
        dist=lambda _, size: pm.Normal.dist(size=size),
        logp=lambda value, _: pm.logp(pm.Normal.dist(), value),
        support_point=lambda variable, size, _: pt.zeros(size),
        default_transform=_CentredBeyondNoise(sparsity),
        dims=dims,
    )


class _CentredBeyondNoise(Transform):
    """With u and the sampler's v multiplied by the sparsity, a coefficient over the noise is

    visibility sinh(u) = asinh(q sinh(v)), where q = visibility / sqrt(1 + visibility^2).

    At a faint level u is v, until the right side turns linear. At a clear one that side is v.
    """

    name = "centred"
    ndim_supp = 0

    def __init__(self, sparsity: float) -> None:
        self.sparsity = sparsity

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        visibility = inputs[1]
        coefficient, _ = _bent(self.sparsity * value, _share(visibility))
        return pt.arcsinh(coefficient / visibility) / self.sparsity

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        visibility = inputs[1]
        coefficient = visibility * pt.sinh(self.sparsity * value)
        return _bent(coefficient, 1 / _share(visibility))[0] / self.sparsity

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        visibility = inputs[1]
        coefficient, squared_slope = _bent(self.sparsity * value, _share(visibility))
        return pt.log(squared_slope / (visibility**2 + coefficient**2)) / 2


def _share(visibility: Tensor) -> Tensor:
    return visibility / pt.sqrt(1 + visibility**2)


def _bent(value: Tensor, factor: Tensor) -> tuple[Tensor, Tensor]:
    """asinh(factor sinh(value)), and the square of its slope."""
    inside = pt.clip(value, -_STRAIGHT_BEYOND, _STRAIGHT_BEYOND)
    scaled = factor * pt.sinh(inside)
    return pt.arcsinh(scaled) + (value - inside), (factor**2 + scaled**2) / (1 + scaled**2)
