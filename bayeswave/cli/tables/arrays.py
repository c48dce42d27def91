"""From a NumPy .npy file to a table."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayeswave.cli.tables.cells import printable
from bayeswave.cli.tables.table import Column, Table
from bayeswave.data import MIN_POINTS, as_floats
from bayeswave.data.limits import check_not_too_long


def read_array(source: Path | bytes) -> Table:
    try:
        if isinstance(source, Path):  # Mapped, so that its size is known before it is read.
            array = np.load(source, mmap_mode="r", allow_pickle=False)
        else:
            array = np.load(io.BytesIO(source), allow_pickle=False)
    except Exception as error:  # A damaged header raises the errors of Python's own parser.
        raise ValueError(
            f"The .npy file is damaged or holds Python objects, which are not loaded ({error})."
        ) from error
    check_not_too_long(max(array.shape, default=1), "The array")
    array = np.atleast_1d(array.squeeze())
    if array.ndim > (1 if array.dtype.names else 2) or array.size == 0:
        raise ValueError(f"The array has shape {array.shape}. Save one series, or a table of them.")

    parts: list[tuple[tuple[str, ...], NDArray[Any]]]
    if array.dtype.names:
        parts = [((printable(name),), array[name]) for name in array.dtype.names]
    else:
        matrix = array.reshape(len(array), -1)
        runs_along_rows = matrix.shape[0] < MIN_POINTS <= matrix.shape[1]
        parts = [((), values) for values in (matrix if runs_along_rows else matrix.T)]
    return Table([_column(number, *part) for number, part in enumerate(parts, 1)])


def _column(number: int, headings: tuple[str, ...], values: NDArray[Any]) -> Column:
    lines = pd.RangeIndex(1, len(values) + 1)
    if values.dtype.kind in "SU":
        return Column(number, headings, pd.Series(values.astype(str), lines, dtype=object))
    if values.dtype.kind not in "iufmM":
        values = as_floats(values, "The array")
    return Column(number, headings, pd.Series(values.astype(values.dtype.newbyteorder("=")), lines))
