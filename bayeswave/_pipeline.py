"""From standardised values to a posterior: transform, then model by method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayeswave._noise import Texture
from bayeswave._options import Options, check_size, random_generator
from bayeswave._support.progress import progress
from bayeswave._support.types import FloatArray
from bayeswave._units import Standardised, standardise
from bayeswave.adaptive import fit_adaptive
from bayeswave.models import Adaptive, Coefficients, Model
from bayeswave.posterior.base import CurvePosterior
from bayeswave.posterior.noise_free import NoiseFreePosterior
from bayeswave.posterior.states import Imputations, States
from bayeswave.posterior.wavelet import WaveletPosterior
from bayeswave.samplers import Inference, Run, gaps
from bayeswave.samplers.convergence import diagnosed
from bayeswave.transforms import Transform


def solve(values: FloatArray, options: Options) -> tuple[CurvePosterior, Standardised]:
    """The posterior for one series on its grid, and the units that it is in."""
    n, model = values.size, options.model
    options.depth(n)
    units = standardise(values, options.sigma)
    if units.texture is Texture.NOISE_FREE:
        return NoiseFreePosterior(units.values, options.make_transform(n, "dwt")), units
    if isinstance(model, Adaptive):
        return _adaptive(model, units, options)

    transform = options.make_transform(n)
    with progress(f"{model.name} by {options.method}", options.progressbar) as advance:
        rng = random_generator(options.random_seed)
        run = Run(options.draws, options.tune, options.chains, rng, advance, options.progressbar)
        if np.isnan(units.values).any():
            inference, imputations = _infer_with_gaps(model, transform, units, options, run)
        else:
            data = coefficients(transform, units.values, units)
            inference = options.algorithm.infer(model, data, run, **options.method_options)
            imputations = None
    return wavelet_posterior(model, transform, units, inference, imputations), units


def coefficients(transform: Transform, values: FloatArray, units: Standardised) -> Coefficients:
    return Coefficients.of(transform, transform.forward(values), units.scale, units.noise_mode)


def wavelet_posterior(
    model: Model,
    transform: Transform,
    units: Standardised,
    inference: Inference,
    imputations: Imputations | None = None,
) -> WaveletPosterior:
    inference = diagnosed(inference, transform.levels, gaps.CHAINS if imputations else 1)
    known = (units.values, units.scale, units.noise_mode, inference, imputations)
    return WaveletPosterior(States(model, transform, *known))


def _adaptive(
    model: Adaptive, units: Standardised, options: Options
) -> tuple[CurvePosterior, Standardised]:
    sigma = options.sigma
    if sigma is not None and not isinstance(sigma, str):
        sigma = sigma / units.scale if np.ndim(sigma) else 1.0
    posterior = fit_adaptive(
        units.values,
        noise=model.noise,
        wavelet=options.wavelet,
        levels=options.levels,
        boundary=options.boundary,
        sigma=sigma,
    )
    return posterior, units


def _infer_with_gaps(
    model: Model, transform: Transform, units: Standardised, options: Options, run: Run
) -> tuple[Inference, Imputations]:
    """Impute under the model, run the method on one imputation from each chain, and pool."""
    missing, n = np.isnan(units.values), transform.n
    if not options.algorithm.fills_gaps:
        raise ValueError(
            f"method={options.method!r} cannot infer missing values, and y has {missing.sum()}. "
            f"Use one of the methods {options.methods_that('fills_gaps')}."
        )
    remedy = "Fit the series in shorter pieces."
    check_size(16 * gaps.CHAINS * n, f"Inferring gaps in {n:,} points", remedy)
    orthonormal = options.make_transform(n, "dwt")

    def half_of(advance: Callable[[float], None], parts: int) -> Callable[[float], None]:
        return lambda fraction: advance(fraction / 2 / parts)

    if options.algorithm.is_point and options.random_seed is None:
        run = replace(run, rng=np.random.default_rng(0))  # A point fit gives one answer.
    fills = gaps.impute(
        model,
        orthonormal,
        units.values,
        lambda bands: Coefficients.of(orthonormal, bands, units.scale, units.noise_mode),
        replace(run, advance=half_of(run.advance, 1)),
    )
    draws = -(-run.draws // gaps.CHAINS)
    share = replace(run, draws=draws, advance=half_of(run.advance, gaps.CHAINS))
    inferences = []
    for chain in fills:
        completed = units.values.copy()
        completed[missing] = chain[gaps.KEPT // 2]
        data = coefficients(transform, completed, units)
        inferences.append(options.algorithm.infer(model, data, share, **options.method_options))
    inference, of_state = gaps.pool(inferences)
    return inference, Imputations(fills.reshape(-1, missing.sum()), of_state)
