"""Fit the adaptive model: from `Data` through the stages to a posterior. Wiring only."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pywt
from scipy import ndimage

from bayeswave._support.types import BoolArray, FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.posterior import AdaptivePosterior
from bayeswave.adaptive.reading.verdict import open_chances, reconsidered, verdict_on_noise
from bayeswave.adaptive.report import in_words
from bayeswave.adaptive.series import Series
from bayeswave.adaptive.shrinkage.gaps import LONG_RUN, run_lengths
from bayeswave.adaptive.shrinkage.noise import GaussianNoise
from bayeswave.adaptive.shrinkage.stand_in import stand_in
from bayeswave.adaptive.stages import Stages
from bayeswave.adaptive.uncertainty.assess import (
    Uncertainty,
    level_variances,
    marginals_of,
    sampled_levels,
)
from bayeswave.adaptive.uncertainty.hidden import hidden_by_gaps
from bayeswave.data import MIN_POINTS, Data
from bayeswave.posterior.bridge import interpolate
from bayeswave.transforms import FilterBank

# Where more neighbours than this are equal, long runs of one value are just more of the same.
_FEW_TIES = 0.1
# The prior allows for real spikes among glitches. A user who names heavy noise expects few: these
# are the log odds, about 5 to 1, by which that favours a glitch.
_NAMED_GLITCHES = 1.6
# Without it, bands on simulated rare events cover 0.91 where they claim 0.95.
_WIDER_FOR_COUNTS = 1.1


def fit_adaptive(
    data: Data,
    told: Mapping[str, bool],
    *,
    known: bool = False,
    wavelet: pywt.Wavelet | None = None,
    levels: int | None = None,
    periodic: bool = False,
) -> AdaptivePosterior:
    """Fit the adaptive model.

    Parameters
    ----------
    told
        For each of `TRAITS` that is not to be learnt, whether the noise has it.
    known
        Whether the noise has the size of the data's error bars or, without them, of its unit.
    wavelet, levels
        The only wavelet to use, and how many levels to shrink. With either, the curve is that of
        the two wavelet passes alone.
    """
    stuck = _stuck(data)
    used = ~np.isnan(data.y) & ~stuck
    series, x = _series(data, used, told, known, periodic), data.x
    sign = -1.0 if series.upside_down else 1.0
    series = replace(series, values=sign * series.values)
    stages = Stages(series, suspicion=_NAMED_GLITCHES if told.get("heavy") else 0.0)
    unbiased = stages.finished.belief
    chances = open_chances(series, unbiased)
    if again := reconsidered(series, unbiased, data.has_ties):
        series, stages = again, Stages(again)
    reading, posed, estimate = stages.finished, stages.posed, stages.first

    def everywhere(per_row: FloatArray) -> FloatArray:
        return per_row if used.all() else np.interp(x, series.x, per_row)

    # The wavelets also see the gaps of a grid, and the last reader corrects them from the rows.
    curve = stages.sharpened + series.on_grid(reading.belief.curve - stages.after_spectral.curve)
    # The band still allows for a reading that was overruled.
    overruled = max(chances.values(), default=0) * (unbiased.curve - reading.belief.curve) ** 2
    added = posed.gap_variance + series.on_grid(overruled)
    if wavelet is not None or levels is not None:
        chosen = [FilterBank.of(wavelet)] if wavelet else []
        posed = stand_in(series, reading.belief, chosen, levels)
        estimate = stages.shrunk_anew(posed)
        curve, added = estimate.curve, added + (estimate.curve - curve) ** 2

    verdict = verdict_on_noise(series, stages.after_spectral, reading, chances)
    aside = np.zeros(x.size, bool)
    aside[used] = reading.belief.trust < 0.5
    bars = 1.0 if data.error_bars is None else data.error_bars[used]
    noise = GaussianNoise.from_knots(everywhere(verdict.level * bars), verdict.log_spectrum)
    added = added + series.on_grid(verdict.doubt)

    circle = Circle(x.size, posed.problem.circle.levels, periodic)
    correlated = chances.get("correlated", float("correlated" in verdict.traits))
    marginals = marginals_of(reading, np.flatnonzero(used), everywhere, sign, correlated)
    if series.limits:
        marginals = marginals._replace(spread=_WIDER_FOR_COUNTS * marginals.spread)
    variances = level_variances(reading, everywhere, noise, circle.levels)
    working = posed.problem.values
    if series.observed is not None:
        hidden = hidden_by_gaps(~used, curve, circle)
        added = added + hidden.pointwise * ~stuck
        variances += np.vstack([hidden.details, hidden.scaling * 2**circle.levels])
    elif not used.all():
        curve, between = interpolate(series.x, curve, marginals.sd[used], x)
        added, working = everywhere(added) + between * ~stuck, everywhere(working)
    curve = np.where(stuck, data.y, sign * curve)

    words = in_words(verdict, noise, (data.y - curve) / noise.scale, aside, marginals.splits)
    banks, shares = posed.problem.banks, estimate.weights.mean(axis=1)
    leading = banks[int(shares.argmax())]
    return AdaptivePosterior(
        curve=curve,
        working_values=sign * working,
        residuals=data.y - curve,
        aside=aside,
        noise=noise,
        level_power=noise.power(leading, circle.levels),
        is_heavy="heavy" in verdict.traits,
        noise_in_words={} if series.limits else words,
        wavelet_weights={
            bank.wavelet.name: float(share) for bank, share in zip(banks, shares, strict=True)
        },
        bank=leading,
        circle=circle,
        uncertainty=Uncertainty(marginals.widened(added), sampled_levels(variances, circle)),
    )


def _series(
    data: Data, used: BoolArray, told: Mapping[str, bool], known: bool, periodic: bool
) -> Series:
    bars = np.ones(used.size) if data.repeats is None else data.repeats**-0.5
    bars = (bars if data.error_bars is None else data.error_bars)[used]
    # A lone exact point must not pin the curve: no bar counts as far below the third best nearby.
    return Series(
        data.x[used],
        data.y[used],
        np.maximum(bars, ndimage.rank_filter(bars, 2, 15) / 3),
        known,
        dict(told),
        data.limits,
        (0.0, 0) if known else data.scatter,
        used if data.positions is None and not used.all() else None,
        periodic,
    )


def _stuck(data: Data) -> BoolArray:
    """Long runs of one value in an otherwise lively series, which say nothing of the noise."""
    ties = np.diff(data.y, prepend=np.nan) == 0
    stuck = run_lengths(ties) >= LONG_RUN
    rest = ~stuck & ~np.isnan(data.y)
    is_lively = (
        data.limits is None
        and rest.sum() >= max(MIN_POINTS, stuck.sum() / 10)
        and ties[rest].mean() < _FEW_TIES
    )
    return stuck & is_lively
