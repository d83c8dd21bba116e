"""Classic netCDF, whose header SciPy reads. netCDF-4 is read as the HDF5 that it is."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from depinfit.loaders import checks
from depinfit.loaders.containers.attributes import plain_value
from depinfit.loaders.containers.coding import with_netcdf_fill
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.hdf5 import read_hdf5
from depinfit.loaders.containers.stored import FlatArray, StoredFile
from depinfit.loaders.read_options import ReadOptions
from depinfit.loaders.table import Table


def read_netcdf(path: Path, options: ReadOptions) -> Table:
    with path.open("rb") as stream:
        if stream.read(3) != b"CDF":
            return read_hdf5(path, options)

    from scipy.io import netcdf_file

    checks.refuse_options(options, "a netCDF file")
    file, contents = StoredFile.at(path), Contents()
    # The map only tells where each variable lies. No page of it is read, and it is closed here.
    with path.open("rb") as stream, netcdf_file(stream, mmap=True) as dataset:
        contents.describe("", _attributes(dataset))
        coordinates = set(dataset.dimensions)
        variables = {
            name: (FlatArray.behind(file, variable.data), _attributes(variable), variable.dimensions)
            for name, variable in dataset.variables.items()
        }
    for _, attributes, _ in variables.values():
        coordinates.update(str(attributes.get("coordinates", "")).split())
    for name in sorted(variables, key=coordinates.__contains__):
        array, attributes, dimensions = variables[name]
        label = plain_value(name.encode("latin-1"))  # SciPy takes UTF-8 names for Latin-1
        attributes = with_netcdf_fill(attributes, array.dtype)
        contents.add("", label, array, attributes, dimensions, coordinate=name in coordinates)
    return contents.table("netcdf")


def _attributes(item: Any) -> dict[str, Any]:
    return {name: plain_value(value) for name, value in item._attributes.items()}
