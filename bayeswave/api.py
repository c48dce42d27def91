"""`fit`, and the ways into PyMC and back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pywt
from numpy.typing import ArrayLike

from bayeswave import _pipeline
from bayeswave._noise import Texture
from bayeswave._options import Options
from bayeswave._support.errors import real_number, whole_number
from bayeswave._support.types import Seed, Tensor
from bayeswave._units import Standardised, standardise
from bayeswave.data import MIN_POINTS, Observations, read_series
from bayeswave.models import Adaptive, Model
from bayeswave.priors import Prior
from bayeswave.results.fit import Fit
from bayeswave.samplers.nuts import read_trace
from bayeswave.transforms import OrthonormalTransform

if TYPE_CHECKING:
    import pymc


def fit(
    y: ArrayLike,
    model: str | Model | Adaptive = "adaptive",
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
    options = Options.checked(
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
    options = options.with_error_bars(observations)
    posterior, units = _pipeline.solve(observations.values, options)
    return Fit(observations, options, posterior, units.centre, units.scale)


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
    paper_model, options, units = _for_pymc(read_series(y, x), model, chosen)
    data = _pipeline.coefficients(options.make_transform(units.values.size), units.values, units)
    return build(paper_model, data, marginalize, priors)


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
    paper_model, options, units = _for_pymc(observations, model, chosen | {"rule": rule})
    transform = options.make_transform(units.values.size)
    inference = read_trace(
        trace, paper_model, _pipeline.coefficients(transform, units.values, units)
    )
    posterior = _pipeline.wavelet_posterior(paper_model, transform, units, inference)
    return Fit(observations, options, posterior, units.centre, units.scale)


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

    options = Options.checked("normal", wavelet=wavelet, levels=levels, boundary=boundary)
    transform = options.make_transform(whole_number("n", n, MIN_POINTS))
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
) -> tuple[Model, Options, Standardised]:
    options = Options.checked(model, **chosen)
    if not isinstance(options.model, Model):
        raise ValueError(
            "The adaptive model is not one hierarchy, so it has no PyMC form. Choose a paper's "
            "model, such as 'bivariate_t', or use wavelet_term in a model of your own."
        )
    if np.isnan(observations.values).any():
        raise ValueError(
            "y has missing values, but this model observes wavelet coefficients. Use fit with "
            f"one of the methods {options.methods_that('fills_gaps')}, or use wavelet_term."
        )
    units = standardise(observations.values, options.sigma)
    if units.texture is Texture.NOISE_FREE:
        raise ValueError("y has no noise to estimate. Give sigma as a number.")
    return options.model, replace(options, method="nuts"), units
