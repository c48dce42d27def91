import pytest
from support import noisy

import bayeswave as bw


@pytest.mark.parametrize("method", ["mml", "map", "gibbs"])
def test_a_slab_too_narrow_for_the_signal_is_reported(method):
    with pytest.warns(bw.ConvergenceWarning, match="times the noise in the finest level"):
        fit = bw.fit(bw.datasets.ecg(), "laplace", method, random_seed=0)
    assert fit.sigma > 3 * bw.fit(bw.datasets.ecg(), "laplace").sigma


def test_so_it_is_for_other_models_and_by_denoise():
    with pytest.warns(bw.ConvergenceWarning, match="times the noise"):
        bw.fit(noisy(snr=30), bw.models.MultipleShrinkage(0.5, 2), "exact")
    with pytest.warns(bw.ConvergenceWarning, match="times the noise"):
        bw.denoise(bw.datasets.ecg(), model="laplace", method="mml")


@pytest.mark.parametrize("model", ["normal", "quasi_cauchy", bw.models.Laplace("estimate")])
def test_a_model_that_suits_the_signal_keeps_sigma_near_the_robust_one(model):
    assert bw.fit(bw.datasets.ecg(), model, "mml").sigma < 1.5 * 1.15
