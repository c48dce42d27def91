"""From the data as given to a complete series under Gaussian noise of known size."""

from dataclasses import dataclass, replace

import numpy as np

from bayeswave._support.types import BoolArray, FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.network import trained
from bayeswave.adaptive.noise.diagnosis import diagnose
from bayeswave.adaptive.noise.gaps import LONG_RUN, complete, density, even_out, run_lengths
from bayeswave.adaptive.noise.local_scale import local_scale
from bayeswave.adaptive.noise.outliers import limit_spikes, pseudo_data, spikes_are_peaks
from bayeswave.adaptive.shrinkage.noise import GaussianNoise
from bayeswave.adaptive.shrinkage.passes import PASSES, WAVELETS, Problem, posterior_mean
from bayeswave.data import MIN_POINTS
from bayeswave.data.standard import Sigma
from bayeswave.transforms import named_bank

# Taking signal for noise loses more than the reverse, so other kinds must beat white by these odds.
_ODDS_AGAINST_WHITE = 3.0
_SHORT_SERIES = 16  # At this length the noise is at least half the caller's unit.
_OUTLIER_PILOT_LEVELS = 5  # A lone outlier leaves little in coarser ones.
# A level with fewer coefficients than this says too little about its own noise.
_FEWEST_COEFFICIENTS = 32
_NORMAL_QUARTILE = 0.6745  # The median size of a standard normal.


@dataclass(frozen=True, eq=False)
class WorkingData:
    """The data, and the stand-in for them that the shrinkage works on.

    Attributes
    ----------
    kind, noise : what was found, or stated, about the noise of the data.
    working_values, working_noise : the stand-in, with outliers tamed and gaps filled.
    outlier_variance : how uncertain the taming of each point is.
    gap_variance : what inferring a point adds to the variance of the curve there.
    """

    values: FloatArray
    kind: str
    noise: GaussianNoise
    working_values: FloatArray
    working_noise: GaussianNoise
    outlier_variance: FloatArray
    gap_variance: FloatArray


def observe(values: FloatArray, kind: str, sigma: Sigma, *, periodic: bool) -> WorkingData:
    """Learn the noise, tame outliers if it is heavy-tailed, and infer the missing points."""
    # The band is worked out later, when the caller's array may have changed.
    values = values.copy()
    observed = ~np.isnan(values)
    kind, noise = _learn_noise(values, kind, sigma, periodic)
    working, working_noise = values.copy(), noise
    outlier_variance, gap_variance = np.zeros((2, values.size))
    if kind == "heavy":
        tamed = tame_outliers(values[observed], noise.scale[observed], periodic=periodic)
        working[observed], outlier_variance[observed] = tamed

    circle, share = Circle(values.size, 2, periodic), 1.0 * observed
    if isinstance(sigma, np.ndarray):
        scale, share = even_out(noise.scale, observed, circle)
        working_noise = replace(noise, scale=scale)
    if share.min() < 1:
        completion = complete(working, share, working_noise, periodic=periodic)
        # Inferred points bring no news, so the rest must count for more, noise and all.
        boost = 1 / density(share, circle)
        working = completion.values + (boost - 1) * completion.residual
        working_noise = replace(noise, scale=working_noise.scale * np.sqrt(boost))
        gap_variance = completion.curve_variance
    return WorkingData(values, kind, noise, working, working_noise, outlier_variance, gap_variance)


def tame_outliers(
    values: FloatArray, scale: FloatArray, *, periodic: bool
) -> tuple[FloatArray, FloatArray]:
    """Pseudo-data and their variance: first from the neighbours alone, then from a pilot fit."""
    values = limit_spikes(values, scale, periodic=periodic)
    pilot = outlier_pilot(values, scale, periodic=periodic)
    return pseudo_data(values, pilot, scale, trained("second_outliers"), periodic=periodic)


def outlier_pilot(values: FloatArray, scale: FloatArray, *, periodic: bool) -> FloatArray:
    rough, _ = pseudo_data(values, None, scale, trained("first_outliers"), periodic=periodic)
    circle = Circle(values.size, min(_OUTLIER_PILOT_LEVELS, values.size.bit_length() - 2), periodic)
    problem = Problem(rough, GaussianNoise(scale), list(map(named_bank, WAVELETS)), circle)
    return posterior_mean(problem, PASSES[:1]).curve


