import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from pandas.testing import assert_series_equal

from bayeswave.data import read_series

Y = np.arange(10.0)
X = np.array([10, 9, 8, 7, 6, 4, 3, 2, 1, 0])
DAYS = pd.date_range("2020-01-01", periods=10, name="day")


def data_array():
    coords = {"t": ("t", X, {"units": "s"}), "depth": ("t", Y * 2), "site": "A"}
    return xr.DataArray(Y, coords, "t", name="flow", attrs={"history": ["made"]})


@pytest.mark.parametrize(
    "shape", [lambda s: s, pd.Series.to_frame, lambda s: s.to_frame().T], ids=["series", "n1", "1n"]
)
def test_pandas_in_series_out(shape):
    series = pd.Series(Y, DAYS, name="flow")
    observations = read_series(shape(series))
    assert_series_equal(observations.wrap(observations.values), series)
    assert observations.wrap(observations.values, "sd").name == "sd"
    assert (observations.name, observations.axis_name) == ("flow", "day")


@pytest.mark.parametrize(
    "given", [data_array(), data_array().expand_dims(run=[4]), xr.DataArray(Y)], ids=range(3)
)
def test_data_array_in_data_array_out(given):
    observations = read_series(given)
    xr.testing.assert_identical(observations.wrap(observations.values), given)


def test_x_places_a_series_but_results_keep_its_index():
    series = pd.Series(Y, list("abcdefghij"))
    observations = read_series(series, X)
    assert_series_equal(observations.wrap(observations.values), series)
    assert observations.on_grid().wrap(observations.values).index.tolist() == list(range(11))


def test_a_data_array_on_its_grid_keeps_its_coordinates():
    observations = read_series(data_array()).on_grid()
    expected = data_array().reindex(t=range(11))
    xr.testing.assert_identical(observations.wrap(observations.values), expected)


def test_array_results_are_read_only_copies():
    ours = Y.copy()
    result = read_series(Y).wrap(ours)
    assert not result.flags.writeable
    assert not np.shares_memory(result, ours)


def test_changing_a_result_or_the_input_changes_no_later_result():
    ours, series, array = Y.copy(), pd.Series(Y, DAYS.copy()), data_array()
    of_series, of_array = read_series(series), read_series(array)
    result = of_series.wrap(ours)
    result.iloc[0] = -1
    result.index.name = series.index.name = of_series.x.name = "changed"
    assert_series_equal(of_series.wrap(ours), pd.Series(Y, DAYS))
    for changed in (of_array.wrap(of_array.values), array):
        changed.attrs["history"].append("changed")
        changed["depth"].values[0] = -1
    assert of_array.wrap(of_array.values).attrs == {"history": ["made"]}
    assert of_array.wrap(of_array.values)["depth"][0] == 0


def test_to_grid_follows_the_rows():
    assert_array_equal(
        read_series(Y, X).to_grid(X, "sigma"), [0, 1, 2, 3, 4, np.nan, *range(6, 11)]
    )


def test_to_grid_checks_length_and_order():
    series = pd.Series(Y, X)
    with pytest.raises(ValueError, match=r"sigma must have .* 10 values of y, but has 11"):
        read_series(series).to_grid(np.ones(11), "sigma")
    with pytest.raises(ValueError, match="sigma has the index of y in another order"):
        read_series(series).to_grid(series.sort_index(), "sigma")


@pytest.mark.parametrize(
    ("index", "first", "name"),
    [
        (DAYS, np.datetime64("2020-01-01"), "day"),
        (DAYS.tz_localize("Asia/Tokyo"), pd.Timestamp("2020-01-01", tz="Asia/Tokyo"), "day"),
        (DAYS.to_period("D"), np.datetime64("2020-01-01"), "day"),
        (pd.Index(DAYS.date), np.datetime64("2020-01-01"), None),
        (pd.timedelta_range("1min", periods=10, freq="s"), 60, "time (s)"),
        (pd.Index(X, dtype="Int64"), 0, None),
    ],
)
def test_the_axis_can_be_drawn(index, first, name):
    observations = read_series(pd.Series(Y, index))
    assert (observations.axis[0], observations.axis_name) == (first, name)
    Figure().subplots().fill_between(observations.axis, observations.values)
