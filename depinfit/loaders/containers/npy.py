"""NumPy's .npy and .npz. An array of Python objects is a pickle, and is never loaded."""

from __future__ import annotations

import math
import struct
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from depinfit.core.errors import InputError
from depinfit.loaders import checks
from depinfit.loaders.containers.contents import Array, Contents
from depinfit.loaders.containers.stored import FlatArray, StoredFile
from depinfit.loaders.read_options import ReadOptions
from depinfit.loaders.table import Table

_PICKLED = "holds pickled Python objects, which are never loaded because they can run code"
_MAX_HEADER = 1 << 20  # NumPy's default refuses a table of some 400 fields
_ZIP_HEADER = struct.Struct("<26xHH")


def read_npy(path: Path, options: ReadOptions) -> Table:
    checks.refuse_options(options, "a .npy file")
    file = StoredFile.at(path)
    with path.open("rb") as stream:
        array = _layout(file, stream)
    if array.dtype.hasobject:
        raise InputError(f"The file {_PICKLED}. Save a plain array of numbers.")
    end = array.offset + array.nbytes
    checks.require_length(end, file.size)
    if file.size > end:
        raise InputError(
            f"The file has {file.size - end} bytes after its array, as when arrays are appended to one "
            "file, and they would be lost. Save one array a file, or several with numpy.savez."
        )
    contents = Contents()
    _add(contents, "", array)
    return contents.table("npy", shape=list(array.shape))


def read_npz(path: Path, options: ReadOptions) -> Table:
    checks.refuse_options(options, "a .npz file")
    file, contents = StoredFile.at(path), Contents()
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        checks.require_few(len(members))
        checks.require_unpackable(sum(member.file_size for member in members if not _stays_in_file(member)))
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                array = _layout(file, stream)
                if array.dtype.hasobject:
                    contents.skip("", name, f"it {_PICKLED}")
                elif array.offset + array.nbytes != member.file_size:
                    raise ValueError(f"the size of {name} is not what its header states")
                elif _stays_in_file(member):
                    _add(contents, name, replace(array, offset=_start_of(member, path) + array.offset))
                else:
                    stream.seek(0)
                    values = np.lib.format.read_array(stream, allow_pickle=False, max_header_size=_MAX_HEADER)
                    _add(contents, name, values)
    return contents.table("npz")


def _layout(file: StoredFile, stream: IO[bytes]) -> FlatArray:
    major, _ = np.lib.format.read_magic(stream)
    if major not in (1, 2, 3):
        raise ValueError(f"unknown version {major}")
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, is_fortran, dtype = read_header(stream, max_header_size=_MAX_HEADER)
    if min(shape, default=0) < 0:
        raise ValueError(f"impossible shape {shape}")
    if major == 3 and dtype.names:  # version 2 with names in UTF-8, for which NumPy has no public reader
        dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
    inner = [shape[:axis] if is_fortran else shape[axis + 1 :] for axis in range(len(shape))]
    strides = tuple(dtype.itemsize * math.prod(sides) for sides in inner)
    return FlatArray(file, shape, dtype, stream.tell(), strides)


def _add(contents: Contents, label: str, array: Array, scope: str = "") -> None:
    if array.dtype.names is None:
        contents.add(scope, label, array)
        return
    for name in array.dtype.names:
        field = _field(array, name) if isinstance(array, FlatArray) else np.asarray(array)[name]
        _add(contents, name, field, f"{scope}{label}." if label else scope)


def _field(array: FlatArray, name: str) -> FlatArray:
    assert array.dtype.fields is not None
    dtype: np.dtype[Any] = array.dtype[name]
    inner = tuple(dtype.base.itemsize * math.prod(dtype.shape[axis + 1 :]) for axis in range(dtype.ndim))
    offset = array.offset + array.dtype.fields[name][1]
    return FlatArray(array.file, array.shape + dtype.shape, dtype.base, offset, array.strides + inner)


def _stays_in_file(member: zipfile.ZipInfo) -> bool:
    """Smaller members go through zipfile, which verifies their checksums."""
    return member.compress_type == zipfile.ZIP_STORED and member.file_size > 8 * checks.LAZY_ABOVE


def _start_of(member: zipfile.ZipInfo, path: Path) -> int:
    with path.open("rb") as stream:
        stream.seek(member.header_offset)
        name_length, extra_length = _ZIP_HEADER.unpack(stream.read(_ZIP_HEADER.size))
    return int(member.header_offset + _ZIP_HEADER.size + name_length + extra_length)
