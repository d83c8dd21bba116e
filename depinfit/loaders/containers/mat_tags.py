"""Checks of a MATLAB v5 file from the tags of its elements.

SciPy unpacks without a limit, and a damaged tag can crash its compiled reader along with the interpreter.
"""

from __future__ import annotations

import struct
import zlib
from typing import BinaryIO

from depinfit.loaders import checks

HEADER_BYTES = 128

_TAG_BYTES = 8
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_NUMERIC_CLASSES = range(6, 16)
_IS_COMPLEX = 1 << 11
_PIECE = 1 << 14  # Packed bytes that unpack to at most 17 MB.


def check_variables(stream: BinaryIO, order: str, file_size: int) -> None:
    """Refuse a file whose variables are cut short, damaged, or too large for memory."""
    variables, position, unpacked = [], HEADER_BYTES, 0
    while position < file_size:
        checks.require_length(position + _TAG_BYTES, file_size)
        kind, size = _tag_at(stream, order, position)
        start, position = position + _TAG_BYTES, position + _TAG_BYTES + size
        checks.require_length(position, file_size)
        variables.append((kind, start, position))
        if kind == _COMPRESSED:
            inner_tag = zlib.decompressobj().decompress(stream.read(1024), _TAG_BYTES)
            _, size = struct.unpack(f"{order}II", inner_tag)
        unpacked += size
        checks.require_unpackable(unpacked)
    unpacked = 0
    for kind, start, stop in variables:
        if kind == _MATRIX:
            _check_matrix(stream, order, start, stop)
        elif kind == _COMPRESSED:  # unpacked piece by piece, at the end of which zlib verifies its checksum
            unpacker = zlib.decompressobj()
            stream.seek(start)
            for position in range(start, stop, _PIECE):
                unpacked += len(unpacker.decompress(stream.read(min(_PIECE, stop - position))))
                checks.require_unpackable(unpacked)


def _tag_at(stream: BinaryIO, order: str, position: int) -> tuple[int, int]:
    stream.seek(position)
    kind, size = struct.unpack(f"{order}II", stream.read(_TAG_BYTES))
    return kind, size


def _check_matrix(stream: BinaryIO, order: str, start: int, stop: int) -> None:
    position, kinds = start, []
    while position < stop:
        kind, size = _tag_at(stream, order, position)
        if kind >> 16:  # up to four bytes are kept in the tag itself
            kind, size = kind & 0xFFFF, 0
        position += _TAG_BYTES
        if kind == _MATRIX:
            _check_matrix(stream, order, position, min(position + size, stop))
        elif kind not in _VALUE_TYPES:
            raise ValueError(f"unknown type {kind} before byte {position}")
        position += size + -size % _TAG_BYTES
        kinds.append(kind)
    flags = _tag_at(stream, order, start + _TAG_BYTES)[0] if kinds else 0
    n_parts = 5 if flags & _IS_COMPLEX else 4  # flags, shape, name, and real and imaginary values
    if flags & 0xFF in _NUMERIC_CLASSES and (len(kinds) != n_parts or _MATRIX in kinds):
        raise ValueError(f"the array at byte {start} does not match its flags")
