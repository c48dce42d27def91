import numpy as np
import pytest
from scipy import stats
from support import noisy

import bayeswave as bw
from bayeswave.models import Laplace
from bayeswave.models.arrays import NUMPY


@pytest.mark.parametrize("a", [1e5, 1e9, 1e30])
def test_a_vanishing_laplace_slab_is_the_spike(a):
    z = np.array([0.0, 1.0, 5.0])
    np.testing.assert_allclose(
        Laplace().log_slab(z, {"a": a}, NUMPY), stats.norm.logpdf(z), atol=1e-7
    )


@pytest.mark.parametrize("method", ["eb", "mml", "gibbs"])
def test_an_estimated_rate_spares_sigma_from_a_strong_signal(method):
    y = noisy("doppler", 1024, snr=20)
    fit = bw.fit(y, Laplace("estimate"), method, random_seed=0)
    assert fit.sigma == pytest.approx(1, abs=0.15)
    assert fit.hyperparameters["a"][0] < 0.1
    with pytest.warns(bw.ConvergenceWarning, match="slab is too narrow"):
        assert bw.fit(y, "laplace", "mml").sigma > 1.5
