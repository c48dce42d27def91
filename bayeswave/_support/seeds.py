"""From a user's seed to a generator."""

import numpy as np

from bayeswave._support.errors import whole_number
from bayeswave._support.types import Seed

_STATEFUL = (np.random.Generator, np.random.BitGenerator, np.random.RandomState)


def random_generator(seed: Seed) -> np.random.Generator:
    """A list of numbers is one seed, as it is for `pymc.sample`."""
    if isinstance(seed, np.random.RandomState):  # Its own stream cannot spawn one for each chain.
        return np.random.default_rng(seed.randint(2**32, size=4, dtype=np.uint32))
    if seed is None or isinstance(seed, np.random.Generator | np.random.BitGenerator):
        return np.random.default_rng(seed)
    parts = np.array(seed, dtype=object).ravel()
    if not parts.size:
        raise ValueError("random_seed is empty. Give a whole number, or None for a fresh seed.")
    return np.random.default_rng([whole_number("random_seed", part, minimum=0) for part in parts])


def repeatable(seed: Seed) -> Seed:
    """A seed that gives the same stream each time it is used, as a generator does not."""
    return int(random_generator(seed).integers(2**63)) if isinstance(seed, _STATEFUL) else seed
