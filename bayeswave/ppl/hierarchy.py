"""Any model's hierarchy as a `pymc.Model`, in the units of the data."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeswave._support.errors import one_of
from bayeswave._support.types import FloatArray, IntArray, Tensor
from bayeswave.models.base import Hyperparameter, Model, Theta
from bayeswave.models.coefficients import Coefficients, group_sizes
from bayeswave.ppl.tensors import PYTENSOR
from bayeswave.priors import Prior

PriorFactories: TypeAlias = Mapping[str, Prior | Callable[[str, str | None], Tensor]]


def build(
    model: Model, data: Coefficients, marginalize: bool = True, priors: PriorFactories | None = None
) -> pm.Model:
    """The observed variable `coefficients` holds the detail coefficients, coarse to fine."""
    sizes = [group_sizes(size, model.group_size) for size in data.sizes]
    group_levels = np.repeat(np.arange(len(sizes)), [level.size for level in sizes])
    groups = np.repeat(np.arange(group_levels.size), np.concatenate(sizes))
    observed = np.concatenate(data.details) * data.scale
    coords = {"level": list(data.levels), "coefficient": np.arange(observed.size)}
    if not model.has_point_mass:
        coords |= {"block": np.arange(group_levels.size), "member": np.arange(model.group_size)}

    with pm.Model(coords=coords) as hierarchy:
        theta = _by_group(_hyperparameters(model, data, priors or {}), group_levels)
        if marginalize:
            _observe_marginal(model, theta, observed, groups)
        else:
            signal, noise_sd = model.hierarchy(pm, theta, groups)
            sigma = theta["sigma"][groups]
            beta = pm.Deterministic("beta", sigma * signal, dims="coefficient")
            pm.Normal("coefficients", beta, sigma * noise_sd, observed=observed, dims="coefficient")
    return hierarchy


def _hyperparameters(model: Model, data: Coefficients, priors: PriorFactories) -> Theta:
    specification = model.specification(data)
    for name in priors:
        one_of("hyperparameter", name, specification)
    theta = {}
    for name, entry in specification.items():
        unit = data.scale ** model.units.get(name, 0)
        dims = "level" if isinstance(entry, Hyperparameter) and entry.per_level else None
        if name in priors:
            make = priors[name]
            variable = pt.as_tensor((make.to_pymc if isinstance(make, Prior) else make)(name, dims))
            named = name in pm.modelcontext(None).named_vars
            theta[name] = variable if named else _named(name, variable)
        elif isinstance(entry, Hyperparameter):
            prior = entry.prior.scaled(unit) if name in model.units else entry.prior
            theta[name] = prior.to_pymc(name, dims)
        else:
            theta[name] = np.squeeze(entry) * unit

    derived = dict(model.derive(theta, np.array(data.levels), PYTENSOR))
    for name, value in (derived | model.summaries(theta)).items():
        if name not in theta and isinstance(value, pt.TensorVariable):
            derived[name] = _named(name, value)
    return derived


def _named(name: str, value: Tensor) -> Tensor:
    return pm.Deterministic(name, value, dims="level" if value.ndim else None)


def _by_group(theta: Theta, group_levels: IntArray) -> Theta:
    """An entry per group. Fixed values stay NumPy arrays, so that a model can look at them."""

    def expand(value: Tensor) -> Tensor:
        if value.ndim == 0:
            return value * np.ones(group_levels.size)
        per_coefficient = isinstance(value, np.ndarray) and value.size > group_levels[-1] + 1
        return value if per_coefficient else value[group_levels]

    return {name: expand(value) for name, value in theta.items()}


def _observe_marginal(model: Model, theta: Theta, observed: FloatArray, groups: IntArray) -> None:
    random = {name: value for name, value in theta.items() if isinstance(value, pt.TensorVariable)}
    # PyMC tells a variable's shape from its parameters, so it is always given at least one.
    random.setdefault("sigma", pt.as_tensor(theta["sigma"]))

    def given(parameters: tuple[Tensor, ...]) -> Theta:
        return {**theta, **dict(zip(random, parameters, strict=True))}

    def log_density(norm: Tensor, size: Tensor, parameters: tuple[Tensor, ...]) -> Tensor:
        at = given(parameters)
        return model.log_marginal(norm / at["sigma"], size, at, PYTENSOR) - size * pt.log(
            at["sigma"]
        )

    def draw(at: Theta, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return at["sigma"] * model.draw_marginal(at, shape, rng)

    if model.has_point_mass:
        pm.CustomDist(
            "coefficients",
            *random.values(),
            logp=lambda value, *parameters: log_density(pt.abs(value), 1, parameters),
            random=lambda *p, rng, size: draw(given(p), tuple(size or p[0].shape), rng),
            observed=observed,
            dims="coefficient",
        )
        return

    # A row per block, with zeros after the end of a short one.
    sizes = np.bincount(groups)
    present = np.arange(model.group_size) < sizes[:, None]
    blocks = np.zeros(present.shape)
    blocks[present] = observed

    def draw_blocks(
        mask: FloatArray, *p: FloatArray, rng: np.random.Generator, size: Tensor
    ) -> Tensor:
        columns = {name: value[..., None] for name, value in given(p).items()}
        return mask * draw(columns, (*(size or mask.shape[:-1]), model.group_size), rng)

    pm.CustomDist(
        "coefficients",
        present.astype(float),
        *random.values(),
        logp=lambda value, _, *p: log_density(pt.sqrt(pt.sum(value**2, axis=-1)), sizes, p),
        random=draw_blocks,
        signature=",".join(["(k)"] + ["()"] * len(random)) + "->(k)",
        observed=blocks,
        dims=("block", "member"),
    )
