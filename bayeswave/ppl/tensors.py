"""The PyTensor side of `bayeswave.models.arrays` and of the inverse transform."""

from types import SimpleNamespace

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayeswave._support.types import Tensor
from bayeswave.models.arrays import ELEMENTARY
from bayeswave.transforms import OrthonormalTransform


def _logaddexp(first: Tensor, second: Tensor) -> Tensor:
    # A weight of 0 makes the first term -inf, which must not reach the sum or its gradient.
    absent = pt.eq(first, -np.inf)
    finite = pt.switch(absent, 0.0, first)
    return pt.switch(absent, second, finite + pt.softplus(second - finite))


def _logsumexp(terms: Tensor) -> Tensor:
    largest = disconnected_grad(terms.max(axis=-1))
    return largest + pt.log(pt.exp(terms - largest[..., None]).sum(axis=-1))


def _log_ndtr(x: Tensor) -> Tensor:
    # Each branch sees only arguments at which it and its gradient are finite.
    low, high = pt.switch(x < 0, x, 0.0), pt.switch(x < 0, 0.0, x)
    lower_tail = pt.log(pt.erfcx(-low * 0.5**0.5) / 2) - low**2 / 2
    return pt.switch(x < 0, lower_tail, pt.log1p(-pt.erfc(high * 0.5**0.5) / 2))


PYTENSOR = SimpleNamespace(
    **{name: getattr(pt, name) for name in ELEMENTARY},
    erfcx=pt.erfcx,
    gammaln=pt.gammaln,
    log_ndtr=_log_ndtr,
    logaddexp=_logaddexp,
    logsumexp=_logsumexp,
)


def inverse_transform(transform: OrthonormalTransform, scaling: Tensor, details: Tensor) -> Tensor:
    """The series with these coefficients, the details joined from coarse to fine.

    Each level is one gather and one scatter. That costs O(n), and being plain PyTensor it has a
    gradient and compiles for every backend.
    """
    values, used = scaling, 0
    for step in reversed(transform.steps):
        rows, columns, weights = step.entries()
        count = step.length - step.length // 2
        joined = pt.concatenate([values, details[used : used + count]])
        values = pt.zeros(step.length)[rows].inc(weights * joined[columns])
        used += count
    return values
