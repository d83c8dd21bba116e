"""Which reader a file gets. Its first bytes decide, because suffixes such as .dat say nothing."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from depinfit.core.errors import InputError
from depinfit.loaders.readers.binary import read_classic_netcdf, read_mat, read_netcdf4, read_npy
from depinfit.loaders.readers.text import read_text
from depinfit.loaders.table import Table

_EXPORT = "Export the samples as delimited text, .npy, .mat (save -v7) or netCDF."


@dataclass(frozen=True)
class Format:
    """`read` is None for a format that is recognised only to be refused by name."""

    name: str
    magic: tuple[bytes, ...]
    read: Callable[[Path], Table] | None = None
    suffixes: tuple[str, ...] = ()


_TEXT = Format("delimited text", (), read_text)
_FORMATS = (
    Format("NumPy .npy", (b"\x93NUMPY",), read_npy, (".npy",)),
    Format("MATLAB v5", (b"MATLAB 5.0",), read_mat, (".mat",)),
    Format("netCDF", (b"\x89HDF\r\n",), read_netcdf4, (".nc", ".nc4")),
    Format("classic netCDF", (b"CDF\x01", b"CDF\x02"), read_classic_netcdf),
    Format("MATLAB v7.3", (b"MATLAB 7.3",)),
    Format("CDF-5", (b"CDF\x05",)),
    Format("zip (as are .npz and .xlsx)", (b"PK\x03\x04",)),
    Format("gzip", (b"\x1f\x8b",)),
    Format("WAV", (b"RIFF",)),
    Format("TDMS", (b"TDSm",)),
    Format("Parquet", (b"PAR1\x15",)),
    Format("pickle", (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")),
)


def read_file(path: Path) -> Table:
    format = _format_of(path)
    if format.read is None:
        raise InputError(f"The file's format is {format.name}, which cannot be read. {_EXPORT}")
    try:
        with warnings.catch_warnings(action="ignore"):
            return format.read(path.expanduser())
    except (InputError, ImportError):
        raise
    except MemoryError as error:
        raise InputError("The file is damaged, or too large for memory. Split it into sweeps.") from error
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        raise InputError(
            f"The file cannot be read as {format.name} ({str(error).strip() or type(error).__name__}). "
            "It may be damaged or cut short: copy or export it again."
        ) from error


def _format_of(path: Path) -> Format:
    head = _first_bytes(path)
    for format in _FORMATS:
        if head.startswith(format.magic):
            return format
    for format in _FORMATS:
        if path.suffix.lower() in format.suffixes:
            raise InputError(
                f"The file is named {path.suffix}, but it does not start as a {format.name} file does. "
                f"If it is text, rename it. Otherwise: {_EXPORT}"
            )
    return _TEXT


def _first_bytes(path: Path) -> bytes:
    try:
        path = path.expanduser()
        if path.is_dir():
            raise InputError("This is a folder. Give the files in it, which are read as sweeps.")
        if not path.exists():
            raise InputError("The file does not exist. Check its name and the working folder.")
        if not path.is_file():
            raise InputError("This is a pipe or a device, which cannot be read twice. Save it to a file.")
        with path.open("rb") as file:
            head = file.read(16)
    except (OSError, RuntimeError) as error:
        raise InputError(f"The file cannot be opened ({error}). Check its name and permissions.") from error
    if not head:
        raise InputError("The file is empty. Copy or export it again.")
    return head
