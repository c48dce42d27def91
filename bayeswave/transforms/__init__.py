"""Orthonormal and stationary wavelet transforms at any length. Internal."""

from functools import lru_cache

import pywt

from bayeswave._support.types import Record
from bayeswave.transforms.base import BOUNDARIES, Transform, max_depth
from bayeswave.transforms.filter_bank import FilterBank, named_bank
from bayeswave.transforms.orthonormal import OrthonormalTransform
from bayeswave.transforms.stationary import StationaryTransform
from bayeswave.transforms.wavelets import orthogonal_wavelet, wavelet_from_record, wavelet_to_record

__all__ = [
    "BOUNDARIES",
    "TRANSFORMS",
    "FilterBank",
    "OrthonormalTransform",
    "Transform",
    "make_transform",
    "max_depth",
    "named_bank",
    "orthogonal_wavelet",
    "transform_from_record",
    "transform_to_record",
]

TRANSFORMS: dict[str, type[Transform]] = {
    "dwt": OrthonormalTransform,
    "stationary": StationaryTransform,
}


@lru_cache(maxsize=16)
def make_transform(
    name: str, n: int, wavelet: pywt.Wavelet, depth: int, boundary: str
) -> Transform:
    """A transform, reused between calls because boundary wavelets take a while to build."""
    return TRANSFORMS[name](n, wavelet, depth, boundary)


def transform_to_record(transform: Transform) -> Record:
    return {
        "name": transform.name,
        "n": transform.n,
        "wavelet": wavelet_to_record(transform.wavelet),
        "depth": transform.depth,
        "boundary": transform.boundary,
    }


def transform_from_record(record: Record) -> Transform:
    wavelet = wavelet_from_record(record["wavelet"])
    return make_transform(record["name"], record["n"], wavelet, record["depth"], record["boundary"])
