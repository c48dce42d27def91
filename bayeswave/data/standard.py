"""`Data`: what a model is asked about, free of the user's container and units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from bayeswave._support.types import FloatArray

NoiseMode: TypeAlias = Literal["estimate", "level", "known"]
# As in `fit`: None to learn the noise, "level", one known scale, or an error bar for each point.
Sigma: TypeAlias = float | str | FloatArray | None


class Units(NamedTuple):
    """The user's value is `centre + scale *` the standardised one."""

    centre: float = 0.0
    scale: float = 1.0

    def restore(self, standardised: FloatArray, out: FloatArray | None = None) -> FloatArray:
        restored = np.multiply(self.scale, standardised, out=out)
        restored += self.centre
        return restored


@dataclass(frozen=True, eq=False)
class Data:
    """A series in `units`, in which no prior, bound or tolerance sees the user's own.

    Attributes
    ----------
    y, error_bars
        The values, NaN where missing, and the noise scale of each if it was given.
    noise_mode
        Whether the noise scale is to be estimated, estimated per level, or known.
    positions
        Ascending, or None on a regular grid, which is all that `read_series` admits.
    """

    y: FloatArray
    family: Family
    units: Units
    noise_mode: NoiseMode
    error_bars: FloatArray | None = None
    positions: FloatArray | None = None
    is_noise_free: bool = False

    @property
    def x(self) -> FloatArray:
        """The position of each value. A regular grid is measured in its own steps."""
        return np.arange(float(self.y.shape[-1])) if self.positions is None else self.positions


class Draws(Protocol):
    """A posterior as a family sees it: curves, alone or with the model's additive noise."""

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray: ...
    def draw_observations(self, size: int, rng: np.random.Generator) -> FloatArray: ...


class Family(ABC):
    """How observations scatter about the curve."""

    name: ClassVar[str]

    @abstractmethod
    def standardise(self, values: FloatArray, sigma: Sigma) -> Data:
        """Choose units for a series that may have NaNs."""

    @abstractmethod
    def draw_observations(
        self, posterior: Draws, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """New observations from the posterior predictive distribution, `(size, n)`."""
