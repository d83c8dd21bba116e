"""Which reader a file gets. Its first bytes decide, because suffixes such as .dat say nothing."""

from __future__ import annotations

import codecs
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from depinfit.core.errors import InputError, require_choice
from depinfit.loaders.checks import refuse_options, refusing_damage
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.hdf5 import open_hdf5
from depinfit.loaders.containers.mat import is_version_4, open_mat
from depinfit.loaders.containers.netcdf import open_netcdf
from depinfit.loaders.containers.npy import open_npy, open_npz
from depinfit.loaders.containers.parquet import read_parquet
from depinfit.loaders.containers.raw import read_raw
from depinfit.loaders.instruments.lvm import read_lvm
from depinfit.loaders.instruments.tdms import read_tdms
from depinfit.loaders.instruments.wav import read_wav
from depinfit.loaders.options import NO_OPTIONS, ReadOptions
from depinfit.loaders.table import Table
from depinfit.loaders.text.reader import read_text
from depinfit.loaders.text.source import open_source
from depinfit.loaders.text.xlsx import read_xlsx


@dataclass(frozen=True)
class Format:
    """A file that has one of the `suffixes` and no format's `magic` is refused."""

    name: str
    read: Callable[[Path, ReadOptions], Table]
    magic: tuple[bytes, ...] = ()
    suffixes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Container:
    """The reader of a format of named arrays, which may hold signals or a film."""

    open: Callable[[Path], Contents]

    def __call__(self, path: Path, options: ReadOptions) -> Table:
        refuse_options(options, "a file of named arrays")
        return self.open(path).table()


_HDF5 = b"\x89HDF\r\n\x1a\n"
_LVM = b"LabVIEW Measurement"
_ZIP = b"PK\x03\x04"


def _read_text_or_lvm(path: Path, options: ReadOptions) -> Table:
    """Compression or a byte-order mark hides the first bytes by which a LabVIEW file is known."""
    source = open_source(path, options.encoding)
    is_lvm = options.format is None and "".join(source.lines(1)).startswith(_LVM.decode())
    return read_lvm(path, options) if is_lvm else read_text(source, options)


FORMATS = {
    "text": Format("delimited text", _read_text_or_lvm),
    "lvm": Format("LabVIEW .lvm", read_lvm, (_LVM, codecs.BOM_UTF8 + _LVM)),
    "xlsx": Format("Excel .xlsx", read_xlsx, (), (".xlsx", ".xlsm")),
    "tdms": Format("TDMS", read_tdms, (b"TDSm",), (".tdms",)),
    "mat": Format("a MATLAB file", Container(open_mat), (b"MATLAB 5.0", b"MATLAB 7.3"), (".mat",)),
    "hdf5": Format("HDF5", Container(open_hdf5), (_HDF5,), (".h5", ".hdf5", ".hdf")),
    "netcdf": Format("netCDF", Container(open_netcdf), (b"CDF\x01", b"CDF\x02"), (".nc", ".nc4")),
    "npy": Format("NumPy .npy", Container(open_npy), (b"\x93NUMPY",), (".npy",)),
    "npz": Format("NumPy .npz", Container(open_npz), (), (".npz",)),
    "wav": Format("WAV", read_wav, (b"RIFF", b"RIFX", b"RF64"), (".wav",)),
    "parquet": Format("Parquet", read_parquet, (b"PAR1\x15",), (".parquet",)),
    "raw": Format("raw binary", read_raw),
}
"""By the value of the option `format`."""

_EXPORT = "Export the samples as delimited text, .npy, .mat or HDF5."
_UNPACK = "Unpack it, or compress text with gzip."
_RAW = "If it holds bare samples, give dtype (--dtype)."
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "pickle",
        f"A pickle can run code. {_EXPORT} {_RAW}",
    ),
    (b"CDF\x05",): ("CDF-5", "Convert it with nccopy -k nc4."),
    (b"TDSh",): ("a TDMS index", "Give the .tdms file beside it."),
    (b"\xd0\xcf\x11\xe0",): (".xls, or an encrypted workbook", "Save it as .xlsx with no password."),
    (b"\x0e\x03\x13\x01",): ("HDF4", "Convert it with h4toh5."),
    (b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"BZh91AY"): ("an archive other than gzip", _UNPACK),
}
_HEAD_BYTES = 4096  # Enough for every signature, and for a few lines of text.


