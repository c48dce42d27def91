"""What a `Fit` holds, and what its tables, plots and files are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeswave._support.types import Columns, FloatArray
from bayeswave.data import Observations, Units
from bayeswave.engines.options import Options
from bayeswave.posterior.base import CurvePosterior
from bayeswave.results.reported import Reported


@dataclass(frozen=True, eq=False)
class Solution:
    """A posterior and where it came from. Its curves are in the user's units, on the whole grid."""

    observations: Observations
    options: Options
    posterior: CurvePosterior
    units: Units

    @cached_property
    def reported(self) -> Reported:
        return Reported(self.posterior, self.units, self.options.family)

    def at(self, places: FloatArray) -> Reported:
        """The curve elsewhere, in the units of `Observations.places`."""
        distribution = self.posterior.at(self.observations.places, places)
        return Reported(distribution, self.units, self.options.family)

    @property
    def error_bars_by_row(self) -> FloatArray | None:
        if not isinstance(bars := self.options.sigma, np.ndarray) or not bars.ndim:
            return None
        return bars[self.observations.rows] if self.observations.row_values is None else bars

    @property
    def mean(self) -> FloatArray:
        return self.reported.mean

    @property
    def sd(self) -> FloatArray:
        return self.reported.sd

    @property
    def sigma(self) -> float:
        return self.units.scale * self.posterior.sigma

    @cached_property
    def estimate(self) -> FloatArray:
        return self.units.restore(self.posterior.estimate(self.options.rule))

    @cached_property
    def log_likelihood(self) -> float:
        return self.posterior.log_likelihood(self.units.scale)

    def coefficients(self) -> Columns:
        columns = self.posterior.coefficients()
        return columns | {k: self.units.scale * columns[k] for k in ("observed", "mean", "sd")}

    def band(self, prob: float, kind: str) -> tuple[FloatArray, FloatArray]:
        return self.reported.band(prob, kind)
