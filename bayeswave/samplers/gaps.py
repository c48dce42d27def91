"""Drawing missing values from their posterior under a model.

Every model's marginal density is a scale mixture of normals. Given each coefficient's variance the
series is Gaussian, so all the missing values can be drawn together, by conjugate gradients on the
transform itself. That alternates with drawing the variances given the completed series, and now
and then with refitting the hyperparameters (stochastic EM).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayeswave._support.linear import conjugate_gradients
from bayeswave._support.types import FloatArray, IntArray
from bayeswave.models.arrays import NUMPY
from bayeswave.models.base import Hyperparameter, Model, Theta
from bayeswave.models.coefficients import Coefficients, group_sizes, group_sums
from bayeswave.models.distributions import log_normal
from bayeswave.samplers.base import Inference, Run
from bayeswave.samplers.point import posterior_optimum
from bayeswave.samplers.space import Space
from bayeswave.transforms import Transform

CHAINS, KEPT = 8, 20  # 160 fills in all; chains share each transform, so they come cheaply.
_BURN_IN, _REFIT_AT = 24, (0, 4, 12, 22)  # Refits thin out, and end before any fill is kept.
_MOST_SOLVER_STEPS = 400  # Bounds the cost of a long gap, whose system is badly conditioned.


def impute(
    model: Model,
    transform: Transform,
    values: FloatArray,
    coefficients: Callable[[list[FloatArray]], Coefficients],
    run: Run,
) -> FloatArray:
    """Draws of the values at the NaNs, `(CHAINS, KEPT, missing)`, on an orthonormal transform."""
    rng, missing = run.rng, np.flatnonzero(np.isnan(values))
    series = np.tile(values, (CHAINS, 1))
    series[:, missing] = _first_guess(transform, values) + rng.standard_normal(
        (CHAINS, missing.size)
    )
    unseen = _mostly_unseen(transform, missing, rng)
    # A flat prior would leave a scaling coefficient inside a long gap with no posterior at all.
    scaling_variance = 1 + 4 * np.mean(transform.forward(series)[0] ** 2)

    kept = []
    for sweep in range(_BURN_IN + KEPT):
        bands = transform.forward(series)
        if sweep in _REFIT_AT:
            chains = [coefficients([band[chain] for band in bands]) for chain in range(CHAINS)]
            mixtures = [_variance_mixtures(model, data) for data in chains]
        variances = [np.full(bands[0].shape, scaling_variance)]
        for index, detail in enumerate(bands[1:]):
            # Coefficients inside a gap start from the prior, and so start as wide as they should.
            blind = unseen[index] & (sweep == 0)
            rows = [
                _draw_variances(row, *mixture[index], model.group_size, blind, rng)
                for row, mixture in zip(detail, mixtures, strict=True)
            ]
            variances.append(np.array(rows))
        series[:, missing] += _gaussian_move(transform, bands, variances, missing, rng)
        if sweep >= _BURN_IN:
            kept.append(series[:, missing])
        run.advance(1 / (_BURN_IN + KEPT))
    return np.stack(kept, axis=1)


def pool(inferences: list[Inference]) -> tuple[Inference, IntArray]:
    """Join one inference per imputation chain, and give each state one of that chain's fills."""
    first, count = inferences[0], len(inferences)
    repeats = KEPT if first.size == 1 else 1
    size = first.size * repeats

    def interleaved(arrays: list[np.ndarray]) -> np.ndarray:
        full = [np.broadcast_to(array, (size, *array.shape[1:])) for array in arrays]
        return np.stack(full, axis=1).reshape(size * count, *arrays[0].shape[1:])

    values = {}
    for name, value in first.values.items():
        parts = [inference.values[name] for inference in inferences]
        constant = len(value) == 1 and all(np.array_equal(part, value) for part in parts)
        values[name] = value if constant and name != "sigma" else interleaved(parts)
    stats = {k: interleaved([i.sample_stats[k] for i in inferences]) for k in first.sample_stats}
    diagnostics = {}
    if "converged" in first.diagnostics:
        diagnostics["converged"] = all(i.diagnostics["converged"] for i in inferences)
    fills = interleaved([chain * KEPT + np.arange(size) % KEPT for chain in range(count)])
    return replace(first, values=values, sample_stats=stats, diagnostics=diagnostics), fills


