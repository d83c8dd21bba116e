"""Paths as users mean them: ~ is the home folder, and a relative one starts where the call was made."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_CALLERS_FOLDER: ContextVar[str] = ContextVar("callers_folder", default="")


def full_path(path: str | os.PathLike[str]) -> Path:
    """An absolute path, which names the same file in a worker and after a change of folder."""
    return Path(_CALLERS_FOLDER.get(), os.path.expanduser(path)).absolute()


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
