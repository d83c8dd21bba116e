"""Paths as users mean them: ~ is the home folder, and a relative one starts where the call was made."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from depinfit.core.errors import InputError, kind_of

# What macOS, Windows, Office and LabVIEW leave beside the data, and the parts that we keep.
LITTER = re.compile(r"(?i)\._.*|~\$.*|thumbs\.db|desktop\.ini|.*\.tdms_index|[0-9a-f]{32}\.part", re.DOTALL)
_CALLERS_FOLDER: ContextVar[str] = ContextVar("callers_folder", default="")


def require_path(path: object) -> str:
    """`path` as text, with the home folder for ~."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"A file or a folder is needed here, not {kind_of(path)}. Give its name or its Path."
        )
    return os.path.expanduser(os.fsdecode(path))


def full_path(path: str | os.PathLike[str]) -> Path:
    """An absolute path, which names the same file in a worker and after a change of folder."""
    return Path(_CALLERS_FOLDER.get(), require_path(path)).absolute()


@contextmanager
def called_from(folder: Path) -> Iterator[None]:
    """In a worker, start relative paths at the caller's `folder`, if this machine has it.

    The process's own working folder is shared by its threads, so it is left alone.
    """
    token = _CALLERS_FOLDER.set(str(folder) if os.path.isdir(folder) else "")
    try:
        yield
    finally:
        _CALLERS_FOLDER.reset(token)


def files_in(path: str) -> list[str] | None:
    """The files of a folder or a pattern. None for anything else: a file may be named run[1].csv."""
    named, full = os.path.expanduser(path), full_path(path)
    if os.path.isdir(full):
        try:
            candidates = [os.path.join(named, name) for name in os.listdir(full)]
        except OSError as error:
            raise InputError(
                f"{path}: The folder cannot be opened ({error}). Check its permissions."
            ) from error
        nothing = (
            "The folder holds no file. For files in its subfolders, give a pattern such as 'runs/*/*.txt'."
        )
    elif not os.path.lexists(full) and any(mark in path for mark in "*?["):
        candidates = glob.glob(named, root_dir=full_path("."), recursive=True)
        nothing = "No file has this name or matches this pattern. Check it and the working folder."
    else:
        return None
    shown = [
        file
        for file in candidates
        if (name := os.path.basename(file))[:1] != "." and not LITTER.fullmatch(name)
    ]
    files = [file for file in shown if not os.path.isdir(full_path(file))]
    if not files:
        raise InputError(f"{path}: {nothing}")
    return sorted(set(files), key=_natural_key)


def _natural_key(path: str) -> tuple[list[str | int], str]:
    """Puts run2 before run10."""
    parts = re.split(r"(\d+)", path.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path
