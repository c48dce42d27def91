"""What a method is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayeswave._support.types import FloatArray
from bayeswave.models.base import Values


@dataclass(frozen=True)
class Run:
    """How long to sample, with what randomness, and whom to tell of progress (0 to 1, in parts)."""

    draws: int
    tune: int
    chains: int
    rng: np.random.Generator
    advance: Callable[[float], None] = lambda fraction: None
    progressbar: bool = False


@dataclass(frozen=True)
class Inference:
    """What is known of the hyperparameters: a point, weighted points, or Markov chains.

    Attributes
    ----------
    values
        Every hyperparameter, fixed ones too, with a row per state or one row for all. The states
        of chains are listed chain by chain.
    unknown
        The names of those that were sampled.
    weights
        The states' probabilities, if they are not equal.
    chains
        The number of Markov chains, or 0.
    sample_stats
        The sampler's own record, one value per state.
    diagnostics
        Numbers by which to judge the run.
    has_models_priors
        False for a user's trace that was not, or may not have been, sampled under them alone.
    """

    values: Values
    unknown: tuple[str, ...] = ()
    weights: FloatArray | None = None
    chains: int = 0
    sample_stats: dict[str, np.ndarray] = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    has_models_priors: bool = True

    def __post_init__(self) -> None:
        rows = {name: np.atleast_2d(value) for name, value in self.values.items()}
        object.__setattr__(self, "values", rows)

    @property
    def size(self) -> int:
        """The number of states."""
        return max(len(value) for value in self.values.values())

    def at(self, states: np.ndarray) -> Values:
        """The values in the given states. One that never varies keeps its single row."""
        return {name: v if len(v) == 1 else v[states] for name, v in self.values.items()}
