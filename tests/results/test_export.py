import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot
from scipy import stats
from support import noisy

import bayeswave as bw

EVERYTHING = {"curves": True, "posterior_predictive": True, "log_likelihood": True}


@pytest.mark.parametrize(
    ("model", "method"),
    [
        ("bivariate_t", "gibbs"),
        ("nig_block", "gibbs"),
        ("multiple_shrinkage", "gibbs"),
        ("multiple_shrinkage", "exact"),
    ],
)
@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore:The default settings")
def test_curves_predictions_and_loo(model, method):
    fit = bw.fit(50 * noisy(n=100), model, method, random_seed=0)
    data = fit.to_arviz(**EVERYTHING)
    curves, again = data.posterior["curve"], data.posterior_predictive["y"]
    assert curves.dims == again.dims == ("chain", "draw", "x")
    assert float(data.posterior["sigma"].mean()) == pytest.approx(fit.sigma, rel=1e-3)
    assert np.max(np.abs(curves.mean(("chain", "draw")) - fit.mean) / fit.sd) < 0.2
    assert float((again - curves).std()) == pytest.approx(50, rel=0.3)
    (terms,) = data.log_likelihood.data_vars.values()
    assert float(terms.sum(terms.dims[-1]).mean()) == pytest.approx(fit.log_likelihood, abs=0.5)
    loo = az.loo(data)
    assert -15 < (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) - fit.log_likelihood < 0


def test_by_default_there_is_no_array_of_curves():
    posterior = bw.fit(noisy(), "normal", "gibbs", random_seed=0).to_arviz().posterior
    assert dict(posterior.sizes) == {"chain": 4, "draw": 1000, "level": 4}
    assert list(posterior["level"]) == [3, 4, 5, 6]


@pytest.mark.parametrize("model", ["adaptive", "besov"])
def test_a_point_fit_is_one_draw_until_curves_are_asked_for(model):
    fit = bw.fit(noisy(), model)
    assert fit.to_arviz().posterior["sigma"].item() == pytest.approx(fit.sigma)
    assert fit.to_arviz(curves=True).posterior["curve"].shape == (1, 1000, 128)


def test_redundant_coefficients_have_no_pointwise_likelihood():
    with pytest.raises(ValueError, match="transform='dwt'"):
        bw.fit(noisy(), "normal", transform="stationary").to_arviz(log_likelihood=True)


@pytest.mark.parametrize("others", [{}, {"curves": True}])
@pytest.mark.parametrize(
    ("model", "method"), [("normal", "eb"), ("besov", "map"), ("multiple_shrinkage", "plugin")]
)
def test_a_point_fit_is_not_offered_to_loo(model, method, others):
    with pytest.raises(ValueError, match=r"one value of its hyperparameters.*gibbs"):
        bw.fit(noisy(), model, method).to_arviz(log_likelihood=True, **others)


def test_settings_fitted_to_the_data_are_not_offered_to_loo_in_silence():
    with pytest.warns(UserWarning, match="flatters"):
        bw.fit(noisy(), "multiple_shrinkage", "exact").to_arviz(log_likelihood=True)


@pytest.mark.filterwarnings("ignore::bayeswave.ConvergenceWarning", "ignore:Estimated shape")
@pytest.mark.parametrize(("model", "name"), [("normal", "coefficients"), ("nig_block", "blocks")])
def test_predictive_checks_are_drawn_and_pass_a_model_that_fits(model, name):
    fit = bw.fit(50 * noisy("doppler", 256), model, "gibbs", draws=100, chains=2, random_seed=0)
    data = fit.to_arviz(**EVERYTHING)
    if az.__version__.startswith("0."):
        az.plot_ppc(data, num_pp_samples=5)
        az.plot_loo_pit(data, y=name)
        pit = az.loo_pit(data, y=name)
    else:
        az.plot_ppc_dist(data, num_samples=5)
        az.plot_loo_pit(data, var_names=name)
        pit = az.loo_pit(data, var_names=name)[name]
    pyplot.close("all")
    assert stats.kstest(np.asarray(pit), "uniform").pvalue > 0.01


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Paris"])
def test_times_survive_netcdf(zone, tmp_path):
    times = pd.date_range("2024-03-30", periods=64, freq="h", tz=zone)  # Over a change of clocks.
    data = bw.fit(pd.Series(noisy(n=64), times), "normal").to_arviz(curves=True)
    data.to_netcdf(str(tmp_path / "fit.nc"))
    x = xr.load_dataset(tmp_path / "fit.nc", group="posterior")["x"]
    found = x.to_index().tz_localize("UTC").tz_convert(x.time_zone) if zone else x.to_index()
    assert list(found) == list(times)
    assert str(found.tz) == str(zone)


@pytest.mark.filterwarnings("ignore::bayeswave.ConvergenceWarning", "ignore:Estimated shape")
@pytest.mark.parametrize("model", ["adaptive", "normal"])
@pytest.mark.parametrize(("distinct", "dim"), [(48, "x"), (24, "row")])
def test_uneven_and_repeated_x_keep_the_users_rows(model, distinct, dim, tmp_path):
    rng, is_sampled = np.random.default_rng(0), model == "normal"
    x = np.resize(rng.uniform(0, 6, distinct), 48)
    y = 5 * np.sin(x) + rng.normal(size=48)
    fit = bw.fit(y, model, "gibbs" if is_sampled else "eb", x=x, draws=250, random_seed=0)
    data = fit.to_arviz(curves=True, posterior_predictive=True, log_likelihood=is_sampled)
    curves, again = data.posterior["curve"], data.posterior_predictive["y"]
    assert curves.dims == again.dims == ("chain", "draw", dim)
    np.testing.assert_array_equal((curves if dim == "x" else data.constant_data)["x"], x)
    np.testing.assert_array_equal(data.observed_data["y"], y)
    assert np.max(np.abs(curves.mean(("chain", "draw")) - fit.mean) / fit.sd) < 0.3
    noise = (again - curves).to_numpy().reshape(-1, 48)
    assert noise.std() == pytest.approx(fit.sigma, rel=0.15)
    assert abs(np.mean(noise[:, :24] * noise[:, 24:])) < 0.05 * noise.var()
    assert az.summary(data, kind="stats").index.str.startswith("curve").sum() == 48
    data.to_netcdf(str(tmp_path / "fit.nc"))
    if is_sampled:
        assert az.loo(data).n_data_points == len(fit.coefficients)
