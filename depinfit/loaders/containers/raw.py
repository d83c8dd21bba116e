"""Samples with no header that describes them, whose type the user gives."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from depinfit.core.errors import InputError
from depinfit.loaders import checks
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.stored import FlatArray, StoredFile
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.table import Table

# The width must be spelt out: "float" and "int" are 8 bytes to NumPy and 4 to the C that wrote the file.
_TYPE = re.compile(r"([<>]?)(u?int\d+|float\d+|[iuf]\d|single|double)")


def read_raw(path: Path, options: ReadOptions) -> Table:
    checks.refuse_options(options, "raw binary", but=("dtype", "n_channels", "skip_bytes"))
    dtype = _sample_type(options.dtype)
    n_channels, skip_bytes = options.n_channels or 1, options.skip_bytes or 0
    checks.require_few(n_channels)
    file, frame = StoredFile.at(path), n_channels * dtype.itemsize
    length, rest = divmod(file.size - skip_bytes, frame)
    seen = (
        f"The file has {file.size} bytes. After the first {skip_bytes}, they are not one or more whole "
        f"rows of {n_channels} × {dtype.name}. It is cut short, or one of dtype (--dtype), n_channels "
        "(--n-channels) and skip_bytes (--skip-bytes) is wrong, and then so is every sample."
    )
    if length < 1:
        raise InputError(seen)
    contents = Contents("raw", dtype=dtype.str, n_channels=n_channels, skip_bytes=skip_bytes)
    for offset in range(skip_bytes, skip_bytes + frame, dtype.itemsize):
        contents.add("", "", FlatArray(file, (length,), dtype, offset, (frame,)))
    table = contents.table()
    return checks.truncated(table, seen) if rest else table


def _sample_type(name: str | None) -> np.dtype[Any]:
    examples = '"int16", "float32" or, for big-endian, ">f8"'
    if name is None:
        raise InputError(f"Raw binary does not state its type. Give dtype (--dtype), such as {examples}.")
    if match := _TYPE.fullmatch(str(name).strip().lstrip("|")):
        with suppress(TypeError):
            return np.dtype(match[2]).newbyteorder(">" if match[1] == ">" else "<")
    raise InputError(f"dtype (--dtype) is {name!r}. Give a real type with its width, such as {examples}.")
