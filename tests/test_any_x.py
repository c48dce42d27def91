"""Uneven, repeated and unsorted x, through the public functions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import ALL_MODELS

import bayeswave as bw

RNG = np.random.default_rng(0)
X = RNG.choice(RNG.random(90), 200)
TRUTH = 6 * np.sin(6 * X)
Y = TRUTH + RNG.standard_normal(200)


@pytest.mark.parametrize("model", ALL_MODELS)
def test_every_model_keeps_the_rows_and_gives_equal_x_one_value(model):
    fit = bw.fit(Y, model, x=X)
    assert_array_equal(fit.x, X)
    assert_array_equal(fit.observed, Y)
    assert_allclose(fit.residuals, Y - fit.mean)
    assert pd.Series(fit.mean).groupby(X).nunique().max() == 1
    assert np.mean((fit.mean - TRUTH) ** 2) < 0.5
    assert ("row order" in fit.summary()) == (model != "adaptive")
    assert_allclose(bw.denoise(Y, model, x=X), fit.mean)


def test_the_order_of_the_rows_does_not_matter():
    order = np.lexsort((Y, X))
    assert_array_equal(
        bw.fit(Y[order], "normal", x=X[order]).mean, bw.fit(Y, "normal", x=X).mean[order]
    )


def test_a_papers_model_is_surer_where_there_are_more_repeats():
    x = np.repeat(np.arange(128), np.where(np.arange(128) < 64, 1, 16))
    fit = bw.fit(np.sin(x / 9) + np.random.default_rng(1).standard_normal(x.size), "normal", x=x)
    assert fit.sigma == pytest.approx(1, rel=0.1)
    assert fit.sd[x < 64].mean() > 1.1 * fit.sd[x >= 64].mean()
    assert np.median(fit.sample(2000, 0).std(axis=0) / fit.sd) == pytest.approx(1, rel=0.05)
    lower, upper = fit.band(kind="predictive")
    assert np.mean((lower < fit.observed) & (fit.observed < upper)) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("x", [X, np.r_[np.arange(199.0), 50.4]], ids=["repeats", "event"])
def test_many_series_get_what_each_would_alone(x):
    rows = np.array([Y, np.r_[Y[:-1], np.nan]])
    for row, curve in zip(rows, bw.denoise(rows, "laplace", x=x), strict=True):
        assert_allclose(curve, bw.fit(row, "laplace", x=x).mean)


@pytest.mark.parametrize("model", ["adaptive", "normal"])
def test_a_fit_is_saved_and_exported_with_its_rows(model, tmp_path):
    times = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(X * 50, "D")
    fit = bw.fit(pd.Series(Y, times), model)
    fit.save(tmp_path / "fit.nc")
    loaded = bw.load(tmp_path / "fit.nc")
    for name in ("observed", "mean", "sd"):
        pd.testing.assert_series_equal(getattr(loaded, name), getattr(fit, name))
    assert loaded.summary() == fit.summary()
    exported = loaded.to_arviz(curves=True)
    assert_array_equal(exported["observed_data"]["y"], Y)
    assert exported["posterior"]["curve"].shape[-1] == Y.size


def test_thresholding_takes_repeats():
    assert np.mean((bw.classical.universal(pd.Series(Y, X)) - TRUTH) ** 2) < 0.5


def test_cross_validation_predicts_whole_positions():
    fits = {"fit": bw.fit(Y, x=X), "raw": bw.fit(Y, "laplace", x=X, sigma=1e-3)}
    table = bw.compare(fits)
    assert table.index[0] == "fit"
    # A row left in at its position would let the raw data predict it almost exactly.
    assert table.loc["raw", "cv_error"] > np.mean(1 / pd.Series(X).value_counts())
    assert np.isfinite(bw.average(fits).predict(0.5).sd).all()


def test_fits_at_other_positions_are_not_compared():
    with pytest.raises(ValueError, match="different data"):
        bw.compare([bw.fit(Y, "laplace", x=X), bw.fit(Y, "laplace", x=X**2)])
