"""The noise as the shrinkage sees it: a scale at each point and a spectrum."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.transforms import FilterBank

# Four fall below the coarsest resolved level.
_FREQUENCIES = np.pi * (np.arange(2048) + 0.5) / 2048
# Coarser levels than this lie between the first few frequencies, and take this level's power.
_RESOLVED_LEVELS = 9


@dataclass(frozen=True, eq=False)
class GaussianNoise:
    """A stationary process of unit variance, multiplied by `scale` at each point.

    The process is first-order autoregressive, unless `level_power` gives its variance at each
    level, finest first.
    """

    scale: FloatArray
    correlation: float = 0.0
    level_power: FloatArray | None = None

    def power(self, bank: FilterBank, levels: int) -> FloatArray:
        """The process's variance in each level of a transform, finest first."""
        if self.level_power is not None:
            return self.level_power[np.minimum(np.arange(levels), self.level_power.size - 1)]
        return _autoregressive_power(bank, levels, self.correlation)

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        """Fresh noise, `(size, n)`."""
        n = self.scale.size
        if self.correlation == 0 and self.level_power is None:
            return self.scale * rng.standard_normal((size, n))
        # Drawn on a longer circle, so that the two ends are not correlated with each other.
        length = fft.next_fast_len(n + 256, real=True)
        gain = np.sqrt(self.spectrum(2 * np.pi * fft.rfftfreq(length)))
        white = fft.rfft(rng.standard_normal((size, length)))
        return self.scale * fft.irfft(gain * white, length)[:, :n]

    def spectrum(self, frequencies: FloatArray) -> FloatArray:
        """The process's power at frequencies from 0 to pi; 1 if it is white."""
        if self.level_power is None:
            return _autoregressive_spectrum(frequencies, self.correlation)
        lowest = 0.75 * 0.5 ** (self.level_power.size - 1)
        return self.level_power[-np.log2(np.maximum(frequencies / np.pi, lowest)).astype(int)]

    def coefficient_sd(self, bank: FilterBank, circle: Circle) -> FloatArray:
        """The noise in each stationary coefficient; one column if it is the same all along."""
        power = self.power(bank, circle.levels)[:, None]
        if np.ptp(self.scale) == 0:
            return np.sqrt(power) * self.scale[0]
        variance = bank.squared().analyse(circle.extend(self.scale**2), circle.levels)
        variance *= power
        return np.sqrt(variance, out=variance)


def _autoregressive_power(bank: FilterBank, levels: int, correlation: float) -> FloatArray:
    """The variance in each level of a unit-variance AR(1) process."""
    if correlation == 0:
        return np.ones(levels)
    power = _frequency_weights(bank) @ _autoregressive_spectrum(_FREQUENCIES, correlation)
    return power[np.minimum(np.arange(levels), _RESOLVED_LEVELS - 1)]


def _autoregressive_spectrum(frequencies: FloatArray, correlation: float) -> FloatArray:
    return (1 - correlation**2) / (1 + correlation**2 - 2 * correlation * np.cos(frequencies))


@lru_cache(maxsize=16)
def _frequency_weights(bank: FilterBank) -> FloatArray:
    """The share of each level's energy at each frequency."""
    rows, passed = [], np.ones(_FREQUENCIES.size)
    for level in range(_RESOLVED_LEVELS):
        phases = np.exp(1j * _FREQUENCIES * 2**level)
        rows.append(passed * np.abs(np.polyval(bank.high, phases)) ** 2)
        passed = passed * np.abs(np.polyval(bank.low, phases)) ** 2
    return np.array(rows) / np.sum(rows, axis=1, keepdims=True)
