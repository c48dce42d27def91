"""What is known around each coefficient: the inputs of the shrinkage networks."""

from dataclasses import dataclass

import numpy as np

from bayeswave._support.compile import compiled
from bayeswave._support.types import FloatArray
from bayeswave.adaptive.circle import Circle
from bayeswave.adaptive.filters import moving_average
from bayeswave.adaptive.network import SingleArray
from bayeswave.transforms import FilterBank

# Past this many noise variances a coefficient is plainly signal. The cap keeps every input inside
# the range that the networks were trained on, however clean the data.
_ENERGY_CAP = 2500.0

# The rows of one level. A cell is one spacing of the decimated transform.
_OWN, _CELL, _THREE_CELLS, _SIXTEEN_CELLS, _NEAR_MIRROR = range(5)
_PILOT_OWN, _PILOT_CELL, _LEFT_OVER, _LEFT_OUTWARD = range(5, 9)


@dataclass(frozen=True, eq=False)
class Context:
    """Summaries of one stationary transform, in units of the noise.

    Attributes
    ----------
    local : (levels + 2, rows, size)
        Log energies around each coefficient, between two levels of zeros.
    shared : (levels, columns)
        What holds for a whole level. Through it the rule adapts to the series at hand.
    """

    local: SingleArray
    shared: SingleArray

    def at(self, level: int) -> tuple[SingleArray, SingleArray]:
        """A network's inputs: the local rows of a level and its two neighbours, and the shared."""
        return self.local[level : level + 3].reshape(-1, self.local.shape[2]), self.shared[level]


def describe_coefficients(
    observed: FloatArray,
    pilot: FloatArray | None,
    noise_power: FloatArray,
    bank: FilterBank,
    circle: Circle,
    *,
    alone: bool,
) -> Context:
    """Summarise the data's coefficients and, if there is one, an earlier estimate's.

    `alone` says that no other wavelet is in use.
    """
    levels, size = observed.shape
    rows = 1 + (_NEAR_MIRROR if pilot is None else _LEFT_OUTWARD)
    local = np.zeros((levels + 2, rows, size), np.float32)
    summaries = np.zeros((levels + 4, 3 if pilot is None else 5), np.float32)
    for level in range(levels):
        own, spacing = local[level + 1], 2 << level
        _data_energies(own, observed[level], spacing)
        np.log(own[:_SIXTEEN_CELLS], out=own[:_SIXTEEN_CELLS])
        if pilot is not None:
            _pilot_energies(own, observed[level], pilot[level], spacing)
            np.log(own[_PILOT_OWN:_LEFT_OUTWARD], out=own[_PILOT_OWN:_LEFT_OUTWARD])
        _finish_level(own, summaries[level + 2], circle.distance_to_mirror, spacing)

    return Context(local, _shared_inputs(summaries, noise_power, bank, circle, alone))


def _shared_inputs(
    summaries: SingleArray, noise_power: FloatArray, bank: FilterBank, circle: Circle, alone: bool
) -> SingleArray:
    """For each level: the wavelet, the level's place, and the summaries of five levels round it."""
    depth = np.arange(circle.levels)
    shortness = 2 / bank.low.size
    next_power = noise_power[np.minimum(depth + 1, depth[-1])]
    settings = np.broadcast_arrays(
        1,
        shortness,
        np.sqrt(shortness),
        alone,
        0.5**depth,
        depth == 0,
        depth == depth[-1],
        np.clip(np.log2(circle.n) - depth, 1, 10) / 5,
        np.clip(np.log(next_power / noise_power), -1, 1.5),
    )
    around = summaries[depth[:, None] + np.arange(5)].reshape(depth.size, -1)
    return np.hstack([np.transpose(settings), around], dtype=np.float32)


@compiled
def _data_energies(rows: SingleArray, observed: FloatArray, spacing: int) -> None:
    """One plus the energy of a coefficient, of its own cell and of three cells."""
    for index in range(observed.size):
        rows[_OWN, index] = 1 + min(observed[index] ** 2, _ENERGY_CAP)
    _copy(rows[_CELL], moving_average(rows[_OWN], spacing // 2))
    _copy(rows[_THREE_CELLS], moving_average(rows[_OWN], 3 * spacing // 2))


@compiled
def _pilot_energies(
    rows: SingleArray, observed: FloatArray, pilot: FloatArray, spacing: int
) -> None:
    """The pilot's energy, what it left of the data, and whether that points away from zero."""
    for index in range(observed.size):
        left = min(max(observed[index] - pilot[index], -6.0), 6.0)
        rows[_PILOT_OWN, index] = 1 + min(8 * pilot[index] ** 2, _ENERGY_CAP)
        rows[_LEFT_OVER, index] = 1 + left**2
        rows[_LEFT_OUTWARD, index] = left * pilot[index] / (0.3 + abs(pilot[index]))
    _copy(rows[_PILOT_CELL], moving_average(rows[_PILOT_OWN], spacing // 2))
    _copy(rows[_LEFT_OVER], moving_average(rows[_LEFT_OVER], spacing))


@compiled
def _finish_level(
    rows: SingleArray, summary: SingleArray, distance_to_mirror: FloatArray, spacing: int
) -> None:
    """Add the wide view and the nearness of a mirror, and summarise the whole level."""
    size = rows.shape[1]
    _copy(rows[_SIXTEEN_CELLS], moving_average(rows[_CELL], 8 * spacing))
    typical, spread, active = 0.0, 0.0, 0.0
    for index in range(size):
        rows[_NEAR_MIRROR, index] = max(2 - distance_to_mirror[index] / spacing, 0.0)
        typical += rows[_CELL, index]
        spread += rows[_CELL, index] ** 2
        active += min(max(rows[_CELL, index] - 1.8, 0.0), 1.0)
    summary[0] = typical / size
    summary[1] = np.sqrt(max(spread / size - (typical / size) ** 2, 0.0) + 1e-3)
    summary[2] = 2 * np.sqrt(active / size + 1e-4)
    if summary.size > 3:
        kept, left = 0.0, 0.0
        for index in range(size):
            kept += rows[_PILOT_CELL, index]
            left += rows[_LEFT_OVER, index]
        summary[3] = np.sqrt(kept / size + 1e-3)
        summary[4] = 2 * left / size


@compiled
def _copy(target: SingleArray, source: SingleArray) -> None:
    """Several times faster than numba's slice assignment."""
    for index in range(target.size):
        target[index] = source[index]
