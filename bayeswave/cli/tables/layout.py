"""Telling a table's data from the titles, headings and totals around it."""

import re
import statistics
from collections.abc import Collection

import pandas as pd

from bayeswave._support.errors import warn
from bayeswave.cli.tables.cells import DATA_KINDS, Kind, is_missing, kind_of, printable, usual_kind
from bayeswave.cli.tables.options import ReadOptions
from bayeswave.cli.tables.splitting import SPACES
from bayeswave.cli.tables.table import SAMPLE_SIZE, Column, Row, Table
from bayeswave.data import MIN_POINTS

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|mean|average):?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]")
# Such as "<0.5" or "about 1.2": a spoiled value, to be refused rather than taken for a name.
_SPOILED_NUMBER = re.compile(
    r"[-+<>~≈≤≥($€£ ]*\d[\d.,]*[-*)% ]*|(?:\w+\.? )?[-+]?\d+[.,]\d+(?: ?\w+)?|#[A-Z/0]+[!?]"
)


def lay_out(all_rows: list[Row], options: ReadOptions, separator: str | None = None) -> Table:
    rows = [row for row in all_rows if not _is_blank(row)]
    if not rows:
        raise ValueError("The file is empty.")
    if len(rows) == 1 and len(rows[0].cells) >= MIN_POINTS:  # A series written as one row.
        rows = all_rows = [Row(place, [cell]) for place, cell in enumerate(rows[0].cells, 1)]

    shape = _Shape(rows, options.missing)
    start = _first_data_row(rows, shape, options.header)
    body = _without_footer(rows[start:], shape)
    headings = [] if options.header is False else _headings(rows[:start], body, shape, separator)
    width = max(shape.width, len(headings[0]) if headings else 0)
    _check_widths(body, width, separator)

    top, bottom = rows[max(start - 1, 0)].line, body[-1].line
    blank = [row.line for row in all_rows if _is_blank(row) and top < row.line < bottom]
    if options.keep_blank_rows:
        body, blank = sorted(body + [Row(line, []) for line in blank]), []
    lines = pd.Index([row.line for row in body])
    columns = []
    for place in range(width):
        names = (printable(_cell(heading, place)) for heading in headings)
        cells = (_cell(row.cells, place) for row in body)
        marked = ["" if is_missing(cell, options.missing) else cell for cell in cells]
        column = Column(place + 1, tuple(filter(None, names)), pd.Series(marked, lines, object))
        if column.headings or any(marked):
            columns.append(column)
    return Table(columns, separator, tuple(blank))


