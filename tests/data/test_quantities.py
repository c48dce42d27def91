import astropy.units as u
import numpy as np
import pint
import pytest
import xarray as xr
from astropy.nddata import NDDataArray
from astropy.table import Column, MaskedColumn, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from support import noisy

import bayeswave as bw
from bayeswave.data import as_floats, read_series
from bayeswave.engines.checks import checked_options, options_for

pytestmark = pytest.mark.filterwarnings("error::pint.UnitStrippedWarning")

Q = pint.UnitRegistry().Quantity
Y, X, BARS = noisy("bumps", 64, seed=0), np.arange(64.0), np.linspace(1, 2, 64)
HIDDEN = X == 20
MASKS = {
    "Masked": lambda values: Masked(values, HIDDEN),
    "masked Quantity": lambda values: Masked(values * u.s, HIDDEN),
    "MaskedColumn": lambda values: MaskedColumn(values, mask=HIDDEN, unit="s"),
    "NDData": lambda values: NDDataArray(values, mask=HIDDEN, unit="s"),
    "pint": lambda values: Q(np.ma.array(values, mask=HIDDEN), "s"),
}
each_mask = pytest.mark.parametrize("masked", MASKS.values(), ids=MASKS)
each_library = pytest.mark.parametrize("quantity", [u.Quantity, Q], ids=["astropy", "pint"])


def sigma_for(y, sigma):
    return options_for(read_series(y), checked_options("adaptive", sigma=sigma)).sigma


@each_mask
def test_a_masked_value_is_missing(masked):
    given, gapped = masked(np.where(HIDDEN, 1e6, Y)), np.where(HIDDEN, np.nan, Y)
    assert_array_equal(bw.fit(given, "laplace").observed, gapped)
    assert_array_equal(as_floats([given, given]), [gapped, gapped])


def test_masks_are_kept_in_many_series_and_in_a_list_of_single_values():
    rows, gapped = Masked(np.array([Y, Y]), [HIDDEN, 0 * HIDDEN]), np.where(HIDDEN, np.nan, Y)
    assert_allclose(bw.denoise(rows, "laplace"), bw.denoise([gapped, Y], "laplace"))
    assert_array_equal(as_floats(list(rows[0] * u.V)), gapped)


@each_mask
def test_a_masked_position_error_bar_or_exposure_is_not_used(masked):
    with pytest.raises(ValueError, match="position 20 is missing"):
        bw.fit(Y, "laplace", x=masked(X))
    with pytest.raises(ValueError, match="position 20 is missing"):
        bw.fit(Y, "laplace").predict(masked(X))
    with pytest.raises(ValueError, match="exposure is negative or missing: nan at position 20"):
        bw.fit(X, "laplace", family="poisson", exposure=masked(BARS))
    assert_array_equal(sigma_for(masked(Y), masked(BARS)), np.where(HIDDEN, np.nan, BARS))
    with pytest.raises(ValueError, match="is nan at position 20"):
        sigma_for(Y, Masked(BARS, HIDDEN))


def test_a_masked_single_number_is_refused():
    with pytest.raises(ValueError, match="sigma must be a finite number"):
        bw.fit(Y, "laplace", sigma=Masked(1.0, True))
    with pytest.raises(ValueError, match="exposure must be a finite number"):
        bw.fit(X, "laplace", family="poisson", exposure=Masked(1.0, True))


def test_many_series_need_error_bars_only_where_each_is_observed():
    rows, bars = np.array([np.where(HIDDEN, np.nan, Y), Y]), Masked(BARS, HIDDEN)
    with pytest.raises(ValueError, match=r"In series y\[1, :\]: sigma must be positive"):
        bw.denoise(rows, sigma=bars)


@each_library
def test_one_sigma_is_converted_wherever_it_is_taken(quantity):
    y, sigma = quantity(Y, "mV"), quantity(0.002, "V")
    fit = bw.fit(y, "laplace", sigma=sigma)
    expected = bw.denoise(Y, "laplace", sigma=2)
    assert fit.sigma == pytest.approx(2)
    assert type(fit.mean) is np.ndarray
    assert_allclose(fit.mean, expected)
    assert_allclose(bw.denoise(y, "laplace", sigma=sigma), expected)
    for rows in (quantity(np.array([Y, Y]), "mV"), [y, y]):
        assert_allclose(bw.denoise(rows, "laplace", sigma=sigma), [expected, expected])
    assert_allclose(bw.classical.sure_shrink(y, sigma=sigma), bw.classical.sure_shrink(Y, sigma=2))


@each_library
def test_error_bars_are_converted(quantity):
    y, bars = quantity(Y, "mV"), quantity(BARS / 1000, "V")
    assert_allclose(sigma_for(y, bars), BARS)
    assert_allclose(sigma_for(y, list(bars)), BARS)
    assert_allclose(sigma_for(y, BARS), BARS)
    assert_allclose(bw.denoise([y, y], sigma=bars)[1], bw.denoise(Y, sigma=BARS), atol=1e-4)


