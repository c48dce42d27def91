"""A wavelet-sparse curve as a term in any PyMC model."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeswave._support.types import Tensor
from bayeswave.ppl.tensors import inverse_transform
from bayeswave.transforms import OrthonormalTransform

# The prior sd of a level's log scale: wide enough for the data to switch a level off.
_LEVEL_SPREAD = 1.5


def add_term(
    name: str,
    transform: OrthonormalTransform,
    scale: Tensor,
    decay: Tensor,
    sparsity: float,
    dims: str | None,
) -> Tensor:
    """See `bayeswave.wavelet_term`."""
    scaling, *details = (band.size for band in transform.forward(np.zeros(transform.n)))
    levels = np.array(transform.levels)
    pm.modelcontext(None).add_coords(
        {
            f"{name}_level": levels,
            f"{name}_coefficient": np.arange(sum(details)),
            f"{name}_scaling_coefficient": np.arange(scaling),
        }
    )
    # At this size the scaling functions alone give the curve a standard deviation of `scale`.
    unit = scale * np.sqrt(transform.n / scaling)
    smooth = pm.Normal(f"{name}_scaling", dims=f"{name}_scaling_coefficient")
    offsets = pm.Normal(f"{name}_level_offset", dims=f"{name}_level")
    level_scales = pm.Deterministic(
        f"{name}_level_scale",
        unit * pt.exp(_LEVEL_SPREAD * (offsets - 1)) * 2.0 ** (-decay * (levels - levels[0] + 1)),
        dims=f"{name}_level",
    )
    # One smooth map of a normal gives a sharp peak and long tails, with no funnel per coefficient.
    raw = pm.Normal(f"{name}_raw", dims=f"{name}_coefficient")
    sparse = level_scales[np.repeat(np.arange(levels.size), details)] * pt.sinh(sparsity * raw)
    curve = inverse_transform(transform, unit * smooth, sparse / sparsity)
    return pm.Deterministic(name, curve, dims=dims)
