"""Writing the table, the plot and the saved fit: all of the files, or none."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayeswave._support.files import atomic_path
from bayeswave.cli.destinations import is_stream

if TYPE_CHECKING:
    from bayeswave import Fit

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_results(fit: Fit, observed: pd.Series, arguments: Namespace) -> None:
    table = _results_table(fit, observed, arguments)
    output = arguments.output
    with ExitStack() as files:
        if arguments.plot is not None:
            _draw(fit, files.enter_context(atomic_path(arguments.plot)), arguments)
        if arguments.save is not None:
            fit.save(files.enter_context(atomic_path(arguments.save)))
        if not is_stream(output):
            separator = "\t" if output.lower().endswith(".tsv") else ","
            table.to_csv(files.enter_context(atomic_path(output)), sep=separator, compression=None)
    # Last, so that a reader who stops early, such as `head`, does not cost the files.
    if output in ("-", "/dev/stdout"):
        # As bytes, so that it is UTF-8 like the files in any locale.
        table.to_csv(getattr(sys.stdout, "buffer", sys.stdout), encoding="utf-8")
    elif is_stream(output):
        table.to_csv(output)


def _results_table(fit: Fit, observed: pd.Series, arguments: Namespace) -> pd.DataFrame:
    if arguments.fill_gaps:
        fit = fit.on_grid()
        if observed.index.is_unique:  # Only labels can repeat, and labels have no gaps.
            observed = observed.reindex(fit.mean.index)
    lower, upper = fit.band(arguments.prob, arguments.band)
    columns = {"observed": observed, "mean": fit.mean, "sd": fit.sd, "lower": lower, "upper": upper}
    if arguments.rule not in (None, "mean"):
        columns["estimate"] = fit.estimate

    name = "time" if observed.index.name in columns else _as_spreadsheet_text(observed.index.name)
    index = _as_written(observed.index).rename(name)
    return pd.DataFrame({key: column.to_numpy() for key, column in columns.items()}, index)


def _as_written(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.TimedeltaIndex):
        return index.astype(str).str.removeprefix("0 days ")
    return index.map(_as_spreadsheet_text) if pd.api.types.is_string_dtype(index) else index


def _as_spreadsheet_text(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _draw(fit: Fit, path: Path, arguments: Namespace) -> None:
    from matplotlib.figure import Figure  # Not pyplot, which would look for a display.

    figure = Figure(figsize=(10, 4), layout="constrained")
    fit.plot(ax=figure.subplots(), prob=arguments.prob, kind=arguments.band)
    figure.savefig(path, dpi=150)