class _Shape:
    """What the bulk of the rows look like: how wide, and which columns hold numbers or times."""

    def __init__(self, rows: list[Row], missing_marks: Collection[str]) -> None:
        self.missing_marks = missing_marks
        sample = [row.cells for row in rows[:: 1 + len(rows) // SAMPLE_SIZE]]
        sample = [cells for cells in sample if any(kind_of(cell) in DATA_KINDS for cell in cells)]
        if not sample:
            raise ValueError(
                f"The file has no rows of numbers; it ends {' '.join(rows[-1].cells)!r:.60}. "
                "Values must have no units or symbols."
            )
        self.width = max(statistics.multimode(map(len, sample)))
        sample = [cells for cells in sample if len(cells) == self.width]
        kinds = [usual_kind(column, missing_marks) for column in zip(*sample, strict=True)]
        self.data_kinds = {place: kind for place, kind in enumerate(kinds) if kind in DATA_KINDS}

    def kinds(self, row: Row) -> list[Kind]:
        """The kinds of the row's cells in the columns of data."""
        return [kind_of(_cell(row.cells, place), self.missing_marks) for place in self.data_kinds]

    def fits(self, row: Row) -> bool:
        pairs = list(zip(self.kinds(row), self.data_kinds.values(), strict=True))
        return (
            len(row.cells) >= self.width
            and any(found is usual for found, usual in pairs)
            and all(found in (usual, Kind.MISSING) for found, usual in pairs)
        )

    def is_heading(self, row: Row, is_below_names: bool = False) -> bool:
        cells, kinds = [_cell(row.cells, place) for place in self.data_kinds], self.kinds(row)
        if not any(cells):
            return len(row.cells) < self.width
        words = [
            kind is Kind.TEXT and not _SPOILED_NUMBER.fullmatch(cell)
            for cell, kind in zip(cells, kinds, strict=True)
        ]
        if not any(kind in DATA_KINDS for kind in kinds):
            return any(words)
        # Names can be numbers, as in "date,2023,2024", but not below a full row of other names.
        return words[0] and not is_below_names


def _first_data_row(rows: list[Row], shape: _Shape, header: bool | None) -> int:
    start = next((place for place, row in enumerate(rows) if shape.fits(row)), 0)
    names = next((row for row in rows[:start] if {*shape.kinds(row)} == {Kind.TEXT}), rows[start])
    while start > 0 and not shape.is_heading(rows[start - 1], names.line < rows[start - 1].line):
        start -= 1
    if shape.width == 1 and start > 1 and rows[start - 2].line + 1 == rows[start - 1].line:
        # In a single column, nothing tells a name below a title from a word in place of a value.
        line, (text, *_) = rows[start - 1]
        if not _UNIT.fullmatch(text):
            remark = "was read as a heading. If it marks a gap, give it with --missing."
            warn(f"Line {line} ({text!r:.60}) {remark}", UserWarning)
    if start > 0 or header is False or len(rows) == 1:
        return start

    # pandas heads columns that have no names 0, 1, 2, ..., and its index with nothing.
    first, counting = rows[0].cells, [str(number) for number in range(shape.width)]
    if header or (shape.width > 1 and first == ["", *counting[:-1]]):
        return 1
    if first == counting and all("." in cell for cell in rows[1].cells):
        warn(f"Line {rows[0].line} was read as data. If it is names, add --header.", UserWarning)
    return 0


def _without_footer(body: list[Row], shape: _Shape) -> list[Row]:
    def is_footer(row: Row) -> bool:
        label, *others = [cell for cell in row.cells if cell] or [""]
        if kind_of(label, shape.missing_marks) is not Kind.TEXT:
            return False
        is_note = not others and shape.width > 1 and (len(row.cells) == 1 or shape.is_heading(row))
        return is_note or bool(_TOTAL.fullmatch(label))

    end = len(body)
    while end > 1 and is_footer(body[end - 1]):
        end -= 1
    if end < len(body):
        line, text = body[end].line, " ".join(filter(None, body[end].cells))
        warn(f"Skipped the totals or notes from line {line} on ({text!r:.60}).", UserWarning)
    return body[:end]


def _headings(
    above: list[Row], body: list[Row], shape: _Shape, separator: str | None
) -> list[list[str]]:
    """The rows that name the columns, the likeliest first. Titles are left out."""
    candidates = []
    for row in reversed(above[-3:]):
        cells = row.cells
        is_title = shape.width > 1 and bool(_cell(cells, 0)) and not any(cells[1:])
        if is_title or (len(cells) > shape.width and separator == SPACES):
            continue
        if len(cells) == shape.width - 1 and _counts_from_one(body):
            cells = ["", *cells]  # R writes no name above its row numbers.
        elif len(cells) < shape.width and any(any(data.cells[len(cells) :]) for data in body):
            if row is above[-1] and separator != SPACES:
                raise ValueError(
                    f"Line {row.line} has {len(cells)} names, but the rows have {shape.width} "
                    "cells. Check --separator and --decimal, or ignore it with --no-header."
                )
            continue
        candidates.append(cells)
    # Rows of units, and of names for groups of columns, are bracketed or have holes.
    return sorted(candidates, key=lambda cells: -_count_names(cells[: shape.width]))


def _count_names(cells: list[str]) -> int:
    return len({cell for cell in cells if not is_missing(cell) and not _UNIT.fullmatch(cell)})


def _counts_from_one(body: list[Row]) -> bool:
    return all(row.cells[0] == str(number) for number, row in enumerate(body, 1))


def _check_widths(body: list[Row], width: int, separator: str | None) -> None:
    for line, cells in body:
        # Between spaces an empty cell leaves no trace, so a short row cannot be lined up.
        if any(cells[width:]) or (separator == SPACES and len(cells) < width):
            raise ValueError(
                f"Line {line} has {len(cells)} cells where the table has {width}. Quote cells "
                "that contain the separator, write NA for missing ones, or check --separator."
            )


def _is_blank(row: Row) -> bool:
    # pandas writes a missing value in a single column as "", which is not a blank line.
    return not any(row.cells) and len(row.cells) != 1


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
