"""Estimates for the rows of a matrix, by the shortest path that gives what `fit` would."""

import numpy as np

from bayeswave._support.types import BoolArray, FloatArray
from bayeswave.data import Data, Observations, Units
from bayeswave.data.gaussian import LARGEST_RATIO
from bayeswave.data.standard import NoiseMode
from bayeswave.data.survey import centre_of, rough_scale
from bayeswave.engines import engine_for
from bayeswave.engines.options import Options
from bayeswave.posterior import bands

BandRequest = tuple[float, str] | None


def one_series(observations: Observations, options: Options, band: BandRequest) -> list[FloatArray]:
    """The estimate, followed by the two sides of any band."""
    engine, data = engine_for(options), options.standardise(observations)
    if band is None:
        curve = engine.estimate(data)
        return [data.units.restore(curve, out=curve)]  # A copy would add a tenth to the time.
    posterior = engine.posterior(data)
    curves = posterior.estimate(options.rule), *bands.band(posterior, data.family, *band)
    return [data.units.restore(curve) for curve in curves]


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
