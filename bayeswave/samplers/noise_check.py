"""Noticing a model that can explain the signal only by calling it noise."""

import numpy as np

from bayeswave._support.errors import warn
from bayeswave.models.coefficients import Coefficients
from bayeswave.models.spike_and_slab import ODDS_CORRECTION
from bayeswave.samplers.base import Inference

_LARGEST_INFLATION = 1.5  # Tails as heavy as t on 3 degrees of freedom stay under this.
# Four standard errors of the logarithm of a median absolute deviation, times the root of its count.
_CHANCE = 4 * 1.166


def check_noise(inference: Inference, data: Coefficients) -> None:
    """Warn if sigma is far above its robust estimate, which signal can only raise."""
    if ODDS_CORRECTION in inference.values:  # An approximate method judges its own failure.
        return
    if not inference.has_models_priors:  # The user's own may hold sigma anywhere.
        return
    if not (inference.unknown or inference.diagnostics):  # A recipe's sigma is the robust one.
        return
    ratios = inference.values["sigma"][:, -1] / data.noise[..., -1]
    inflation = np.average(ratios, weights=inference.weights)
    if inflation > max(_LARGEST_INFLATION, np.exp(_CHANCE / np.sqrt(data.counts[-1]))):
        warn(
            f"sigma is {inflation:.1f} times the noise in the finest level, so the curve is likely "
            "too smooth. Either the slab is too narrow for the signal, or the noise is uneven or "
            "correlated. Give sigma as a number, or use the default model or one that learns its "
            "slab, such as Laplace(a='estimate') or 'normal'."
        )
