import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import PAPER_MODELS, noisy

import bayeswave as bw
from bayeswave.posterior.base import RULES
from bayeswave.posterior.rules import shrink


def theta(weight=0.2, c=30.0):
    values = {"weight": weight, "slab_variance": c, "spike_variance": 0.1, "sigma": 1.0}
    values |= {"df": 5.0, "delta": 6.0, "a": 0.5}
    return {name: np.array([value]) for name, value in values.items()}


@settings(max_examples=300)
@example(model="cauchy_t", rule="mean", powers=[59.0], weight=1.0, c=1.0)
@given(
    model=st.sampled_from(PAPER_MODELS),
    rule=st.sampled_from(RULES),
    powers=st.lists(st.floats(-300, 150) | st.floats(-1, 2), min_size=1, max_size=5),
    weight=st.floats(1e-6, 1),
    c=st.floats(1, 1e8),
)
def test_every_rule_is_finite_odd_and_shrinks(model, rule, powers, weight, c):
    x, model = 10.0 ** np.array(powers), bw.models.MODELS[model]()
    estimate = shrink(rule, model, x, theta(weight, c))
    assert np.all((estimate >= 0) & (estimate <= x))
    np.testing.assert_array_equal(shrink(rule, model, -x, theta(weight, c)), -estimate)


@pytest.mark.parametrize("size", [400, 5000])  # Long levels are screened before they are shrunk.
def test_the_rules_of_a_normal_slab_by_hand(size):
    x = np.linspace(0, 8, size)
    found = {rule: shrink(rule, bw.models.Normal(), x, theta()) for rule in RULES}
    odds = 0.25 / np.sqrt(31) * np.exp(x**2 / 2 * 30 / 31)
    np.testing.assert_allclose(found["mean"], odds / (1 + odds) * 30 / 31 * x)
    np.testing.assert_allclose(found["select"], (odds > 1) * 30 / 31 * x)
    np.testing.assert_allclose(found["bayes_factor"], (odds > 1) * x)
    np.testing.assert_allclose(found["hard"], (found["median"] > 0) * x)
    threshold = x[-1] - found["soft"][-1]
    np.testing.assert_array_equal(x > threshold, found["median"] > 0)
    np.testing.assert_allclose(found["soft"], np.maximum(x - threshold, 0), atol=1e-9)


@pytest.mark.parametrize(("model", "method"), [("normal", "gibbs"), ("nig_block", "mml")])
def test_the_median_rule_is_the_median_of_the_draws(model, method):
    fit = bw.fit(noisy("bumps", 64, snr=3), model, method, rule="median", random_seed=0)
    forward = fit._solution.posterior.states.transform.forward
    drawn = np.median(np.hstack(forward(fit.sample(20_000, random_seed=0))[1:]), axis=0)
    errors = np.abs(np.hstack(forward(fit.estimate)[1:]) - drawn) / fit.coefficients["sd"]
    assert np.quantile(errors, 0.9) < 0.1


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("model", "method"),
    [
        ("adaptive", "eb"),
        ("bivariate_t", "gibbs"),
        ("multiple_shrinkage", "exact"),
        ("nig_block", "gibbs"),
    ],
)
@pytest.mark.parametrize("sigma", [None, 1])
def test_every_rule_denoises_under_every_kind_of_posterior(model, method, rule, sigma):
    _, y, truth = bw.datasets.simulate("heavisine", 256, random_seed=0)
    assert (
        np.mean(
            (bw.fit(y, model, method, rule=rule, sigma=sigma, random_seed=0).estimate - truth) ** 2
        )
        < 0.5
    )
