"""The adaptive model's posterior over curves, and its saved form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtri

from bayeswave._support.errors import one_of
from bayeswave._support.types import Columns, FloatArray, Record
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.shrinkage.noise import GaussianNoise
from bayeswave.adaptive.shrinkage.rules import apply_rule, inclusion
from bayeswave.adaptive.uncertainty.assess import Uncertainty
from bayeswave.adaptive.uncertainty.marginals import Marginals
from bayeswave.posterior.base import RULES, CurvePosterior
from bayeswave.transforms import FilterBank
from bayeswave.transforms.orthonormal import OrthonormalTransform
from bayeswave.transforms.wavelets import wavelet_from_record, wavelet_to_record


@dataclass(frozen=True, eq=False)
class AdaptivePosterior(CurvePosterior):
    """A mean, a marginal at each point, and a Gaussian copula that joins the marginals.

    Attributes
    ----------
    curve : the posterior mean.
    working_values : the data with outliers tamed and gaps filled.
    noise_kind, noise : what was found or stated; the kind is "level" for one scale per level.
    residuals : the data less the mean, NaN in gaps.
    wavelet_weights : each wavelet's average weight.
    bank, circle : the leading wavelet and the levels, in which coefficients are reported.
    find_uncertainty, find_evidence : called at most once, and never for the mean alone.
    """

    kind: ClassVar[str] = "adaptive"

    curve: FloatArray
    working_values: FloatArray
    noise_kind: str
    noise: GaussianNoise
    residuals: FloatArray
    wavelet_weights: dict[str, float]
    bank: FilterBank
    circle: Circle
    find_uncertainty: Callable[[], Uncertainty]
    find_evidence: Callable[[OrthonormalTransform], tuple[float, float]]

    @property
    def mean(self) -> FloatArray:
        return self.curve

    @property
    def sd(self) -> FloatArray:
        return self._uncertainty.marginals.sd

    @property
    def sigma(self) -> float:
        return float(np.sqrt(np.mean(self.noise.scale**2)))

    @property
    def noise_level(self) -> FloatArray:
        return self.noise.scale

    def log_likelihood(self, scale: float) -> float:
        """That of a simpler stand-in model: see `log_evidence`."""
        value, count = self._evidence
        return float(value - count * np.log(scale))

    def estimate(self, rule: str) -> FloatArray:
        if one_of("rule", rule, RULES) == "mean":
            return self.curve
        if rule == "median":
            return self.curve + self._uncertainty.marginals.deviation(0.0)
        circle = self.circle
        observed, mean = (
            self.bank.analyse(circle.extend(series), circle.levels)
            for series in (self.working_values, self.curve)
        )
        for level, profile in enumerate(self._uncertainty.level_sd[:0:-1]):
            sd = circle.extend(self._interpolate(profile, np.arange(circle.n, dtype=float)))
            mean[level] = apply_rule(rule, observed[level], mean[level], sd) - mean[level]
        return self.curve + circle.fold(self.bank.synthesise(mean))

    def exact_interval(self, prob: float) -> tuple[FloatArray, FloatArray]:
        score, marginals = ndtri((1 - prob) / 2), self._uncertainty.marginals
        return self.curve + marginals.deviation(score), self.curve + marginals.deviation(-score)

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        bands = [sd * rng.standard_normal((size, sd.size)) for sd in self._band_sd]
        scores = self._transform.inverse(bands) / self._copula_sd
        return self.curve + self._uncertainty.marginals.deviation(scores)

    def draw_observations(self, size: int, rng: np.random.Generator) -> FloatArray:
        curves = self.draw(size, rng)
        if self.noise_kind != "heavy":
            return curves + self.noise.draw(size, rng)
        # No family of tails is assumed: each draw is the posterior noise of a random point.
        donors = rng.choice(np.flatnonzero(~np.isnan(self.residuals)), curves.shape)
        errors = self.residuals[donors] + self.sd[donors] * rng.standard_normal(curves.shape)
        return curves + errors * self.noise.scale / self.noise.scale[donors]

    def hyperparameters(self, scale: float) -> Columns:
        means = self._transform.forward(self.curve)[1:]
        pairs = zip(means, self._band_sd[1:], strict=True)
        power = self.noise.power(self.bank, self.circle.levels)[::-1]
        return {
            "level": np.array(self._transform.levels),
            "sigma": scale * self.sigma * np.sqrt(power),
            "inclusion": np.array([inclusion(mean, sd).mean() for mean, sd in pairs]),
        }

    def coefficients(self) -> Columns:
        transform = self._transform
        positions = transform.positions()
        mean = np.concatenate(transform.forward(self.curve)[1:])
        sd = np.concatenate(self._band_sd[1:])
        return {
            "level": np.repeat(transform.levels, [band.size for band in positions]),
            "position": np.concatenate(positions),
            "observed": np.concatenate(transform.forward(self.working_values)[1:]),
            "mean": mean,
            "sd": sd,
            "inclusion": inclusion(mean, sd),
        }

    def describe(self) -> dict[str, str]:
        ranked = sorted(self.wavelet_weights.items(), key=lambda pair: -pair[1])
        weighted = ", ".join(f"{name} {weight:.0%}" for name, weight in ranked)
        scale = self.noise.scale
        outliers = np.count_nonzero(np.abs(self.residuals) > 5 * scale)
        noise = {
            "heavy": f"heavy-tailed (outliers: {outliers} beyond 5 sigma)",
            "correlated": f"correlated (lag-one correlation {self.noise.correlation:.2f})",
            "varying": f"varying (by a factor of {scale.max() / scale.min():.1f})",
            "level": "correlated (one scale per level)",
        }
        return {
            "noise": noise.get(self.noise_kind, self.noise_kind),
            "wavelet": weighted if len(ranked) > 1 else ranked[0][0],
            "levels": str(self.circle.levels),
            "boundary": self._boundary,
        }

    def to_record(self) -> Record:
        marginals, level_sd = self._uncertainty
        return {
            "mean": self.curve,
            "sd": marginals.sd,
            "skew": marginals.skew,
            "tail": marginals.tail,
            "level_sd": level_sd,
            "working_values": self.working_values,
            "residuals": self.residuals,
            "noise_kind": self.noise_kind,
            "noise_scale": self.noise.scale,
            "noise_correlation": self.noise.correlation,
            "noise_level_power": self.noise.level_power,
            "wavelet_weights": self.wavelet_weights,
            "wavelet": wavelet_to_record(self.bank.wavelet),
            "boundary": self._boundary,
            "log_likelihood": self._evidence[0],
            "likelihood_count": self._evidence[1],
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        marginals = Marginals(record["sd"], record["skew"], record["tail"])
        level_sd = record["level_sd"]
        return cls(
            curve=record["mean"],
            working_values=record["working_values"],
            noise_kind=record["noise_kind"],
            noise=GaussianNoise(
                record["noise_scale"], record["noise_correlation"], record["noise_level_power"]
            ),
            residuals=record["residuals"],
            wavelet_weights=record["wavelet_weights"],
            bank=FilterBank.of(wavelet_from_record(record["wavelet"])),
            circle=Circle(record["mean"].size, len(level_sd) - 1, record["boundary"] == "periodic"),
            find_uncertainty=partial(Uncertainty, marginals, level_sd),
            find_evidence=partial(
                _saved_evidence, record["log_likelihood"], record["likelihood_count"]
            ),
        )

    @property
    def _boundary(self) -> str:
        return "periodic" if self.circle.periodic else "reflect"

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return self.find_uncertainty()

    @cached_property
    def _evidence(self) -> tuple[float, float]:
        return self.find_evidence(self._transform)

    @cached_property
    def _transform(self) -> OrthonormalTransform:
        return OrthonormalTransform(
            self.circle.n, self.bank.wavelet, self.circle.levels, self._boundary
        )

    @cached_property
    def _band_sd(self) -> list[FloatArray]:
        """The standard deviation of each coefficient of the orthonormal transform."""
        n, count = self.circle.n, self.circle.n >> self.circle.levels
        positions = [(np.arange(count) + 0.5) * n / count, *self._transform.positions()]
        return list(map(self._interpolate, self._uncertainty.level_sd, positions))

    @cached_property
    def _copula_sd(self) -> FloatArray:
        return np.sqrt(self._transform.variance([sd**2 for sd in self._band_sd]))

    def _interpolate(self, profile: FloatArray, positions: FloatArray) -> FloatArray:
        return np.interp(positions, np.linspace(0, self.circle.n - 1, profile.size), profile)


def _saved_evidence(value: float, count: float, _: OrthonormalTransform) -> tuple[float, float]:
    return value, count
