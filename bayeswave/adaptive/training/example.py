"""A simulated series with the truth about it."""

from typing import NamedTuple

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.series import Series
from bayeswave.adaptive.training.noises import SimulatedNoise


class Example(NamedTuple):
    """A series and the truth about it. `importance` weighs the error at each row."""

    series: Series
    truth: FloatArray
    noise: SimulatedNoise
    traits: set[str]
    importance: FloatArray

    @property
    def weights(self) -> FloatArray:
        """`importance`, scaled so that the raw data have a weighted squared error of about 1."""
        variance = (self.series.usual_bars * self.noise.level) ** 2
        return self.importance / np.mean(self.importance * variance)
