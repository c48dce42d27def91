"""Credible bands from posterior draws, which are counted as they come and not kept."""

from collections.abc import Iterator

import numpy as np

from bayeswave._support.compile import compiled
from bayeswave._support.errors import one_of, real_number
from bayeswave._support.types import FloatArray
from bayeswave.posterior.distribution import CurveDistribution, Draw

KINDS = ("pointwise", "simultaneous", "predictive")

_WIDEST = 0.999  # This already takes 20,000 draws.
_SEED = 20_000  # Arbitrary, but changing it would move the bands of saved fits.
_CELLS_AT_ONCE = 2**18  # 2 MB of draws, which stay in cache while they are counted.
# Each point counts its draws in bins of asinh(2 z), where z is in posterior standard deviations.
_BINS, _BIN_WIDTH = 128, 0.1


def checked_request(prob: float, kind: str) -> tuple[float, str]:
    if real_number("prob", prob, above=0, below=1) > _WIDEST:
        raise ValueError(f"prob must be at most {_WIDEST}: the tails beyond that are guesswork.")
    return float(prob), one_of("kind", kind, KINDS)


def band(posterior: CurveDistribution, prob: float, kind: str) -> tuple[FloatArray, FloatArray]:
    """The band of one of `KINDS`. A fixed seed makes it the same on every call."""
    mean = posterior.mean
    if kind == "predictive":
        spread = np.hypot(posterior.sd, posterior.noise_level)
        own = posterior.predictive_interval(prob)
        return own or central_interval(posterior.draw_observations, mean, spread, prob)
    lower, upper = pointwise(posterior, prob)
    if kind == "pointwise" or not posterior.sd.any():
        return lower, upper

    def largest(draw: Draw) -> float:
        maxima = np.concatenate([sizes.max(axis=1) for sizes in _draws(draw, mean.size, prob)])
        return float(np.quantile(maxima, prob, method="weibull"))

    if own := posterior.simultaneous_interval(prob, largest):
        return own
    # Widen the pointwise band about its middle until `prob` of whole curves stay inside.
    middle, half_width = (lower + upper) / 2, np.maximum(upper - lower, 1e-300) / 2
    widening = largest(lambda *draws: np.abs(posterior.draw(*draws) - middle) / half_width)
    reach = half_width * max(widening, 1)
    return np.minimum(middle - reach, lower), np.maximum(middle + reach, upper)


def pointwise(posterior: CurveDistribution, prob: float) -> tuple[FloatArray, FloatArray]:
    exact = posterior.exact_interval(prob)
    return exact or central_interval(posterior.draw, posterior.mean, posterior.sd, prob)


def _draws(draw: Draw, n: int, prob: float) -> Iterator[FloatArray]:
    """4,000 curves; fewer for a long series, but always ten beyond each end of the band."""
    total = max(int(np.clip(2**24 // n, 400, 4000)), round(20 / (1 - prob)))
    rng, chunk = np.random.default_rng(_SEED), max(1, _CELLS_AT_ONCE // n)
    for start in range(0, total, chunk):
        yield draw(min(chunk, total - start), rng)


def central_interval(
    draw: Draw, mean: FloatArray, spread: FloatArray, prob: float
) -> tuple[FloatArray, FloatArray]:
    """The quantiles of draws at each point, which lie within some 100 `spread` of `mean`."""
    if not spread.any():
        return mean, mean
    spread = np.maximum(spread, 1e-12 * spread.max())
    counts = np.zeros((mean.size, _BINS), dtype=np.uint16)
    for curves in _draws(draw, mean.size, prob):
        _count(np.arcsinh(2 * (curves - mean) / spread) / _BIN_WIDTH + _BINS / 2, counts)
    places = (_quantile(counts, tail) for tail in ((1 - prob) / 2, (1 + prob) / 2))
    lower, upper = (
        mean + spread * np.sinh((place - _BINS / 2) * _BIN_WIDTH) / 2 for place in places
    )
    # A rare, distant mode can pull the mean outside the central interval.
    return np.minimum(lower, mean), np.maximum(upper, mean)


@compiled
def _count(places: FloatArray, counts: np.ndarray) -> None:
    for point in range(places.shape[1]):
        for row in range(places.shape[0]):
            counts[point, int(min(max(0.0, places[row, point]), _BINS - 1))] += 1


@compiled
def _quantile(counts: np.ndarray, prob: float) -> FloatArray:
    """The place in each row's bins with `prob` of the draws below it, taking bins as uniform."""
    places = np.empty(len(counts))
    for point in range(len(counts)):
        total = 0.0
        for count in counts[point]:
            total += count
        left, index = prob * total, 0
        while left >= counts[point, index]:
            left -= counts[point, index]
            index += 1
        places[point] = index + left / counts[point, index]
    return places
