"""Opening a file or standard input, and knowing its format by its first bytes."""

import sys
from pathlib import Path

from bayeswave.cli.tables.arrays import read_array
from bayeswave.cli.tables.decoding import decode
from bayeswave.cli.tables.layout import lay_out
from bayeswave.cli.tables.options import ReadOptions
from bayeswave.cli.tables.splitting import split_text
from bayeswave.cli.tables.spreadsheets import read_workbook
from bayeswave.cli.tables.table import SAMPLE_SIZE, Table
from bayeswave.data import MAX_POINTS

MAX_BYTES = 2**30

_NPY = b"\x93NUMPY"
_ZIP = b"PK\x03\x04"
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it in: gunzip -c FILE | bayeswave fit -",
    b"\x89HDF": "netCDF or HDF5. Open a saved fit with bayeswave.load, and other data with xarray",
    b"PAR1": "Parquet. Export its data as CSV",
}


def read_table(file: str, options: ReadOptions) -> Table:
    """Read a text file, workbook or array; "-" is standard input."""
    source = _standard_input() if file == "-" else _open(Path(file).expanduser())
    if isinstance(source, Path) or source.startswith(_NPY):
        return read_array(source)
    if len(source) > MAX_BYTES:
        raise _too_large()
    if source.startswith(_ZIP):
        return lay_out(read_workbook(source, options), options)
    for signature, advice in _UNREAD_FORMATS.items():
        if source.startswith(signature):
            raise ValueError(f"The file is {advice}.")
    if source.count(b"\n") > MAX_POINTS + SAMPLE_SIZE:  # With room for titles.
        raise ValueError(f"The file has more rows than the limit of {MAX_POINTS:,}. Split it.")
    rows, separator = split_text(decode(source, options.encoding), options)
    return lay_out(rows, options, separator)


def _standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("Nothing is piped to standard input. Give the name of a file.")
    return sys.stdin.buffer.read()


def _open(path: Path) -> bytes | Path:
    """The contents, except for a .npy file, which is better mapped than read."""
    try:
        with path.open("rb") as stream:
            if path.is_file() and stream.peek(len(_NPY)).startswith(_NPY):
                return path
            if path.stat().st_size > MAX_BYTES:
                raise _too_large()
            return stream.read()
    except OSError as error:
        raise OSError(f"Cannot read {path}: {error.strerror}.") from error


def _too_large() -> ValueError:
    return ValueError("The file is larger than the limit of 1 GiB. Save the series as .npy.")
