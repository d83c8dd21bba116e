"""HDF5, and netCDF-4, which is HDF5 with conventions. Links and storage outside the file are not followed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders import checks
from depinfit.loaders.containers.attributes import coordinates_in, plain_value
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.decoding import netcdf_fill
from depinfit.loaders.containers.stored import Box, StoredArray, StoredFile

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_BOOKKEEPING = {"DIMENSION_LIST", "REFERENCE_LIST", "MATLAB_fields", "_nc3_strict"}


@dataclass(frozen=True, eq=False)
class Hdf5Array(StoredArray):
    """A dataset, or one `field` of it. MATLAB's are `transposed`, and `shape` is then MATLAB's."""

    name: str | bytes
    field: str | None = None
    transposed: bool = False

    def fetch(self, box: Box) -> NDArray[Any]:
        import h5py

        index = tuple(slice(indices.start, indices.stop) for indices in box)
        with h5py.File(self.file.path, "r") as root:
            dataset = root[self.name] if self.field is None else root[self.name].fields(self.field)
            return np.asarray(dataset[index[::-1]]).T if self.transposed else np.asarray(dataset[index])


def open_hdf5(path: Path, *, is_netcdf: bool = False) -> Contents:
    import h5py

    file = StoredFile.at(path)
    with h5py.File(path, "r") as root:
        contents = Contents("netcdf" if is_netcdf or "_NCProperties" in root.attrs else "hdf5")
        pending, seen = [("", root["/"])], set()
        while pending:
            scope, group = pending.pop()
            if group.id not in seen:  # hard links can form a loop
                seen.add(group.id)
                checks.require_few(len(seen))
                contents.describe(scope, attributes_of(group))
                items = dict(members(group))
                _add_datasets(contents, file, scope, items)
                inner = [name for name, item in items.items() if isinstance(item, h5py.Group)]
                pending += [(f"{scope}{name}/", items[name]) for name in reversed(inner)]
    return contents


def members(group: Any) -> Iterator[tuple[str, Any]]:
    """Each member's name with the member, or with the reason why it is not read."""
    import h5py

    checks.require_few(len(group))
    for name in group:
        link = group.id.links.get_info(name.encode() if isinstance(name, str) else name).type
        if link == h5py.h5l.TYPE_HARD:
            yield plain_value(name), group[name]
        elif link == h5py.h5l.TYPE_SOFT:  # its path could lead through an external link
            yield plain_value(name), "it is a link: choose its target by the target's own name"
        else:
            yield plain_value(name), "it is a link to another file, which is not followed: load that file"


def attributes_of(item: Any) -> dict[str, Any]:
    attributes = {}
    for name in item.attrs:
        if name not in _BOOKKEEPING:
            with suppress(TypeError):  # a type that NumPy lacks
                attributes[plain_value(name)] = plain_value(item.attrs[name])
    return attributes


def obstacle(dataset: Any) -> str | None:
    """Why the values of a dataset are not read, if they are not."""
    import h5py

    if dataset.external or dataset.is_virtual:
        return "its values are stored elsewhere, which is not followed: load the files that hold them"
    if not dataset.size or not dataset.id.get_storage_size():
        return "it is empty, or was never written"
    settings = dataset.id.get_create_plist()
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            return f"it needs the HDF5 filter {code}: save it with gzip compression or with none"
    if dataset.chunks:  # a chunk is unpacked whole
        checks.require_unpackable(math.prod(dataset.chunks) * dataset.id.get_type().get_size())
    try:
        dataset.dtype  # noqa: B018 (h5py translates the type on access)
    except TypeError:
        return "it does not hold real numbers"
    return None


def _add_datasets(contents: Contents, file: StoredFile, scope: str, items: dict[str, Any]) -> None:
    import h5py

    datasets = {name: attributes_of(item) for name, item in items.items() if isinstance(item, h5py.Dataset)}
    scales = [name for name, attributes in datasets.items() if attributes.get("CLASS") == "DIMENSION_SCALE"]
    coordinates = {*scales, *coordinates_in(datasets.values())}
    for name in sorted(items, key=coordinates.__contains__):
        item, attributes, label = items[name], datasets.get(name), name.removeprefix("_nc4_non_coord_")
        if isinstance(item, str):
            contents.skip(scope, name, item)
        elif attributes is None or str(attributes.get("NAME")).startswith(_BARE_DIMENSION):
            continue
        elif reason := obstacle(item):
            contents.skip(scope, name, reason, item.ndim)
        elif item.dtype.names:
            contents.describe(f"{scope}{label}/", attributes)
            notes = _unwritten(item, scope + label)
            for field in item.dtype.names:
                array = Hdf5Array(file, item.shape, item.dtype[field], item.name, field)
                contents.add(f"{scope}{label}/", field, array, notes=notes)
        elif item.size == 1 and item.dtype.kind == "O":
            contents.describe(scope, {label: item[()]})
        else:
            notes = _unwritten(item, scope + label)
            contents.add(
                scope,
                label,
                Hdf5Array(file, item.shape, item.dtype, item.name),
                attributes,
                _dimensions(item),
                fill=netcdf_fill(attributes, item.dtype) if contents.format == "netcdf" else _fill(item),
                n_written=_rows_written(item) if notes and item.ndim > 1 else None,
                coordinate=name in coordinates,
                notes=notes,
            )


def _dimensions(dataset: Any) -> list[str]:
    """Each dimension's label, or the name of its scale, which is how netCDF-4 names it."""
    dimensions = dataset.dims if dataset.ndim > 1 else ()
    return [d.label or (str(d[0].name).rpartition("/")[2] if len(d) else "") for d in dimensions]


def _fill(dataset: Any) -> float | None:
    """HDF5's fill value marks what was never written. The default, zero, is as likely a sample."""
    return (dataset.fillvalue.item() or None) if dataset.dtype.kind in "iuf" else None


def _rows_written(dataset: Any) -> int | None:
    """A recorder reserves its frames, and those that it never wrote would read as black."""
    starts: list[int] = []
    dataset.id.chunk_iter(lambda chunk: starts.append(chunk.chunk_offset[0]))
    end: int = max(starts) + dataset.chunks[0]
    return end if end < dataset.shape[0] else None


def _unwritten(dataset: Any, name: str) -> tuple[Note, ...]:
    """HDF5 fills the chunks that were never written, by default with zeros that look like samples."""
    if not dataset.chunks:
        return ()
    total = math.prod(-(-side // chunk) for side, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    missing = total - dataset.id.get_num_chunks()
    if missing <= 0:
        return ()
    message = (
        f"{missing} of the {total} chunks of {name!r} were never written and read as {dataset.fillvalue}. "
        "A fill value other than zero makes gaps. Zero counts as signal and distorts every result: "
        "keep the recorded part with window (--window)."
    )
    return (Warn.GAPS.note(message),)
