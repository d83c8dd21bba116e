"""MATLAB files: v4 and v5 (save -v6 and -v7) through SciPy, and v7.3 as the HDF5 that it is.

All give the same names: `run.force` in a struct, `runs{2}` in a cell or an array of structs.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from depinfit.loaders import checks
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.hdf5 import Hdf5Array, attributes_of, members, obstacle
from depinfit.loaders.containers.mat_tags import HEADER_BYTES, check_variables
from depinfit.loaders.containers.stored import StoredFile

_NUMERIC = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_LONGEST_TEXT = 4096  # Longer text is no metadata.
_OBJECT = "it is a MATLAB object, such as a table or a timeseries: save its columns as plain vectors"
_SPARSE = "it is sparse: save full(...) of it"


def open_mat(path: Path) -> Contents:
    import h5py
    from scipy.io import loadmat

    file = StoredFile.at(path)
    with path.open("rb") as stream:
        header = stream.read(HEADER_BYTES)
    version = "7.3" if header.startswith(b"MATLAB 7.3") else "4" if is_version_4(header) else "5"
    contents = Contents("mat", version=version)
    # SciPy names the platform as Python does, and writes the axes in the order in which it gets them.
    contents.time_is_last = b"Platform: posix" not in header and b"Platform: nt" not in header
    if version == "7.3":
        with h5py.File(path, "r") as root:
            _Walk(file, contents, root).add_fields("", root)
        return contents
    if version == "5":
        if header[-2:] not in (b"IM", b"MI"):
            raise ValueError("it has no whole header")
        with path.open("rb") as stream:
            check_variables(stream, "<" if header.endswith(b"IM") else ">", file.size)
    for name, value in loadmat(path, appendmat=False, squeeze_me=True, struct_as_record=False).items():
        if not name.startswith("__"):
            _add_value(contents, "", name, value)
    return contents


def is_version_4(head: bytes) -> bool:
    """It has no signature, but starts with a type code below 5000, where later versions have text."""
    return b"\0\0" in (head[:2], head[2:4]) and any(head[:20])


def _add_value(contents: Contents, scope: str, label: str, value: Any) -> None:
    from scipy.io.matlab import mat_struct

    if isinstance(value, mat_struct):
        for name, item in vars(value).items():
            if name != "_fieldnames":
                _add_value(contents, f"{scope}{label}.", name, item)
    elif type(value) is np.ndarray and value.dtype == object and value.ndim:
        checks.require_few(len(value))
        for number, item in enumerate(value, start=1):
            _add_value(contents, scope, f"{label}{{{number}}}", item)
    elif hasattr(value, "toarray"):
        contents.skip(scope, label, _SPARSE)
    elif isinstance(value, np.ndarray) and value.dtype.hasobject:
        contents.skip(scope, label, _OBJECT)
    else:
        contents.add(scope, label, np.asarray(value))


class _Walk:
    """The variables of a v7.3 file, in which cells and arrays of structs hold references."""

    def __init__(self, file: StoredFile, contents: Contents, root: Any) -> None:
        self._file, self._contents, self._root = file, contents, root
        self._visits = itertools.count(1)
        # Asked for the name of an item that it found by reference, HDF5 searches the whole file.
        store = dict(members(root)).get("#refs#")
        items = () if store is None or isinstance(store, str) else members(store)
        self._referenced = {item.id: item for _, item in items if not isinstance(item, str)}

    def add_fields(self, scope: str, group: Any) -> None:
        for name, item in members(group):
            if not name.startswith("#"):
                self._add(scope, name, item)

    def _add(self, scope: str, label: str, item: Any) -> None:
        import h5py

        checks.require_few(next(self._visits))
        if isinstance(item, str):
            self._contents.skip(scope, label, item)
            return
        attributes = attributes_of(item)
        kind = attributes.get("MATLAB_class")
        if "MATLAB_sparse" in attributes:
            self._contents.skip(scope, label, _SPARSE)
        elif attributes.get("MATLAB_empty"):
            self._contents.skip(scope, label, "it is empty")
        elif kind not in (*_NUMERIC, "struct", "cell", "char", None):
            self._contents.skip(scope, label, _OBJECT)
        elif isinstance(item, h5py.Group):
            self._add_struct(scope, label, item)
        elif reason := obstacle(item):
            self._contents.skip(scope, label, reason, item.ndim)
        elif h5py.check_ref_dtype(item.dtype):
            for suffix, element in self._elements(item):
                self._add(scope, label + suffix, element)
        elif kind == "char" and item.size == max(item.shape, default=1) <= _LONGEST_TEXT:
            text = np.asarray(item, "<u2").tobytes().decode("utf-16-le", errors="replace")
            self._contents.describe(scope, {label: text})
        elif kind == "char":
            self._contents.skip(scope, label, "it does not hold real numbers")
        else:
            array = Hdf5Array(self._file, item.shape[::-1], item.dtype, item.name, transposed=True)
            self._contents.add(scope, label, array)

    def _add_struct(self, scope: str, label: str, group: Any) -> None:
        import h5py

        for name, item in members(group):
            is_column = isinstance(item, h5py.Dataset) and "MATLAB_class" not in item.attrs
            if is_column and h5py.check_ref_dtype(item.dtype) and not obstacle(item):
                for suffix, element in self._elements(item):  # this field of each struct in an array
                    self._add(f"{scope}{label}{suffix}.", name, element)
            else:
                self._add(f"{scope}{label}.", name, item)

    def _elements(self, dataset: Any) -> Iterator[tuple[str, Any]]:
        checks.require_few(dataset.size)
        for index, reference in np.ndenumerate(np.asarray(dataset[()]).T.squeeze()):
            item = self._root[reference]
            yield "".join(f"{{{number + 1}}}" for number in index), self._referenced.get(item.id, item)
