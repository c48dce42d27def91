"""Boundary wavelets, which keep one step of the transform orthonormal at any length.

Away from the ends a step applies the wavelet's own filters. Near an end they would wrap around, or
find no partner at an odd length. The filters that fit leave a small subspace unexplained there. A
`Patch` is an orthonormal basis of that subspace: its smoother half goes on to the next level and
its rougher half becomes details. The idea is that of Cohen, Daubechies and Vial (1993).
"""

from dataclasses import dataclass

import numpy as np
import pywt

from bayeswave._support.types import FloatArray, IntArray

# Boundary details vanish on polynomials up to a cubic, if the wavelet is that long.
SMOOTH_FUNCTIONS = 4


@dataclass(frozen=True)
class Patch:
    """Rows of a step that replace the filters. Negative indices count from the right end."""

    inputs: IntArray
    smooth_slots: IntArray
    smooth_rows: FloatArray
    detail_slots: IntArray
    detail_rows: FloatArray


@dataclass(frozen=True)
class Margins:
    """How many filter positions at each end of a step give way to patches."""

    length: int
    left: int
    right: int

    @classmethod
    def after(cls, finer: "Margins", half_filter: int) -> "Margins":
        """Margins wide enough that no filter touches the finer step's boundary coefficients."""
        length = finer.length // 2
        least = min(half_filter, SMOOTH_FUNCTIONS) if half_filter > 1 else 0
        odd = length % 2
        left = max((finer.left + half_filter) // 2, least)
        right = max((finer.right + half_filter - odd) // 2, least, odd, min(finer.right, 1))
        half = length // 2
        if left + right >= half and left + right > 0:
            left, right = half // 2, half - half // 2
        return cls(length, left, right)


def smooth_functions(n: int, periodic: bool) -> FloatArray:
    """Functions that boundary details must not see, for each end: `(2, SMOOTH_FUNCTIONS, n)`.

    Each vanishes to its own order at its end, so they stay independent in floating point however
    few samples a patch covers.
    """
    t = (np.arange(n) + 0.5) / n
    if periodic:
        odd, even = np.sin(2 * np.pi * t), np.sin(np.pi * t) ** 2
        return np.array([[np.ones(n), odd, even, odd * even]])
    powers = np.vander(t, SMOOTH_FUNCTIONS, increasing=True).T
    return np.array([powers, powers[:, ::-1]])


def build_patches(
    margins: Margins, wavelet: pywt.Wavelet, smooth: FloatArray, periodic: bool
) -> list[Patch]:
    """The patches of one step, given `smooth_functions` as they appear at its input."""
    length, left, right = margins.length, margins.left, margins.right
    odd, overhang = length % 2, wavelet.dec_len // 2 - 1
    left_reach, right_reach = 2 * left + overhang, 2 * right + odd + overhang
    start = (np.arange(left_reach), np.arange(left), np.arange(left))
    end = (np.arange(-right_reach, 0), np.arange(-right, 0), np.arange(-right - odd, 0))

    if left_reach + right_reach > length or left + right == length // 2:
        # The ends meet, so one patch covers the whole step.
        slots = (np.concatenate([start[i], end[i]]) for i in (1, 2))
        layouts = [(np.arange(length), *slots)]
    elif periodic:
        layouts = [tuple(np.concatenate(pair) for pair in zip(end, start, strict=True))]
    else:
        layouts = [start, end]

    patches = []
    for side, (inputs, smooth_slots, detail_slots) in enumerate(layouts):
        if inputs.size == 0:
            continue
        dimension = smooth_slots.size + detail_slots.size
        basis = _unexplained(margins, wavelet, inputs % length)[:, :dimension]
        local = smooth[side][:, inputs]
        roughness = _roughness(local, closed=periodic and inputs.size == length)
        smoother, rougher = _split(basis, local, roughness, smooth_slots.size)
        smooth_rows = _localise(smoother, local[0])
        # Any fixed vector without symmetry settles the signs in the same way on every machine.
        detail_rows = _localise(rougher, np.cos(np.arange(inputs.size) * 2.5 + 0.3))
        patches.append(Patch(inputs, smooth_slots, smooth_rows, detail_slots, detail_rows))
    return patches


def _unexplained(margins: Margins, wavelet: pywt.Wavelet, inputs: IntArray) -> FloatArray:
    """Orthonormal columns on `inputs`, first those that no interior filter accounts for."""
    size = wavelet.dec_len
    near = np.unique(inputs[:, None] // 2 + np.arange(-size // 2, size // 2 + 1))
    interior = near[(near >= margins.left) & (near < margins.length // 2 - margins.right)]
    # PyWavelets' periodization puts tap l of filter k on sample 2k + size/2 - l.
    tap = 2 * interior[:, None] + size // 2 - inputs
    inside = (tap >= 0) & (tap < size)
    rows = np.concatenate(
        [np.asarray(taps)[tap % size] * inside for taps in (wavelet.dec_lo, wavelet.dec_hi)]
    )
    return np.linalg.eigh(rows.T @ rows)[1]


def _roughness(smooth: FloatArray, closed: bool) -> FloatArray:
    """Squared differences as a matrix, each difference being blind to the smooth functions."""
    order, size = smooth.shape
    if size <= order:
        return np.zeros((size, size))
    first = np.arange(size if closed else size - order)[:, None]
    stencils = (first + np.arange(order + 1)) % size
    differences = np.zeros((first.size, size))
    differences[first, stencils] = np.linalg.qr(smooth.T[stencils], mode="complete")[0][..., -1]
    return differences.T @ differences


def _split(
    basis: FloatArray, smooth: FloatArray, roughness: FloatArray, count: int
) -> tuple[FloatArray, FloatArray]:
    """Split a subspace: the smooth functions, then the least rough directions, make up `count`."""
    forced = min(count, len(smooth))
    rotated = basis @ np.linalg.qr(basis.T @ smooth[:forced].T, mode="complete")[0]
    rest = rotated[:, forced:]
    rest = rest @ np.linalg.eigh(rest.T @ roughness @ rest)[1]
    ordered = np.hstack([rotated[:, :forced], rest])
    return ordered[:, :count], ordered[:, count:]


def _localise(basis: FloatArray, positive_on: FloatArray) -> FloatArray:
    """Rows that span the same subspace, each as compact as can be, from left to right."""
    place = np.arange(len(basis))[:, None]
    rows = (basis @ np.linalg.eigh(basis.T @ (place * basis))[1]).T
    return rows * np.where(rows @ positive_on < 0, -1.0, 1.0)[:, None]
