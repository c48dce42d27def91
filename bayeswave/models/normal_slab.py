"""The normal slab under normal noise, which three of the papers share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeswave._support.types import FloatArray, Tensor
from bayeswave.models.arrays import Namespace
from bayeswave.models.base import Theta
from bayeswave.models.distributions import Distribution, Student, log_normal
from bayeswave.models.spike_and_slab import SpikeAndSlab


@dataclass(frozen=True)
class NormalSlab(SpikeAndSlab):
    """The slab is normal, with variance `slab_variance` (c) times sigma squared."""

    def log_slab(self, z: Tensor, theta: Theta, xp: Namespace) -> Tensor:
        return log_normal(z, 1 + theta["slab_variance"], xp)

    def slab_posterior(self, z: FloatArray, theta: Theta) -> Distribution:
        kept = theta["slab_variance"] / (1 + theta["slab_variance"])
        return Student(kept * z, kept)

    def draw_slab(
        self, theta: Theta, shape: tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        return np.sqrt(theta["slab_variance"]) * rng.standard_normal(shape)

    def latent_slab(self, pm: Any, theta: Theta) -> tuple[Tensor, Tensor]:
        return pm.Normal("slab", 0, theta["slab_variance"] ** 0.5, dims="coefficient"), 1.0
