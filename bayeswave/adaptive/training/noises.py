"""The prior over the noise, as a simulator."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.training.prior import log_uniform, smooth_curve, standardised


class SimulatedNoise(NamedTuple):
    """A draw of noise, and what a fit should find out about it.

    `efficient` is the noise of the ideal pseudo-data, and `scale` its standard deviation.
    """

    errors: FloatArray
    efficient: FloatArray
    scale: FloatArray
    correlation: float = 0.0


def draw_noise(kind: str, truth: FloatArray, rng: Generator) -> SimulatedNoise:
    """Noise of one kind whose scale is 1, or has a geometric mean of 1."""
    if kind == "heavy":
        return (_student if rng.random() < 0.65 else _contaminated)(truth.size, rng)
    if kind == "correlated":
        return _autoregressive(truth.size, rng)
    scale = _changing_scale(truth, rng) if kind == "varying" else np.ones(truth.size)
    errors = scale * rng.standard_normal(truth.size)
    return SimulatedNoise(errors, errors, scale)


def _student(n: int, rng: Generator) -> SimulatedNoise:
    df = log_uniform(1.5, 6, rng)
    draws = rng.standard_t(df, n)
    root_information = np.sqrt((df + 1) / (df + 3))
    score = (df + 1) * draws / (df + draws**2)
    return SimulatedNoise(draws * root_information, score / root_information, np.ones(n))


def _contaminated(n: int, rng: Generator) -> SimulatedNoise:
    """Gaussian noise with a few wild points, now and then all on one side."""
    wild = rng.random(n) < log_uniform(0.003, 0.1, rng)
    wild[rng.integers(n)] = True
    sizes = log_uniform(5, 100, rng) * (rng.uniform(0, 1) + np.abs(rng.standard_normal(n)))
    signs = rng.choice([-1, 1], n if rng.random() < 0.75 else 1)
    core = rng.standard_normal(n)
    return SimulatedNoise(
        core + wild * signs * sizes, core * ~wild / (1 - wild.mean() / 2), np.ones(n)
    )


def _autoregressive(n: int, rng: Generator) -> SimulatedNoise:
    correlation = rng.uniform(0.25, 0.92) if rng.random() < 0.9 else rng.uniform(-0.7, -0.25)
    innovations = np.sqrt(1 - correlation**2) * rng.standard_normal(n + 60)
    errors = lfilter([1], [1, -correlation], innovations)[60:]
    return SimulatedNoise(errors, errors, np.ones(n), correlation)


def _changing_scale(truth: FloatArray, rng: Generator) -> FloatArray:
    """A scale that drifts, ramps, switches, or follows the curve as that of counts does."""
    n = truth.size
    time = np.linspace(0, 1, n)
    match rng.choice(
        ["drift", "wave", "ramp", "switch", "follow"], p=[0.25, 0.25, 0.15, 0.25, 0.1]
    ):
        case "drift":
            shape = smooth_curve(n, rng, most_cycles=max(n / 200, 1))
        case "wave":
            shape = np.sin(log_uniform(3, 25, rng) * time + rng.uniform(0, 7))
        case "ramp":
            shape = np.log(log_uniform(0.05, 2, rng) + time[:: rng.choice([-1, 1])])
        case "switch":
            breaks = np.sort(rng.uniform(0.05, 0.95, rng.integers(1, 5)))
            shape = rng.standard_normal(breaks.size + 1)[np.searchsorted(breaks, time)]
        case _:
            window = np.hanning(max(n // 16, 3) + 2)
            shape = np.tanh(standardised(np.convolve(truth - truth.mean(), window, "same")) / 2)
    return np.exp(log_uniform(0.25, 1, rng) * np.clip(standardised(shape), -3, 3))
