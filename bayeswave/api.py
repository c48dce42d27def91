"""`fit` and `load`, and the ways into PyMC and back."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pywt
from numpy.typing import ArrayLike

from bayeswave._support.errors import real_number, whole_number
from bayeswave._support.types import Seed, Tensor
from bayeswave.data import MIN_POINTS, Data, Observations, read_series
from bayeswave.engines import engine_for
from bayeswave.engines.checks import checked_options, options_for
from bayeswave.engines.papers import PapersEngine
from bayeswave.models.base import CurveModel, Model
from bayeswave.priors import Prior
from bayeswave.results import storage
from bayeswave.results.fit import Fit
from bayeswave.results.solution import Solution
from bayeswave.samplers.nuts import read_trace
from bayeswave.transforms import OrthonormalTransform

if TYPE_CHECKING:
    import pymc


def fit(
    y: ArrayLike,
    model: str | CurveModel = "adaptive",
    method: str = "eb",
    *,
    x: ArrayLike | None = None,
    wavelet: str | pywt.Wavelet | None = None,
    levels: int | None = None,
    boundary: str = "reflect",
    transform: str | None = None,
    sigma: float | str | ArrayLike | None = None,
    rule: str = "mean",
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = True,
    **method_options: Any,
) -> Fit:
    """Find the curve behind a noisy series, with its uncertainty.

    Parameters
    ----------
    y
        At least 8 values at regular steps: a list, array, Series or DataArray. Missing values are
        inferred under the model.
    model
        A name in `bayeswave.models.MODELS`, or an instance of a class in `bayeswave.models`.
    method
        ``"eb"`` (the model's own empirical Bayes recipe), ``"mml"``, ``"map"``, ``"gibbs"``,
        ``"nuts"``, or another that the model offers.
    x
        Positions or times. By default the index of a Series, the coordinate of a DataArray, or
        0, 1, 2, ...
    wavelet
        An orthogonal PyWavelets name or object; ``"sym8"`` unless the model chooses for itself.
    levels
        How many detail levels are shrunk. The scaling coefficients have a flat prior.
    boundary
        ``"reflect"`` keeps the two ends apart; ``"periodic"`` joins them.
    transform
        ``"dwt"`` (the default for the papers' models) or ``"stationary"``, which is translation
        invariant and serves the methods that give a point estimate of the hyperparameters.
    sigma
        None estimates one noise scale, ``"level"`` one per level, and a number fixes it. The
        adaptive model also takes an error bar for each point.
    rule
        What `Fit.estimate` is: ``"mean"``, ``"median"``, ``"select"`` (the mean under the most
        probable model), ``"bayes_factor"`` (keep or kill), or ``"hard"`` or ``"soft"``
        thresholding at the posterior median's threshold.
    draws, tune, chains, random_seed, progressbar
        As in `pymc.sample`.
    **method_options
        For ``"nuts"``, anything that `pymc.sample` takes. For ``"em"``, `max_iterations`. For
        ``"analytic"``, `order`. For ``"importance"``, `weighting`, `proposal` and `order`.

    Warns
    -----
    ConvergenceWarning
        If an optimiser or sampler did not converge; the message says what to do.

    Examples
    --------
    >>> import bayeswave as bw
    >>> result = bw.fit(bw.datasets.ecg(), model="bivariate_t")
    >>> lower, upper = result.band(0.95)
    """
    options = checked_options(
        model,
        method,
        wavelet=wavelet,
        levels=levels,
        boundary=boundary,
        transform=transform,
        sigma=sigma,
        rule=rule,
        draws=draws,
        tune=tune,
        chains=chains,
        random_seed=random_seed,
        progressbar=progressbar,
        **method_options,
    )
    observations = _own_copy(y, x)
    options = options_for(observations, options)
    data = options.family.standardise(observations.values, options.sigma)
    return Fit(Solution(observations, options, engine_for(options).posterior(data), data.units))


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote. Nothing in the file is run as code.

    Raises
    ------
    ValueError
        If the file is damaged, is not a saved fit, or comes from a newer release.
    """
    return Fit(storage.read(path))


def build_model(
    y: ArrayLike,
    model: str | Model = "bivariate_t",
    *,
    x: ArrayLike | None = None,
    wavelet: str | pywt.Wavelet | None = None,
    levels: int | None = None,
    boundary: str = "reflect",
    sigma: float | str | None = None,
    marginalize: bool = True,
    priors: Mapping[str, Prior | Callable[[str, str | None], Tensor]] | None = None,
) -> pymc.Model:
    """A paper's hierarchy as a PyMC model, with the priors that ``method="gibbs"`` uses.

    The observed variable `coefficients` holds the detail coefficients of `y`, coarse to fine.
    Everything is in the units of the data. `from_trace` turns a sample of the model into a `Fit`.

    Parameters
    ----------
    y, model, x, wavelet, levels, boundary, sigma
        As in `fit`.
    marginalize
        True sums out indicators, latent scales and coefficients, so that NUTS can sample the
        hyperparameters. False keeps them all, as the paper writes them; that mixes poorly.
    priors
        Your own PyMC priors, by hyperparameter. Each is a function of `(name, dims)` that is
        called inside the model, such as ``lambda name, dims: pm.Beta(name, 1, 9, dims=dims)``,
        or a prior from `bayeswave.priors`. Either is in the units of the data.
    """
    from bayeswave.ppl.hierarchy import build

    chosen = {"wavelet": wavelet, "levels": levels, "boundary": boundary, "sigma": sigma}
    engine, data = _for_pymc(read_series(y, x), model, chosen)
    return build(engine.model, engine.coefficients(data), marginalize, priors)


def from_trace(
    trace: Any,
    y: ArrayLike,
    model: str | Model,
    *,
    x: ArrayLike | None = None,
    wavelet: str | pywt.Wavelet | None = None,
    levels: int | None = None,
    boundary: str = "reflect",
    sigma: float | str | None = None,
    rule: str = "mean",
) -> Fit:
    """Turn your own sample of a `build_model` model into a `Fit`.

    Parameters
    ----------
    trace
        What `pymc.sample` returned. The priors may have been changed in any way, so long as each
        hyperparameter keeps its name and the likelihood is the model's.
    y, model, x, wavelet, levels, boundary, sigma
        What `build_model` was given.
    rule
        As in `fit`.
    """
    chosen = {"wavelet": wavelet, "levels": levels, "boundary": boundary, "sigma": sigma}
    observations = _own_copy(y, x)
    engine, data = _for_pymc(observations, model, chosen | {"rule": rule})
    inference = read_trace(trace, engine.model, engine.coefficients(data))
    posterior = engine.posterior_given(data, inference)
    return Fit(Solution(observations, engine.options, posterior, data.units))


def wavelet_term(
    name: str,
    n: int,
    *,
    wavelet: str | pywt.Wavelet = "sym8",
    levels: int | None = None,
    boundary: str = "reflect",
    scale: Tensor = 1.0,
    decay: Tensor = 1.5,
    sparsity: float = 1.0,
    dims: str | None = None,
) -> Tensor:
    """Add a wavelet-sparse curve of n points to the current PyMC model, and return it.

    A detail coefficient is its level's scale times sinh(sparsity u) / sparsity, for a standard
    normal u: most are small and a few are large. Each level's scale is learned. The curve has its
    own mean, so the model needs no other intercept. Sample with ``target_accept=0.95``.

    Parameters
    ----------
    name
        The name of the curve in the model, and the prefix of the variables behind it.
    n, wavelet, levels, boundary
        The length of the curve, and its transform as in `fit`.
    scale
        The prior standard deviation of the curve's smooth part. May be a PyMC variable.
    decay
        The prior expects each level's scale to be 2^-decay of the one before; more is smoother.
        May be a PyMC variable.
    sparsity
        Near 0 the coefficients are normal. More is sparser, and harder to sample.
    dims
        The name of a dimension of length n in the model.
    """
    from bayeswave.ppl.term import add_term

    options = checked_options("normal", wavelet=wavelet, levels=levels, boundary=boundary)
    transform = engine_for(options).transform(whole_number("n", n, MIN_POINTS))
    assert isinstance(transform, OrthonormalTransform)
    if np.isscalar(scale):
        real_number("scale", scale, above=0)
    return add_term(name, transform, scale, decay, real_number("sparsity", sparsity, above=0), dims)


def _own_copy(y: ArrayLike, x: ArrayLike | None) -> Observations:
    """A fit outlives the call, so it must not see later changes to the user's array."""
    observations = read_series(y, x)
    return replace(observations, values=observations.values.copy())


def _for_pymc(
    observations: Observations, model: str | Model, chosen: dict[str, Any]
) -> tuple[PapersEngine, Data]:
    options = checked_options(model, **chosen)
    if not options.model.has_pymc_form:
        raise ValueError(
            "The adaptive model is not one hierarchy, so it has no PyMC form. Choose a paper's "
            "model, such as 'bivariate_t', or use wavelet_term in a model of your own."
        )
    engine = PapersEngine(replace(options, method="nuts"))
    if np.isnan(observations.values).any():
        raise ValueError(
            "y has missing values, but this model observes wavelet coefficients. Use fit with "
            f"one of the methods {engine.methods_that('fills_gaps')}, or use wavelet_term."
        )
    data = options.family.standardise(observations.values, options.sigma)
    if data.is_noise_free:
        raise ValueError("y has no noise to estimate. Give sigma as a number.")
    return engine, data
