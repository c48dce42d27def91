"""Everything about the posterior beyond its mean, worked out only when it is asked for."""

from typing import NamedTuple

import numpy as np

from bayeswave._support.types import BoolArray, FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.network import trained
from bayeswave.adaptive.noise.gaps import bridge, hidden_variance, run_lengths, shortfall
from bayeswave.adaptive.noise.working import WorkingData
from bayeswave.adaptive.shrinkage.passes import Problem
from bayeswave.adaptive.uncertainty.marginals import Marginals, fit_marginals
from bayeswave.adaptive.uncertainty.variance import posterior_variance, scaling_variance
from bayeswave.transforms import named_bank
from bayeswave.transforms.base import max_depth


class Uncertainty(NamedTuple):
    """The marginal at each point, and how the error is spread over the scales.

    `level_sd` lists the scaling coefficients and then the details from coarse to fine, as a
    `Transform` does. Each entry samples its level's standard deviation at even steps from the
    first point to the last, about once a coefficient.
    """

    marginals: Marginals
    level_sd: list[FloatArray]


def assess(data: WorkingData, problem: Problem, mean: FloatArray) -> Uncertainty:
    """The uncertainty of `mean`: that of a complete series, plus what the gaps add."""
    circle = problem.circle
    pointwise, coefficients = posterior_variance(problem, mean, trained("variance"))
    marginals = fit_marginals(data, mean, pointwise, trained("marginals"), periodic=circle.periodic)
    details, scaling = coefficients[:, : circle.n], scaling_variance(problem)
    from_gaps = data.gap_variance
    if (missing := np.isnan(data.values)).any():
        hidden = _hidden_by_gaps(missing, mean, circle)
        thinned = shortfall(marginals.sd**2, missing, data.noise.scale)
        from_gaps = from_gaps + np.maximum(hidden.pointwise, thinned)
        details += hidden.details
        scaling += hidden.scaling
    level_variances = [scaling * 2**circle.levels, *details[::-1]]
    depths = [circle.levels, *range(circle.levels, 0, -1)]
    level_sd = [
        np.sqrt(row[np.linspace(0, circle.n - 1, (circle.n >> depth) + 2).round().astype(int)])
        for row, depth in zip(level_variances, depths, strict=True)
    ]
    return Uncertainty(marginals.widened(from_gaps), level_sd)


class _Hidden(NamedTuple):
    """The variance that gaps add at each point, to each detail, and to the coarser remainder."""

    pointwise: FloatArray
    details: FloatArray
    scaling: FloatArray


def _hidden_by_gaps(missing: BoolArray, mean: FloatArray, circle: Circle) -> _Hidden:
    # A long gap hides levels that are coarser than those shrunk.
    longest = int(run_lengths(missing).max())
    levels = max(circle.levels, min(longest.bit_length() + 2, max_depth(circle.n) + 1))
    deep = Circle(circle.n, levels, circle.periodic)
    hidden, taper = hidden_variance(mean, missing, deep), bridge(missing)
    carry = named_bank("haar").squared().synthesise
    pointwise, details = deep.fold(carry(hidden)), hidden[: circle.levels, : circle.n].copy()
    hidden[: circle.levels] = 0
    return _Hidden(taper * pointwise, details, taper * deep.fold(carry(hidden)))
