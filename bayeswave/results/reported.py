"""A distribution over a curve, in the user's units: what `Fit` and `Curve` both report."""

from dataclasses import dataclass, field

import numpy as np

from bayeswave._support.errors import check_size, whole_number
from bayeswave._support.seeds import random_generator
from bayeswave._support.types import FloatArray, Seed
from bayeswave.data import Family, Units
from bayeswave.data.grid import IN_ORDER, Rows
from bayeswave.posterior import bands
from bayeswave.posterior.distribution import CurveDistribution

_CELLS_AT_ONCE = 2**18  # 2 MB of draws, since making them takes many such arrays.


@dataclass(frozen=True, eq=False)
class Reported:
    """Bands and draws pass through `units.restore`, which is right for any rising map."""

    distribution: CurveDistribution
    units: Units
    family: Family
    _bands: dict[tuple[float, str], tuple[FloatArray, FloatArray]] = field(default_factory=dict)

    @property
    def mean(self) -> FloatArray:
        return self.units.restore(self.distribution.mean)

    @property
    def sd(self) -> FloatArray:
        return self.units.scale * self.distribution.sd

    def band(self, prob: float, kind: str) -> tuple[FloatArray, FloatArray]:
        key = bands.checked_request(prob, kind)
        if key not in self._bands:
            lower, upper = bands.band(self.distribution, self.family, *key)
            self._bands[key] = self.units.restore(lower), self.units.restore(upper)
        return self._bands[key]

    def sample(self, size: int, random_seed: Seed, rows: Rows = IN_ORDER) -> FloatArray:
        n, rng = self.distribution.mean.size, random_generator(random_seed)
        kept = n if isinstance(rows, slice) else rows.size
        remedy = "Ask for fewer at a time, and reduce each batch."
        request = f"{whole_number('size', size):,} curves of {max(n, kept):,} points"
        check_size(size * max(n, kept), request, remedy)
        curves = np.empty((size, kept))
        for part in np.array_split(curves, min(size, 1 + size * n // _CELLS_AT_ONCE)):
            part[:] = self.units.restore(self.distribution.draw(len(part), rng))[:, rows]
        return curves