def _first_guess(transform: Transform, values: FloatArray) -> FloatArray:
    """Where the chains start: a thresholded curve at the gaps.

    Interpolation alone would copy the neighbours' noise, which would long pass for signal.
    """
    gaps, place = np.isnan(values), np.arange(values.size)
    filled = np.interp(place, place[~gaps], values[~gaps])
    for _ in range(4):
        scaling, *details = transform.forward(filled)
        curve = transform.inverse([scaling, *(d * (np.abs(d) > 4) for d in details)])
        filled[gaps] = curve[gaps]
    return filled[gaps]


def _mostly_unseen(
    transform: Transform, missing: IntArray, rng: np.random.Generator
) -> list[np.ndarray]:
    """For each level, which basis functions have most of their energy at missing points."""
    probes = np.zeros((16, transform.n))
    probes[:, missing] = rng.choice([-1.0, 1.0], (16, missing.size))
    return [np.mean(band**2, axis=0) > 0.7 for band in transform.forward(probes)[1:]]


def _variance_mixtures(model: Model, data: Coefficients) -> list[tuple[FloatArray, FloatArray]]:
    """For each level, variances and log shares of normals that add up to the fitted marginal."""
    specification = model.specification(data)
    if data.noise_mode == "estimate":
        # The standard unit comes from the observed points alone. A prior centred on the completed
        # series would follow the imputations wherever they drifted.
        specification["sigma"] = Hyperparameter(
            model.noise_prior(data, 1.0), 1.0, (1e-3, np.inf), False
        )
    space = Space(specification, len(data.levels))
    if model.has_settings_per_coefficient(data):
        raise ValueError(
            "Missing values cannot be inferred with a setting for each coefficient. Give one "
            "number, or one per level."
        )
    values = space.values(*space.unpack(posterior_optimum(model, data, space).point))
    mixtures = []
    for index, detail in enumerate(data.details):
        theta = model.at_level(values, data, index)
        sigma = theta["sigma"].item()
        grid, shares = _normal_mixture(model.for_search(), theta, np.abs(detail).max() / sigma)
        mixtures.append((grid * sigma**2, np.log(shares)))
    return mixtures


def _normal_mixture(model: Model, theta: Theta, largest: float) -> tuple[FloatArray, FloatArray]:
    from scipy import optimize

    octaves = int(np.log2(max(largest, 4.0) ** 2)) + 3
    grid = 2.0 ** np.arange(-2, octaves + 1)
    step = 0.125
    z = np.sinh(np.arange(step / 2, np.arcsinh(3 * np.sqrt(grid[-1])), step))
    log_widths = np.log(2 * step * np.hypot(1, z))
    masses = np.exp(model.log_marginal(z, 1, theta, NUMPY) + log_widths)
    design = np.exp(log_normal(z[:, None], grid, NUMPY) + log_widths[:, None])
    error = np.sqrt(masses + 1e-7)
    shares = optimize.lsq_linear(design / error[:, None], masses / error, (0, np.inf), "bvls").x
    return grid, np.maximum(shares, 0) + 1e-9


def _draw_variances(
    detail: FloatArray,
    grid: FloatArray,
    log_shares: FloatArray,
    group_size: int,
    blind: np.ndarray,
    rng: np.random.Generator,
) -> FloatArray:
    sizes = group_sizes(detail.size, group_size)
    fit = group_sums(detail**2, group_size)[:, None] / grid + sizes[:, None] * np.log(grid)
    log_odds = log_shares - 0.5 * np.where(blind[::group_size, None], 0.0, fit)
    bounds = np.cumsum(np.exp(log_odds - log_odds.max(axis=1, keepdims=True)), axis=1)
    picks = np.sum(bounds < bounds[:, -1:] * rng.random((sizes.size, 1)), axis=1)
    return np.repeat(grid[picks], sizes)


def _gaussian_move(
    transform: Transform,
    bands: list[FloatArray],
    variances: list[FloatArray],
    missing: IntArray,
    rng: np.random.Generator,
) -> FloatArray:
    """The step to a fresh Gaussian draw: the least-squares fit to randomly perturbed targets."""

    def precision_times(vector: FloatArray) -> FloatArray:
        series = np.zeros((CHAINS, transform.n))
        series[:, missing] = vector
        weighted = [b / v for b, v in zip(transform.forward(series), variances, strict=True)]
        return transform.inverse(weighted)[:, missing]

    pulls = [(rng.normal(0, np.sqrt(v)) - b) / v for b, v in zip(bands, variances, strict=True)]
    # Residual times the largest variance bounds the error, in posterior variances per point.
    enough = 1e-2 * missing.size / max(variance.max() for variance in variances)
    force = transform.inverse(pulls)[:, missing]
    return conjugate_gradients(precision_times, force, _MOST_SOLVER_STEPS, enough)
