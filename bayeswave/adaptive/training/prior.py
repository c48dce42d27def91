"""The prior of the adaptive model, as a simulator of curves.

A curve is the sum of one to three parts, each from one of the families below. No standard test
signal and no real series is among them.
"""

import numpy as np
from numpy.random import Generator

from bayeswave._support.types import FloatArray


def draw_curve(n: int, rng: Generator) -> FloatArray:
    """A random curve in units of the noise: mostly 1 to 15 times as large, but not always."""
    if rng.random() < 0.02:
        return np.zeros(n)
    curve = _part(n, rng)
    for _ in range(rng.choice(3, p=[0.6, 0.29, 0.11])):
        curve = curve + log_uniform(0.08, 1.5, rng) * _part(n, rng)
    strength = log_uniform(1, 15, rng) if rng.random() < 0.8 else log_uniform(0.2, 500, rng)
    return strength * standardised(curve)


def _part(n: int, rng: Generator) -> FloatArray:
    shares = {
        smooth_curve: 0.11,
        _rough: 0.09,
        _pieces: 0.21,
        _peaks: 0.15,
        _oscillation: 0.14,
        _cusps: 0.04,
        _jumpy_walk: 0.08,
        _repeats: 0.05,
        _seasonal: 0.04,
        _resonance: 0.04,
        _patchwork: 0.05,
    }
    family = list(shares)[rng.choice(len(shares), p=list(shares.values()))]
    return standardised(family(n, rng))


def smooth_curve(n: int, rng: Generator, most_cycles: float | None = None) -> FloatArray:
    """A Gaussian process with a Matern spectrum, up to the squared-exponential limit."""
    cycles = log_uniform(0.5, most_cycles or max(n / 40, 2), rng)
    order = log_uniform(1.5, 30, rng)
    return _gaussian_process((1 + (np.arange(n + 1) / cycles) ** 2 / order) ** -order, rng)


def _rough(n: int, rng: Generator) -> FloatArray:
    """A power-law process, whose amplitude may drift."""
    curve = _gaussian_process((1.0 + np.arange(n + 1)) ** -rng.uniform(1, 3.5), rng)
    return curve * np.exp(rng.choice([0, 0.7]) * standardised(smooth_curve(n, rng)))


def _pieces(n: int, rng: Generator) -> FloatArray:
    """Constant, polynomial or smooth pieces, which may join up or be blurred."""
    breaks = rng.random(int(log_uniform(1, max(n / 20, 3), rng)))
    time = np.linspace(0, 1, n)
    piece = np.searchsorted(np.sort(breaks), time)
    curve = rng.standard_normal(breaks.size + 1)[piece]
    style = rng.choice(["constant", "polynomial", "smooth", "joined"], p=[0.35, 0.25, 0.22, 0.18])
    if style == "polynomial":
        knots = np.concatenate([[0], np.sort(breaks), [1]])
        within = (time - knots[piece]) / np.maximum(np.diff(knots)[piece], 0.3 / knots.size)
        for degree in range(1, rng.integers(2, 5)):
            factors = rng.standard_normal(knots.size) * (rng.random(knots.size) < 0.7)
            curve = curve + factors[piece] * (2 * within - 1) ** degree
    elif style == "smooth":
        curve = curve * rng.uniform(0.1, 1) + standardised(smooth_curve(n, rng))
    elif style == "joined":
        curve = np.cumsum(curve - curve.mean())
    return _blurred(curve, rng) if rng.random() < 0.2 else curve


def _peaks(n: int, rng: Generator) -> FloatArray:
    """Rounded, pointed, one-sided or ringing peaks on a flat line."""
    count = int(log_uniform(1, min(max(n / 25, 3), 40), rng))
    widths = log_uniform(0.8, max(n / 30, 3), rng) * np.exp(0.5 * rng.standard_normal((count, 1)))
    offset = (np.arange(n) - rng.uniform(0, n, (count, 1))) / widths
    distance = np.abs(offset)
    match rng.integers(7):
        case 0 | 1:
            shapes = np.exp(-(distance**2) / 2)
        case 2:
            shapes = 1 / (1 + distance**2)
        case 3:
            shapes = np.exp(-distance)
        case 4:
            shapes = (1 + distance / 2) ** -rng.uniform(1.5, 6)
        case 5:
            shapes = np.exp(-distance / 3) * (offset > 0)
        case _:
            envelope = np.exp(-(distance**2) / 18) if rng.random() < 0.5 else np.exp(-distance / 4)
            shapes = envelope * np.cos(offset * rng.uniform(0.4, 2) + rng.uniform(0, 7))
    signs = rng.choice([-1, 1], count) if rng.random() < 0.3 else rng.choice([-1, 1])
    return (signs * np.exp(0.6 * rng.standard_normal(count))) @ shapes


