import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noisy

import bayeswave as bw
from bayeswave._support.seeds import random_generator

KINDS = {
    "list": lambda seed: [seed, 7],
    "array": lambda seed: np.array([seed, 7]),
    "RandomState": np.random.RandomState,
    "BitGenerator": np.random.PCG64,
    "Generator": np.random.default_rng,
}


@given(st.integers(0, 2**80) | st.lists(st.integers(0, 2**80), min_size=1, max_size=4))
def test_numbers_give_numpys_own_stream(seed):
    ours, theirs = random_generator(seed), np.random.default_rng(seed)
    assert ours.random() == theirs.random()
    assert ours.spawn(1)[0].random() == theirs.spawn(1)[0].random()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_seed_repeats_a_sampled_fit(kind):
    def sigma(seed):
        return bw.fit(noisy(n=32), "multiple_shrinkage", "gibbs", random_seed=seed).sigma

    assert sigma(KINDS[kind](1)) == sigma(KINDS[kind](1)) != sigma(KINDS[kind](2))


@pytest.mark.parametrize("kind", KINDS)
def test_every_series_of_a_batch_gets_the_same_stream(kind):
    rows = np.tile(noisy(n=32), (2, 1))
    curves = bw.denoise(
        rows, model="multiple_shrinkage", method="gibbs", random_seed=KINDS[kind](1)
    )
    np.testing.assert_array_equal(*curves)


@pytest.mark.parametrize("seed", [-1, 1.5, True, "1", [], [1, -2], [0.5], [[1], [2, 3]]])
def test_a_bad_seed_is_named(seed):
    with pytest.raises((TypeError, ValueError), match="random_seed"):
        random_generator(seed)
