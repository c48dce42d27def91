import numpy as np
import pytest
from scipy import special, stats
from support import noisy

import bayeswave as bw

Y = noisy("doppler", 128)


def log_evidence(model):
    return bw.compare([bw.fit(Y, model, sigma=1)], "evidence")["log_evidence"].item()


@pytest.mark.parametrize(("theta", "c"), [(None, None), (0.3, None), (None, 50)])
def test_defaults_that_look_at_the_data_are_integrated_out(theta, c):
    levels = bw.fit(Y, "normal").coefficients.groupby("level")["observed"]
    quantiles = (np.arange(300) + 0.5) / 300

    def by_quadrature(theta, c):
        weight = np.reshape(theta or stats.beta(0.5, 2).ppf(quantiles), (-1, 1, 1))
        variance = np.reshape(c or stats.invgamma(0.5, scale=10).ppf(quantiles), (-1, 1))
        total = 0
        for _, observed in levels:
            slab = stats.norm.pdf(observed.to_numpy(), 0, np.sqrt(1 + variance))
            terms = np.log(weight * slab + (1 - weight) * stats.norm.pdf(observed)).sum(axis=-1)
            total += special.logsumexp(terms) - np.log(terms.size)
        return total

    found, fixed = (log_evidence(bw.models.MultipleShrinkage(*s)) for s in [(theta, c), (0.5, 9)])
    assert found - fixed == pytest.approx(by_quadrature(theta, c) - by_quadrature(0.5, 9), abs=0.15)
