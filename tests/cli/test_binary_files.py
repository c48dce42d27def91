import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bayeswave.data import MAX_POINTS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = np.array([1.234, 2.345, np.nan, 4.567, 1.678, 6.789, 2, 8.912, 3.123, 987])
DAYS = pd.date_range("2024-02-01", periods=10, name="date")
FRAME = pd.DataFrame({"flow": VALUES}, DAYS)


@pytest.fixture
def workbook(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame(["Read me"]).to_excel(writer, sheet_name="Notes")
        FRAME.to_excel(writer, sheet_name="North", startrow=2, startcol=1)
        writer.sheets["North"]["B1"] = "River flow"
        (-FRAME).to_excel(writer, sheet_name="South")
    return path


def test_the_first_sheet_with_a_table_is_read(read, workbook):
    with pytest.warns(UserWarning, match=r"\['North', 'South'\].*--sheet"):
        found = read(workbook)
    assert_array_equal(found, VALUES)
    assert_array_equal(found.index, DAYS)
    assert (found.name, found.index.name) == ("flow", "date")


@pytest.mark.parametrize("sheet", ["south", "3"])
def test_a_sheet_is_chosen_by_name_or_number(read, workbook, sheet):
    assert_array_equal(read(workbook, sheet=sheet), -VALUES)


def test_a_decimal_mark_does_not_touch_real_number_cells(read, workbook):
    assert_array_equal(read(workbook, sheet="North", decimal=","), VALUES)


def test_a_refusal_names_the_row_of_the_sheet(read, tmp_path):
    FRAME.to_excel(tmp_path / "bad.xlsx", startrow=2, na_rep="oops")
    with pytest.raises(ValueError, match="Line 6, column 'flow': 'oops'"):
        read(tmp_path / "bad.xlsx")


def test_an_old_openpyxl_is_named_and_the_workbook_not_blamed(read, workbook, monkeypatch):
    monkeypatch.setattr("openpyxl.__version__", "3.0.0")
    with pytest.raises(ValueError, match="newer of 'openpyxl'") as refusal:
        read(workbook)
    assert "damaged" not in str(refusal.value)


def test_bad_workbooks(read, workbook):
    with pytest.raises(ValueError, match="Did you mean 'South'"):
        read(workbook, sheet="Suoth")
    with pytest.raises(ValueError, match="damaged"):
        read(workbook.read_bytes()[:500])


PAIRS = np.column_stack([np.arange(10) / 2, VALUES])


@pytest.mark.parametrize(
    ("array", "index"),
    [
        (VALUES, range(10)),
        (VALUES.astype(">f8")[None], range(10)),
        (PAIRS, PAIRS[:, 0]),
        (PAIRS.T, PAIRS[:, 0]),
        (FRAME.to_records(), DAYS),
    ],
    ids=["vector", "big-endian row", "columns", "rows", "records"],
)
def test_arrays(read, tmp_path, array, index):
    np.save(tmp_path / "data.npy", array)
    found = read(tmp_path / "data.npy")
    assert_array_equal(found, VALUES)
    assert_array_equal(found.index, index)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (VALUES.astype(object), "Python objects"),
        (VALUES * 1j, "complex"),
        (np.r_[VALUES, np.inf], "Line 11.*infinite"),
        (np.ones((9, 9, 9)), r"shape \(9, 9, 9\)"),
        (np.zeros(MAX_POINTS + 1, bool), "limit is 16,777,216"),
    ],
    ids=["objects", "complex", "infinite", "cube", "long"],
)
def test_bad_arrays(read, tmp_path, array, message):
    np.save(tmp_path / "data.npy", array)
    with pytest.raises((TypeError, ValueError), match=message):
        read(tmp_path / "data.npy")
