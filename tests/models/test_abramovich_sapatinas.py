import numpy as np
import pytest
import pywt
from scipy import optimize, stats
from support import R_RESULTS, noisy

import bayeswave as bw
from bayeswave.models import Besov

REFERENCE = R_RESULTS["bayesthresh"]


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("case", REFERENCE["fits"], ids=lambda case: f"alpha={case['alpha']}")
def test_posterior_median_is_wavethreshs(case):
    y = pywt.waverec(
        [np.zeros(8), *map(np.array, REFERENCE["coefficients"])], "sym8", "periodization"
    )
    model = Besov(case["alpha"], case["beta"], case["C1"], case["C2"])
    fit = bw.fit(y, model, sigma=REFERENCE["sigma"], levels=5, boundary="periodic", rule="median")
    found = pywt.wavedec(np.array(fit.estimate), "sym8", "periodization", 5)[1:]
    np.testing.assert_allclose(np.hstack(found), np.hstack(case["posterior_median"]), atol=1e-5)


def test_the_recipe_maximises_a_truncated_normal_likelihood():
    fit = bw.fit(3 * noisy("bumps", 1024, snr=3), Besov(beta=0.5), sigma=3)
    threshold = 3 * np.sqrt(2 * np.log(1024))
    passed = fit.coefficients.query("abs(observed) > @threshold")

    def spread(c1):
        return np.sqrt(9 + c1 * 2.0 ** (-0.5 * passed["level"].to_numpy()))

    def loss(log_c1):
        sd = spread(np.exp(log_c1))
        return -stats.truncnorm.logpdf(
            passed["observed"].abs(), threshold / sd, np.inf, 0, sd
        ).sum()

    c1 = np.exp(optimize.minimize_scalar(loss, bounds=(0, 15)).x)
    imputed = np.sum(1 / (2 * stats.norm.sf(threshold / spread(c1))))
    found = fit.hyperparameters.iloc[0]
    assert found["c1"] == pytest.approx(c1, rel=1e-4)
    assert found["c2"] == pytest.approx((2**0.5 - 1) / (2**5 - 1) * imputed, rel=1e-4)


def test_gamma_multiplies_the_slab_by_a_power_of_the_level():
    table = bw.fit(noisy(), Besov(1, 1, 64, 2, gamma=2), sigma=1).hyperparameters
    np.testing.assert_allclose(table["slab_variance"], [64, 32, 64, 72, 64, 50, 36])


def test_the_posterior_for_smoothness_finds_the_truth():
    curve = bw.besov.random_function(4096, 2, 0.4, c1=1e4, random_seed=0)
    y = curve + np.random.default_rng(0).normal(size=4096)
    fit = bw.fit(y, Besov(None, None), "gibbs", boundary="periodic", random_seed=0)
    draws = fit.to_arviz().posterior["smoothness"].to_numpy()
    assert draws.std() < 0.1
    assert abs(draws.mean() - bw.besov.critical_smoothness(2, 0.4, 2)) < 3 * draws.std()


def test_the_recipe_says_which_methods_can_learn_the_rates():
    with pytest.raises(ValueError, match="use method='mml'"):
        bw.fit(noisy(), Besov(alpha="estimate"))


def test_the_smoothness_is_the_wavelets_own_where_beta_is_over_one():
    y = bw.datasets.simulate("doppler", 1024, random_seed=0).y
    fit = bw.fit(y, bw.models.Besov("estimate", "estimate"), "gibbs", random_seed=0)
    draws = fit.to_arviz().posterior
    alpha, beta, found = (draws[k].to_numpy().ravel() for k in ("alpha", "beta", "smoothness"))
    assert 0.9 < np.mean(beta > 1) < 1
    np.testing.assert_allclose(found, np.where(beta > 1, np.inf, (alpha - 1 + beta) / 2))
    assert (fit.hyperparameters["smoothness"] == np.inf).all()
