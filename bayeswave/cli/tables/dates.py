"""Reading a column of dates in the usual spellings, and never guessing at 01/02/2024."""

import datetime
import re

import numpy as np
import pandas as pd

from bayeswave.cli.tables.cells import DATE, MONTH_NAME, NAMED_MONTH, Kind, kind_of
from bayeswave.cli.tables.options import ReadOptions
from bayeswave.cli.tables.table import Column
from bayeswave.data import read_series

_YEAR = r"(?:18|19|20|21)\d\d"
# Dates that would pass for numbers, with a false gap at the end of each month or year.
_DIGIT_FORMATS = {
    rf"{_YEAR}\d{{2}}": "%Y%m",
    rf"{_YEAR}\d{{4}}": "%Y%m%d",
    rf"{_YEAR}\d{{6}}": "%Y%m%d%H",
    rf"{_YEAR}\d{{8}}": "%Y%m%d%H%M",
    rf"{_YEAR}\d{{10}}": "%Y%m%d%H%M%S",
    rf"{_YEAR}\.\d\d": "%Y.%m",
    rf"\d\d\.{_YEAR}": "%m.%Y",
}
_THREE_NUMBERS = r"^(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4}|\d\d)(?!\d),?(.*)$"
_OFFSET = r":\d\d(?:\.\d+)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"
_NOT_A_DATE = "is not a date like the others. Correct it, or give --date-format."


def dates_in_digits(column: Column) -> pd.Index | None:
    """Dates such as 20240131, if every number in the column is one."""
    if not column.is_text:
        return None
    for pattern, date_format in _DIGIT_FORMATS.items():
        if re.fullmatch(pattern, column.cells.iloc[0]) and _all_match(column.cells, pattern):
            dates = pd.DatetimeIndex(
                pd.to_datetime(column.cells, format=date_format, errors="coerce")
            )
            if dates.hasnans or ("." in date_format and dates.year.nunique() == 1):
                return None
            return dates if "%d" in date_format else dates.to_period("M")
    return None


def read_dates(column: Column, options: ReadOptions) -> pd.Index:
    cells = column.cells
    if options.date_format is not None:
        zoned = "%z" in options.date_format
        dates = pd.to_datetime(cells, format=options.date_format, errors="coerce", utc=zoned)
        return _complete(dates, column, f"does not match --date-format {options.date_format!r}.")

    if (periods := _periods(column)) is not None:
        return periods
    if _all_match(cells, r"\d{4}-?W\d\d"):
        mondays = cells.str.upper().str.replace("-", "") + "1"
        return _complete(pd.to_datetime(mondays, format="%GW%V%u", errors="coerce"), column)
    # Without this, pandas would fill in the parts of a date that a cell lacks.
    is_date = cells.str.fullmatch(DATE).astype(bool)
    if not is_date.all():
        is_time = cells.map(kind_of).eq(Kind.TIME)  # A column of months has no whole dates at all.
        raise column.refusal(~is_date if is_time.all() else ~is_time, _NOT_A_DATE)
    if re.match(_THREE_NUMBERS, cells.iloc[0]):
        return _day_and_month(column, options.day_first)
    if (year_last := cells.str.match(_THREE_NUMBERS)).any():
        raise column.refusal(year_last, _NOT_A_DATE)
    short_year = rf"(?i)^(\d{{1,2}}[-/ ]?{MONTH_NAME}[-/ ]?)(\d\d)(?![\d:])"
    cells = cells.str.replace(short_year, lambda match: match[1] + _full_year(match[2]), regex=True)
    return _complete(_parse_unambiguous(cells, column), column)


def with_plain_clock(cells: pd.Series) -> pd.Series:
    """Times of day on the 24-hour clock, with a point before any fraction of a second."""
    cells = cells.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
    return cells.str.replace(r"(?i)(?<![\d:])(\d+)(:[\d:.]+) ?([AP])M", _in_24_hours, regex=True)


