"""Reading the time column as an index: numbers, dates, times of day or plain labels."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayeswave._support.errors import warn
from bayeswave.cli.tables.cells import CLOCK, Kind, printable
from bayeswave.cli.tables.dates import dates_in_digits, read_dates, with_plain_clock
from bayeswave.cli.tables.numbers import read_numbers
from bayeswave.cli.tables.options import ReadOptions
from bayeswave.cli.tables.table import Column, Table
from bayeswave.data import MIN_POINTS, read_series


def read_times(column: Column, table: Table, options: ReadOptions) -> pd.Index:
    """The times, checked to be present, distinct and regular."""
    column = _with_time_of_day(column, table)
    absent = column.cells == "" if column.is_text else column.cells.isna()
    if absent.any():
        raise ValueError(
            f"Line {absent.idxmax()} has a value but no time in {column}. "
            "Give it one, or ignore the times with --no-time."
        )
    if column.kind is Kind.TEXT and options.date_format is None:
        remark = "is not a number or a known date, so the rows are taken as evenly spaced."
        warn(column.about(~absent, f"{remark} For dates, give --date-format."), UserWarning)
        return pd.Index(column.cells.map(printable))

    times = _parse(column, table, options)
    repeated = pd.Series(times.duplicated(), column.cells.index)
    if repeated.any():
        earlier = column.cells.index[times == times[repeated.argmax()]][0]
        raise column.refusal(
            repeated,
            f"is a duplicate of the time on line {earlier}. Average or drop the repeats, choose "
            "another column with --time, or ignore the times with --no-time.",
        )
    if len(times) >= MIN_POINTS:
        try:
            read_series(np.zeros(len(times)), times)
        except ValueError as error:
            raise ValueError(f"In {column}: {error} The option for that is --no-time.") from None
    return times


def holds_clock_times(column: Column) -> bool:
    return (
        column.is_text and column.kind is Kind.TIME and bool(re.fullmatch(CLOCK, column.sample[0]))
    )


def _parse(column: Column, table: Table, options: ReadOptions) -> pd.Index:
    if not column.is_text:
        return pd.Index(column.cells)
    if options.date_format is None and column.kind is Kind.NUMBER:
        dates = dates_in_digits(column)
        return pd.Index(read_numbers(column, table, options)) if dates is None else dates
    if options.date_format is None and holds_clock_times(column):
        return _since_midnight(column)
    return read_dates(column, options)


def _with_time_of_day(column: Column, table: Table) -> Column:
    """Loggers often write the date in one column and the time of day in the next."""
    by_number = {other.number: other for other in table.columns}
    clock_number = column.number if holds_clock_times(column) else column.number + 1
    date, clock = by_number.get(clock_number - 1), by_number.get(clock_number)
    if not (date and clock and date.is_text and holds_clock_times(clock)):
        return column
    if date.kind is not Kind.TIME or ":" in date.sample[0]:
        return column
    if column is date and date.cells.is_unique:
        return column
    return replace(column, cells=(date.cells + " " + clock.cells).str.strip())


def _since_midnight(column: Column) -> pd.TimedeltaIndex:
    cells = with_plain_clock(column.cells).str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
    times = pd.to_timedelta(cells.where(column.cells.str.fullmatch(CLOCK)), errors="coerce")
    if times.isna().any():
        raise column.refusal(times.isna(), "is not a time of day like the others. Correct it.")
    # Sorting would put the morning after ahead of the night before.
    if not (times.is_monotonic_increasing or times.is_monotonic_decreasing):
        raise column.refusal(
            times.diff() < pd.Timedelta(0),
            "is earlier than the time before it. Add the dates, or use --no-time.",
        )
    return pd.TimedeltaIndex(times)
