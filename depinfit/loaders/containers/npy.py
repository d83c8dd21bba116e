"""NumPy's .npy and .npz. An array of Python objects is a pickle, and is never loaded."""

from __future__ import annotations

import math
import struct
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.errors import InputError
from depinfit.loaders import checks
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.stored import Box, FlatArray, StoredArray, StoredFile

_PICKLED = "holds pickled Python objects, which are never loaded because they can run code"
_MAX_HEADER = 1 << 20  # NumPy's default refuses a table of some 400 fields
_ZIP_HEADER = struct.Struct("<26xHH")


@dataclass(frozen=True, eq=False)
class ZippedArray(StoredArray):
    """A member of a .npz in C order. Each read unpacks it from its start, so a film keeps it open."""

    member: str
    offset: int

    def fetch(self, box: Box) -> NDArray[Any]:
        (rows,) = self.blocks([box[0]])
        return rows[:, *(slice(part.start, part.stop) for part in box[1:])]

    def blocks(self, ranges: Iterable[range]) -> Iterator[NDArray[Any]]:
        """The whole rows of each range."""
        row_bytes = self.nbytes // self.shape[0]
        with zipfile.ZipFile(self.file.path) as archive, archive.open(self.member) as stream:
            for rows in ranges:
                stream.seek(self.offset + rows.start * row_bytes)
                yield np.frombuffer(stream.read(len(rows) * row_bytes), self.dtype).reshape(
                    -1, *self.shape[1:]
                )


def open_npy(path: Path) -> Contents:
    file = StoredFile.at(path)
    with path.open("rb") as stream:
        array = _layout(file, stream)
    if array.dtype.hasobject:
        raise InputError(f"The file {_PICKLED}. Save a plain array of numbers.")
    contents, end = Contents("npy", shape=list(array.shape)), array.offset + array.nbytes
    if file.size > end:
        raise InputError(
            f"The file has {file.size - end} bytes after its array, as when arrays are appended to one "
            "file, and they would be lost. Save one array a file, or several with numpy.savez."
        )
    if (
        file.size < end
        and _has_whole_rows(array)
        and (n_rows := (file.size - array.offset) // array.strides[0])
    ):
        contents.stated_size = end
        contents.add("", "", array, n_written=n_rows)
    else:
        checks.require_length(end, file.size)
        _add(contents, "", array)
    return contents


def open_npz(path: Path) -> Contents:
    file, contents, unpacked = StoredFile.at(path), Contents("npz"), 0
    with zipfile.ZipFile(path) as archive:
        for member in (member for member in archive.infolist() if member.filename.endswith(".npy")):
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                array = _layout(file, stream)
                if array.dtype.hasobject:
                    contents.skip("", name, f"it {_PICKLED}")
                elif array.offset + array.nbytes != member.file_size:
                    raise ValueError(f"the size of {name} is not what its header states")
                elif array.rank > 2 and _has_whole_rows(array):
                    contents.add(
                        "", name, ZippedArray(file, array.shape, array.dtype, member.filename, array.offset)
                    )
                elif _stays_in_file(member):
                    _add(contents, name, replace(array, offset=_start_of(member, path) + array.offset))
                else:
                    checks.require_unpackable(unpacked := unpacked + member.file_size)
                    stream.seek(0)
                    values = np.lib.format.read_array(stream, allow_pickle=False, max_header_size=_MAX_HEADER)
                    _add(contents, name, values)
    return contents


def _has_whole_rows(array: FlatArray) -> bool:
    """Whether plain numbers lie row after row, as the frames of a film that is read in order must."""
    return (
        len(array.shape) > 1 and not array.dtype.names and array.strides[0] * array.shape[0] == array.nbytes
    )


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


def _add(contents: Contents, label: str, array: FlatArray | NDArray[Any], scope: str = "") -> None:
    if array.dtype.names is None:
        contents.add(scope, label, array)
        return
    for name in array.dtype.names:
        field = _field(array, name) if isinstance(array, FlatArray) else array[name]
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