def _learn_noise(
    values: FloatArray, kind: str, sigma: Sigma, periodic: bool
) -> tuple[str, GaussianNoise]:
    if sigma is None or isinstance(sigma, str):
        return _estimate_noise(values, "level" if sigma else kind, periodic)
    observed = ~np.isnan(values)
    scale = _spread_over(observed, np.broadcast_to(sigma, values.shape)[observed])
    if kind == "correlated":
        return kind, replace(_estimate_noise(values, kind, periodic)[1], scale=scale)
    if kind == "auto":
        kind = "varying" if np.ptp(scale) > 0 else "white"
    return kind, GaussianNoise(scale)


def _estimate_noise(values: FloatArray, kind: str, periodic: bool) -> tuple[str, GaussianNoise]:
    """Read the noise, with short gaps filled by draws so that they look like the rest."""
    missing = np.isnan(values)
    noise = GaussianNoise(np.ones(values.size))
    repeats = np.diff(values[~missing]) == 0
    if repeats.mean() > 0.5:
        # Mostly ties: the quantiles that the diagnosis reads are zero, so keep the caller's unit.
        return "white" if kind == "auto" else kind, noise

    usable = run_lengths(missing | (np.diff(values, prepend=np.nan) == 0)) < LONG_RUN
    if np.sum(usable & ~missing) < MIN_POINTS:
        usable = ~missing
    if not missing[usable].any():
        return _read_noise(values, usable, kind, periodic)
    draws = np.random.default_rng(0).standard_normal(values.size)
    for _ in range(2):
        completion = complete(values, 1.0 * ~missing, noise, periodic=periodic)
        filled = completion.values + draws * np.minimum(np.sqrt(completion.variance), noise.scale)
        found, noise = _read_noise(filled, usable, kind, periodic)
    return found, noise


def _read_noise(
    values: FloatArray, usable: BoolArray, kind: str, periodic: bool
) -> tuple[str, GaussianNoise]:
    series = values[usable]
    if kind == "level":
        variances = _level_variances(series, periodic)
        shares = 0.5 ** np.minimum(np.arange(1, variances.size + 1), variances.size - 1)
        total = shares @ variances
        return kind, GaussianNoise(np.full(values.size, np.sqrt(total)), 0.0, variances / total)

    diagnosis = diagnose(series, periodic=periodic)
    if kind == "auto":
        odds = diagnosis.probability | {
            "white": _ODDS_AGAINST_WHITE * diagnosis.probability["white"]
        }
        if spikes_are_peaks(series / diagnosis.scale["heavy"], periodic=periodic):
            odds["heavy"] = -1.0
        kind = max(odds, key=odds.__getitem__)
    # A handful of points can always pass for a noiseless curve, so lean on the caller's unit.
    typical = max(diagnosis.scale[kind], 1 / (1 + (series.size / _SHORT_SERIES) ** 2))
    if kind == "varying":
        scale = local_scale(series, typical, periodic=periodic)
        return kind, GaussianNoise(_spread_over(usable, scale))
    correlation = diagnosis.correlation if kind == "correlated" else 0.0
    return kind, GaussianNoise(np.full(values.size, typical), correlation)


def _level_variances(series: FloatArray, periodic: bool) -> FloatArray:
    """Each level's variance from its median size, finest first."""
    levels = max((series.size // _FEWEST_COEFFICIENTS).bit_length() - 1, 1)
    extended = Circle(series.size, levels, periodic).extend(series)
    sizes = [
        np.median(np.abs(named_bank(name).analyse(extended, levels)), axis=1)
        for name in ("haar", "sym8")
    ]
    # Signal only adds to a median, so the smaller reading is the better.
    variances = (np.maximum(np.min(sizes, axis=0), 1e-3) / _NORMAL_QUARTILE) ** 2
    # Growth steeper than a random walk's is taken to be signal.
    growth = 4.0 ** np.arange(levels)
    return growth * np.minimum.accumulate(variances / growth)


def _spread_over(known: BoolArray, scale: FloatArray) -> FloatArray:
    return np.interp(np.arange(known.size), np.flatnonzero(known), scale)
