"""Placing the user's rows on an ascending regular grid, or saying why there is none."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayeswave._support.types import IntArray
from bayeswave.data.limits import check_not_too_long
from bayeswave.data.spacing import MIN_FILLED_SHARE, IrregularError, fill_slots, find_slots

# A NumPy array of numbers, or a pandas Index of anything.
Labels: TypeAlias = Any
Rows: TypeAlias = slice | IntArray

IN_ORDER = slice(None)
REVERSED = slice(None, None, -1)

_IGNORE_TIMES = "To take the values in their order as evenly spaced, leave the times out."


class Grid(NamedTuple):
    """A label for every slot, ascending, such that `labels[rows]` are the user's own."""

    labels: Labels
    rows: Rows


class Ruler(NamedTuple):
    """One way to measure ascending labels, such as in months or in working days."""

    readings: NDArray[Any]
    to_labels: Callable[[NDArray[Any]], Labels]


def grid_of_numbers(positions: NDArray[Any]) -> Grid:
    order = ascending_order(positions, positions)
    ascending = positions[order]
    slots, _ = measure(ascending, [Ruler(ascending, np.asarray)])
    has_gaps = slots[-1] >= slots.size
    return Grid(fill_slots(ascending, slots) if has_gaps else ascending, rows_of(order, slots))


def ascending_order(keys: NDArray[Any], labels: Labels) -> Rows:
    """What sorts `keys`, which must be finite and distinct; `labels` are shown in messages."""
    if keys.dtype.kind == "f" and not np.isfinite(keys).all():
        raise unknown_time(labels, int(np.isfinite(keys).argmin()))
    if (keys[1:] > keys[:-1]).all():
        return IN_ORDER
    if (keys[1:] < keys[:-1]).all():
        return REVERSED
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    if repeats.size:
        first, second = order[repeats[0]], order[repeats[0] + 1]
        raise ValueError(
            f"Duplicate times: {_shown(labels[first])} is at both positions {first} and {second}. "
            f"Average or drop the repeats, or fit each series by itself. {_IGNORE_TIMES}"
        )
    return order


def unknown_time(labels: Labels, position: int) -> ValueError:
    return ValueError(
        f"The time at position {position} is missing or infinite ({labels[position]}). "
        "Give that row a time, or drop it."
    )


def measure(ascending: Labels, rulers: list[Ruler]) -> tuple[IntArray, Ruler]:
    """The slots of the labels by the first ruler on which they are regular, and that ruler."""
    failures = []
    for ruler in rulers:
        try:
            slots = find_slots(ruler.readings)
        except IrregularError as failure:
            failures.append(failure)
        else:
            check_not_too_long(int(slots[-1]) + 1, "With its gaps, the series")
            return slots, ruler
    raise _irregular(ascending, failures[0])


def rows_of(order: Rows, slots: IntArray) -> Rows:
    """The slot of each of the user's rows; a slice where one will do, since it copies nothing."""
    if isinstance(order, slice) and slots[-1] < slots.size:
        return order
    rows = np.empty_like(slots)
    rows[order] = slots
    return rows


def _irregular(ascending: Labels, failure: IrregularError) -> ValueError:
    start, end = _shown(ascending[failure.after]), _shown(ascending[failure.after + 1])
    problem = f"The times are irregular: from {start} to {end} is {failure.steps:.3g} usual steps"
    if failure.too_empty:
        remedy = (
            f", and the rows fill less than {MIN_FILLED_SHARE:.0%} of an evenly spaced grid. "
            "Correct a mistyped time, or fit each stretch by itself."
        )
    else:
        remedy = ". Wavelets need even spacing, so average the values into equal bins first."
    return ValueError(f"{problem}{remedy} {_IGNORE_TIMES}")


def _shown(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")