def _oscillation(n: int, rng: Generator) -> FloatArray:
    """A sinusoid whose frequency and amplitude may change."""
    time = np.linspace(0, 1, n)
    # In cycles a sample. The fastest reach the sampling limit, and a few alias.
    fastest = (
        log_uniform(min(3 / n, 0.1), 0.3, rng) if rng.random() < 0.6 else rng.uniform(0.2, 0.55)
    )
    match rng.integers(4):
        case 0:
            speed = np.ones(n)
        case 1:
            speed = time ** rng.uniform(0.5, 3)
        case 2:
            speed = (1 + time / log_uniform(0.02, 0.5, rng)) ** -rng.uniform(1, 3)
            fastest *= log_uniform(1, 10, rng) if rng.random() < 0.3 else 1
        case _:
            speed = np.exp(rng.uniform(0.1, 1) * standardised(smooth_curve(n, rng)))
    curve = np.sin(2 * np.pi * (fastest * np.cumsum(speed) / speed.max() + rng.random()))
    if rng.random() < 0.4:
        curve *= np.exp(0.6 * standardised(smooth_curve(n, rng)))
    elif rng.random() < 0.5:
        curve *= np.sin(np.pi * (0.001 + 0.998 * time)) ** rng.uniform(0.3, 2)
    curve = curve[:: rng.choice([-1, 1])]
    return curve + _oscillation(n, rng) if rng.random() < 0.25 else curve


def _cusps(n: int, rng: Generator) -> FloatArray:
    count = rng.integers(1, 6)
    distance = np.abs(np.linspace(0, 1, n) - rng.random((count, 1)))
    return rng.standard_normal(count) @ distance ** rng.uniform(0.2, 1.5, (count, 1))


def _jumpy_walk(n: int, rng: Generator) -> FloatArray:
    """A walk with heavy-tailed steps in calm and busy stretches, which may forget its past."""
    volatility = np.exp(rng.uniform(0, 1.5) * standardised(smooth_curve(n, rng)))
    steps = rng.standard_t(rng.uniform(1, 4), n) * volatility
    memory = np.exp(-np.arange(n) / log_uniform(3, 4 * n, rng))
    curve = np.fft.irfft(np.fft.rfft(steps, 2 * n) * np.fft.rfft(memory, 2 * n))[:n]
    return _blurred(curve, rng) if rng.random() < 0.6 else curve


def _repeats(n: int, rng: Generator) -> FloatArray:
    """One motif repeated at a slightly uneven pace."""
    period = int(log_uniform(min(16, n / 2), max(n / 3, 17), rng))
    motif = sum(standardised(family(period, rng)) * rng.random() for family in (_peaks, _pieces))
    pace = 1 + rng.uniform(0, 0.1) * standardised(smooth_curve(n, rng))
    return np.interp(np.cumsum(pace), np.arange(period), motif, period=period)


def _seasonal(n: int, rng: Generator) -> FloatArray:
    """A few steady tones: the harmonics of one period, or unrelated ones."""
    count = int(log_uniform(1, 25, rng))
    order = np.arange(1.0, count + 1)
    if rng.random() < 0.6:
        frequencies = order / np.round(log_uniform(3, max(n / 6, 4), rng), rng.choice([0, 3]))
    else:
        frequencies = np.sort(0.5 * rng.random(count) ** 2)
    sizes = (frequencies <= 0.5) * rng.standard_normal(count) * order ** -rng.uniform(0.3, 1.5)
    return sizes @ np.sin(
        2 * np.pi * (np.outer(frequencies, np.arange(n)) + rng.random((count, 1)))
    )


def _resonance(n: int, rng: Generator) -> FloatArray:
    """A Gaussian process whose power lies around one frequency, as in a noisy cycle."""
    centre = log_uniform(0.01, 0.3, rng)
    detuning = (np.linspace(0, 0.5, n + 1) - centre) / (centre * log_uniform(0.05, 1.5, rng))
    return _gaussian_process((1 + detuning**2) ** -rng.uniform(1, 3), rng)


def _patchwork(n: int, rng: Generator) -> FloatArray:
    """Regions with a level and a texture of their own, as along a line across a picture."""
    count = rng.integers(2, 9)
    region = np.searchsorted(np.sort(rng.random(count - 1)), np.linspace(0, 1, n))
    textures = np.array(
        [standardised(family(n, rng)) for family in (_rough, _jumpy_walk, _resonance, _peaks)]
    )
    texture = textures[rng.integers(len(textures), size=count)[region], np.arange(n)]
    sizes = 0.01 * 100 ** rng.random(count)
    return rng.standard_normal(count)[region] + sizes[region] * texture


def _gaussian_process(spectrum: FloatArray, rng: Generator) -> FloatArray:
    """Half of a periodic draw, so that the two ends are unrelated."""
    real, imaginary = rng.standard_normal((2, spectrum.size))
    return np.fft.irfft(np.sqrt(spectrum) * (real + 1j * imaginary))[: spectrum.size - 1]


def _blurred(curve: FloatArray, rng: Generator) -> FloatArray:
    kernel = np.exp(-((np.arange(-12, 13) / log_uniform(0.5, 4, rng)) ** 2) / 2)
    return np.convolve(np.pad(curve, 12, "edge"), kernel, "valid")


def standardised(curve: FloatArray) -> FloatArray:
    centred = curve - curve.mean()
    spread = centred.std()
    return centred / spread if spread > 1e-9 * np.abs(curve).max() else np.zeros(curve.size)


def log_uniform(low: float, high: float, rng: Generator) -> float:
    return float(low * (high / low) ** rng.random())
