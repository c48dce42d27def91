import pickle

import numpy as np
import pytest
from scipy import stats

from bayeswave.adaptive import AdaptivePosterior, fit_adaptive
from bayeswave.adaptive.noise.diagnosis import NOISE_KINDS
from bayeswave.adaptive.training.noises import draw_noise
from bayeswave.adaptive.training.prior import draw_curve
from bayeswave.adaptive.uncertainty.marginals import Marginals
from bayeswave.posterior.base import RULES


def test_marginals_are_scipys_johnson_distributions():
    skew, tail = np.array([0.0, 0.8, -1.2]), np.array([0.2, 0.5, 0.85])
    reference = stats.johnsonsu(-skew / tail, 1 / tail)
    expected = 2 * (reference.ppf(0.9) - reference.mean()) / reference.std()
    ours = Marginals(np.full(3, 2.0), skew, tail).deviation(stats.norm.ppf(0.9))
    np.testing.assert_allclose(ours, expected)


def test_bands_are_calibrated_on_fresh_draws_from_the_prior():
    rng, probabilities, hits = np.random.default_rng(2024), (0.5, 0.8, 0.95), []
    for kind in NOISE_KINDS * 40:
        truth = draw_curve(400, rng)
        posterior = fit_adaptive(truth + draw_noise(kind, truth, rng).errors)
        bands = map(posterior.exact_interval, probabilities)
        hits.append([np.mean((lower < truth) & (truth < upper)) for lower, upper in bands])
    assert np.all(np.abs(np.mean(hits, axis=0) - probabilities) < [0.05, 0.04, 0.02])


def test_draws_agree_with_the_mean_the_sd_and_the_band(simulate):
    values = simulate(n=256)[1]
    values[100:120] = np.nan
    posterior = fit_adaptive(values)
    draws = posterior.draw(6000, np.random.default_rng(0))
    lower, upper = posterior.exact_interval(0.9)
    assert np.abs((draws.mean(axis=0) - posterior.mean) / posterior.sd).max() < 0.06
    np.testing.assert_allclose(draws.std(axis=0), posterior.sd, rtol=0.12)
    np.testing.assert_allclose([(draws < lower).mean(0), (draws > upper).mean(0)], 0.05, atol=0.015)


def test_draws_spread_an_average_as_widely_as_its_real_error(simulate):
    scores = []
    for seed in range(8):
        truth, values = simulate(seed=seed)
        draws = fit_adaptive(values).draw(200, np.random.default_rng(seed))
        errors = (draws - truth).reshape(200, 16, 64).mean(axis=2)
        scores.append(errors.mean(axis=0) / errors.std(axis=0))
    assert 0.65 < np.std(scores) < 1.3


@pytest.mark.parametrize("kind", NOISE_KINDS)
def test_predictions_cover_a_second_series(simulate, kind):
    values, fresh = (simulate(kind=kind, seed=seed)[1] for seed in (0, 1))
    draws = fit_adaptive(values).draw_observations(500, np.random.default_rng(0))
    lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
    assert np.mean((lower < fresh) & (fresh < upper)) == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("rule", RULES[1:])
def test_every_rule_removes_most_of_the_noise(simulate, rule):
    truth, values = simulate()
    posterior = fit_adaptive(values)
    assert np.mean((posterior.estimate(rule) - truth) ** 2) < 0.3
    assert np.abs(posterior.estimate(rule) - posterior.mean).max() > 0.01


def test_coefficients_point_to_a_jump():
    values = 12.0 * (np.arange(500) > 170) + np.random.default_rng(0).standard_normal(500)
    table = fit_adaptive(values).coefficients()
    assert 490 <= table["level"].size < 500
    assert table["level"].max() == 7
    fine = table["level"] >= 5
    included = table["position"][fine & (table["inclusion"] > 0.9)]
    assert included.size > 0
    assert np.abs(included - 170).max() < 12


def test_the_likelihood_of_pure_noise_is_the_normal_one():
    values = np.random.default_rng(0).standard_normal(2048)
    expected = stats.norm(scale=3).logpdf(3 * values).mean() * 2046
    assert fit_adaptive(values, sigma=1.0).log_likelihood(3.0) == pytest.approx(expected, abs=15)


@pytest.mark.parametrize(
    "options", [{"noise": "heavy"}, {"noise": "correlated"}, {"sigma": "level"}]
)
@pytest.mark.parametrize("route", ["record", "pickle"])
def test_a_restored_posterior_gives_the_same_answers(simulate, route, options):
    values = simulate(n=256)[1][:251]
    values[40:60] = np.nan
    posterior = fit_adaptive(values, **options)
    if route == "record":
        restored = AdaptivePosterior.from_record(posterior.to_record())
    else:
        restored = pickle.loads(pickle.dumps(posterior))

    def answers(each):
        return [
            [each.estimate(rule) for rule in RULES],
            each.exact_interval(0.8),
            each.draw_observations(3, np.random.default_rng(0)),
            each.coefficients(),
            each.hyperparameters(2.0),
            each.log_likelihood(2.0),
            each.describe(),
        ]

    np.testing.assert_equal(answers(restored), answers(posterior))
