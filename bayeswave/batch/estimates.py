"""Estimates for the rows of a matrix, by the shortest path that gives what `fit` would."""

import numpy as np

from bayeswave import _pipeline
from bayeswave._noise import Texture, centre_of, rough_scale
from bayeswave._options import Options
from bayeswave._support.types import BoolArray, FloatArray
from bayeswave._units import LARGEST_RATIO, standardise
from bayeswave.models import Coefficients, Model
from bayeswave.models.coefficients import NoiseMode
from bayeswave.posterior import bands
from bayeswave.posterior.rules import shrink
from bayeswave.samplers import ALGORITHMS, Run

BandRequest = tuple[float, str] | None


def one_series(values: FloatArray, options: Options, band: BandRequest) -> list[FloatArray]:
    """The estimate, followed by the two sides of any band."""
    model = options.model
    is_point = isinstance(model, Model) and options.algorithm.is_point
    if is_point and band is None and not np.isnan(values).any():
        units = standardise(values, options.sigma)
        if units.texture is not Texture.NOISE_FREE:
            curve = _shrunk(units.values, units.scale, units.noise_mode, options)
            curve *= units.scale
            curve += units.centre
            return [curve]
    posterior, units = _pipeline.solve(values, options)
    curves = [posterior.estimate(options.rule), *(bands.band(posterior, *band) if band else ())]
    return [units.centre + units.scale * curve for curve in curves]


def can_vectorise(options: Options, band: BandRequest) -> bool:
    """Whether `many_series` serves these options."""
    model = options.model
    batched = isinstance(model, Model) and model.recipe_takes_batches
    return batched and band is None and options.algorithm is ALGORITHMS["recipe"]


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
    return ordinary, centres[ordinary] + units * _shrunk(
        centred[ordinary] / units, 1, mode, options
    )


def _shrunk(values: FloatArray, scale: float, mode: NoiseMode, options: Options) -> FloatArray:
    model, transform = options.model, options.make_transform(values.shape[-1])
    assert isinstance(model, Model)
    bands = transform.forward(values)
    data = Coefficients.of(transform, bands, scale, mode)
    run = Run(options.draws, options.tune, options.chains, np.random.default_rng(0))
    found = options.algorithm.infer(model, data, run, **options.method_options).values
    for index, detail in enumerate(data.details):
        shrunk = shrink(options.rule, model, detail, model.at_level(found, data, index))
        bands[index + 1] = shrunk.reshape(detail.shape)
    return transform.inverse(bands)
