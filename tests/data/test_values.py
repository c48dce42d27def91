import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from bayeswave.data import as_floats


@pytest.mark.parametrize(
    "given",
    [
        [1, None, 0],
        (1.0, float("nan"), 0.0),
        [True, pd.NA, False],
        [Decimal(1), None, Fraction(0)],
        [1, np.ma.masked, 0],
        np.array([1, np.nan, 0], dtype=">f4"),
        np.ma.array([1, 7, 0], mask=[0, 1, 0]),
        np.ma.masked_invalid([1, np.inf, 0]),
        np.ma.array([1, "n/a", 0], mask=[0, 1, 0], dtype=object),
        pd.Series([1, None, 0], dtype="Int64"),
        pd.Series([1, None, 0], dtype="Float32"),
        pd.Series([True, None, False], dtype="boolean"),
        pd.Series([1, None, 0], dtype="category"),
        xr.DataArray([1, np.nan, 0]),
    ],
    ids=lambda given: type(given).__name__,
)
def test_every_mark_for_missing_becomes_nan(given):
    assert_array_equal(as_floats(given), np.array([1, np.nan, 0]), strict=True)


def test_masks_of_the_rows_of_a_list_are_kept():
    rows = [np.ma.array([1, 2], mask=[0, 1]), np.array([3, 4])]
    assert_array_equal(as_floats(rows), [[1, np.nan], [3, 4]])


def test_a_clean_array_is_not_copied():
    clean = np.ones((3, 4))
    assert as_floats(clean) is clean


def test_data_under_a_mask_is_left_alone():
    masked = np.ma.array([1.0, 2.0], mask=[0, 1])
    as_floats(masked)
    assert masked.data[1] == 2


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ([0, 1, -np.inf, np.inf], ValueError, r"infinite value \(-inf\) at position 2 and 1 more"),
        ([[0, 1], [np.inf, 2]], ValueError, r"position \(1, 0\)"),
        (pd.Series([0, np.inf], ["a", "b"]), ValueError, r"position 1 \(index b\)"),
        ([0, 10**400], ValueError, "too large"),
        ([[1, 2], [3]], ValueError, "differ in length"),
        ([1, 2, 3 + 1j], TypeError, "complex value .* position 2"),
        ([1.5, 2.5, "oops"], TypeError, r"text \('oops'\) at position 2"),
        (np.array(["1", "2"]), TypeError, r"text \('1'\) at position 0"),
        (pd.DataFrame({"a": [1], "b": ["?"]}), TypeError, "text .* column b"),
        (pd.date_range("2020", periods=3), TypeError, "date or time"),
        (pd.period_range("2020", periods=3, freq="M"), TypeError, "date or time"),
        ([1, datetime.date(2020, 1, 1)], TypeError, "date or time .* position 1"),
        ([None, np.timedelta64(1, "ns")], TypeError, "date or time .* position 1"),
        ([1, {}], TypeError, "type dict at position 1"),
    ],
)
def test_refusals_name_the_cause_and_the_place(given, error, message):
    with pytest.raises(error, match=f"^errors .*{message}"):
        as_floats(given, "errors")
