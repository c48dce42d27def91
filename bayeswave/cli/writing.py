"""Writing the table, the plot and the saved fit: all of the files, or none."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from bayeswave._support.errors import warn
from bayeswave._support.files import atomic_path
from bayeswave.cli.destinations import is_stream

if TYPE_CHECKING:
    from bayeswave import Fit

_FORMULA_STARTS = ("=", "+", "-", "@")
# More would make a picture too tall to read.
_MAX_PANELS = 12


class Result(NamedTuple):
    name: str
    fit: Fit


def write_results(results: list[Result], at: pd.Index | None, arguments: Namespace) -> None:
    tables = {name: _results_table(fit, at, arguments) for name, fit in results}
    table = _side_by_side(tables) if len(results) > 1 else tables[results[0].name]
    output = arguments.output
    with ExitStack() as files:
        if arguments.plot is not None:
            _draw(results, files.enter_context(atomic_path(arguments.plot)), arguments)
        if arguments.save is not None:
            results[0].fit.save(files.enter_context(atomic_path(arguments.save)))
        if not is_stream(output):
            separator = "\t" if output.lower().endswith(".tsv") else ","
            table.to_csv(files.enter_context(atomic_path(output)), sep=separator, compression=None)
    # Last, so that a reader who stops early, such as `head`, does not cost the files.
    if output in ("-", "/dev/stdout"):
        # As bytes, so that it is UTF-8 like the files in any locale.
        table.to_csv(getattr(sys.stdout, "buffer", sys.stdout), encoding="utf-8")
    elif is_stream(output):
        table.to_csv(output)


def _results_table(fit: Fit, at: pd.Index | None, arguments: Namespace) -> pd.DataFrame:
    fit = fit.on_grid() if arguments.fill_gaps else fit
    table = (fit if at is None else fit.predict(at)).to_dataframe(arguments.prob, arguments.band)
    name = "time" if table.index.name in table else _as_spreadsheet_text(table.index.name)
    return table.set_axis(_as_written(table.index).rename(name))


def _side_by_side(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    first, *others = tables.values()
    if not all(first.index.equals(table.index) for table in others):
        raise ValueError("The columns lie on different grids. Use --at, or fit each by itself.")
    columns = {
        _as_spreadsheet_text(f"{name}_{key}"): column.to_numpy()
        for name, table in tables.items()
        for key, column in table.items()
    }
    return pd.DataFrame(columns, first.index)


def _as_written(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.TimedeltaIndex):
        return index.astype(str).str.removeprefix("0 days ")
    return index.map(_as_spreadsheet_text) if pd.api.types.is_string_dtype(index) else index


def _as_spreadsheet_text(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _draw(results: list[Result], path: Path, arguments: Namespace) -> None:
    from matplotlib.figure import Figure  # Not pyplot, which would look for a display.

    shown = results[:_MAX_PANELS]
    if len(shown) < len(results):
        warn(f"The plot shows the first {len(shown)} of the {len(results)} columns.", UserWarning)
    figure = Figure(figsize=(10, 2 + 2 * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for result, ax in zip(shown, panels, strict=True):
        result.fit.plot(ax=ax, prob=arguments.prob, kind=arguments.band)
        if len(shown) > 1:
            ax.set_ylabel(result.name, parse_math=False)
            ax.label_outer()
    figure.savefig(path, dpi=150)
