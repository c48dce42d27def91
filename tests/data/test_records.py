import datetime
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pandas.testing import assert_index_equal, assert_series_equal

from bayeswave.data import Observations, read_series

N = 12
Y = np.arange(N) / 2
WORDS = list("abcdéfghij=$")


def through_a_file(observations):
    """Pass the record through strict JSON, with only plain arrays carried beside it."""
    arrays = []

    def set_aside(array):
        assert type(array) is np.ndarray
        assert array.dtype.kind in "biuf"
        arrays.append(array.copy())
        return {"@": len(arrays) - 1}

    text = json.dumps(observations.to_record(), default=set_aside, allow_nan=False)
    record = json.loads(text, object_hook=lambda item: arrays[item["@"]] if "@" in item else item)
    return Observations.from_record(record)


def dates(frequency, **options):
    return pd.date_range("2021-03-22", periods=N, freq=frequency, **options)


INDEXES = {
    "range": pd.RangeIndex(40, 4, -3, name="i"),
    "integers with gaps": pd.Index([*range(6), *range(8, 14)], dtype="int32", name=7),
    "floats": pd.Index(Y, dtype="float32", name=("a", 1)),
    "nullable": pd.Index(range(N), dtype="Int64"),
    "decimals": pd.Index([Decimal(i) / 10 for i in range(N)]),
    "booleans": pd.Index([True, False] * 6),
    "text": pd.Index([None, *WORDS[1:]]),
    "nullable text": pd.Index([None, *WORDS[1:]], dtype="string"),
    "text objects": pd.Index(WORDS, dtype=object),
    "mixed": pd.Index([1, 2.5, None, np.inf, (1, "a"), b"x", *WORDS[6:]], dtype=object),
    "categories": pd.CategoricalIndex(list("abc") * 4, list("cbad"), ordered=True),
    "intervals": pd.interval_range(0, N, closed="left"),
    "seconds": dates("2s", unit="s"),
    "nanoseconds": dates("ns", unit="ns"),
    "month ends": dates("ME", name="month"),
    "backwards": dates("W-TUE")[::-1],
    "working hours": dates("bh"),
    "holidays": dates(pd.offsets.CustomBusinessDay(holidays=["2021-03-24"])),
    "relative offset": dates(pd.DateOffset(months=2)),
    "named zone": dates("D", tz="Europe/Berlin"),
    "UTC": dates("h", tz="UTC"),
    "fixed zone": dates("h", tz=datetime.timezone(datetime.timedelta(hours=5.5))),
    "dates with gaps": pd.date_range("2020", periods=N + 1).delete(3),
    "date objects": pd.Index(dates("D").date),
    "datetime objects": pd.Index(dates("D", tz="Europe/Berlin").to_pydatetime(), dtype=object),
    "periods": pd.period_range("2020", periods=N, freq="Q-MAR"),
    "durations": pd.timedelta_range(0, periods=N, freq="5min", unit="s"),
    "levels": pd.MultiIndex.from_product([dates("D")[:4], list("xyz")], names=["day", None]),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_an_identical_index_comes_back(index):
    series = pd.Series(Y, index, name=("flow", 2))
    saved = read_series(series)
    loaded = through_a_file(saved)
    assert_series_equal(loaded.wrap(loaded.values), series, check_index_type=True)
    assert_index_equal(loaded.on_grid().x, saved.on_grid().x, exact=True)


def test_a_dateutil_zone_comes_back_by_name():
    loaded = through_a_file(read_series(Y, dates("D", tz="dateutil/Europe/Berlin")))
    assert_index_equal(loaded.x, dates("D", tz="Europe/Berlin"))


@pytest.mark.parametrize("x", [None, Y[::-1], np.r_[5:11, 0:4, 12:14]], ids=range(3))
def test_arrays_come_back(x):
    saved = read_series(Y, x)
    loaded = through_a_file(saved)
    assert_array_equal(loaded.wrap(loaded.values), Y, strict=True)
    assert_array_equal(loaded.x, saved.x, strict=True)
    assert_array_equal(loaded.axis, saved.axis, strict=True)


ATTRS = {"units": "m", "range": np.array([0, 1], "f4"), "fill": np.float32("nan"), "log": [1, "a"]}
DATA_ARRAYS = {
    "bare": xr.DataArray(Y),
    "rich": xr.DataArray(
        Y[None],
        dims=("run", "time"),
        coords={
            "run": ["first"],
            "time": ("time", dates("MS"), {"axis": "T"}),
            "label": ("time", WORDS),
            "weight": (("run", "time"), Y[None]),
            "made": np.datetime64("2020-01-01T10:00:00"),
        },
        attrs=ATTRS,
        name="flow",
    ),
    "zoned": xr.DataArray(Y, {"time": dates("D", tz="Europe/Berlin")}),
    "stacked": xr.DataArray(Y.reshape(3, 4), {"a": [5, 3, 4], "b": range(4)}).stack(z=["a", "b"]),
}


@pytest.mark.parametrize("array", DATA_ARRAYS.values(), ids=DATA_ARRAYS)
def test_an_identical_data_array_comes_back(array):
    loaded = through_a_file(read_series(array)).on_grid()
    result = loaded.wrap(loaded.values)
    xr.testing.assert_identical(result, array)
    assert result.coords.dtypes == array.coords.dtypes


def test_other_objects_are_saved_as_text_with_a_warning():
    with pytest.warns(UserWarning, match="type range are saved as text"):
        loaded = through_a_file(read_series(xr.DataArray(Y, attrs={"rows": range(3)})))
    assert loaded.wrap(Y).attrs == {"rows": "range(0, 3)"}


def test_the_first_format_is_still_read():
    index = {
        "kind": "datetime",
        "ticks": 86400 * np.arange(N),
        "unit": "s",
        "zone": "Europe/Berlin",
        "frequency": {
            "offset": "Day",
            "n": 1,
            "normalize": False,
            "settings": {"kind": "dict", "items": []},
        },
        "names": ["day"],
    }
    container = {"kind": "series", "name": "flow", "index": index}
    loaded = Observations.from_record(
        {"values": Y, "rows": "in order", "labels": index, "container": container}
    )
    days = pd.date_range("1970-01-01 01:00", periods=N, tz="Europe/Berlin", unit="s", name="day")
    assert_series_equal(loaded.wrap(Y), pd.Series(Y, days, name="flow"))
