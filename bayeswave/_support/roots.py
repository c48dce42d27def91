"""Roots of many decreasing functions at once."""

from collections.abc import Callable

import numpy as np

from bayeswave._support.types import FloatArray, Tensor

_STEPS = 100  # At worst this holds 25 bisections, which leave 3e-8 of the bracket.


def falling_root(
    function: Callable[[FloatArray], FloatArray],
    lower: Tensor,
    upper: Tensor,
    tolerance: float = 1e-13,
) -> FloatArray:
    """Where each element of `function` falls through zero, or the nearer limit if it does not.

    Regula falsi with the Illinois correction. SciPy's elementwise solver drops finished elements
    from the arrays it passes, which a function over blocks or over draws cannot take.
    """
    low, high = (np.array(limit, dtype=float) for limit in np.broadcast_arrays(lower, upper))
    at_low, at_high = function(low), function(high)
    root = np.where(at_low <= 0, low, high)
    active = (at_low > 0) & (at_high < 0)
    last_side = np.zeros(root.shape)
    for step in range(_STEPS):
        if not active.any():
            break
        # A bisection now and then bounds the work where the function is nearly a step.
        fraction = 0.5 if step % 4 == 3 else at_low / np.where(active, at_low - at_high, 1.0)
        root = np.where(active, low + fraction * (high - low), root)
        value = function(root)
        side = np.sign(value)
        damping = np.where(side == last_side, 0.5, 1.0)
        low, at_low = np.where(side > 0, root, low), np.where(side > 0, value, at_low * damping)
        high, at_high = np.where(side > 0, high, root), np.where(side > 0, at_high * damping, value)
        last_side = side
        active &= (np.abs(value) > tolerance) & (high - low > tolerance * np.abs(root))
    return root
