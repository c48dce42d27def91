"""Saved fits: netCDF with a format version and a checksum. See docs/saved-fits.md."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from bayeswave._options import Options
from bayeswave._support.files import atomic_path
from bayeswave._version import __version__
from bayeswave.data import Observations
from bayeswave.models.records import UnknownClassError
from bayeswave.posterior.records import posterior_from_record, posterior_to_record
from bayeswave.results.fit import Fit

FORMAT_VERSION = 1
_VERSION_KEY = "bayeswave_format_version"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    import h5netcdf

    record = {
        "observations": fit._observations.to_record(),
        "options": fit._options.to_record(),
        "posterior": posterior_to_record(fit._posterior),
        "centre": fit._centre,
        "scale": fit._scale,
    }
    arrays: list[np.ndarray] = []
    manifest = json.dumps(_set_arrays_aside(record, arrays)).encode()
    state = {"manifest": np.frombuffer(manifest, dtype=np.uint8)}
    state |= {f"array_{index}": array for index, array in enumerate(arrays)}
    curves = {
        "observed": fit._observations.values,
        "mean": fit._in_data_units(fit._posterior.mean),
        "sd": fit._scale * fit._posterior.sd,
        "estimate": fit._estimate,
    }
    with atomic_path(path) as temporary, h5netcdf.File(temporary, "w") as file:
        file.attrs[_VERSION_KEY] = FORMAT_VERSION
        file.attrs["bayeswave_version"] = __version__
        file.attrs["sha256"] = _checksum(state)
        file.dimensions["point"] = fit._observations.values.size
        for name, curve in curves.items():
            file.create_variable(name, ("point",), data=curve)
        group = file.create_group("state")
        for name, array in state.items():
            if array.size:  # netCDF takes a length of 0 to mean unlimited.
                group.dimensions[f"{name}_size"] = array.size
                group.create_variable(name, (f"{name}_size",), data=array)


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote. Nothing in the file is run as code.

    Raises
    ------
    ValueError
        If the file is damaged, is not a saved fit, or comes from a newer release.
    """
    source = Path(path).expanduser()
    foreign = ValueError(f"{path} is not a saved bayeswave fit. Make one with Fit.save.")
    with source.open("rb") as stream:
        if stream.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
            raise foreign
    damaged = f"{path} is damaged: {{}}. Restore it from a copy, or fit and save again."
    try:
        attributes, state = _read(source)
    except Exception as error:  # HDF5 reports damage under many exception types.
        raise ValueError(damaged.format("it cannot be read as netCDF")) from error
    if _VERSION_KEY not in attributes:
        raise foreign
    version = attributes[_VERSION_KEY]
    if isinstance(version, int | np.integer) and version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, which is newer than the {FORMAT_VERSION} that "
            f"bayeswave {__version__} reads. Upgrade bayeswave."
        )
    if not np.array_equal(version, FORMAT_VERSION) or attributes.get("sha256") != _checksum(state):
        raise ValueError(damaged.format("its contents do not match its checksum"))
    try:
        record = _put_arrays_back(json.loads(state["manifest"].tobytes()), state)
        return Fit(
            Observations.from_record(record["observations"]),
            Options.from_record(record["options"]),
            posterior_from_record(record["posterior"]),
            record["centre"],
            record["scale"],
        )
    except UnknownClassError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(damaged.format(f"part of the fit is unreadable ({error!r})")) from error


def _read(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    import h5py

    with h5py.File(path, "r") as file:
        attributes = {
            name: np.ravel(value)[0] for name, value in file.attrs.items() if np.size(value)
        }
        group = file.get("state", {}) if _VERSION_KEY in attributes else {}
        state = {name: group[name][...] for name in group if not name.endswith("_size")}
    return attributes, state


def _checksum(state: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(state):
        digest.update(state[name].astype(state[name].dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def _set_arrays_aside(value: Any, arrays: list[np.ndarray]) -> Any:
    """JSON for a record, in which each array is a reference to a flat entry of `arrays`."""
    if isinstance(value, np.ndarray):
        arrays.append(value.astype(np.uint8 if value.dtype == bool else value.dtype).ravel())
        return {"array": len(arrays) - 1, "shape": value.shape, "dtype": value.dtype.name}
    if isinstance(value, dict):
        return {"fields": {name: _set_arrays_aside(item, arrays) for name, item in value.items()}}
    if isinstance(value, list | tuple):
        return [_set_arrays_aside(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _put_arrays_back(value: Any, state: dict[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_put_arrays_back(item, state) for item in value]
    if not isinstance(value, dict):
        return value
    if "fields" in value:
        return {name: _put_arrays_back(item, state) for name, item in value["fields"].items()}
    flat = state.get(f"array_{value['array']}", np.empty(0))
    return flat.astype(value["dtype"]).reshape(value["shape"])
