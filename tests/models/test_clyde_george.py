import itertools

import numpy as np
import pytest
from scipy import stats
from support import coefficients, noisy

import bayeswave as bw
from bayeswave.models import BivariateT, CauchyT, Normal, NormalT


def inclusion(model, z, c=20.0):
    theta = {"weight": np.array([0.5]), "slab_variance": np.array([c]), "df": np.array([5.0])}
    return model.posterior(np.array([z]), theta).inclusion.item()


def test_what_each_model_makes_of_a_huge_coefficient():
    assert inclusion(Normal(), 1e4) == 1
    assert inclusion(CauchyT(), 1e4) > 1 - 1e-9
    assert inclusion(NormalT(), 1e4) == pytest.approx(0.5, abs=1e-3)
    assert inclusion(BivariateT(), 1e4) == pytest.approx(21**2.5 / (1 + 21**2.5))


def test_cml_finds_the_best_of_all_subsets():
    z = np.array([0.3, -4.0, 1.1, 2.6, -0.2, 6.0, -1.5, 0.7])

    def best_for(kept):
        kept = np.array(kept)
        c = max(np.mean(z[kept] ** 2) - 1, 0) if kept.any() else 0
        fit = stats.norm.logpdf(z, 0, np.sqrt(1 + c * kept)) + stats.bernoulli.logpmf(
            kept, kept.mean()
        )
        return fit.sum(), kept.mean(), c

    _, weight, c = max(map(best_for, itertools.product([False, True], repeat=8)))
    found = Normal().recipe(coefficients(z, noise_mode="known"))
    assert (found["weight"], found["slab_variance"]) == (pytest.approx(weight), pytest.approx(c))


@pytest.mark.parametrize(
    ("df", "expected"),
    [(3, [3] * 7), ("matched", [8, 7, 7, 7, 6, 6, 5]), (range(3, 10), list(range(3, 10)))],
)
def test_degrees_of_freedom_run_from_coarse_to_fine(df, expected):
    assert list(bw.fit(noisy(n=1024), BivariateT(df)).hyperparameters["df"]) == expected


@pytest.mark.parametrize("method", ["mml", "gibbs"])
def test_degrees_of_freedom_can_be_learned(method):
    rng = np.random.default_rng(0)
    transform = bw.fit(noisy(n=4096), "normal")._solution.posterior.states.transform
    bands = transform.forward(bw.datasets.signal("heavisine", 4096, 7))
    # The slab can take over part of a tail, so the estimate leans high.
    for df, lowest, highest in [(3, 2.5, 4), (30, 12, 200)]:
        y = transform.inverse([band + rng.standard_t(df, band.size) for band in bands])
        fit = bw.fit(y, BivariateT("estimate"), method, random_seed=0)
        assert lowest < fit.hyperparameters["df"][0] <= highest


@pytest.mark.parametrize("method", ["mml", "gibbs"])
def test_a_sigma_per_level_follows_correlated_noise(method):
    white = np.random.default_rng(0).normal(size=4097)
    fit = bw.fit(
        white[1:] + white[:-1], "normal", method, wavelet="haar", sigma="level", random_seed=0
    )
    np.testing.assert_allclose(
        fit.hyperparameters["sigma"][-3:], np.sqrt([3.25, 2.5, 1]), rtol=0.12
    )


def test_refusals():
    with pytest.raises(ValueError, match="df must be a finite number above 0"):
        BivariateT(0)
    with pytest.raises(ValueError, match="df has 2 values, but 4 levels"):
        bw.fit(noisy(), BivariateT([3, 4]))
    with pytest.raises(TypeError, match=r"bayeswave\.priors"):
        Normal(weight_prior=stats.beta(1, 1))
