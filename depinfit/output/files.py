"""Writing files so that a failure or an interrupt never damages an earlier output.

Every write and every removal passes through `staged_folder`, which refuses to touch an input.
"""

from __future__ import annotations

import errno
import filecmp
import io
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from depinfit.core.errors import InputError
from depinfit.core.inputs import Input, input_at
from depinfit.core.paths import full_path, require_path

_SCRATCH = ".depinfit-"


@contextmanager
def staged_folder(
    folder: str | os.PathLike[str], stale: Collection[str] = (), inputs: Collection[Input] = ()
) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only when the block ends without an error.

    The files named in `stale` leave `folder` in the same step. None of `inputs` is replaced or removed.
    """
    target = full_path(folder)
    made = [each for each in (target, *target.parents) if not os.path.lexists(each)]
    # Not from tempfile, whose folders are private: on Windows a file stays so when it moves out.
    scratch = target / f"{_SCRATCH}{uuid.uuid4().hex[:8]}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        _spare(inputs, scratch, target)
        _move_in(scratch, target, [name for name in stale if not input_at(target / name, inputs)])
        made = []
    except OSError as error:
        raise InputError(f"Cannot write in {os.fspath(folder)}: {_cause_and_fix(error)}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for each in made:
            with suppress(OSError):
                each.rmdir()


def _spare(inputs: Collection[Input], scratch: Path, target: Path) -> None:
    for new in sorted(scratch.iterdir()):
        if found := input_at(old := target / new.name, inputs):
            if not filecmp.cmp(new, old, shallow=False):
                known_as = "" if found.place == str(old) else f" ({found.name})"
                raise InputError(
                    f"Writing would replace {old}, which is an input: the {found.role}{known_as}. Nothing "
                    "was written. Choose another name or folder (--out)."
                )
            new.unlink()


def final_path(path: str | os.PathLike[str]) -> Path:
    """Where a file will be once it has left its scratch folder."""
    return Path(*(part for part in full_path(path).parts if not part.startswith(_SCRATCH)))


def _cause_and_fix(error: OSError) -> str:
    cause = error.strerror or str(error)
    if isinstance(error, PermissionError):
        name = os.path.basename(error.filename or _SCRATCH)
        about = "" if name.startswith(_SCRATCH) else f" ({name})"
        return f"{cause}{about}. Close any program that has the files open, or choose another place."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{cause}. Make room on the disk, or choose another place for the output."
    return f"{cause}. Choose another place for the output."


def _move_in(scratch: Path, target: Path, stale: Collection[str]) -> None:
    """Any move can fail, as on a file that another program has open. Those before it are then undone."""
    written = {path.name for path in scratch.iterdir()}
    names = sorted({*written, *stale})
    for name in names:
        if (target / name).is_dir():
            raise IsADirectoryError(f"{name} is a folder")
    if len(names) == len(written) == 1:
        (scratch / names[0]).replace(target / names[0])
        return
    earlier = scratch / _SCRATCH
    earlier.mkdir()
    for name in names:
        if os.path.lexists(target / name):
            shutil.copy2(target / name, earlier / name, follow_symlinks=False)
    try:
        for name in names:
            if name in written:
                (scratch / name).replace(target / name)
            else:
                (target / name).unlink(missing_ok=True)
    except BaseException:
        moved = [
            name for name in names if not os.path.lexists((scratch if name in written else target) / name)
        ]
        _put_back(moved, earlier, target)
        raise


def _put_back(names: list[str], earlier: Path, target: Path) -> None:
    try:
        for name in names:
            if os.path.lexists(earlier / name):
                os.replace(earlier / name, target / name)
            else:
                (target / name).unlink(missing_ok=True)
    except OSError as error:
        rescued = shutil.move(earlier, target / f"earlier{earlier.parent.name}")
        raise InputError(
            f"Writing in {target} failed half way and cannot be undone ({error}). Copy the earlier files "
            f"back from {rescued}."
        ) from error


@contextmanager
def staged_file(path: str | os.PathLike[str], inputs: Collection[Input] = ()) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only when the block ends without an error."""
    target = Path(require_path(path))
    if target.parent.name.startswith(_SCRATCH):  # The whole folder is staged already.
        yield target
    elif os.path.isdir(target):
        raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    else:
        with staged_folder(target.parent, inputs=inputs) as scratch:
            yield scratch / target.name


class Hdf5Stream(io.FileIO):
    """A new file that hides a failed write until `check` or its end: HDF5 crashes when it sees one."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._noting_failure():
            while rest and self._failure is None:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None, /) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = self._failure or error

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure

    def __exit__(self, *_: object) -> None:
        self.close()
        self.check()
