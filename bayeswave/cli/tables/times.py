"""Joining a time that is spread over columns, and reading it as numbers, dates or labels."""

from dataclasses import replace

import pandas as pd

from bayeswave.cli.tables.cells import CLOCK, DATE, MONTH_NAME, Kind, printable
from bayeswave.cli.tables.dates import YEAR, dates_in_digits, full_year, month_numbers, read_dates
from bayeswave.cli.tables.numbers import read_numbers
from bayeswave.cli.tables.table import Column, Table, announce

_DAY = rf"(?!.*:)(?:{DATE})|{YEAR}[01]\d[0-3]\d"
_YEAR_NAME, _DAY_OF_YEAR = "year|yr|yy|yyyy|jahr|année|año", "doy|dayofyear|jday|day"
# What can follow a year: the sign before it, its names, and its highest value.
_PARTS: tuple[tuple[str, str, int], ...] = (
    ("-", "month|mon|mo|mm|mn|monat|mois|mes", 12),
    ("-", "day|dy|dd|da|tag|jour|día", 31),
    (" ", "hour|hr|hh|stunde|heure|hora", 24),
    (":", "minute|min|mm|mn|mi", 59),
    (":", "second|sec|ss", 60),
)


def read_times(column: Column, table: Table) -> pd.Index:
    """A time for each row, in the file's order, however uneven, repeated or unsorted."""
    if (absent := column.cells == "" if column.is_text else column.cells.isna()).any():
        remedy = "Give it one, or ignore the times with --no-time."
        raise ValueError(f"Line {absent.idxmax()} has a value but no time in {column}. {remedy}")
    if not column.is_text:
        return pd.Index(column.cells)
    if table.options.date_format or column.kind is Kind.TIME:
        return read_dates(column, table.options)
    if column.kind is Kind.NUMBER:
        dates = dates_in_digits(column)
        if dates is None and column.is_named("date|datum") and column.holds(r"\d{6,8}"):
            announce(column.about(~absent, "was read as a number. For dates, give --date-format."))
        return pd.Index(read_numbers(column, table)) if dates is None else dates
    remark = "is not a number or a known date, so the rows are taken as evenly spaced."
    announce(column.about(~absent, f"{remark} For dates, give --date-format."))
    return pd.Index(column.cells.map(printable))


def completed(time: Column, free: list[Column]) -> Column:
    """A year or date with as many finer parts, from `free`, as it takes to tell the rows apart."""
    for date in free:
        if date.number == time.number - 1 and date.holds(_DAY) and time.holds(CLOCK):
            return replace(_joined(date, " ", time), headings=time.headings)
    whole, parts = time, _PARTS[2:] if time.holds(_DAY) else ()
    by_place = time.number == 1 and time.holds(YEAR) and not time.is_named(_YEAR_NAME)
    if by_place or (time.is_named(_YEAR_NAME) and time.holds(r"\d+")):
        whole, parts = Column(time.number, ("date",), time.cells.map(full_year)), _PARTS
        days = [column for column in free if column.is_named(_DAY_OF_YEAR)]
        if days and not any(column.is_named(_PARTS[0][1]) for column in free):
            whole, parts = _joined(whole, "-", days[0]), _PARTS[2:]
            dates = pd.to_datetime(whole.cells, format="%Y-%j", errors="coerce").dt.strftime("%F")
            whole = replace(whole, cells=dates.fillna(whole.cells))
    for sign, names, highest in parts:
        part = next((it for it in free if _is_part(it, whole, names, highest, by_place)), None)
        if part is None or whole.cells[whole.cells != ""].is_unique:
            break
        whole = _joined(whole, sign, part)
        if part.holds(CLOCK):
            break
    return whole if whole.parts else time


def _is_part(column: Column, whole: Column, names: str, highest: int, by_place: bool) -> bool:
    is_next = column.number == max(whole.parts, default=whole.number) + 1
    if column.holds(CLOCK):
        return whole.holds(_DAY) and (is_next or column.is_named(names))
    if not (by_place and is_next):
        is_free = column.number not in whole.parts
        return is_free and column.is_named(names) and column.holds(rf"[\d.]+|{MONTH_NAME}")
    # With no names to go by, the numbers tell. Over the years months reach 12; quarters do not.
    numbers = pd.to_numeric(column.cells, errors="coerce")
    must_reach = 12 if highest == 12 and whole.cells.nunique() > 1 else 0
    return bool(numbers.isin(range(highest + 1)).all() and numbers.max() >= must_reach)


def _joined(time: Column, sign: str, part: Column) -> Column:
    cells = month_numbers(part.cells).str.removesuffix(".0").replace(r"^(\d)$", r"0\1", regex=True)
    parts = (*(time.parts or [time.number]), part.number)
    return replace(time, cells=(time.cells + sign + cells).str.strip(" -:"), parts=parts)
