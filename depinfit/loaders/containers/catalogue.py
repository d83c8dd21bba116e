"""The named arrays of a file or an object, with those of any size left where they are."""

from __future__ import annotations

import math
import sys
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.loaders import checks
from depinfit.loaders.containers.attributes import plain_value
from depinfit.loaders.containers.coding import with_netcdf_fill
from depinfit.loaders.containers.hdf5 import Hdf5Array, attributes_of, members, obstacle
from depinfit.loaders.containers.mat_tags import HEADER_BYTES, check_variables
from depinfit.loaders.containers.stored import Box, FlatArray, HeldArray, StoredArray, StoredFile
from depinfit.loaders.images.grey import cut_short


@dataclass(frozen=True, eq=False)
class Entry:
    """`dimensions` are the names of the axes, where they have any."""

    array: StoredArray
    dimensions: tuple[str, ...] = ()
    attributes: dict[str, Any] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()


@dataclass(eq=False)
class Catalogue:
    """`facts` are attributes and scalars, and `unread` says why an array is not among the entries."""

    format: str
    entries: dict[str, Entry] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)
    time_is_last: bool = False

    def add(self, name: str, entry: Entry) -> None:
        checks.require_few(len(self.entries))
        if entry.array.size == 1 and name:
            short = name.rpartition("/")[2]
            self.facts[short] = plain_value(entry.array.whole())
            self.facts |= {
                f"{short}_unit": entry.attributes[key] for key in entry.attributes.keys() & {"units"}
            }
        elif entry.array.dtype.kind in "biufmM" and entry.array.size:
            self.entries[name] = entry


@dataclass(frozen=True, eq=False)
class ZippedArray(StoredArray):
    """A member of a .npz in C order. Each read unpacks it from its start, so a film keeps it open."""

    member: str
    offset: int

    def fetch(self, box: Box) -> NDArray[Any]:
        with zipfile.ZipFile(self.file.path) as archive, archive.open(self.member) as stream:
            return self.rows(stream, box[0])[:, *(slice(part.start, part.stop) for part in box[1:])]

    def rows(self, stream: IO[bytes], rows: range) -> NDArray[Any]:
        row_bytes = self.nbytes // self.shape[0]
        stream.seek(self.offset + rows.start * row_bytes)
        return np.frombuffer(stream.read(len(rows) * row_bytes), self.dtype).reshape(-1, *self.shape[1:])


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    is_first = np.lib.format.read_magic(stream)[0] == 1
    return (np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0)(stream)


