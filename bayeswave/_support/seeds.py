"""From a user's seed to a generator."""

import numpy as np

from bayeswave._support.errors import whole_number
from bayeswave._support.types import Seed


def random_generator(seed: Seed) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.Generator):
        whole_number("random_seed", seed, minimum=0)
    return np.random.default_rng(seed)
