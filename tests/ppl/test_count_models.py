import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode
from scipy import special, stats

import bayeswave as bw
from bayeswave.transforms import make_transform, orthogonal_wavelet

X = np.append(np.arange(16)[::-1], [3, 3])
SIZES = np.append(0, np.arange(4, 21))
COUNTS = np.where(np.arange(18) == 5, np.nan, np.random.default_rng(0).binomial(SIZES, 0.4))


@pytest.mark.parametrize(
    ("model", "family", "size_name"),
    [("normal", "poisson", "exposure"), ("nig_block", "binomial", "trials")],
)
def test_the_counts_are_observed_with_their_own_likelihood(model, family, size_name):
    given = {"family": family, size_name: SIZES, "wavelet": "haar", "levels": 2}
    built, mode = bw.build_model(COUNTS, model, x=X, **given), Mode("py", None)
    (counts,) = built.observed_RVs
    wanted = [built["smooth"], built["beta"], pm.logp(counts, built.rvs_to_values[counts])]
    smooth, beta, found = pm.draw(wanted, random_seed=1, mode=mode)

    transform = make_transform("dwt", 16, orthogonal_wavelet("haar"), 2, "reflect")
    curve, seen = transform.inverse([smooth, beta[:4], beta[4:]])[X], (SIZES > 0) & (COUNTS >= 0)
    if family == "poisson":
        expected = stats.poisson.logpmf(COUNTS, SIZES * np.exp(curve))
    else:
        expected = stats.binom.logpmf(COUNTS, SIZES, special.expit(curve))
    assert_allclose(found, expected[seen], rtol=1e-6)


def test_submodels_may_miss_different_rows_and_take_new_counts():
    with pm.Model() as whole:
        for name, gap in {"first": 2, "second": 9}.items():
            with pm.Model(name):
                bw.build_model(
                    np.where(np.arange(16) == gap, np.nan, 3), "normal", family="poisson"
                )
        pm.set_data({"second::::observed_counts": np.arange(15)})
    observed = [
        whole.rvs_to_values[counts].eval(mode=Mode("py", None)) for counts in whole.observed_RVs
    ]
    assert_allclose(observed, [np.full(15, 3), np.arange(15)])


def test_bad_counts_are_refused():
    with pytest.raises(ValueError, match="fractional count"):
        bw.build_model(COUNTS / 7, family="poisson")
