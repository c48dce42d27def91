"""The EM algorithm of Clyde and George, section 3.2, with SQUAREM extrapolation.

Varadhan, R. and Roland, C. (2008) describe the extrapolation. A jump is kept only if it does
better than the two plain steps it was made from, so the likelihood still never falls.
"""

from typing import Protocol, runtime_checkable

import numpy as np

from bayeswave._support.errors import whole_number
from bayeswave._support.types import FloatArray, Tensor
from bayeswave.models.arrays import NUMPY
from bayeswave.models.base import Theta, Values
from bayeswave.models.coefficients import Coefficients
from bayeswave.models.spike_and_slab import SpikeAndSlab, inclusion_probability
from bayeswave.samplers.base import Inference, Run
from bayeswave.samplers.likelihood import Likelihood
from bayeswave.samplers.newton import Optimum, climb, scan
from bayeswave.samplers.point import likelihood_space, report

_TOLERANCE = 1e-6  # In log likelihood; EM creeps, so a looser one would stop it short.


@runtime_checkable
class SharedScale(Protocol):
    """Given one latent precision, spike and slab are both normal: the M step has a closed form."""

    def expected_precision(self, z: FloatArray, variance: Tensor, theta: Theta) -> Tensor: ...


def em(
    model: SpikeAndSlab, data: Coefficients, run: Run, *, max_iterations: int = 1000
) -> Inference:
    """Maximum marginal likelihood by EM."""
    whole_number("max_iterations", max_iterations)
    steps = _Steps(model, data)
    point, value = steps.rescan(steps.space.start())
    path, converged = [value], False
    while len(path) <= max_iterations and not converged:
        point, value = steps.accelerated(point)
        if value - path[-1] < _TOLERANCE:
            elsewhere, better = steps.rescan(point)
            converged = better < value + 1e-3
            if not converged:
                point, value = elsewhere, better
        path.append(value)
    in_data_units = np.array(path) - data.counts.sum() * np.log(data.scale)
    optimum = Optimum(point, value, converged, len(path) - 1)
    return report(steps.space, optimum, log_likelihood_path=in_data_units)


class _Steps:
    def __init__(self, model: SpikeAndSlab, data: Coefficients) -> None:
        searchable = model.for_search()
        assert isinstance(searchable, SpikeAndSlab)
        self.model, self.data = searchable, data
        self.likelihood = Likelihood(searchable, data)
        self.space = likelihood_space(model, data)
        self.bounds = self.space.bounds()

    def rescan(self, point: FloatArray) -> tuple[FloatArray, float]:
        space = self.space
        return scan(lambda *at: self.likelihood.by_level(space.values(*at)), space, point)

    def accelerated(self, start: FloatArray) -> tuple[FloatArray, float]:
        first = self.step(start)
        second = self.step(first)
        change, bend = first - start, second - 2 * first + start
        # Given sigma the levels are separate, and each creeps at its own rate.
        strides = np.clip(np.abs(change) / (np.abs(bend) + 1e-14), 1, 1e4)
        common = np.clip(np.linalg.norm(change) / (np.linalg.norm(bend) + 1e-14), 1, 1e4)
        strides = np.vstack([np.full(start.size, common), strides])
        strides = np.concatenate([1 + (strides - 1) / 4.0**k for k in range(4)])
        jumps = np.clip(start + 2 * strides * change + strides**2 * bend, second - 2, second + 2)
        candidates = np.vstack([second, np.clip(jumps, *self.bounds)])

        shared, local = self.space.unpack(candidates)
        terms = self.likelihood.by_level(self.space.values(shared[:, None], local))
        terms = np.broadcast_to(terms, (len(shared), *local.shape[:2]))
        best = terms.max(axis=1).sum(axis=-1).argmax()
        choice, levels = terms[best].argmax(axis=0), np.arange(self.space.levels)
        chosen = self.space.pack(shared[best], local[choice, levels])
        return chosen, float(terms[best].max(axis=0).sum())

    def step(self, point: FloatArray) -> FloatArray:
        values = self._values(point)
        inclusions = [
            inclusion_probability(theta["weight"], self.model.log_bayes_factor(z, theta))
            for _, z, theta in self.likelihood.walk(values)
        ]
        samples = self.likelihood.samples
        values["weight"] = np.array(  # Equation (18).
            [np.average(p, weights=s.counts) for s, p in zip(samples, inclusions, strict=True)]
        )
        closed_form = set(self.space.unknown) <= {"sigma", "weight", "slab_variance"}
        if closed_form and isinstance(self.model, SharedScale):
            return self._closed_form(self.model, values, inclusions)
        return self._newton_step(self._point(values), inclusions)

    def _closed_form(
        self, model: SharedScale, values: Values, inclusions: list[FloatArray]
    ) -> FloatArray:
        """Equations (19) and (17) in turn, so that each is a maximum even with c at its bound."""
        sums = []
        for (sample, z, theta), p in zip(self.likelihood.walk(values), inclusions, strict=True):
            slab = p * model.expected_precision(z, 1 + theta["slab_variance"], theta)
            spike = (1 - p) * model.expected_precision(z, 1.0, theta)
            sums.append([p, slab * z**2, spike * z**2] @ sample.counts)
        included, slab_squares, spike_squares = np.transpose(sums)
        values["slab_variance"] = slab_squares / np.maximum(included, 1e-300) - 1
        values = self._values(self._point(values))
        squares = np.sum(spike_squares + slab_squares / (1 + values["slab_variance"]))
        values["sigma"] = values["sigma"] * np.sqrt(squares / self.data.counts.sum())
        return self._point(values)

    def _newton_step(self, point: FloatArray, inclusions: list[FloatArray]) -> FloatArray:
        """Raise the expected complete likelihood, where it cannot be maximised in closed form."""

        def expected(shared: FloatArray, local: FloatArray) -> FloatArray:
            terms, walk = [], self.likelihood.walk(self.space.values(shared, local))
            for (sample, z, theta), p in zip(walk, inclusions, strict=True):
                slab = np.log(theta["weight"]) + self.model.log_slab(z, theta, NUMPY)
                spike = np.log1p(-theta["weight"]) + self.model.log_spike(z, theta, NUMPY)
                terms.append((p * slab + (1 - p) * spike - np.log(theta["sigma"])) @ sample.counts)
            return np.stack(terms, axis=-1)

        moved = climb(expected, self.space, point, iterations=1)
        return moved.point if moved.value > expected(*self.space.unpack(point)).sum() else point

    def _values(self, point: FloatArray) -> Values:
        return self.space.values(*self.space.unpack(point))

    def _point(self, values: Values) -> FloatArray:
        return np.clip(self.space.pack(*self.space.coordinates(values)), *self.bounds)
