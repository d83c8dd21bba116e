"""Result files: netCDF that any tool can read, with a group from which the result is restored whole."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from depinfit._version import __version__
from depinfit.core.errors import InputError
from depinfit.core.inputs import Input
from depinfit.core.notes import Note
from depinfit.core.paths import full_path
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import encodable
from depinfit.output.files import staged_file
from depinfit.results.storage.forms import Form
from depinfit.results.storage.migrations import migrated

if TYPE_CHECKING:
    import xarray as xr


_GROUP = "arrays"
_CHECKSUMS, _KIND = "checksums", "depinfit_kind"
_LARGEST_INLINE = 256
_COMPRESSED = {"zlib": True, "complevel": 1, "shuffle": True}


def readable_form(
    curves: xr.Dataset, quantities: Mapping[str, Quantity | None], settings: Any, notes: Sequence[Note]
) -> xr.Dataset:
    """The root group of a result file, which is for other tools."""
    scalars = {
        name: ((), value.value, {"units": value.unit, "error": value.error, "systematic": value.systematic})
        for name, value in quantities.items()
        if value is not None
    }
    texts = {"settings": json.dumps(plain(settings)), "warnings": json.dumps(plain(notes))}
    return curves.assign(scalars).assign_attrs(texts)


def write_stored(
    kind: str, stored: Any, readable: xr.Dataset, path: str | os.PathLike[str], inputs: Collection[Input] = ()
) -> None:
    """An earlier file at `path` is replaced only once the new one is complete."""
    import h5netcdf
    import xarray as xr

    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        if value.ndim == 0:
            return value.item()
        if value.size <= _LARGEST_INLINE:
            return {"values": value.tolist(), "dtype": value.dtype.name, "shape": value.shape}
        name = f"array_{len(arrays)}"
        arrays[name] = ([f"{name}_axis_{axis}" for axis in range(value.ndim)], value, {}, _COMPRESSED)
        return {"array": name}

    contents = json.dumps({kind: stored}, default=encode)
    root = readable.assign_attrs(
        {"format_version": FORMAT_VERSION, "depinfit_version": __version__, _KIND: kind}
    )
    for variable in root.variables.values():  # A unit may hold bytes that are no UTF-8.
        variable.attrs = {
            key: encodable(item, "utf-8") if isinstance(item, str) else item
            for key, item in variable.attrs.items()
        }
    image: Any = io.BytesIO()  # HDF5 crashes when a write fails, so it does not get to see the disk.
    # Older versions of xarray write no groups to memory by themselves.
    with h5netcdf.File(image, "w") as file:
        root.dump_to_store(xr.backends.H5NetCDFStore(file))
        group = xr.backends.H5NetCDFStore(file.create_group(_GROUP))
        xr.Dataset(arrays, attrs={"contents": contents}).dump_to_store(group)
    with staged_file(path, inputs) as scratch:
        scratch.write_bytes(image.getbuffer())


def write_checksums(path: Path, checksums: Mapping[str, str]) -> None:
    """Note in a result file which files were written beside it."""
    import h5netcdf

    image = io.BytesIO(path.read_bytes())
    with h5netcdf.File(image, "r+") as file:
        file.attrs[_CHECKSUMS] = json.dumps(checksums)
    path.write_bytes(image.getbuffer())


def _attribute(path: str | os.PathLike[str], name: str, group: str = "/") -> str:
    """Empty unless `path` is an HDF5 file that has it."""
    import h5py

    try:
        with full_path(path).open("rb") as stream, h5py.File(stream) as file:
            return str(file[group].attrs[name])
    except (OSError, KeyError, TypeError, ValueError, RuntimeError):
        return ""


def stored_kind(path: str | os.PathLike[str]) -> str:
    """The kind of result in a file, as `write_stored` was told. Empty for other files, and for format 1."""
    return _attribute(path, _KIND)


def is_result(path: str | os.PathLike[str]) -> bool:
    """Whether the file holds a finished result of any format, and not fronts or a measurement."""
    is_ours = os.path.isfile(full_path(path)) and _attribute(path, "depinfit_version")
    return bool(is_ours and _attribute(path, "contents", _GROUP)) and stored_kind(path) != "fronts"


def read_checksums(path: Path) -> dict[str, str]:
    """Empty unless `path` is a result file that has them."""
    try:
        return dict(json.loads(_attribute(path, _CHECKSUMS)))
    except (TypeError, ValueError):
        return {}


def read_stored(path: str | os.PathLike[str], forms: Mapping[str, Form]) -> Any:
    """The result in a file of any format so far, if it is of a kind in `forms`."""
    import xarray as xr

    def decode(node: dict[str, Any]) -> Any:
        if node.keys() == {"values", "dtype", "shape"}:
            return np.array(node["values"], dtype=node["dtype"]).reshape(node["shape"])
        return arrays[node["array"]].values if node.keys() == {"array"} else node

    file = full_path(path)
    if not os.path.isfile(file):
        raise InputError(f"There is no file {path}. Give the result.nc that an analysis wrote.")
    options: dict[str, Any] = {"engine": "h5netcdf", "decode_cf": False, "phony_dims": "sort"}
    try:
        with xr.open_dataset(file, **options) as readable:
            version = int(readable.attrs["format_version"])
        if version <= FORMAT_VERSION:
            arrays = xr.load_dataset(file, group=_GROUP, **options)
            ((kind, stored),) = migrated(
                json.loads(arrays.attrs["contents"], object_hook=decode), version
            ).items()
            return forms[kind].read(stored)
    except (OSError, AttributeError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a depinfit result, or it is damaged ({error}). Give the result.nc that an "
            "analysis wrote; a measurement or a simulation is read with load."
        ) from error
    raise InputError(
        f"{path} has format version {version}, and this depinfit reads up to {FORMAT_VERSION}. Upgrade "
        "depinfit."
    )
