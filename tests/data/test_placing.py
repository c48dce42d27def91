import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from bayeswave.data import read_series

START = pd.Timestamp("2023-10-28")


def in_order_written(x):
    y = np.arange(float(len(x)))
    observations = read_series(y, x)
    assert_array_equal(observations.x, x)
    return observations.is_regular and np.array_equal(observations.values, y)


@given(st.lists(st.integers(-30, 30), min_size=12, max_size=80).filter(lambda x: len(set(x)) >= 8))
def test_rows_keep_their_order_and_equal_positions_share_a_slot(numbers):
    x, y = np.array(numbers) ** 3 / 7, np.arange(float(len(numbers)))
    observations = read_series(y, x)
    assert_array_equal(observations.x, x)
    assert_array_equal(observations.observed, y)
    expected = pd.Series(y).groupby(x).transform("mean")
    np.testing.assert_allclose(observations.values[observations.rows], expected)


@pytest.mark.parametrize("style", [".4g", ".2f"])
@pytest.mark.parametrize("step", [0.0156, 0.0237, 0.0117, 0.0071])
def test_an_axis_rounded_in_print_is_regular(style, step):
    assert in_order_written(np.array([float(f"{v:{style}}") for v in 8 + step * np.arange(600)]))


def test_every_fifth_row_dropped_is_gaps_and_not_rounding():
    x = np.flatnonzero(np.arange(200) % 5 != 3) / 10
    assert np.isnan(read_series(x, x).values).sum() == 40


@pytest.mark.parametrize("step", ["1h", "30min", "10min", "1min"])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_clock_that_goes_back_keeps_the_order(step, direction):
    true = pd.date_range(START, START + pd.Timedelta("2D"), freq=step, tz="Europe/Berlin")
    y = np.arange(float(true.size))
    kept = np.delete(np.arange(true.size), [5, true.size - 4])[::direction]
    observations = read_series(y[kept], true.tz_localize(None)[kept])
    assert_array_equal(observations.values, np.where(np.isin(y, kept), y, np.nan))
    assert_array_equal(observations.on_grid().x, true.tz_localize(None))


def test_uneven_stamps_across_a_clock_change_keep_their_true_distances():
    seconds = np.cumsum(np.random.default_rng(0).integers(20, 900, 400))
    true = START.tz_localize("Europe/Berlin") + pd.to_timedelta(seconds, "s")
    assert_array_equal(read_series(seconds, true.tz_localize(None)).positions, seconds - seconds[0])


@pytest.mark.parametrize(("sample", "tick"), [(10, 15.625), (100, 1000), (7000, 60_000)])
def test_a_slow_clock_keeps_the_order(sample, tick):
    milliseconds = np.rint(np.arange(300) * sample // tick * tick)
    assert in_order_written(START + pd.to_timedelta(milliseconds, "ms"))


@pytest.mark.parametrize(
    "x",
    [
        np.repeat(np.arange(30), 3),
        np.repeat(np.arange(30) / 2, np.tile([2, 3], 15)),
        pd.date_range(START, periods=30).repeat(3),
        pd.date_range(START, periods=30, freq="s")[np.r_[:15, 14:30]],
        pd.date_range(START, periods=30, freq="h")[np.r_[:15, 14:30]],
    ],
    ids=["triplicates", "twos and threes", "daily", "a second twice", "an afternoon hour twice"],
)
def test_repeated_measurements_are_not_a_slow_clock(x):
    observations = read_series(np.arange(len(x)), x)
    assert (observations.values.size, observations.positions) == (30, None)


def test_rows_without_a_value_do_not_make_a_series_uneven():
    minutes = np.r_[0:200:10, 74, 194.5]
    y = np.r_[np.arange(20.0), np.nan, np.nan]
    observations = read_series(y, START + pd.to_timedelta(minutes, "min"))
    assert observations.positions is None
    assert_array_equal(observations.values, y[:20])
    assert_array_equal(observations.rows[20:], [7, 19])
    assert_array_equal(observations.observed, y)


def test_a_data_array_with_repeats_has_one_row_a_position_on_its_grid():
    x = np.repeat(np.arange(9.0) ** 2, 2)
    array = xr.DataArray(x, {"t": x, "run": ("t", np.arange(18)), "site": "A"}, "t")
    observations = read_series(array).on_grid()
    expected = xr.DataArray(x[::2], {"t": x[::2], "site": "A"}, "t")
    xr.testing.assert_identical(observations.wrap(observations.values), expected)


def test_too_few_distinct_positions_are_refused():
    with pytest.raises(ValueError, match="5 distinct values of x"):
        read_series(np.arange(40), np.arange(40) % 5)


def test_rounded_random_positions_cost_no_more_slots_than_they_have():
    x = np.random.default_rng(0).random(1000).round(3)
    assert_array_equal(read_series(x, x).positions, np.unique(x))
