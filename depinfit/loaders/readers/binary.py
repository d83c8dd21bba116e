"""NumPy, MATLAB and netCDF files, each through its own library. Nothing is unpickled."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from depinfit.core.errors import InputError
from depinfit.loaders.readers.builder import TableBuilder
from depinfit.loaders.readers.memory import read_array, read_dataset
from depinfit.loaders.table import Table


def read_npy(path: Path) -> Table:
    try:
        array = np.load(path, allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        raise InputError(
            "The file holds pickled Python objects, which are never loaded because they can run code. "
            "Save a plain array of numbers."
        ) from error
    return read_array(array, "npy")


def read_mat(path: Path) -> Table:
    from scipy.io import loadmat

    variables = loadmat(path, appendmat=False, simplify_cells=True)
    builder, metadata = TableBuilder(), {}
    for name, value in _leaves({key: value for key, value in variables.items() if not key.startswith("__")}):
        if isinstance(value, np.ndarray):
            builder.add(name, value)
        else:
            metadata[name] = value
    return builder.table("mat", metadata)


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The contents of structs and cells, named as in MATLAB."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(item, f"{name}.{key}" if name else key)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        for number, item in enumerate(value, start=1):
            yield from _leaves(item, f"{name}{{{number}}}")
    else:
        yield name, value


def read_netcdf4(path: Path) -> Table:
    return _read_netcdf(path, engine="h5netcdf", phony_dims="sort")


def read_classic_netcdf(path: Path) -> Table:
    return _read_netcdf(path, engine="scipy", mmap=False)


def _read_netcdf(path: Path, **backend: Any) -> Table:
    import xarray as xr

    # Times stay numbers with a unit: decoding would round them to nanoseconds and needs a calendar.
    with xr.open_dataset(path, decode_times=False, decode_timedelta=False, **backend) as dataset:
        return read_dataset(dataset, "netCDF")
