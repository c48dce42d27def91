"""A reader: a convolutional network along the rows, which also pools over the whole series.

It is written once, for NumPy when fitting and for JAX when training. Arrays have the rows on their
last axis but one, and may have a batch axis before it.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from bayeswave._support.types import Tensor
from bayeswave.adaptive.network import SingleArray

Weights: TypeAlias = Mapping[str, Tensor]
# Takes activations, the weights of three taps stacked, and the distance between the taps.
Convolution: TypeAlias = Callable[[Tensor, Tensor, int], Tensor]

# Wide steps first gather the surroundings, and the last ones sharpen the answer at each row.
DILATIONS = (1, 2, 4, 8, 20, 50, 3, 1)
POOL_AFTER = (1, 5)


def forward(
    weights: Weights, local: Tensor, shared: Tensor, convolve: Convolution, xp: Any = np
) -> tuple[Tensor, Tensor]:
    """The outputs for each row, and those for the whole series."""

    def rectified(sums: Tensor) -> Tensor:
        return xp.maximum(sums, 0)

    def dense(name: str, *inputs: Tensor) -> Tensor:
        return xp.concatenate([*inputs, xp.ones_like(shared[..., :1])], axis=-1) @ weights[name]

    def bias(name: str) -> Tensor:
        return dense(f"{name}_bias", overview)[..., None, :]

    overview = rectified(dense("overview", shared))
    own = rectified(local @ weights["own"] + bias("own"))
    state = own @ weights["state"]
    pooled = [own.mean(axis=-2)]
    for block, dilation in enumerate(DILATIONS):
        name = f"block{block}"
        state += convolve(rectified(state + bias(name)), weights[name], dilation)
        if block in POOL_AFTER:
            pooled.append(rectified(state).mean(axis=-2))
            overview = overview + rectified(dense(f"pool{block}", overview, *pooled))
    own += state @ weights["last"] + bias("last")
    own = rectified(own)
    verdict = rectified(dense("verdict", overview, own.mean(axis=-2), shared))
    return own @ weights["rows"] + bias("rows"), dense("whole", verdict, shared)


def convolve_rows(
    active: SingleArray, taps: SingleArray, dilation: int, *, periodic: bool
) -> SingleArray:
    """The NumPy `Convolution`. Beyond the ends it sees zeros, or the other end."""
    before, own, after = np.split(taps, 3)
    total = active @ own
    if periodic:
        total += np.roll(active @ before, dilation, axis=0)
        total += np.roll(active @ after, -dilation, axis=0)
    elif dilation < len(active):
        total[dilation:] += active[:-dilation] @ before
        total[:-dilation] += active[dilation:] @ after
    return total
