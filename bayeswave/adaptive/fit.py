"""Fit the adaptive model: wiring only."""

from functools import partial

import numpy as np
import pywt

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.network import trained
from bayeswave.adaptive.noise.working import observe
from bayeswave.adaptive.posterior import AdaptivePosterior
from bayeswave.adaptive.shrinkage.passes import WAVELETS, Problem, posterior_mean
from bayeswave.adaptive.shrinkage.spectral import sharpen_lines
from bayeswave.adaptive.uncertainty.assess import assess
from bayeswave.adaptive.uncertainty.evidence import log_evidence
from bayeswave.data.standard import Sigma
from bayeswave.transforms import FilterBank, named_bank
from bayeswave.transforms.base import max_depth

# Coarser levels hold under a two-thousandth of the noise, and leaving them keeps the cost linear.
_MOST_LEVELS = 11


def fit_adaptive(
    values: FloatArray,
    *,
    noise: str = "auto",
    wavelet: pywt.Wavelet | None = None,
    levels: int | None = None,
    boundary: str = "reflect",
    sigma: Sigma = None,
) -> AdaptivePosterior:
    """Fit the adaptive model to a standardised series.

    Parameters
    ----------
    values
        The series in units of a rough noise scale, NaN where missing, with at least 8 observed.
    noise
        "auto", "white", "heavy", "correlated" or "varying".
    wavelet
        The only wavelet to use; by default several are averaged.
    levels
        How many detail levels are shrunk.
    boundary
        "reflect" or "periodic".
    sigma
        None to learn the noise, "level" for one scale per level, or the known scale as a number
        or at each point. Known noise is taken to be independent and Gaussian under "auto".
    """
    _check_noise(noise, sigma)
    periodic = boundary == "periodic"
    data = observe(values, noise, sigma, periodic=periodic)
    banks = list(map(named_bank, WAVELETS)) if wavelet is None else [FilterBank.of(wavelet)]
    circle = Circle(values.size, levels or default_levels(values.size), periodic)
    problem = Problem(data.working_values, data.working_noise, banks, circle)
    mean, local_weights = posterior_mean(problem)
    if wavelet is None and levels is None:
        mean = sharpen_lines(problem, mean, trained("spectral"))

    weights = local_weights.mean(axis=1)
    return AdaptivePosterior(
        curve=mean,
        working_values=data.working_values,
        noise_kind=data.kind,
        noise=data.noise,
        residuals=values - mean,
        wavelet_weights={
            bank.wavelet.name: float(weight) for bank, weight in zip(banks, weights, strict=True)
        },
        bank=banks[weights.argmax()],
        circle=circle,
        find_uncertainty=partial(assess, data, problem, mean),
        find_evidence=partial(log_evidence, data),
    )


def default_levels(n: int) -> int:
    return min(max_depth(n) - 1, _MOST_LEVELS)


def _check_noise(noise: str, sigma: Sigma) -> None:
    """Refuse a `sigma` that says one thing about the noise when `noise` says another."""
    if isinstance(sigma, str) and noise not in ("auto", "correlated"):
        raise ValueError(
            f"sigma='level' describes correlated noise, but noise={noise!r}. "
            "Leave out sigma, or use noise='correlated'."
        )
    if noise == "varying" and isinstance(sigma, int | float):
        raise ValueError(
            "One number for sigma fixes the noise level, but noise='varying'. "
            "Leave out sigma to learn the level, or give an error bar for each point."
        )
    if noise == "white" and isinstance(sigma, np.ndarray) and np.nanmax(sigma) > np.nanmin(sigma):
        raise ValueError(
            "The error bars in sigma differ from point to point, but noise='white' has one level. "
            "Use noise='auto', or give sigma as one number."
        )