@pytest.mark.parametrize(
    ("y", "sigma", "expected"),
    [
        (Column(Y, unit="mV"), Column(BARS, unit="V"), 1000 * BARS),
        (Y * u.ABmag, 20 * u.mmag, 0.02),
        (Y * u.deg_C, 2 * u.deg_C, 2),
        (Q(Y, "K"), Q(2, "degC"), 2),
        (Q(Y, "degC"), Q(9, "degF"), 5),
        (Q(Y, "degC"), Q(500, "mK"), 0.5),
        (Q(Y, "dBm"), Q(2, "dBm"), 2),
        (Q(Y, "mV"), pint.Quantity(1, "V"), 1000),
        (xr.DataArray(Q(Y, "mV")), xr.DataArray(Q(BARS, "V")), 1000 * BARS),
    ],
)
def test_sigma_is_converted_as_a_difference(y, sigma, expected):
    assert_allclose(sigma_for(y, sigma), expected)


def test_a_data_array_of_quantities():
    given = xr.DataArray(Q(np.array([Y, Y]), "mV"), dims=("sensor", "time"))
    found = bw.denoise(given, "laplace", sigma=Q(0.002, "V"))
    assert_allclose(found[1], bw.denoise(Y, "laplace", sigma=2))


@pytest.mark.parametrize(
    ("y", "sigma"),
    [
        (Y * u.V, 1 * u.s),
        (Y * u.V, 5 * u.percent),
        (Y * u.Jy, 0.1 * u.mag),
        (Y * u.ABmag, 1 * u.Jy),
        (Q(Y, "V"), Q(1, "s")),
        (Q(Y, "mW"), Q(1, "dBm")),
        (Q(Y, "mV"), 1 * u.V),
        ([Y * u.V, Y * u.mV], 1 * u.V),
    ],
)
def test_a_mismatch_is_refused(y, sigma):
    with pytest.raises(ValueError, match=r"sigma is in .* cannot be converted to the unit of y"):
        bw.denoise(y, "laplace", sigma=sigma)


@each_library
def test_a_unit_with_nothing_to_convert_to_is_not_dropped_in_silence(quantity):
    with pytest.warns(UserWarning, match="y has no unit"):
        assert bw.fit(Y, "laplace", sigma=quantity(2, "V")).sigma == 2
    with pytest.raises(ValueError, match="A list mixes"):
        as_floats([quantity(1, "V"), quantity(1, "mV")])


@each_library
def test_new_positions_are_converted_to_the_unit_of_x(quantity):
    fit = bw.fit(Y, "laplace", x=quantity(X, "s"))
    assert_allclose(fit.predict(quantity([3000, 9000], "ms")).mean, fit.mean[[3, 9]])
    assert_allclose(fit.predict(quantity(0.5, "min")).mean, fit.mean[30])
    with pytest.raises(ValueError, match="cannot be converted to the unit of the fit's x"):
        fit.predict(quantity([3], "m"))


@each_library
@pytest.mark.parametrize("exposure", [2.0, BARS])
def test_a_rate_is_per_unit_of_the_exposure_as_given(quantity, exposure):
    found, expected = (
        bw.denoise(X, "laplace", family="poisson", exposure=given)
        for given in (quantity(exposure, "min"), exposure)
    )
    assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "times", [lambda days: Time(60000 + days, format="mjd"), lambda days: TimeDelta(days * u.day)]
)
def test_astropys_times_are_times_and_not_names(times):
    assert read_series(Y[~HIDDEN], times(X[~HIDDEN])).values.size == 64
    with pytest.raises(ValueError, match="position 20 is missing"):
        read_series(Y, times(Masked(X, HIDDEN)))


@pytest.mark.parametrize("start", ["1600-03-01T06:00", "2024-03-01T18:30:00.25"])
def test_astropys_dates_keep_their_values(start):
    stamps = np.datetime64(start, "ms") + np.arange(64) * np.timedelta64(1, "h")
    fit = bw.fit(Y, "laplace", x=Time(stamps.astype(str), scale="tt"))
    assert_array_equal(fit.x, stamps)
    assert_allclose(fit.predict(Time(str(stamps[9]), scale="tt")).mean, fit.mean[9])


def test_a_table_is_told_to_choose_a_column():
    with pytest.raises(TypeError, match=r"Choose one of the columns \['time', 'flux'\]"):
        bw.fit(Table({"time": X, "flux": Y}), "laplace")


def test_a_zero_among_the_roots_of_counts_names_the_poisson_family():
    with pytest.raises(ValueError, match=r"is 0\.0 at position 0.*family='poisson'"):
        bw.fit(X, sigma=np.sqrt(X))
