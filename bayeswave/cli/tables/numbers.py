"""Reading a column as numbers, with a decimal point or a decimal comma."""

import contextlib

import numpy as np
import pandas as pd

from bayeswave._support.errors import warn
from bayeswave.cli.tables.cells import ANY_NUMBER, INFINITY, NUMBER, TO_PLAIN, Kind
from bayeswave.cli.tables.options import ReadOptions
from bayeswave.cli.tables.table import Column, Table

_MARK_NAMES = {".": "point", ",": "comma"}
_USUAL_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 999.9, 9999, 99999)


def read_values(column: Column, table: Table, options: ReadOptions) -> pd.Series:
    """Measurements as floats, with NaN for the marks and the codes that mean "missing"."""
    values = read_numbers(column, table, options).astype(np.float64)
    for mark in options.missing:
        with contextlib.suppress(ValueError):  # As a number, -999 also matches -999.00.
            values = values.mask(values == float(mark.replace(",", ".")))

    is_code = values.isin(_USUAL_CODES)
    if is_code.any():
        low, high = float(values[~is_code].min()), float(values[~is_code].max())
        stands_out = is_code & ((values < low - (high - low)) | (values > high + (high - low)))
        if stands_out.any():
            code = values[stands_out].iloc[0]
            advice = f"was read as a value. If it means missing, add --missing={code:g}."
            warn(column.about(stands_out, advice), UserWarning)
    return values


def read_numbers(column: Column, table: Table, options: ReadOptions) -> pd.Series:
    """Finite numbers or NaN. Whole numbers stay integers, which keeps long time stamps exact."""
    if column.is_text:
        numbers = _parse(column, table, options.decimal)
    elif column.kind is Kind.NUMBER:
        numbers = column.cells
    else:
        raise ValueError(f"The {column} holds times, not numbers. Choose another with --column.")
    if np.isinf(numbers).any():
        raise _infinite(column, np.isinf(numbers))
    return numbers


def _parse(column: Column, table: Table, decimal: str | None) -> pd.Series:
    present = column.cells[column.cells != ""]
    mark = decimal or _decimal_mark(column, present, table)
    unreadable = ~present.str.fullmatch(NUMBER[mark]).astype(bool)
    if unreadable.any():
        raise _not_a_number(column, unreadable, mark)

    plain = present.str.translate(TO_PLAIN[mark])
    if len(present) == len(column.cells):
        with contextlib.suppress(ValueError, OverflowError):
            return plain.astype(np.int64)
    # Python's float is exact to the last digit, which pandas.to_numeric is not.
    return plain.astype(np.float64).reindex(column.cells.index)


def _decimal_mark(column: Column, present: pd.Series, table: Table) -> str:
    if mark := _evident_mark(column.sample) or _evident_mark(list(present)):
        return mark
    # Every mark is followed by three digits, as in 1,234. Other columns may tell.
    marked = present.str.contains("[.,]").astype(bool)
    if not marked.any():
        return "."
    numeric = [other for other in table.columns if other.kind is Kind.NUMBER and other.is_text]
    if mark := _evident_mark([cell for other in numeric for cell in other.sample]):
        return mark

    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    has_comma = present.str.contains(",").any()
    remark = "could have a decimal mark or a thousands separator"
    remedy = "with --decimal point or --decimal comma."
    if table.separator == ";" and has_comma:
        return ","
    # 987 beside 1.234 is how thousands look in much of Europe.
    has_hundreds = table.separator not in (",", None) and present.str.fullmatch(r"-?\d{3}").any()
    if has_comma or has_hundreds:
        raise column.refusal(marked, f"{remark}. Give the file's decimal mark {remedy}")
    if table.separator == ";":
        warn(
            column.about(marked, f"{remark}, and was read as decimal. Choose {remedy}"), UserWarning
        )
    return "."


def _evident_mark(cells: list[str]) -> str | None:
    """The decimal mark that reads more of the cells than the other does."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    point, comma = (sum(1 for cell in marked if NUMBER[mark].fullmatch(cell)) for mark in ".,")
    if point == comma:
        return None
    return "." if point > comma else ","


def _not_a_number(column: Column, unreadable: pd.Series, mark: str) -> ValueError:
    cell = column.cells[unreadable.idxmax()]
    if INFINITY.fullmatch(cell):
        return _infinite(column, unreadable)
    if column.name is None and unreadable.idxmax() in column.cells.index[:3]:
        advice = "If it is above the data, use --header or --skip-rows."
        return column.refusal(unreadable, f"is not a number. {advice}")
    if ANY_NUMBER.fullmatch(cell):
        problem = f"is not a number with a decimal {_MARK_NAMES[mark]}."
        return column.refusal(unreadable, f"{problem} Correct it, or check --decimal.")
    return column.refusal(
        unreadable, "is not a number. Correct it, or make it a gap with --missing TEXT."
    )


def _infinite(column: Column, at_fault: pd.Series) -> ValueError:
    return column.refusal(
        at_fault, "is infinite. Correct it, or make it a gap with --missing TEXT."
    )
