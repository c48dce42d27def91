"""A fit as ArviZ data."""

from typing import Any

import numpy as np
import xarray as xr

from bayeswave._support import arviz as _arviz
from bayeswave._support.errors import check_size
from bayeswave._support.types import FloatArray
from bayeswave._version import __version__
from bayeswave.results.solution import Solution

_DRAWS_FOR_A_POINT_FIT = 1000  # As many as one chain has by default.


def to_arviz(
    fit: Solution, curves: bool, predictive: bool, log_likelihood: bool, rng: np.random.Generator
) -> Any:
    posterior, observations = fit.posterior, fit.observations
    trace = posterior.trace(fit.units.scale)
    chains, draws = trace.posterior["sigma"].shape[:2]
    if chains * draws == 1 and (curves or predictive):
        draws = _DRAWS_FOR_A_POINT_FIT
    if curves or predictive or log_likelihood:
        n = observations.values.size
        check_size(
            3 * chains * draws * n, f"{chains * draws:,} draws of {n:,} points", "Draw fewer."
        )

    def sampled(array: np.ndarray, dim: str) -> tuple[tuple[str, ...], np.ndarray]:
        full = np.broadcast_to(array, (chains, draws, *array.shape[2:])).copy()
        return ("chain", "draw", dim)[: full.ndim], full

    def per_point(drawn: FloatArray) -> tuple[tuple[str, ...], np.ndarray]:
        return sampled(
            fit.units.restore(drawn[:, observations.rows]).reshape(chains, draws, -1), "x"
        )

    groups: dict[str, dict[str, Any]] = {
        "posterior": {name: sampled(array, "level") for name, array in trace.posterior.items()},
        "sample_stats": {name: sampled(array, "") for name, array in trace.sample_stats.items()},
        "observed_data": {"y": ("x", np.array(observations.observed))},
    }
    if curves or predictive:
        drawn, observed_again = posterior.draw_along_trace(chains * draws, rng)
        if curves:
            groups["posterior"]["curve"] = per_point(drawn)
        if predictive:
            groups["posterior_predictive"] = {"y": per_point(observed_again)}
    if log_likelihood:
        terms = posterior.pointwise_log_likelihood(fit.units.scale)
        observed = fit.coefficients()["observed"]
        name = "coefficient" if terms.shape[1] == observed.size else "block"
        by_chain = terms.reshape(chains, -1, terms.shape[1])
        groups["log_likelihood"] = {f"{name}s": sampled(by_chain, name)}
        groups["observed_data"]["coefficients"] = ("coefficient", observed)

    labels = {"level": np.array(trace.levels), "x": observations.axis[observations.rows]}
    datasets = {}
    for group, variables in groups.items():
        if variables:
            attrs = {"inference_library": "bayeswave", "inference_library_version": __version__}
            dataset = xr.Dataset(variables, attrs=attrs)
            coords = {dim: labels.get(str(dim), np.arange(k)) for dim, k in dataset.sizes.items()}
            datasets[group] = dataset.assign_coords(coords)
    return _arviz.container(datasets)
