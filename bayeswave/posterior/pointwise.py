"""The pieces of the data that a paper's model makes independent, for leaving one out."""

import numpy as np

from bayeswave._support.errors import warn
from bayeswave._support.types import Columns, FloatArray
from bayeswave.models.arrays import NUMPY
from bayeswave.models.coefficients import group_sizes, group_sums
from bayeswave.posterior.states import States


def log_likelihood(states: States, scale: float) -> FloatArray:
    if states.inference.size == 1:
        raise ValueError(
            "This fit has one value of its hyperparameters, so leaving a point out would change "
            "nothing and arviz.loo would score it on its own data. Use method='gibbs' with "
            "something left to learn, or rank fits with bayeswave.compare."
        )
    if states.model.for_evidence() is not states.model:
        warn(
            f"The default settings of {states.model.name!r} were fitted to all the data, which "
            "flatters it in arviz.loo. Give them yourself, or rank fits with bayeswave.compare.",
            UserWarning,
        )
    model, columns = states.quick_model, []
    for detail, theta in zip(
        states.data.details, states.thetas(states.equally_likely), strict=True
    ):
        norms = np.sqrt(group_sums(detail**2, model.group_size))
        sizes = group_sizes(detail.size, model.group_size)
        with np.errstate(divide="ignore"):
            density = model.log_marginal(norms / theta["sigma"], sizes, theta, NUMPY)
        columns.append(density - sizes * np.log(theta["sigma"] * scale))
    return np.hstack(columns)


def pieces(states: States, rng: np.random.Generator | None) -> Columns:
    """The coefficients and any blocks' norms: as observed, or drawn afresh for each state."""
    model, details = states.model, states.data.details
    if rng is not None:
        chosen = states.equally_likely
        details = [
            theta["sigma"] * model.draw_marginal(theta, (chosen.size, detail.size), rng)
            for detail, theta in zip(details, states.thetas(chosen), strict=True)
        ]
    found = {"coefficients": np.concatenate(details, axis=-1)}
    if model.group_size > 1:
        squares = [group_sums(detail**2, model.group_size) for detail in details]
        found["blocks"] = np.sqrt(np.concatenate(squares, axis=-1))
    return found
