"""Estimates for the rows of a matrix, by the shortest path that gives what `fit` would."""

import numpy as np

from bayeswave._support.types import BoolArray, FloatArray
from bayeswave.data import Data, Observations, Units
from bayeswave.data.gaussian import LARGEST_RATIO
from bayeswave.data.standard import NoiseMode
from bayeswave.data.survey import centre_of, rough_scale
from bayeswave.engines import engine_for
from bayeswave.engines.options import Options
from bayeswave.results.solution import Solution

BandRequest = tuple[float, str] | None


def one_series(observations: Observations, options: Options, band: BandRequest) -> list[FloatArray]:
    """For each row the estimate, followed by the two sides of any band."""
    engine, data = engine_for(options), options.standardise(observations)
    if band is None and options.family.is_additive:
        curve = engine.estimate(data)
        curve = data.units.restore(curve, out=curve)  # A copy would add a tenth to the time.
        return [curve[observations.rows]]
    fit = Solution(observations, options, engine.posterior(data), data.units)
    return [fit.estimate[observations.rows], *(fit.band_by_row(*band) if band else ())]


def many_series(rows: FloatArray, options: Options) -> tuple[BoolArray, FloatArray]:
    """Which rows are ordinary, complete and plainly noisy, and the estimates for those."""
    mode: NoiseMode
    with np.errstate(all="ignore"):  # A row that overflows is left for `one_series` to refuse.
        centres = centre_of(rows)[:, None]
        centred = rows - centres
        if options.sigma is None or isinstance(options.sigma, str):
            scales, mode = rough_scale(centred), "estimate" if options.sigma is None else "level"
        else:
            scales, mode = np.full(len(rows), options.sigma), "known"
        ordinary = np.ptp(centred, axis=1) / scales < LARGEST_RATIO
    if not ordinary.any():
        return ordinary, rows[:0]
    units = scales[ordinary, None]
    data = Data(centred[ordinary] / units, options.family, Units(), mode)
    return ordinary, centres[ordinary] + units * engine_for(options).estimate(data)
