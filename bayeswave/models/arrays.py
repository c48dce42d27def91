"""The functions a density may use, so that one formula serves NumPy and PyTensor."""

from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayeswave._support.types import FloatArray

Namespace: TypeAlias = Any

ELEMENTARY = ("abs", "exp", "expm1", "log", "log1p", "maximum", "minimum", "sqrt", "where")
LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def _logaddexp(first: FloatArray, second: FloatArray) -> FloatArray:
    # Several times faster than np.logaddexp, which is not vectorised.
    return np.maximum(first, second) + np.log1p(np.exp(-np.abs(first - second)))


def _logsumexp(terms: FloatArray) -> FloatArray:
    largest = terms.max(axis=-1)
    return largest + np.log(np.exp(terms - largest[..., None]).sum(axis=-1))


NUMPY = SimpleNamespace(
    **{name: getattr(np, name) for name in ELEMENTARY},
    erfcx=special.erfcx,
    gammaln=special.gammaln,
    log_ndtr=special.log_ndtr,
    logaddexp=_logaddexp,
    logsumexp=_logsumexp,
)
