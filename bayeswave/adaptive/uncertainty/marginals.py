"""The posterior at each point: a skewed, heavy-tailed distribution around the mean."""

from typing import NamedTuple, Self

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.adaptive.filters import moving_average, shifted_copies
from bayeswave.adaptive.network import Network, SingleArray, compress, length_input
from bayeswave.adaptive.noise.working import WorkingData

# About the tails of Student's t with 7 degrees of freedom.
_GAP_TAIL = 0.55


class Marginals(NamedTuple):
    """Johnson's SU distributions: sinh(tail z + skew) for normal z, with mean 0 and this `sd`."""

    sd: FloatArray
    skew: FloatArray
    tail: FloatArray

    @classmethod
    def from_outputs(cls, outputs: FloatArray, variance: FloatArray) -> Self:
        log_factor, skew, tail = np.tanh(outputs)
        return cls(np.sqrt(variance) * np.exp(2 * log_factor), 1.5 * skew, 0.5 + 0.4 * tail)

    def deviation(self, normal_scores: FloatArray | float) -> FloatArray:
        """The distance from the mean to the quantile that a standard normal value has."""
        centre, spread = self.moments()
        return (np.sinh(self.tail * normal_scores + self.skew) - centre) * (self.sd / spread)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean and standard deviation of sinh(tail z + skew)."""
        growth = np.exp(self.tail**2)
        variance = (growth - 1) * (growth * np.cosh(2 * self.skew) + 1) / 2
        return np.sqrt(growth) * np.sinh(self.skew), np.sqrt(variance)

    def widened(self, variance: FloatArray) -> Self:
        """With a symmetric error of this variance added."""
        total = self.sd**2 + variance
        own = self.sd**2 / total
        return type(self)(np.sqrt(total), own * self.skew, own * self.tail + (1 - own) * _GAP_TAIL)


def fit_marginals(
    data: WorkingData, mean: FloatArray, variance: FloatArray, network: Network, *, periodic: bool
) -> Marginals:
    """Shape the marginals, and correct `variance` for what the wavelets cannot see."""
    upright, flipped, shared = local_shape(data, mean, variance, periodic=periodic)
    outputs = symmetrised(network(upright, shared), network(flipped, shared))
    return Marginals.from_outputs(outputs, variance)


def symmetrised(upright: SingleArray, flipped: SingleArray) -> FloatArray:
    """Turning the series upside down must reverse the skew and change nothing else."""
    return (upright + np.array([[1.0], [-1.0], [1.0]]) * flipped) / 2


def local_shape(
    data: WorkingData, mean: FloatArray, variance: FloatArray, *, periodic: bool
) -> tuple[SingleArray, SingleArray, SingleArray]:
    """The network's inputs for the series and for its negative, and the shared ones."""
    noise = data.working_noise
    residual = (data.working_values - mean) / noise.scale
    before_last, before, _, after, after_next = (
        shifted_copies(mean, 2, periodic) - mean
    ) / noise.scale
    signed = [
        2 * compress(residual),
        4 * moving_average(compress(residual), 2),
        8 * moving_average(compress(residual), 10),
        compress(4 * (before + after)),
        compress(4 * (before_last + after_next)),
        compress(np.nan_to_num(data.values - data.working_values) / noise.scale),
    ]
    log_sd = np.clip(np.log(variance / noise.scale**2) / 2, -4, 1)
    doubt = np.log1p(4 * data.outlier_variance / noise.scale**2)
    unsigned = [
        log_sd + 1,
        *(3 * (moving_average(log_sd, reach) - log_sd) for reach in (2, 10, 60)),
        compress(4 * np.abs(after - before)),
        compress(4 * np.minimum(np.abs(before), np.abs(after))),
        doubt,
        moving_average(doubt, 2),
    ]
    upright = np.array(signed + unsigned, np.float32)
    flipped = upright.copy()
    flipped[: len(signed)] *= -1
    shared = [
        1,
        data.kind == "heavy",
        data.kind == "varying",
        noise.correlation,
        length_input(mean.size),
        log_sd.mean() + 1,
        2 * np.mean(compress(residual) ** 2),
    ]
    return upright, flipped, np.array(shared, np.float32)
