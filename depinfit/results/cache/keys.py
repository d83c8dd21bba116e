"""Keys that change whenever a value does, or a file that it names, or the code."""

from __future__ import annotations

import hashlib
import pickle
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

# Objects of these packages hold all that they depend on. Any other may read a file or a global unseen.
_TRANSPARENT = {"builtins", "copyreg", "datetime", "functools", "numpy", "pandas", "pyarrow", "depinfit"}


def _stamp(path: Path) -> tuple[object, ...]:
    """A copy can restore the time of modification, but not that of the last change of status."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return (str(path),)
    return str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _contents(array: Any) -> tuple[object, ...]:
    digest = hashlib.sha256()
    for piece in np.nditer(array, ["external_loop", "buffered", "zerosize_ok"], order="C", buffersize=2**18):
        digest.update(np.asarray(piece).tobytes())
    return repr(array.dtype), array.shape, digest.digest()


class _Describer(pickle.Pickler):
    """Pickling visits all of an object's state. The bytes are only hashed, and never stored or loaded."""

    def persistent_id(self, value: Any) -> object:
        xarray = sys.modules.get("xarray")
        if isinstance(value, Path):
            return _stamp(value) if value.name else None  # An array in memory has the empty path.
        if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            return _contents(value)
        if xarray and isinstance(value, xarray.DataArray | xarray.Dataset):
            return value.to_dict(data="array")
        kind = value if hasattr(value, "__qualname__") else type(value)  # A class or a function, or not.
        if (kind.__module__ or "builtins").partition(".")[0] not in _TRANSPARENT:
            raise pickle.PicklingError(kind)
        return None


def cache_key(value: object) -> str | None:
    """None if `value` could change unseen, as a user's function can. A `Path` stands for its file's state."""
    digest = hashlib.sha256()
    describer = _Describer(SimpleNamespace(write=digest.update), protocol=4)
    describer.fast = True  # Whether two equal parts are one object must not matter.
    try:
        describer.dump(value)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError):
        return None
    return digest.hexdigest()


@cache
def code_key(package: str) -> str:
    """Of the source of a package that is imported. Unlike its version, it also shows an edit."""
    module = sys.modules[package]
    files = sorted(Path(module.__path__[0]).rglob("*.py"))
    return str(cache_key([getattr(module, "__version__", ""), *(file.read_bytes() for file in files)]))
