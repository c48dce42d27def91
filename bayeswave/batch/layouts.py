"""From an array, DataFrame or DataArray of many series to rows, and back."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeswave._support.errors import one_of, whole_number
from bayeswave._support.seeds import repeatable
from bayeswave._support.types import FloatArray, IntArray
from bayeswave.batch.estimates import BandRequest, one_series
from bayeswave.batch.workers import Job, run
from bayeswave.data import MAX_POINTS, as_floats, is_pandas, is_xarray, read_series
from bayeswave.engines.checks import options_for
from bayeswave.engines.options import Options

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True)
class Request:
    options: Options
    band: BandRequest
    x: Any
    n_jobs: int

    def job(self, n: int, own_positions: Any, name: Callable[[int], str]) -> Job:
        """Check the positions and options once, for series of n points."""
        blank = np.broadcast_to(0.0, min(n, MAX_POINTS + 1))
        grid = read_series(blank, own_positions if self.x is None else self.x)
        seed = repeatable(self.options.random_seed)  # No result depends on the order.
        by_row = replace(self.options, progressbar=False, random_seed=seed)
        return Job(options_for(grid, by_row), self.band, grid, name, by_row)


def denoise_any(y: Any, request: Request, axis: int, dim: Hashable | None) -> list[Any]:
    """Each output in the form of `y`."""
    if is_xarray(y, "DataArray"):
        dim = y.dims[_checked_axis(axis, y.ndim)] if dim is None else dim
        if dim not in y.dims:
            one_of("dim", str(dim), [str(name) for name in y.dims])
        if y.ndim > 1 or y.chunks is not None:
            return _data_array(y, request, dim)
    elif dim is not None:
        raise ValueError("dim= names a dimension of an xarray DataArray. For an array use axis=.")
    elif is_pandas(y, "DataFrame"):
        _checked_axis(axis, 2)
        return [out.T for out in _frame(y.T, request)] if axis == 1 else _frame(y, request)
    elif not is_pandas(y, "Series"):
        y = as_floats(y)
        if y.ndim > 1:
            return _array(y, request, axis)
        _checked_axis(axis, 1)
    observations = read_series(y, request.x)
    options = options_for(observations, request.options)
    curves = one_series(observations, options, request.band)
    if isinstance(y, np.ndarray):
        return curves
    return [observations.wrap_rows(curve) for curve in curves]


def _array(values: FloatArray, request: Request, axis: int) -> list[FloatArray]:
    axis = _checked_axis(axis, values.ndim)
    if values.shape[axis] == 1 and values.ndim == 2:  # A single column is a series.
        axis = 1 - axis
    moved = np.moveaxis(values, axis, -1)
    job = request.job(moved.shape[-1], None, partial(_array_name, moved.shape[:-1], axis))
    numbers = np.arange(np.prod(moved.shape[:-1]))
    outputs = _block(moved, numbers, job, request.n_jobs, request.options.progressbar)
    return [np.moveaxis(output, -1, axis) for output in outputs]


def _frame(frame: pd.DataFrame, request: Request) -> list[pd.DataFrame]:
    import pandas as pd

    names = [f"column {label!r}" for label in frame.columns]
    job = request.job(len(frame), frame.index, names.__getitem__)
    rows = np.empty(frame.shape[::-1])
    for index, (_, column) in enumerate(frame.items()):
        rows[index] = as_floats(column, names[index])
    outputs = run(job, rows, np.arange(len(rows)), request.n_jobs, request.options.progressbar)
    return [pd.DataFrame(output.T, frame.index, frame.columns) for output in outputs]


def _data_array(array: xr.DataArray, request: Request, dim: Hashable) -> list[xr.DataArray]:
    import xarray as xr

    labels = {other: array[other].to_numpy() for other in array.dims if other != dim}
    job = request.job(array.sizes[dim], array.indexes.get(dim), partial(_label_name, labels))
    shape = [len(values) for values in labels.values()]
    numbers = xr.DataArray(np.arange(np.prod(shape, dtype=int)).reshape(shape), dims=list(labels))
    n_jobs, show = request.n_jobs, request.options.progressbar
    if array.chunks is not None:  # Dask shares out the work, and shows its own progress.
        array, n_jobs, show = array.chunk({dim: -1}), 1, False
    outputs = xr.apply_ufunc(
        partial(_ufunc, job=job, n_jobs=n_jobs, show=show),
        array,
        numbers,
        input_core_dims=[[dim], []],
        output_core_dims=[[dim]] * job.outputs,
        output_dtypes=[float] * job.outputs,
        dask="parallelized",
        keep_attrs=True,
    )
    outputs = outputs if job.band else [outputs]
    return [output.transpose(*array.dims).rename(array.name) for output in outputs]


def _ufunc(values: np.ndarray, numbers: IntArray, job: Job, n_jobs: int, show: bool) -> Any:
    # Infinities are left for each series' own check, which knows its name.
    floats = values.astype(float, copy=False) if values.dtype.kind == "f" else as_floats(values)
    outputs = _block(floats, numbers, job, n_jobs, show)
    return tuple(outputs) if job.band else outputs[0]


def _block(values: FloatArray, numbers: IntArray, job: Job, n_jobs: int, show: bool) -> FloatArray:
    outputs = run(job, values.reshape(-1, values.shape[-1]), np.ravel(numbers), n_jobs, show)
    return outputs.reshape(job.outputs, *values.shape)


def _array_name(shape: tuple[int, ...], axis: int, number: int) -> str:
    place = [str(index) for index in np.unravel_index(number, shape)]
    place.insert(axis, ":")
    return f"series y[{', '.join(place)}]"


def _label_name(labels: dict[Hashable, np.ndarray], number: int) -> str:
    place = np.unravel_index(number, [len(values) for values in labels.values()])
    pairs = (f"{dim}={values[i]}" for (dim, values), i in zip(labels.items(), place, strict=True))
    return f"series {', '.join(pairs)}".strip()


def _checked_axis(axis: int, dimensions: int) -> int:
    if whole_number("axis", axis, minimum=-dimensions) >= dimensions:
        raise ValueError(f"axis={axis} does not exist: y has {dimensions} dimension(s).")
    return axis % dimensions
