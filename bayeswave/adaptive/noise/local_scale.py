"""A noise level that changes along the series."""

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.filters import moving_average, narrow_band_energies
from bayeswave.adaptive.network import SingleArray, length_input, trained
from bayeswave.transforms import named_bank

_LEVELS = 4
_REACHES = (4, 12, 36, 108, 324)
# The noise is taken to stay within this factor of its typical size.
_RANGE = 50.0


def local_scale(values: FloatArray, typical: float, *, periodic: bool) -> FloatArray:
    """The noise's standard deviation at each point, given its geometric mean."""
    inputs, shared, baseline = local_summaries(values / typical, periodic=periodic)
    log_scale = baseline + trained("local_scale")(inputs, shared)[0]
    return typical * np.clip(np.exp(log_scale), 1 / _RANGE, _RANGE)


def local_summaries(
    values: FloatArray, *, periodic: bool
) -> tuple[SingleArray, SingleArray, FloatArray]:
    """Log sizes of the finest levels in ever wider windows, and the baseline they are taken from.

    Noise lifts every level alike, and a signal seldom does. The shared inputs say how much each
    window differs from the next, which tells the network how far to smooth.
    """
    circle = Circle(values.size, _LEVELS + 2, periodic)
    extended = circle.extend(values)
    # Ranked at each moment, so that the quiet bands show the noise while a chirp crosses others.
    ranked = np.sort(narrow_band_energies(extended), axis=0)
    energies = [ranked[:4].mean(axis=0) * 2, ranked[4:].mean(axis=0)]
    for name, levels in (("sym6", _LEVELS), ("haar", 1)):
        squares = np.minimum(named_bank(name).analyse(extended, levels) ** 2, (4 * _RANGE) ** 2)
        energies += [moving_average(row, 2 << level) for level, row in enumerate(squares)]
    logs = np.log(np.array(energies) + _RANGE**-2) / 2
    sizes = np.array([[circle.fold(_smooth(row, reach)) for reach in _REACHES] for row in logs])
    baseline = sizes[0, 1].copy()
    contrasts = np.diff(sizes[2:4], axis=1)
    agreement = np.mean(contrasts[0] * contrasts, axis=2).ravel()
    sizes -= baseline
    inputs = np.vstack([sizes.reshape(-1, values.size), baseline], dtype=np.float32)
    length = length_input(values.size, 4096)
    shared = [1, length, baseline.mean(), *np.arcsinh(100 * agreement), *sizes[1:, 1].mean(axis=1)]
    shared += list(3 * sizes[1:, 2].std(axis=1))
    return inputs, np.array(shared, np.float32), baseline


def _smooth(series: FloatArray, reach: int) -> FloatArray:
    return moving_average(moving_average(series, reach), reach // 2)
