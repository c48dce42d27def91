"""Dimensions that do not clash. PyMC prefixes a submodel's variables, but not its dimensions."""

import numpy as np
import pymc as pm

from bayeswave._support.types import IntArray


def add_dimension(name: str, labels: IntArray) -> str:
    """Add a dimension to the current model and return its name, prefixed only if it was taken."""
    model = pm.modelcontext(None)
    if name in model.coords and not np.array_equal(model.coords[name], labels):
        name = model.name_for(name)
    model.add_coord(name, labels)
    return name


def check_dimensions(dims: tuple[str, ...], points: int) -> None:
    """All must be the current model's, and the last must have a label for each point."""
    lengths = pm.modelcontext(None).dim_lengths
    for dim in dims:
        if dim not in lengths:
            raise ValueError(
                f"The model has no dimension {dim!r}. Add it with "
                f"pm.Model(coords={{{dim!r}: [...]}})."
            )
    if dims and (found := int(lengths[dims[-1]].eval())) != points:
        raise ValueError(
            f"The last of dims runs along the curve, which has {points} points, but {dims[-1]!r} "
            f"has {found}. Put groups first, as in dims=('group', 'time')."
        )
