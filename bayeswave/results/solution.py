"""What a `Fit` holds, and what its tables, plots and files are made from."""

from dataclasses import dataclass
from functools import cached_property

from bayeswave._support.types import Columns, FloatArray
from bayeswave.data import Observations, Units
from bayeswave.engines.options import Options
from bayeswave.posterior import bands
from bayeswave.posterior.base import CurvePosterior


@dataclass(frozen=True, eq=False)
class Solution:
    """A posterior and where it came from. Its curves are in the user's units, on the whole grid."""

    observations: Observations
    options: Options
    posterior: CurvePosterior
    units: Units

    @property
    def mean(self) -> FloatArray:
        return self.units.restore(self.posterior.mean)

    @property
    def sd(self) -> FloatArray:
        return self.units.scale * self.posterior.sd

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
        key = bands.checked_request(prob, kind)
        if key not in self._bands:
            lower, upper = bands.band(self.posterior, self.options.family, *key)
            self._bands[key] = self.units.restore(lower), self.units.restore(upper)
        return self._bands[key]

    @cached_property
    def _bands(self) -> dict[tuple[float, str], tuple[FloatArray, FloatArray]]:
        return {}
