"""WAV through SciPy. Integer samples stay the counts that the file holds."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from depinfit.core.errors import InputError
from depinfit.loaders.readers.binary import checks
from depinfit.loaders.readers.binary.contents import Array, Contents
from depinfit.loaders.readers.binary.stored import FlatArray, StoredFile
from depinfit.loaders.readers.options import ReadOptions
from depinfit.loaders.readers.table import Table

_CHUNK_HEADER = 8
_MOST_PADDING = 4096
_UNCOMPRESSED = (1, 3, 0xFFFE)  # integers, floats, and the extended header for either


def read_wav(path: Path, options: ReadOptions) -> Table:
    from scipy.io import wavfile

    checks.refuse_options(options, "a WAV file")
    file = StoredFile.at(path)
    with path.open("rb") as stream:
        width, start, size = _locate_samples(stream, file.size)
    can_map = width in (1, 2, 4, 8)
    if not can_map:
        checks.require_unpackable(size // width * (4 if width < 4 else 8))
    samples: Any
    rate, samples = wavfile.read(path, mmap=can_map)
    if not can_map:  # SciPy pads 24 bits to 32 at the low end
        samples >>= 8 * (samples.itemsize - width)
    contents = Contents()
    contents.describe("", {"sample_rate": rate})
    for channel in np.atleast_2d(samples.T):
        array: Array = FlatArray.behind(file, channel, start) if can_map else channel
        contents.add("", "", array)
    return contents.table("wav", bits=8 * width)


def _locate_samples(stream: BinaryIO, file_size: int) -> tuple[int, int, int]:
    """The bytes of one sample, and the offset and size of all. SciPy would read a cut file as a short one."""
    head = stream.read(36)
    if head[8:12] != b"WAVE":
        raise ValueError("it has no WAVE header")
    order = ">" if head.startswith(b"RIFX") else "<"
    is_long = head.startswith(b"RF64")  # its sizes are in a first chunk of their own
    total, long_size = struct.unpack("<20xQQ", head) if is_long else struct.unpack_from(f"{order}4xII", head)
    checks.require_length(total, file_size)  # some writers count the first eight bytes, so they are spared
    width, position = 0, 12
    while True:
        checks.require_length(position + _CHUNK_HEADER, file_size)
        stream.seek(position)
        name, size = struct.unpack(f"{order}4sI", stream.read(_CHUNK_HEADER))
        position += _CHUNK_HEADER
        if name == b"data":
            break
        if name == b"fmt ":
            code, n_channels, frame = struct.unpack(f"{order}HH8xH", stream.read(14))
            if code not in _UNCOMPRESSED:
                raise InputError(f"The WAV file is compressed (code {code}). Export it as PCM or as float.")
            width = frame // n_channels
        if not any(name):
            raise ValueError("a chunk has no name")
        position += size + size % 2
    size = long_size if is_long else size
    checks.require_length(position + size, file_size)
    stream.seek(position + size + size % 2)
    rest = stream.read(_MOST_PADDING + 1)
    is_padding = len(rest) <= _MOST_PADDING and not any(rest)
    if not size or not (is_padding or rest.lstrip(b"\0_")[:3].isalnum()):
        raise InputError(
            f"The WAV header states {size} bytes of samples, and {file_size - position} follow it: the "
            'recording is empty or was not closed. Export it again, or read it with format="raw" '
            f"(--format raw), dtype (--dtype) and skip_bytes={position} (--skip-bytes)."
        )
    return width, position, size