def _periods(column: Column) -> pd.PeriodIndex | None:
    """Quarters and months, which have no day."""
    cells = column.cells.str.upper()
    if _all_match(cells, r"\d{4}[- ]?Q\d|Q\d[- ]?\d{4}"):
        quarters = cells.str.extract(r"Q(\d)", expand=False)
        years = cells.str.replace(r"Q\d|[- ]", "", regex=True)
        return pd.PeriodIndex(years + "Q" + quarters, freq="Q")
    if _all_match(cells, r"\d{4}[-/M]\d{1,2}|\d{1,2}[-/]\d{4}"):
        cells = cells.str.replace(r"^(\d{1,2})[-/](\d{4})$", r"\2-\1", regex=True)
        months = pd.to_datetime(
            cells.replace("[/M]", "-", regex=True), format="%Y-%m", errors="coerce"
        )
    elif _all_match(cells, NAMED_MONTH):
        years = cells.str.extract(r"(\d+)", expand=False).map(_full_year)
        names = cells.str.extract(r"([A-Z]{3})", expand=False)
        months = pd.to_datetime(years + names, format="%Y%b", errors="coerce")
        # Jan-01, Jan-02, ... are days without a year, not one January after another.
        if months.dt.month.diff().eq(0).mean() > 0.5 and not re.search(r"\d{4}", cells.iloc[0]):
            raise column.refusal(
                months.notna(), "could end in a day or a year. Give --date-format."
            )
    else:
        return None
    return _complete(months, column).to_period("M")


def _day_and_month(column: Column, day_first: bool | None) -> pd.Index:
    parts = column.cells.str.extract(_THREE_NUMBERS)
    if parts[0].isna().any():
        raise column.refusal(parts[0].isna(), _NOT_A_DATE)
    first, mark, second, last, clock = (parts[group] for group in parts)
    orders = {True: (last, second, first), False: (last, first, second)}
    if day_first is None and (mark == ".").all():  # Nobody writes the month first with dots.
        day_first = True
    tried = list(orders.values()) if day_first is None else [orders[day_first]]
    if day_first is None and (mark == "-").all() and (last.str.len() == 2).all():
        tried.append((first, second, last))

    readings = [
        _parse_unambiguous(year.map(_full_year) + "-" + month + "-" + day + clock, column)
        for year, month, day in tried
    ]
    possible = [dates for dates in readings if dates.notna().all()]
    if not possible:
        return _complete(max(readings, key=pd.Series.count), column)
    for is_plausible in (_is_regular, _is_in_order):
        if len(possible) > 1:
            possible = [dates for dates in possible if is_plausible(dates)] or possible
    differs = pd.concat([dates != possible[0] for dates in possible], axis=1).any(axis=1)
    if differs.any():
        raise column.refusal(
            differs, "is an ambiguous date. Add --day-first, --month-first or --date-format."
        )
    return pd.DatetimeIndex(possible[0])


def _parse_unambiguous(cells: pd.Series, column: Column) -> pd.Series:
    """Dates that start with their year or name their month; NaT where there is no such date."""
    cells = with_plain_clock(cells)
    zoned = cells.str.contains(_OFFSET).astype(bool)
    if zoned.nunique() > 1:
        raise column.refusal(
            zoned != zoned.iloc[0], "differs from the first in having a time zone."
        )
    # The lenient parser swaps a month above 12 with the day, so numeric dates never reach it.
    if _all_match(cells.str[:8], r"\d{4}[-/.]?\d.*"):
        cells, date_format = cells.str.replace(r" ?(?:UTC|GMT)$", "Z", regex=True), "ISO8601"
    else:
        date_format = "mixed"
    try:
        return pd.to_datetime(cells, format=date_format)
    except ValueError:  # A cell is no date, or the offset changes with the clocks.
        return pd.to_datetime(cells, format=date_format, errors="coerce", utc=bool(zoned.any()))


def _in_24_hours(match: re.Match[str]) -> str:
    return f"{int(match[1]) % 12 + 12 * (match[3].upper() == 'P'):02}{match[2]}"


def _full_year(year: str) -> str:
    """A two-digit year as the latest one that is at most five years from now."""
    if len(year) > 2:
        return year
    latest = datetime.date.today().year + 5
    return str(latest - (latest - int(year)) % 100)


def _is_regular(dates: pd.Series) -> bool:
    try:
        read_series(np.zeros(len(dates)), dates)
    except ValueError:
        return False
    return True


def _is_in_order(dates: pd.Series) -> bool:
    return bool(dates.is_monotonic_increasing or dates.is_monotonic_decreasing)


def _all_match(cells: pd.Series, pattern: str) -> bool:
    return all(map(re.compile(pattern, re.IGNORECASE).fullmatch, cells))


def _complete(dates: pd.Series, column: Column, problem: str = _NOT_A_DATE) -> pd.DatetimeIndex:
    if dates.isna().any():
        raise column.refusal(dates.isna(), problem)
    return pd.DatetimeIndex(dates)
