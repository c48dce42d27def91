"""Ranking and averaging fits to the same series."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from scipy import special

from bayeswave import _pipeline
from bayeswave._support.errors import one_of, warn
from bayeswave._support.types import FloatArray
from bayeswave.data import MIN_POINTS
from bayeswave.models import Model
from bayeswave.models.arrays import NUMPY
from bayeswave.models.distributions import log_normal
from bayeswave.posterior.average import AveragePosterior, Member
from bayeswave.posterior.wavelet import WaveletPosterior
from bayeswave.results.fit import Fit
from bayeswave.samplers.gibbs import log_evidence

if TYPE_CHECKING:
    import pandas as pd

Fits: TypeAlias = Mapping[str, Fit] | Iterable[Fit]

_FOLDS = 5


def compare(fits: Fits, criterion: str = "auto") -> pd.DataFrame:
    """Rank fits to the same series, best first, with weights that add to 1.

    Parameters
    ----------
    fits
        A dict of named fits, or a list.
    criterion
        ``"evidence"`` is the log density of the series with everything integrated out, under each
        model's hyperpriors whatever method made the fit. Its weights are posterior probabilities.
        It needs papers' models on the `dwt`, and no missing values. ``"cv"`` refits with each fifth
        of the points held out, and serves any fit; it reports the mean squared prediction error,
        and the weights that minimise it (stacking). ``"auto"`` takes the evidence where it can.

    Returns
    -------
    pandas.DataFrame
        A row per fit: `model`, `method`, `wavelet`, `log_evidence` or `cv_error`, its `difference`
        from the best, the standard error `se` (Monte Carlo for the evidence; of the difference for
        cross-validation), and `weight`.
    """
    import pandas as pd

    named = _named(fits)
    have_evidence = all(map(_has_evidence, named.values()))
    if (
        one_of("criterion", criterion, ("auto", "evidence", "cv")) == "evidence"
        and not have_evidence
    ):
        raise ValueError(
            "The evidence needs papers' models with transform='dwt', noisy data and no missing "
            "values. Use criterion='cv' for these fits."
        )
    if have_evidence and criterion != "cv":
        scores, errors = np.transpose([_evidence(fit) for fit in named.values()])
        difference = scores.max() - scores
        columns, weights = {"log_evidence": scores}, special.softmax(scores)
        if errors.max() > 0.3:
            warn("An evidence is known only roughly; compare its `se` with the differences.")
    else:
        misses = np.array([_held_out_errors(fit) for fit in named.values()])
        scores = np.mean(misses**2, axis=1)
        excess = misses**2 - misses[scores.argmin()] ** 2
        difference, errors = excess.mean(axis=1), excess.std(axis=1) / np.sqrt(misses.shape[1])
        columns, weights = {"cv_error": scores}, _stacking_weights(misses)
    table = pd.DataFrame(
        {
            "model": [fit.model.name for fit in named.values()],
            "method": [fit.method for fit in named.values()],
            "wavelet": [_wavelet(fit) for fit in named.values()],
            **columns,
            "difference": difference,
            "se": errors,
            "weight": weights,
        },
        index=list(named),
    )
    return table.sort_values("difference", kind="stable")


def average(fits: Fits, weights: Sequence[float] | Mapping[str, float] | None = None) -> Fit:
    """Mix fits to the same series into one `Fit`, whose bands include their disagreement.

    Parameters
    ----------
    fits
        As for `compare`.
    weights
        One for each fit, in order or by name. By default those of `compare`.
    """
    named = _named(fits)
    given: Any = compare(named)["weight"] if weights is None else weights
    if hasattr(given, "keys"):
        given = [given[name] for name in named] if set(given.keys()) == set(named) else []
    shares = np.array(given, dtype=float)
    if shares.shape != (len(named),):
        raise ValueError(f"weights must have one value for each of {', '.join(map(repr, named))}.")
    if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.sum() > 0):
        raise ValueError(f"weights must be finite, not negative and not all 0; got {shares}.")

    ranked = sorted(zip(shares / shares.sum(), named, strict=True), key=lambda pair: -pair[0])
    lead = named[ranked[0][1]]
    members = []
    for share, name in ranked:
        fit = named[name]
        offset, factor = (fit._centre - lead._centre) / lead._scale, fit._scale / lead._scale
        if share > 0:
            members.append(Member(str(name), float(share), offset, factor, fit._posterior))
    return replace(lead, _posterior=AveragePosterior(members))


def _named(fits: Fits) -> dict[str, Fit]:
    if isinstance(fits, Fit):
        raise TypeError("Pass the fits together, as a list or a dict of named fits.")
    listed = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not listed:
        raise ValueError("There are no fits to compare. Pass a list or a dict of them.")
    for fit in listed:
        if not isinstance(fit, Fit):
            raise TypeError(f"Expected results of bayeswave.fit, not {type(fit).__name__}.")
    if isinstance(fits, Mapping):
        named = dict(fits)
    else:
        named, seen = {}, Counter[str]()
        for fit in listed:
            label = f"{fit.model.name}, {fit.method}, {_wavelet(fit)}"
            seen[label] += 1
            named[label if seen[label] == 1 else f"{label} ({seen[label]})"] = fit
    for name, fit in named.items():
        mine, first = fit._observations.values, listed[0]._observations.values
        if not np.array_equal(mine, first, equal_nan=True):
            raise ValueError(
                f"{name!r} was fitted to different data from {next(iter(named))!r}. Only fits to "
                "the same series can be compared or averaged."
            )
    return named


def _wavelet(fit: Fit) -> str:
    if fit._options.wavelet is not None:
        return str(fit._options.wavelet.name)
    return "sym8" if isinstance(fit.model, Model) else "several"


def _has_evidence(fit: Fit) -> bool:
    posterior = fit._posterior
    return isinstance(posterior, WaveletPosterior) and posterior.states.have_independent_data


def _evidence(fit: Fit) -> tuple[float, float]:
    assert isinstance(fit._posterior, WaveletPosterior)
    states = fit._posterior.states
    details, error = log_evidence(states.model, states.data, np.random.default_rng(0))
    # Flat priors on different numbers of scaling coefficients could not be compared. Each gets
    # the normal prior under which they alone would give the series its variance.
    centred = states.values - states.values.mean()
    scaling = states.transform.forward(centred)[0]
    smooth = np.sum(log_normal(scaling, (1 + centred @ centred) / scaling.size, NUMPY))
    return details + smooth - centred.size * np.log(fit._scale), error


def _held_out_errors(fit: Fit) -> FloatArray:
    values, options = fit._observations.values, replace(fit._options, random_seed=0)
    seen = np.flatnonzero(~np.isnan(values))
    if isinstance(fit._posterior, AveragePosterior):
        raise ValueError("An average cannot be refitted. Compare the fits that it was made from.")
    if seen.size < MIN_POINTS + 3:
        raise ValueError(f"Cross-validation needs at least {MIN_POINTS + 3} observed points.")
    if isinstance(options.model, Model) and not options.algorithm.is_point:
        options = replace(options, method="map", method_options={})
    errors = np.empty(seen.size)
    for fold in range(_FOLDS):
        held, rest = seen[fold::_FOLDS], values.copy()
        rest[held] = np.nan
        posterior, units = _pipeline.solve(rest, options)
        errors[fold::_FOLDS] = values[held] - units.centre - units.scale * posterior.mean[held]
    return errors


def _stacking_weights(errors: FloatArray) -> FloatArray:
    """The convex weights with the least squared error; the heavy last row makes them add to 1."""
    from scipy import optimize

    design = np.vstack([errors.T / (np.abs(errors).max() or 1.0), np.full(len(errors), 1e4)])
    weights = optimize.nnls(design, np.append(np.zeros(errors.shape[1]), 1e4))[0]
    return weights / weights.sum()
