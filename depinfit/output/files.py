"""Writing files so that a failure or an interrupt never damages an earlier output."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from depinfit.core.errors import InputError


@contextmanager
def staged_folder(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only when the block ends without an error."""
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".depinfit-", dir=target) as scratch:
            yield Path(scratch)
            written = sorted(Path(scratch).iterdir())
            for path in written:
                if (target / path.name).is_dir():
                    raise IsADirectoryError(f"{path.name} is a folder")
            for path in written:
                path.replace(target / path.name)
    except OSError as error:
        raise InputError(
            f"Cannot write in {target}: {error.strerror or error}. Choose another place for the output."
        ) from error


@contextmanager
def staged_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only when the block ends without an error."""
    with staged_folder(Path(path).parent) as scratch:
        yield scratch / Path(path).name
