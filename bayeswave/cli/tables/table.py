"""A file's contents before and after its headings are told from its data."""

import re
import reprlib
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from bayeswave._support.errors import suggestion
from bayeswave.cli.tables.cells import Kind, usual_kind

# How many rows are looked at to decide what a file or a column is like.
SAMPLE_SIZE = 500


class Row(NamedTuple):
    """Trimmed cells, and the line of the file that they start on, counted from 1."""

    line: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Column:
    """Cells indexed by line: text with "" for missing, or the numbers or dates of an array.

    `headings` are all that is written above the column, its name first.
    """

    number: int
    headings: tuple[str, ...]
    cells: pd.Series

    @property
    def name(self) -> str | None:
        return self.headings[0] if self.headings else None

    @property
    def is_text(self) -> bool:
        return bool(self.cells.dtype == object)

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all along a column of text, without the missing ones."""
        present = self.cells[self.cells != ""]
        return list(present.iloc[:: 1 + len(present) // SAMPLE_SIZE])

    @cached_property
    def kind(self) -> Kind:
        if self.is_text:
            return usual_kind(self.sample)
        return Kind.TIME if self.cells.dtype.kind in "mM" else Kind.NUMBER

    def __str__(self) -> str:
        return f"column {self.number}" if self.name is None else f"column {self.name!r}"

    def refusal(self, at_fault: pd.Series, problem: str) -> ValueError:
        """An error that shows the first cell for which `at_fault` holds."""
        return ValueError(self.about(at_fault, problem))

    def about(self, flagged: pd.Series, remark: str) -> str:
        line = flagged.idxmax()
        return f"Line {line}, {self}: {reprlib.repr(str(self.cells[line]))} {remark}"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, and what is known of how they were written."""

    columns: list[Column]
    separator: str | None = None
    skipped_blank_lines: tuple[int, ...] = ()

    def find(self, wanted: str) -> Column:
        """The column of this name, or of this name but for case and spaces, or of this number."""
        # In an ASCII locale, an accent on the command line arrives as escaped bytes.
        wanted = wanted.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
        matches = (
            [column for column in self.columns if column.name == wanted]
            or [column for column in self.columns if folded(wanted) == folded(column.name or " ")]
            or [column for column in self.columns if folded(wanted) in map(folded, column.headings)]
            or [column for column in self.columns if str(column.number) == wanted.strip()]
        )
        if len(matches) > 1:
            numbers = " and ".join(str(column.number) for column in matches)
            raise ValueError(f"Columns {numbers} are named {wanted!r}. Choose one by its number.")
        if not matches:
            names = [column.name for column in self.columns if column.name]
            raise ValueError(
                f"There is no column {wanted!r}.{suggestion(wanted, names)} "
                f"The columns are {listed(self.columns)}."
            )
        return matches[0]


def folded(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def listed(columns: list[Column], at_most: int = 12) -> str:
    names = [str(column).removeprefix("column ") for column in columns[:at_most]]
    more = f" and {len(columns) - at_most:,} more" if len(columns) > at_most else ""
    return ", ".join(names) + more
