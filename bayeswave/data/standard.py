"""`Data`: what a model is asked about, free of the user's container and units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.data.repeats import REGULAR, Layout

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
        A value for each distinct position (the weighted mean of its rows, NaN if it has none),
        and the noise scale of that value if error bars were given.
    noise_mode
        Whether the noise scale is to be estimated, estimated per level, or known.
    positions
        Distinct and ascending, or None on a regular grid.
    repeats
        How many rows are behind each value (1 where it is missing); None if all are 1.
    scatter
        The pooled variance of single rows about their position's mean, and its degrees of freedom.
    rows
        With `repeats`, the single rows: position by position, and shuffled within each.
    has_ties
        Whether the noise scale is "known" only because so many ties would mislead a likelihood.
    limits
        For counts on a scale that steadies their variance, the values of no count and a full one.
    """

    y: FloatArray
    family: Family
    units: Units
    noise_mode: NoiseMode
    error_bars: FloatArray | None = None
    positions: FloatArray | None = None
    is_noise_free: bool = False
    repeats: FloatArray | None = None
    scatter: tuple[float, int] = (0.0, 0)
    rows: FloatArray | None = None
    has_ties: bool = False
    limits: tuple[float, float] | None = None

    @property
    def x(self) -> FloatArray:
        """The position of each value. A regular grid is measured in its own steps."""
        return np.arange(float(self.y.shape[-1])) if self.positions is None else self.positions

    def row_by_row(self) -> Data:
        """The single rows as a regular series, in which all have the same noise."""
        if self.rows is None:
            return self
        return replace(self, y=self.rows, positions=None, repeats=None, scatter=(0.0, 0), rows=None)


class Draws(Protocol):
    """A posterior as a family sees it: curves, alone or with the model's additive noise."""

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray: ...
    def draw_observations(self, size: int, rng: np.random.Generator) -> FloatArray: ...


class Family(ABC):
    """How observations scatter about the curve."""

    name: ClassVar[str]

    @abstractmethod
    def standardise(self, values: FloatArray, sigma: Sigma, layout: Layout = REGULAR) -> Data:
        """Choose units for readings that may have NaNs, and merge those that share a position."""

    @abstractmethod
    def draw_observations(
        self, posterior: Draws, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """New observations from the posterior predictive distribution, `(size, n)`."""
