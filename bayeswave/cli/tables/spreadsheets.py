"""From an Excel workbook to rows of cells."""

import datetime
import io
import warnings

import pandas as pd

from bayeswave._support.errors import suggestion
from bayeswave.cli.tables.cells import folded
from bayeswave.cli.tables.table import ReadOptions, Row, announce
from bayeswave.data import MIN_POINTS


def read_workbook(data: bytes, options: ReadOptions) -> list[Row]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
            workbook = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
            sheets = workbook.parse(None, header=None, dtype=object, na_filter=False)
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        damaged = f"The file is a zip or a damaged workbook ({error}). Unpack it, or export a CSV."
        raise ValueError(error if isinstance(error, ImportError) else damaged) from error
    sheet, decimal = sheets[_choose_sheet(sheets, options.sheet)], options.decimal or "."
    texts = ([_as_text(value, decimal) for value in values] for values in sheet.to_numpy().tolist())
    rows = [Row(line, cells if any(cells) else []) for line, cells in enumerate(texts, 1)]
    return rows[options.skip_rows :]


def _choose_sheet(sheets: dict[str, pd.DataFrame], wanted: str | None) -> str:
    names = list(sheets)
    if wanted is None:
        tables = [name for name in names if len(sheets[name]) >= MIN_POINTS] or names[:1]
        if len(tables) > 1:
            announce(f"Read the first of the sheets {tables}. Choose with --sheet.")
        return tables[0]
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    by_key = numbered | {folded(name): name for name in names}
    if folded(wanted) not in by_key:
        raise ValueError(f"There is no sheet {wanted!r}.{suggestion(wanted, names)} Use {names}.")
    return wanted if wanted in names else by_key[folded(wanted)]


def _as_text(value: object, decimal: str) -> str:
    """A cell as a CSV file would have it, exactly, so that one set of rules reads both."""
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).strip()
