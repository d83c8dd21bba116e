"""WAV. Integer samples stay counts. SciPy's reader trusts the sizes, which a streamed file lacks."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from depinfit.core.errors import InputError
from depinfit.loaders import checks
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.stored import Box, FlatArray, StoredFile
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.table import HEAD_SAMPLES, Table

_CHUNK_HEADER = 8
_MOST_PADDING = 4096  # Recorders fill the last sector of a file with zeros.
_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE


@dataclass(frozen=True, eq=False)
class _Widened(FlatArray):
    """Integers of a width that NumPy lacks, read along with the `extra` bytes before them."""

    extra: int

    def fetch(self, box: Box) -> NDArray[Any]:
        values, bits = super().fetch(box), 8 * self.extra
        return np.asarray((values << bits if self.dtype.str[0] == ">" else values) >> bits)


def read_wav(path: Path, options: ReadOptions) -> Table:
    checks.refuse_options(options, "a WAV file")
    file = StoredFile.at(path)
    with path.open("rb") as stream:
        order, description, start, stated = _locate_samples(stream, file.size)
    code, n_channels, rate, frame, bits = struct.unpack_from(f"{order}HHI4xHH", description)
    if code == _EXTENSIBLE:
        bits, code = struct.unpack_from(f"{order}18xH4xI", description)
    if code not in (_INTEGERS, _FLOATS):
        raise InputError(f"The WAV file is compressed (code {code}). Export it as PCM or as float.")
    width, present = frame // n_channels, file.size - start
    size = 1 << (width - 1).bit_length()
    dtype = np.dtype(f"{order}{'f' if code == _FLOATS else 'i' if width > 1 else 'u'}{size}")
    if frame % n_channels or (code == _FLOATS and width not in (4, 8)):
        raise ValueError(f"{n_channels} channels cannot fill {frame} bytes")
    length, extra = min(stated or present, present) // frame, size - width
    unused = 8 * width - bits if code == _INTEGERS and 0 < bits < 8 * width else 0
    contents = Contents("wav", bits=8 * width - unused)
    contents.describe("", {"sample_rate": rate})
    for offset in range(start - extra, start - extra + frame, width):
        layout = (file, (length,), dtype, offset, (frame,))
        array = _Widened(*layout, extra) if extra else FlatArray(*layout)
        # The valid bits belong at the high end, but some recorders leave them at the low end.
        is_padded = unused and not np.any(array.fetch((range(min(length, HEAD_SAMPLES)),)) % (1 << unused))
        contents.add("", "", array, {"scale_factor": 0.5**unused} if is_padded else {})
    table = contents.table()
    if stated is None:
        return checks.truncated(table, "The WAV header states no length: it was streamed, or not closed.")
    if stated > present:
        return checks.truncated(table, f"The WAV header states {stated} bytes of samples; {present} follow.")
    return table


def _locate_samples(stream: BinaryIO, file_size: int) -> tuple[str, bytes, int, int | None]:
    """The byte order, the format chunk, and the offset and size of the samples. A stream states no size."""
    head = stream.read(36)
    if head[8:12] != b"WAVE":
        raise ValueError("it has no WAVE header")
    order = ">" if head.startswith(b"RIFX") else "<"
    description, position = b"", 12
    while True:
        checks.require_length(position + _CHUNK_HEADER, file_size)
        stream.seek(position)
        name, size = struct.unpack(f"{order}4sI", stream.read(_CHUNK_HEADER))
        position += _CHUNK_HEADER
        if name == b"data":
            break
        if name == b"fmt ":
            description = stream.read(min(size, 40))
        if not any(name):
            raise ValueError("a chunk has no name")
        position += size + size % 2
    if head[12:16] == b"ds64":  # RF64 has its sizes in a first chunk of their own
        (size,) = struct.unpack("<28xQ", head)
    stream.seek(min(position + size + size % 2, file_size))
    rest = stream.read(_MOST_PADDING + 1)
    if size in (2**32 - 1, 2**64 - 1) or (not size and rest and not rest.startswith(b"LIST")):
        return order, description, position, None
    is_padding = len(rest) <= _MOST_PADDING and not any(rest)
    if not size or not (is_padding or rest.lstrip(b"\0_")[:3].isalnum()):
        raise InputError(
            f"The WAV header states {size} bytes of samples, and {file_size - position} follow it: the "
            'recording is empty or was not closed. Export it again, or read it with format="raw" '
            f"(--format raw), dtype (--dtype) and skip_bytes={position} (--skip-bytes)."
        )
    return order, description, position, size
