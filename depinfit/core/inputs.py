"""The files that a result came from, known by their place and by their content."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from depinfit.core.errors import InputError
from depinfit.core.paths import files_in, full_path

Role = Literal["measurement", "background", "response", "settings", "result"]
MEASURED: tuple[Role, ...] = ("measurement", "background", "response")
"""What cannot be made again."""

# A file of gigabytes must not be read once more for its name. These pieces tell any two recordings apart.
_PIECES, _PIECE_BYTES = 64, 1 << 14


def checksum(path: str | os.PathLike[str]) -> str:
    """Of a file's size and its bytes, or of evenly spread pieces beyond 1 MB. Empty where there are none."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path) and (size := os.path.getsize(path)):
            digest, last = hashlib.sha256(b"%d" % size), max(size - _PIECE_BYTES, 0)
            count = min(_PIECES, size // _PIECE_BYTES + 1)
            with open(path, "rb") as file:
                for piece in range(count):
                    file.seek(piece * last // max(count - 1, 1))
                    digest.update(file.read(_PIECE_BYTES))
            return digest.hexdigest()[:16]
    return ""


@dataclass(frozen=True)
class Input:
    """A file, folder or pattern. `name` is as it was given, and `place` is that as an absolute path.

    `files` holds the absolute path and the `checksum` of each file that it stood for.
    """

    role: Role
    name: str
    place: str
    files: tuple[tuple[str, str], ...]

    @property
    def checksum(self) -> str:
        """Of all its files."""
        return hashlib.sha256(" ".join(each for _, each in self.files).encode()).hexdigest()[:16]


def _names(source: object) -> Iterator[str]:
    """Also those of the files behind a memory map, an xarray object or a dataset of HDF5."""
    if isinstance(source, list | tuple):
        yield from (name for item in source if not isinstance(item, int | float) for name in _names(item))
    elif isinstance(source, str | os.PathLike):
        yield os.fsdecode(source)
    elif isinstance(encoding := getattr(source, "encoding", None), dict):
        yield from _names(encoding.get("source"))
    elif type(source).__module__.startswith(("numpy", "h5py")):
        yield from _names(getattr(getattr(source, "file", source), "filename", None))


def inputs_of(source: object, role: Role = "measurement") -> tuple[Input, ...]:
    """The files of a source as they are now. What does not exist is left to its reader to complain of."""
    inputs = []
    for name in filter(None, dict.fromkeys(_names(source))):
        with suppress(InputError):
            paths = [path for path in map(full_path, files_in(name) or [name]) if os.path.isfile(path)]
            if files := tuple((str(path), checksum(path)) for path in paths):
                inputs.append(Input(role, name, str(full_path(name)), files))
    return tuple(inputs)


def together(groups: Iterable[Iterable[Input]]) -> tuple[Input, ...]:
    return tuple(dict.fromkeys(each for group in groups for each in group))


def input_at(path: str | os.PathLike[str], inputs: Iterable[Input]) -> Input | None:
    """The input that `path` is under any spelling or link. A measurement is also known after a move."""
    if not os.path.isfile(path):
        return None
    status, content = os.stat(path), checksum(path)
    for each in inputs:
        for file, known in each.files:
            if content and content == known and each.role in MEASURED:
                return each
            with suppress(OSError, ValueError):
                if os.path.samestat(status, os.stat(file)):
                    return each
    return None
