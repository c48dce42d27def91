"""Choosing the columns of values, times and error bars, and reading them as one series."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayeswave._support.errors import warn
from bayeswave._support.types import FloatArray
from bayeswave.cli.tables.cells import ANY_NUMBER, Kind
from bayeswave.cli.tables.dates import dates_in_digits
from bayeswave.cli.tables.numbers import read_numbers, read_values
from bayeswave.cli.tables.options import ReadOptions
from bayeswave.cli.tables.table import Column, Table, folded, listed
from bayeswave.cli.tables.times import read_times
from bayeswave.data import MIN_POINTS

_ORDERED_SHARE = 0.9
_UNITS = r"(?:[(\[].*[)\]]|s|ms|sec)?"
_TIME_NAME = re.compile(rf"(?:time|date|datetime|timestamp|year|datum|zeit|fecha){_UNITS}")
# These also name measurements, so they count only if the numbers are in order.
_POSITION_NAME = re.compile(rf"(?:t|x|index|position|sample|day|week|month|seconds){_UNITS}")


@dataclass(frozen=True, eq=False)
class Selection:
    """The series to fit, its error bars if any, and a sentence on where it came from."""

    series: pd.Series
    errors: FloatArray | None
    description: str


def select_series(table: Table, options: ReadOptions) -> Selection:
    values, time, errors = _choose_columns(table, options)
    observed = read_values(values, table, options)
    if observed.count() < MIN_POINTS:
        problem = "Too few points" if observed.count() else "All values are missing"
        raise ValueError(
            f"{problem}: {values} has {observed.count()} numbers, and a fit needs {MIN_POINTS}."
        )
    bars = None if errors is None else _read_error_bars(errors, observed, table, options)

    if time is None:
        index = pd.RangeIndex(len(observed), name="index")
        if table.skipped_blank_lines:
            warn(
                f"Skipped blank rows, the first on line {table.skipped_blank_lines[0]}. "
                "If they are missing values, add --keep-blank-rows.",
                UserWarning,
            )
    else:
        kept = observed.notna() | (time.cells != "")  # With neither, a row says nothing.
        observed, bars = observed[kept], None if bars is None else bars[kept]
        columns = {column: replace(column, cells=column.cells[kept]) for column in table.columns}
        index = read_times(columns[time], replace(table, columns=[*columns.values()]), options)
        index = index.rename(time.name or "time")

    against = "in the order of the rows" if time is None else f"against {time}"
    return Selection(
        pd.Series(observed.to_numpy(), index, name=values.name),
        None if bars is None else bars.to_numpy(),
        f"Read {values} {against}, lines {observed.index[0]} to {observed.index[-1]}.",
    )


def _choose_columns(
    table: Table, options: ReadOptions
) -> tuple[Column, Column | None, Column | None]:
    values, time, errors = (
        None if name is None else table.find(name)
        for name in (options.column, options.time, options.error_column)
    )
    named = [column for column in (values, time, errors) if column is not None]
    if len(set(named)) < len(named):
        raise ValueError("--column, --time and --error-column must name different columns.")
    free = [column for column in table.columns if column not in named]
    if time is None and (values is not None or len(free) > 1):
        time = _likely_time(free, table, options)
    if values is None:
        values = _only_values([column for column in free if column is not time], table, options)
    return values, None if options.no_time else time, errors


def _likely_time(free: list[Column], table: Table, options: ReadOptions) -> Column | None:
    present = [column for column in free if column.kind is not Kind.MISSING]
    dated = [column for column in present if column.kind is Kind.TIME]
    named = [column for column in present if _is_named(column, _TIME_NAME)]
    if dated or named:
        # Of several, such as a date of export beside the real one, the first that varies most.
        return max(dated or named, key=lambda column: (column.cells.nunique(), column in named))
    if options.date_format is not None:
        raise ValueError("Say with --time which column --date-format describes.")
    candidates = [column for column in present if _is_named(column, _POSITION_NAME)]
    for column in candidates + [column for column in present if column.number == 1]:
        steps = _steps(column, table, options)
        # Nearly in order will do, so that a repeated or mistyped time is reported, not ignored.
        in_order = max((steps > 0).mean(), (steps < 0).mean()) >= _ORDERED_SHARE
        if in_order or dates_in_digits(column) is not None:
            return column
    return None


def _only_values(free: list[Column], table: Table, options: ReadOptions) -> Column:
    numeric = [column for column in free if column.kind is Kind.NUMBER] or free
    if 1 < len(numeric) <= 3:  # Row numbers are not what anyone wants fitted.
        counters = [column for column in numeric if set(_steps(column, table, options)) == {1}]
        numeric = [column for column in numeric if column not in counters] or numeric
    if len(numeric) == 1:
        return numeric[0]
    if not numeric:
        raise ValueError("There is no column of values left to fit. Name one with --column.")
    raise ValueError(f"Several columns could be fitted: {listed(numeric)}. Choose with --column.")


def _is_named(column: Column, names: re.Pattern[str]) -> bool:
    return any(names.fullmatch(folded(heading)) for heading in column.headings)


def _steps(column: Column, table: Table, options: ReadOptions) -> pd.Series:
    """The differences between a column's numbers, passing over its other cells."""
    cells = column.cells
    if column.is_text:
        cells = cells[cells.str.fullmatch(ANY_NUMBER)]
    column = replace(column, cells=cells)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They come again if the column is used.
            numbers = read_numbers(column, table, options).dropna().to_numpy()
    except ValueError:
        return pd.Series([], dtype=float)
    return pd.Series(np.diff(numbers if numbers.dtype.kind == "f" else numbers.astype(np.int64)))


def _read_error_bars(
    column: Column, observed: pd.Series, table: Table, options: ReadOptions
) -> pd.Series:
    bars = read_values(column, table, options)
    unusable = observed.notna() & ~(bars > 0)
    if unusable.any():
        raise column.refusal(unusable, "is not an error bar. Each value needs one above zero.")
    return bars.where(bars > 0)
