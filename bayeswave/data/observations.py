"""A checked series on its regular grid, which remembers the form it came in."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayeswave._support.types import FloatArray, Record
from bayeswave.data.containers import Container, check_same_order
from bayeswave.data.grid import IN_ORDER, Grid, Labels, Rows
from bayeswave.data.values import as_floats


@dataclass(frozen=True, eq=False)
class Observations:
    """One series, as `read_series` returns it.

    Attributes
    ----------
    values : numpy.ndarray
        Read-only float64 on the whole grid, ascending, with NaN for missing values and for
        stamps that the user has no row for. It may be a view of the user's array.
    rows : slice or numpy.ndarray
        `values[rows]` is the user's data in the user's order.
    labels : numpy.ndarray, pandas.Index or None
        The position of each of `values`; None stands for 0, 1, 2, ...
    container : Container
        What `wrap` puts results in.
    """

    values: FloatArray
    rows: Rows
    labels: Labels | None
    container: Container

    def __post_init__(self) -> None:
        for field in ("values", "rows", "labels"):
            object.__setattr__(self, field, _read_only(getattr(self, field)))

    @property
    def name(self) -> str | None:
        """The name of the series, if it has one."""
        return None if self.container.name is None else str(self.container.name)

    @property
    def x(self) -> Labels:
        """The user's positions in the user's order: an array of numbers, or a pandas Index."""
        labels = np.arange(self.values.size) if self.labels is None else self.labels
        return _read_only(copy.deepcopy(labels[self.rows]))

    @property
    def axis(self) -> NDArray[Any]:
        """The positions of the whole grid as numbers or datetimes, ready for matplotlib."""
        return self._named_axis[0]

    @property
    def axis_name(self) -> str | None:
        """What to call `axis`, if anything is known."""
        return self._named_axis[1]

    def wrap(self, on_grid: NDArray[Any], name: Hashable = None) -> Any:
        """Copy the user's rows of `on_grid` into the user's kind of container.

        The result keeps the name of the input unless `name` is given.
        """
        if on_grid.shape != self.values.shape:
            raise ValueError(f"Expected shape {self.values.shape}, not {on_grid.shape}.")
        per_row = on_grid[self.rows].copy() if isinstance(self.rows, slice) else on_grid[self.rows]
        return self.container.fill(per_row, self.container.name if name is None else name)

    def to_grid(self, per_row: Any, what: str) -> FloatArray:
        """Place one number for each of the user's rows on the grid, with NaN elsewhere.

        Numbers are matched to rows by position. `what` is their name in a message.
        """
        numbers = as_floats(per_row, what)
        expected = self.values.size if isinstance(self.rows, slice) else self.rows.size
        if numbers.squeeze().shape != (expected,):
            found = numbers.size if numbers.ndim == 1 else f"shape {numbers.shape}"
            raise ValueError(
                f"{what} must have one value for each of the {expected:,} values of y, "
                f"but has {found}."
            )
        check_same_order(self.container, per_row, what)
        on_grid = np.full(self.values.size, np.nan)
        on_grid[self.rows] = numbers.ravel()
        return on_grid

    def own_copy(self) -> Observations:
        """A fit outlives the call, so it must not see later changes to the user's array."""
        return replace(self, values=self.values.copy())

    def on_grid(self) -> Observations:
        """The same data with a row for every stamp of the grid, ascending."""
        if self.labels is None:
            return self
        container = self.container.on_grid(Grid(self.labels, self.rows))
        return replace(self, rows=IN_ORDER, container=container)

    def to_record(self) -> Record:
        """Everything needed to rebuild this object, as plain arrays and JSON values."""
        from bayeswave.data.records import parts

        return {
            "values": self.values,
            "rows": parts.rows_to_record(self.rows),
            "labels": parts.labels_to_record(self.labels),
            "container": parts.container_to_record(self.container),
        }

    @classmethod
    def from_record(cls, record: Record) -> Observations:
        """The inverse of `to_record`. The grid is read back, not inferred again."""
        from bayeswave.data.records import parts

        return cls(
            np.asarray(record["values"], dtype=np.float64),
            parts.rows_from_record(record["rows"]),
            parts.labels_from_record(record["labels"]),
            parts.container_from_record(record["container"]),
        )

    @cached_property
    def _named_axis(self) -> tuple[NDArray[Any], str | None]:
        if self.labels is None:
            return _read_only(np.arange(self.values.size)), None
        if isinstance(self.labels, np.ndarray):
            return self.labels, None
        from bayeswave.data.indexes import plot_positions

        positions, name = plot_positions(self.labels)
        return _read_only(positions), name


def _read_only(value: Any) -> Any:
    """An array as a view that cannot be written to, leaving the original's flags alone."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value
