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