def read_file(path: Path, options: ReadOptions = NO_OPTIONS) -> Table:
    if options.format is not None:
        require_choice("format (--format)", options.format, FORMATS)
    path, head = _opened(path)
    key = options.format or _format_of(path, head, options)
    with refusing_damage(FORMATS[key].name), warnings.catch_warnings(action="ignore"):
        return FORMATS[key].read(path, options)


def open_container(path: Path) -> Contents | None:
    """The named arrays of a file, or None for a format that has none."""
    path, head = _opened(path)
    format = FORMATS[_format_of(path, head, NO_OPTIONS)]
    with refusing_damage(format.name), warnings.catch_warnings(action="ignore"):
        return format.read.open(path) if isinstance(format.read, Container) else None


def starts_as_container(head: bytes) -> bool:
    containers = (format for format in FORMATS.values() if isinstance(format.read, Container))
    return head.startswith(_ZIP) or any(head.startswith(format.magic) for format in containers)


def _format_of(path: Path, head: bytes, options: ReadOptions) -> str:
    suffix = path.suffix.lower()
    named = next((key for key, format in FORMATS.items() if suffix in format.suffixes), None)
    for key, format in FORMATS.items():
        if head.startswith(format.magic):
            return key
    if head.startswith(_ZIP):
        return _zipped_format(path)
    if named is None and (options.dtype, options.n_channels, options.skip_bytes) != (None, None, None):
        if _is_text(head):
            raise InputError(
                "The file is text, to which dtype (--dtype), n_channels and skip_bytes do not apply. Leave "
                'them out, or, if samples follow a long header, give format="raw" (--format raw).'
            )
        return "raw"  # samples can start with any two bytes, so the short signatures below are not asked
    for magic, (name, fix) in _REFUSED.items():
        if head.startswith(magic):
            raise InputError(f"The file's format is {name}, which is not read. {fix}")
    if _is_hdf5_after_a_preamble(path):
        return "hdf5"
    if named == "mat" and is_version_4(head):
        return "mat"
    if named is not None:
        cause = "is compressed with gzip: unpack it" if head.startswith(b"\x1f\x8b") else "may be damaged"
        raise InputError(
            f"The file is named {path.suffix}, but it does not start as {FORMATS[named].name} does, and "
            f"{cause}. If only the name is wrong, give format (--format), one of: {', '.join(FORMATS)}."
        )
    return "text"


def _is_text(head: bytes) -> bool:
    """Lines with no control character, which the bytes of samples all but never are."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode("utf-16", errors="replace").encode()
    is_printable = all(byte >= 32 or byte in b"\t\r\n" for byte in head)
    return is_printable and (b"\n" in head or b"\r" in head)


def _zipped_format(path: Path) -> str:
    with refusing_damage("a zip archive, as .npz and .xlsx are"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if any(name.startswith("xl/") for name in names):
        return "xlsx"
    if any(name.endswith(".npy") for name in names):
        return "npz"
    raise InputError(f"The file is a zip archive, but neither .npz nor .xlsx. Unpack it. {_EXPORT}")


def _is_hdf5_after_a_preamble(path: Path) -> bool:
    """HDF5 may start at byte 512, 1024, 2048 and so on."""
    with refusing_damage("HDF5"), path.open("rb") as file:
        for power in range(9, path.stat().st_size.bit_length()):
            file.seek(1 << power)
            if file.read(len(_HDF5)) == _HDF5:
                return True
    return False


def _opened(path: Path) -> tuple[Path, bytes]:
    """The path with ~ expanded, and the file's first bytes."""
    try:
        path = path.expanduser()
        if path.is_dir():
            raise InputError("This is a folder. Give the files in it, which are read as sweeps.")
        if not path.exists():
            raise InputError("The file does not exist. Check its name and the working folder.")
        if not path.is_file():
            raise InputError("This is a pipe or a device, which cannot be read twice. Save it to a file.")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except (OSError, RuntimeError) as error:
        raise InputError(f"The file cannot be opened ({error}). Check its name and permissions.") from error
    if not head:
        raise InputError("The file is empty. Copy or export it again.")
    return path, head
