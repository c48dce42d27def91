"""Which kind of noise a series has, and how much, from scale-free summaries of the series."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.filters import moving_average, narrow_band_energies
from bayeswave.adaptive.network import SingleArray, length_input, trained
from bayeswave.adaptive.noise.outliers import lone_spikes
from bayeswave.transforms import named_bank

NOISE_KINDS = ("white", "heavy", "correlated", "varying")
NO_SHARED_INPUTS = np.ones(1, np.float32)

_LEVELS = 6
_LONGEST_TRAINED = 4096
_TALLEST_TRAINED = 50.0
_MAX_CORRELATION = 0.97
_SIZE_QUANTILES = np.array([0.25, 0.5, 0.75, 0.9, 0.98])
_ENERGY_QUANTILES = np.array([0.05, 0.25, 0.5])
_TAIL_QUANTILES = np.array([0.85, 0.95, 0.985, 0.996, 0.9993])
_SPECTRUM_QUANTILES = np.array([0.25, 0.5, 0.9, 0.99])


class Diagnosis(NamedTuple):
    """The probability of each kind of noise, its scale if it is of that kind, and its memory."""

    probability: dict[str, float]
    scale: dict[str, float]
    correlation: float


def diagnose(values: FloatArray, *, periodic: bool) -> Diagnosis:
    """Read the noise of a complete series."""
    summaries, unit = summarise(values, periodic=periodic)
    excess, lone = lone_spikes(values / unit, periodic=periodic)
    if lone.max() > _TALLEST_TRAINED:  # Such as a code of -999, beyond anything in the prior.
        surplus = excess * (1 - _TALLEST_TRAINED / np.maximum(lone, _TALLEST_TRAINED))
        summaries, unit = summarise(values - unit * surplus, periodic=periodic)
    outputs = trained("diagnosis")(summaries[:, None], NO_SHARED_INPUTS)[:, 0].astype(float)
    odds = np.exp(outputs[:4] - outputs[:4].max())
    return Diagnosis(
        dict(zip(NOISE_KINDS, (odds / odds.sum()).tolist(), strict=True)),
        dict(zip(NOISE_KINDS, (unit * np.exp(outputs[4:8])).tolist(), strict=True)),
        float(np.clip(np.tanh(outputs[8]), -_MAX_CORRELATION, _MAX_CORRELATION)),
    )


def summarise(values: FloatArray, *, periodic: bool) -> tuple[SingleArray, float]:
    """The network's inputs, and the rough noise scale that they are relative to."""
    circle = Circle(values.size, _LEVELS, periodic)
    extended = circle.extend(values)
    sizes = [
        np.abs(named_bank(name).analyse(extended, _LEVELS)) for name in ("haar", "db3", "sym10")
    ]
    quantiles = np.array([_quantiles(size[:, : circle.n], _SIZE_QUANTILES) for size in sizes])
    # Exact ties must not drive the unit to zero.
    unit = max(quantiles[:, :3, 1].min() / 0.6745, quantiles[:, 0, 3].min() / 50, 1e-100)

    energies = [_local_energy(size / unit)[:, : circle.n] for size in sizes]
    summaries: list[ArrayLike] = [
        [
            length_input(values.size, _LONGEST_TRAINED),
            4 / min(values.size, _LONGEST_TRAINED) ** 0.5,
        ],
        _bounded_log(quantiles / unit),
        [_bounded_log(np.sqrt(_quantiles(energy, _ENERGY_QUANTILES))) for energy in energies],
        _drift(energies[1][:3]),
        _spikes(values / unit, periodic),
        _spectral_floor(narrow_band_energies(extended / unit)[:, : circle.n]),
        _spectral_lines(values / unit, periodic),
    ]
    return np.concatenate([np.ravel(part) for part in summaries], dtype=np.float32), unit


def _local_energy(sizes: FloatArray) -> FloatArray:
    squares = np.clip(sizes**2, 1e-4, 1e6)
    return np.array([moving_average(row, 3 << level) for level, row in enumerate(squares)])


def _drift(energies: FloatArray) -> FloatArray:
    """How the finest levels swell and fade together, which they do when the noise varies."""
    n = energies.shape[1]
    logs, summaries = _bounded_log(np.sqrt(energies)), []
    for reach in (12, 48, max(n // 10, 2)):
        slow = np.array([moving_average(row, reach) for row in logs - logs.mean(axis=1)[:, None]])
        covariance = (slow @ slow.T / n)[np.triu_indices(len(slow))]
        summaries.append(np.arcsinh(40 * covariance) / 2)
        summaries.append(2 * _quantiles(slow[0], np.array([0.03, 0.2, 0.8, 0.97])))
    return np.concatenate(summaries)


def _spikes(values: FloatArray, periodic: bool) -> FloatArray:
    """How far points stand out, how one-sidedly, and whether their neighbours rise with them."""
    excess, lone = lone_spikes(values, periodic=periodic)
    up, down = (_quantiles(sign * np.sign(excess) * lone, _TAIL_QUANTILES) for sign in (1, -1))
    tails = [
        _quantiles(np.abs(excess), _TAIL_QUANTILES),
        np.maximum(up, down),
        np.minimum(up, down),
    ]
    counts = [
        np.log1p(np.mean(lone > size) * min(lone.size, _LONGEST_TRAINED)) for size in (3, 5, 9)
    ]
    return np.concatenate([_bounded_log(np.concatenate(tails)), np.array(counts) / 2])


def _spectral_floor(energies: FloatArray) -> FloatArray:
    """The size of each narrow band, and of whichever bands are quietest at each moment."""
    ranked = np.sort(energies, axis=0)[[1, 3, 6]]
    rows = np.vstack([energies, ranked])
    return _bounded_log(np.sqrt(_quantiles(rows, np.array([0.1, 0.5, 0.9]))))


def _spectral_lines(values: FloatArray, periodic: bool) -> FloatArray:
    """Quantiles of the periodogram in four bands: a seasonal curve is lines above a low floor."""
    taper = np.ones(values.size) if periodic else np.hanning(values.size + 2)[1:-1]
    sizes = np.abs(np.fft.rfft((values - values.mean()) * taper / np.linalg.norm(taper)))[1:]
    bands = sizes[sizes.size % 4 :].reshape(4, -1)
    return _bounded_log(_quantiles(bands, _SPECTRUM_QUANTILES))


def _quantiles(rows: FloatArray, probabilities: FloatArray) -> FloatArray:
    """Order statistics along the last axis; one sort is far quicker than `np.quantile`."""
    return np.sort(rows)[..., (probabilities * rows.shape[-1]).astype(int)]


def _bounded_log(sizes: FloatArray) -> FloatArray:
    return np.log(np.clip(sizes, 0.03, 100.0))