def of_npy(path: Path) -> Catalogue:
    file, catalogue = StoredFile.at(path), Catalogue(".npy")
    with path.open("rb") as stream:
        (shape, is_fortran, dtype), offset = _header(stream), stream.tell()
    inner = [shape[:axis] if is_fortran else shape[axis + 1 :] for axis in range(len(shape))]
    array = FlatArray(file, shape, dtype, offset, tuple(dtype.itemsize * math.prod(each) for each in inner))
    if dtype.kind not in "biuf" or len(shape) < 2 or file.size > offset + array.nbytes:
        return catalogue  # The reader of tables has a use or a refusal for these.
    entry = Entry(array)
    if file.size < offset + array.nbytes:
        if is_fortran or not (n_whole := (file.size - offset) // array.strides[0]):
            checks.require_length(offset + array.nbytes, file.size)
        entry = Entry(replace(array, shape=(n_whole, *shape[1:])), notes=(cut_short(n_whole, shape[0]),))
    catalogue.add("", entry)
    return catalogue


def of_npz(path: Path) -> Catalogue:
    file, catalogue = StoredFile.at(path), Catalogue(".npz")
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as stream:
                shape, is_fortran, dtype = _header(stream)
                if dtype.hasobject:
                    continue
                array: StoredArray = ZippedArray(file, shape, dtype, member, stream.tell())
                if is_fortran or len(shape) < 3:
                    checks.require_unpackable(array.nbytes)
                    stream.seek(0)
                    array = HeldArray.of(np.lib.format.read_array(stream, allow_pickle=False))
            catalogue.add(member.removesuffix(".npy"), Entry(array))
    return catalogue


def of_hdf5(path: Path, *, is_matlab: bool = False) -> Catalogue:
    import h5py

    file, catalogue = (
        StoredFile.at(path),
        Catalogue("MATLAB" if is_matlab else "HDF5", time_is_last=is_matlab),
    )
    with h5py.File(path, "r") as root:
        pending, seen = [("", root["/"])], {root["/"].id}
        while pending:
            scope, group = pending.pop()
            catalogue.facts = attributes_of(group) | catalogue.facts
            for name, item in members(group):
                if isinstance(item, h5py.Group) and item.id not in seen and not name.startswith("#"):
                    seen.add(item.id)
                    pending.append((f"{scope}{name}/", item))
                elif not isinstance(item, h5py.Dataset):
                    continue
                elif reason := obstacle(item):
                    catalogue.unread |= {scope + name: reason} if item.ndim > 1 else {}
                elif item.dtype.kind in "biuf" and attributes_of(item).get("MATLAB_class") != "char":
                    catalogue.add(
                        scope + name, _dataset(file, item, is_matlab, "_NCProperties" in root.attrs)
                    )
    return catalogue


def _dataset(file: StoredFile, item: Any, is_matlab: bool, is_netcdf: bool) -> Entry:
    shape, attributes = item.shape[::-1] if is_matlab else item.shape, attributes_of(item)
    names = tuple(d.label or (str(d[0].name).rpartition("/")[2] if len(d) else "") for d in item.dims)
    notes: tuple[Note, ...] = ()
    if item.chunks and item.ndim > 1 and not is_matlab:
        # A recorder reserves its frames, and those that it never wrote would read as black.
        starts: list[int] = []
        item.id.chunk_iter(lambda chunk: starts.append(chunk.chunk_offset[0]))
        if (n_written := max(starts) + item.chunks[0]) < shape[0]:
            shape, notes = (n_written, *shape[1:]), (cut_short(n_written, shape[0]),)
    if is_netcdf and item.ndim < 3:  # In a frame, the default fill is a saturated pixel.
        attributes = with_netcdf_fill(attributes, item.dtype)
    return Entry(
        Hdf5Array(file, shape, item.dtype, item.name, transposed=is_matlab), names, attributes, notes
    )


def of_netcdf3(path: Path) -> Catalogue:
    from scipy.io import netcdf_file

    def attributes(item: Any) -> dict[str, Any]:
        return {name: plain_value(value) for name, value in item._attributes.items()}

    def entry(variable: Any) -> Entry:
        array, own = FlatArray.behind(file, variable.data), attributes(variable)
        return Entry(
            array, variable.dimensions, with_netcdf_fill(own, array.dtype) if variable.data.ndim < 3 else own
        )

    file = StoredFile.at(path)
    with path.open("rb") as stream, netcdf_file(stream, mmap=True) as dataset:
        catalogue = Catalogue("netCDF", facts=attributes(dataset))
        for name in dataset.variables:
            catalogue.add(name, entry(dataset.variables[name]))
    return catalogue


def of_mat(path: Path) -> Catalogue:
    from scipy.io import loadmat

    with path.open("rb") as stream:
        header = stream.read(HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3"):
            return of_hdf5(path, is_matlab=True)
        check_variables(stream, "<" if header.endswith(b"IM") else ">", path.stat().st_size)
    # SciPy names the platform as Python does, and writes the axes in the order in which it gets them.
    by_scipy = b"Platform: posix" in header or b"Platform: nt" in header
    catalogue = Catalogue("MATLAB", time_is_last=not by_scipy)
    pending = list(loadmat(path, appendmat=False, simplify_cells=True).items())
    for name, value in pending:
        if isinstance(value, dict):
            pending += [(f"{name}/{key}", item) for key, item in value.items()]
        elif isinstance(value, np.ndarray | float | int) and not name.startswith("__"):
            catalogue.add(name, Entry(HeldArray.of(np.asarray(value))))
    return catalogue


def of_object(source: Any) -> Catalogue:
    """An xarray object, or anything that is sliced as an array is."""
    xarray = sys.modules.get("xarray")
    if not (xarray and isinstance(source, xarray.DataArray | xarray.Dataset)):
        return Catalogue("array", {"": _held(source)})
    catalogue = Catalogue("xarray")
    if isinstance(source, xarray.DataArray):
        variables = {"": source.variable, **source.coords.variables}
    else:
        variables, catalogue.facts = dict(source.variables), dict(source.attrs)
    for name, variable in variables.items():
        is_quantity = hasattr(variable._data, "magnitude")  # `data` would load a lazy variable.
        entry = _held(variable.data if is_quantity else variable)
        attributes = {
            str(key): plain_value(value) for key, value in variable.attrs.items()
        } | entry.attributes
        if variable.ndim:
            catalogue.add(str(name), Entry(entry.array, tuple(map(str, variable.dims)), attributes))
    return catalogue


def _held(values: Any) -> Entry:
    unit = {}
    if hasattr(values, "magnitude"):
        values, unit = values.magnitude, {"units": f"{values.units:~C}"}
    fix = "Give a film, or heights [t, x] or frames [t, row, column] as an array of real numbers."
    if np.ma.is_masked(values):
        values = values.astype(np.result_type(values.dtype, np.float32)).filled(np.nan)
    elif not isinstance(getattr(values, "dtype", None), np.dtype) or values.dtype == object:
        try:
            values = np.asarray(values, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"The source is no array of numbers. {fix}") from error
    return Entry(HeldArray(StoredFile(Path(), 0, 0), values.shape, values.dtype, values), attributes=unit)
