import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bayeswave._support.linear import conjugate_gradients


@given(size=st.integers(1, 12), seed=st.integers(0, 99), preconditioned=st.booleans())
def test_each_row_is_solved_as_numpy_solves_it(size, seed, preconditioned):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(size, size))
    matrix, targets = root @ root.T + np.eye(size), rng.normal(size=(3, size))
    targets[0] = 0
    diagonal = np.diag(matrix) if preconditioned else 1.0
    found = conjugate_gradients(lambda rows: rows @ matrix, targets, 3 * size, 1e-24, diagonal)
    np.testing.assert_allclose(found, np.linalg.solve(matrix, targets.T).T, atol=1e-9)
