"""The evidence of fits: the density of the series, with everything unknown integrated out."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bayeswave._support.errors import warn
from bayeswave._support.types import FloatArray
from bayeswave.results.solution import Solution


def have_evidence(fits: Sequence[Solution]) -> bool:
    return all(fit.posterior.evidence() for fit in fits)


def log_evidences(fits: Sequence[Solution]) -> tuple[FloatArray, FloatArray]:
    """Each fit's log evidence, and its Monte Carlo error."""
    evidences = [partial(f, fit.units.scale) for fit in fits if (f := fit.posterior.evidence())]
    if len(evidences) < len(fits):
        raise ValueError(
            "The evidence needs papers' models with transform='dwt', noisy data and no missing "
            "values. Use criterion='cv' for these fits."
        )
    scores, errors = np.transpose([evidence() for evidence in evidences])
    if errors.max() > 0.3:
        warn("An evidence is known only roughly; compare its `se` with the differences.")
    return scores, errors
