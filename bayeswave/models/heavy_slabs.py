"""Posteriors of a Laplace or quasi-Cauchy coefficient seen at z >= 0 in unit normal noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeswave._support.roots import falling_root
from bayeswave._support.types import FloatArray, Tensor
from bayeswave.models.arrays import LOG_ROOT_TWO_PI, NUMPY, Namespace


def _mills_ratio(x: FloatArray) -> FloatArray:
    """The normal's upper tail over its density."""
    return np.sqrt(np.pi / 2) * special.erfcx(np.maximum(x, -37) / np.sqrt(2))  # Short of overflow.


def laplace_halves(z: Tensor, a: Tensor, xp: Namespace) -> tuple[Tensor, Tensor, Tensor]:
    """The masses of the positive and negative half, and the log of the factor left out of both.

    That factor is normal up to z = a and exponential beyond, so nothing cancels at any z or a.
    """
    inner = xp.minimum(z, a)
    damping = xp.exp(-((z - inner) ** 2) / 2)
    near, far = (damping * xp.erfcx(gap * 0.5**0.5) / 2 for gap in (xp.abs(z - a), z + a))
    return xp.where(z > a, 1 - near, near), far, xp.log(a / 2) - inner * (z - inner / 2)


@dataclass(frozen=True)
class LaplacePosterior:
    """N(z - a, 1) above zero and N(z + a, 1) below it."""

    z: FloatArray
    a: Tensor

    @cached_property
    def _positive(self) -> FloatArray:
        positive, negative, _ = laplace_halves(self.z, self.a, NUMPY)
        return positive / (positive + negative)

    @cached_property
    def _log_above_zero(self) -> FloatArray:
        return special.log_ndtr(self.z - self.a)

    def mean(self) -> FloatArray:
        return np.clip(self.z - self.a * (2 * self._positive - 1), 0, self.z)

    def var(self) -> FloatArray:
        # The variance is the slope of the mean.
        hazards = 1 / _mills_ratio(self.a - self.z) + 1 / _mills_ratio(self.a + self.z)
        doubt = self._positive * (1 - self._positive)
        return np.clip(1 - 2 * self.a * doubt * (hazards - 2 * self.a), 0, 1)

    def sf(self, x: FloatArray) -> FloatArray:
        return self._positive * np.exp(special.log_ndtr(self.z - self.a - x) - self._log_above_zero)

    def isf(self, q: FloatArray) -> FloatArray:
        log_tail = np.log(np.minimum(q / self._positive, 1)) + self._log_above_zero
        return self.z - self.a - special.ndtri_exp(log_tail)

    def rvs(self, *, random_state: np.random.Generator) -> FloatArray:
        side = np.where(random_state.random(self._positive.shape) < self._positive, 1.0, -1.0)
        centre = side * self.z - self.a
        log_tail = special.log_ndtr(centre) - random_state.standard_exponential(side.shape)
        return side * (centre - special.ndtri_exp(log_tail))


@dataclass(frozen=True)
class QuasiCauchyPosterior:
    """N((1 - t) z, 1 - t), where t is exponential with rate z^2 / 2, cut off at 1."""

    z: FloatArray

    @cached_property
    def _rate(self) -> FloatArray:
        return self.z**2 / 2

    def _kept(self) -> FloatArray:
        """The mean of 1 - t, by its series where the closed form cancels."""
        rate = self._rate
        return np.where(rate < 1e-3, 0.5 + rate / 12, -1 / np.expm1(-rate) - 1 / rate)

    def mean(self) -> FloatArray:
        return self._kept() * self.z

    def var(self) -> FloatArray:
        rate = self._rate
        closed = 1 / rate - rate * np.exp(-rate) / np.expm1(-rate) ** 2
        return self._kept() + 2 * np.where(rate < 1e-3, rate / 12, closed)

    def sf(self, x: FloatArray) -> FloatArray:
        # Far out the posterior is N(z, 1), and the terms below would only add rounding error.
        z = np.minimum(self.z, 1e7)
        gap = np.maximum(x - self.z, -z)
        at = np.where(self.z > z, z + gap, x)
        density = np.exp(-(gap**2) / 2 - LOG_ROOT_TWO_PI)
        tail = special.ndtr(-gap) + density * ((at * z - 1) * _mills_ratio(at) - z)
        return tail / -np.expm1(-self._rate)

    def isf(self, q: FloatArray) -> FloatArray:
        return falling_root(lambda x: self.sf(x) - q, np.maximum(self.z - 6, 0), self.z)

    def rvs(self, *, random_state: np.random.Generator) -> FloatArray:
        uniform = random_state.random(self.z.shape)
        kept = np.maximum(1 + np.log1p(uniform * np.expm1(-self._rate)) / self._rate, 0)
        return kept * self.z + np.sqrt(kept) * random_state.standard_normal(self.z.shape)
