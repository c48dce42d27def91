"""Keep-or-kill estimates, from a posterior that gives each coefficient a mean and a variance."""

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.posterior.rules import soft_threshold


def inclusion(mean: FloatArray, sd: FloatArray) -> FloatArray:
    """The least probability of being non-zero that a coefficient with these moments can have."""
    return mean**2 / (mean**2 + sd**2)


def apply_rule(rule: str, observed: FloatArray, mean: FloatArray, sd: FloatArray) -> FloatArray:
    """One level's coefficients under a thresholding rule."""
    kept = inclusion(mean, sd) > 0.5
    if rule == "select":
        return np.where(kept, mean, 0)
    if rule == "bayes_factor":
        return np.where(kept, observed, 0)
    # The level's one threshold is that which keeps as many coefficients as the posterior does.
    sizes = np.abs(observed)
    threshold = np.sort(np.append(sizes, 0))[sizes.size - kept.sum()]
    if rule == "hard":
        return np.where(sizes > threshold, observed, 0)
    return soft_threshold(observed, threshold)
