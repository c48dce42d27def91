"""Drawing missing values from their posterior under a model.

Every model's marginal density is a scale mixture of normals. Given each coefficient's variance the
series is Gaussian, so all the missing values can be drawn together, by conjugate gradients on the
transform itself. That alternates with drawing the variances given the completed series, and now
and then with refitting the hyperparameters (stochastic EM), until the fills stop drifting.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from bayeswave._support.linear import conjugate_gradients
from bayeswave._support.types import FloatArray, IntArray
from bayeswave.models.arrays import NUMPY
from bayeswave.models.base import Model, Theta
from bayeswave.models.coefficients import Coefficients, group_sizes, group_sums
from bayeswave.models.distributions import log_normal
from bayeswave.samplers.base import Inference, Run
from bayeswave.samplers.gap_noise import CLEARLY_SIGNAL, GapNoise
from bayeswave.samplers.point import posterior_optimum
from bayeswave.samplers.space import Space
from bayeswave.transforms import Transform

CHAINS, KEPT = 8, 20  # 160 fills in all; chains share each transform, so they come cheaply.
_BURN_IN = (4, 8, 12)  # Sweeps after each refit; the first refits change the most.
_MOST_ROUNDS = 12  # Of KEPT sweeps each. Most series settle in the first.
_NEGLIGIBLE_DRIFT = 0.02  # In a round, as a relative change in the scatter of the fills.
_FAINT = 0.1  # In standard units. Smaller details would only add noise to a sum of logarithms.
_MOST_SOLVER_STEPS = 400  # Bounds the cost of a long gap, whose system is badly conditioned.


def impute(
    model: Model,
    transform: Transform,
    values: FloatArray,
    coefficients: Callable[[list[FloatArray]], Coefficients],
    run: Run,
) -> tuple[FloatArray, bool]:
    """Draws of the values at the NaNs, `(CHAINS, KEPT, missing)`, and whether they had settled.

    The transform must be orthonormal.
    """
    chains = _Chains(model, transform, values, coefficients, run.rng)

    def after_refitting(sweeps: int, step: float) -> tuple[FloatArray, FloatArray]:
        chains.refit()
        fills, roughness = [], np.zeros(CHAINS)
        for _ in range(sweeps):
            fills.append(chains.sweep())
            roughness += chains.roughness() / sweeps
            run.advance(step)
        return np.stack(fills, axis=1), roughness

    step = 1 / (sum(_BURN_IN) + KEPT)
    for sweeps in _BURN_IN:
        _, before = after_refitting(sweeps, step)
    for extra in range(_MOST_ROUNDS):
        fills, after = after_refitting(KEPT, 0.0 if extra else step)
        change, before = after - before, after
        # One chain that is still falling widens the standard error, and must not hide behind it.
        chance = min(2 * change.std(ddof=1) / np.sqrt(CHAINS), 2 / np.sqrt(fills.shape[-1]))
        if abs(change.mean()) < _NEGLIGIBLE_DRIFT + chance:
            return fills, True
    return fills, False


class _Chains:
    """Completed series, a row for each chain, and the model as each was last fitted to its own."""

    def __init__(
        self,
        model: Model,
        transform: Transform,
        values: FloatArray,
        coefficients: Callable[[list[FloatArray]], Coefficients],
        rng: np.random.Generator,
    ) -> None:
        self.model, self.transform, self.coefficients, self.rng = (
            model,
            transform,
            coefficients,
            rng,
        )
        self.missing = np.flatnonzero(np.isnan(values))
        self.series = np.tile(values, (CHAINS, 1))
        scatter = rng.standard_normal((CHAINS, self.missing.size))
        self.series[:, self.missing] = _first_guess(transform, values) + scatter
        self.bands = transform.forward(self.series)
        # Coefficients inside a gap start from the prior, and so start as wide as they should.
        self.blind = _mostly_unseen(transform, self.missing, rng)
        # A flat prior would leave a scaling coefficient inside a long gap with no posterior at all.
        self.scaling_variance = 1 + 4 * np.mean(self.bands[0] ** 2)
        self.gap_noise, self.sigma = GapNoise(transform, ~np.isnan(values)), 1.0
        self.thetas: list[list[Theta]] = []
        self.mixtures: list[list[tuple[FloatArray, FloatArray]]] = []

    def refit(self) -> None:
        completed = [self.coefficients(list(bands)) for bands in zip(*self.bands, strict=True)]
        if self.thetas and completed[0].noise_mode == "estimate":
            self.sigma = self.gap_noise.improved(self.sigma, self.bands, self._unit_noise())
        # The chains differ in sigma by as much as it is uncertain.
        deviates = special.ndtri((np.arange(CHAINS) + 0.5) / CHAINS)
        sigmas = self.sigma * np.exp(self.gap_noise.relative_error * deviates)
        self.thetas, self.mixtures = [], []
        for data, sigma in zip(completed, sigmas, strict=True):
            self.thetas.append(_fitted(self.model, data, sigma))
            pairs = zip(self.thetas[-1], data.details, strict=True)
            self.mixtures.append([_normal_mixture(self.model.for_search(), *p) for p in pairs])

    def sweep(self) -> FloatArray:
        """Draw the variances and then the missing values, and return the latter."""
        variances = [np.full(self.bands[0].shape, self.scaling_variance)]
        for index, (detail, blind) in enumerate(zip(self.bands[1:], self.blind, strict=True)):
            rows = [
                _draw_variances(row, *mixture[index], self.model.group_size, blind, self.rng)
                for row, mixture in zip(detail, self.mixtures, strict=True)
            ]
            variances.append(np.array(rows))
            blind[:] = False
        move = _gaussian_move(self.transform, self.bands, variances, self.missing, self.rng)
        self.series[:, self.missing] += move
        self.bands = self.transform.forward(self.series)
        return self.series[:, self.missing]

    def roughness(self) -> FloatArray:
        """For each chain, a size of the details that falls for as long as the fills improve."""
        sizes = np.log(np.hypot(np.hstack(self.bands[1:]), _FAINT))
        return sizes.sum(axis=1) / self.missing.size

    def _unit_noise(self) -> list[FloatArray]:
        finest = self.thetas[CHAINS // 2][-1]
        return [self.model.draw_noise(finest, band.shape, self.rng) for band in self.bands]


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
        curve = transform.inverse([scaling, *(d * (np.abs(d) > CLEARLY_SIGNAL) for d in details)])
        filled[gaps] = curve[gaps]
    return filled[gaps]


def _mostly_unseen(
    transform: Transform, missing: IntArray, rng: np.random.Generator
) -> list[np.ndarray]:
    """For each level, which basis functions have most of their energy at missing points."""
    probes = np.zeros((16, transform.n))
    probes[:, missing] = rng.choice([-1.0, 1.0], (16, missing.size))
    return [np.mean(band**2, axis=0) > 0.7 for band in transform.forward(probes)[1:]]


def _fitted(model: Model, data: Coefficients, sigma: float) -> list[Theta]:
    """Each level's hyperparameters at their posterior mode. A single unknown sigma is as given."""
    if model.has_settings_per_coefficient(data):
        raise ValueError(
            "Missing values cannot be inferred with a setting for each coefficient. Give one "
            "number, or one per level."
        )
    specification = model.specification(data)
    if data.noise_mode == "estimate":
        specification["sigma"] = sigma
    space = Space(specification, len(data.levels))
    values = space.values(*space.unpack(posterior_optimum(model, data, space).point))
    return [model.at_level(values, data, index) for index in range(len(data.levels))]


def _normal_mixture(
    model: Model, theta: Theta, detail: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Variances and log shares of normals that add up to a level's fitted marginal."""
    from scipy import optimize

    sigma = theta["sigma"].item()
    largest = np.abs(detail).max() / sigma
    octaves = int(np.log2(max(largest, 4.0) ** 2)) + 3
    grid = 2.0 ** np.arange(-2, octaves + 1)
    step = 0.125
    z = np.sinh(np.arange(step / 2, np.arcsinh(3 * np.sqrt(grid[-1])), step))
    log_widths = np.log(2 * step * np.hypot(1, z))
    masses = np.exp(model.log_marginal(z, 1, theta, NUMPY) + log_widths)
    design = np.exp(log_normal(z[:, None], grid, NUMPY) + log_widths[:, None])
    error = np.sqrt(masses + 1e-7)
    shares = optimize.lsq_linear(design / error[:, None], masses / error, (0, np.inf), "bvls").x
    return grid * sigma**2, np.log(np.maximum(shares, 0) + 1e-9)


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
