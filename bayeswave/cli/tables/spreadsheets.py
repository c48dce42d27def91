"""From an Excel workbook to rows of cells."""

import datetime
import io
import warnings

import pandas as pd

from bayeswave._support.errors import suggestion, warn
from bayeswave.cli.tables.options import ReadOptions
from bayeswave.cli.tables.table import Row, folded
from bayeswave.data import MIN_POINTS


def read_workbook(data: bytes, options: ReadOptions) -> list[Row]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            sheets = pd.read_excel(
                io.BytesIO(data),
                None,
                header=None,
                dtype=object,
                na_filter=False,
                engine="openpyxl",
            )
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise ValueError(
            f"The file is not an .xlsx workbook, or is damaged ({error}). Export its data as CSV."
        ) from error
    sheet = sheets[_choose_sheet(sheets, options.sheet)]
    rows = [
        Row(line, [_as_text(value, options.decimal or ".") for value in values])
        for line, values in enumerate(sheet.to_numpy().tolist(), 1)
    ]
    return [row if any(row.cells) else Row(row.line, []) for row in rows[options.skip_rows :]]


def _choose_sheet(sheets: dict[str, pd.DataFrame], wanted: str | None) -> str:
    names = list(sheets)
    if wanted is None:
        tables = [name for name in names if len(sheets[name]) >= MIN_POINTS] or names[:1]
        if len(tables) > 1:
            warn(f"Read the first of the sheets {tables}. Choose with --sheet.", UserWarning)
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
