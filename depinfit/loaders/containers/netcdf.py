"""Classic netCDF, whose header SciPy reads. netCDF-4 is read as the HDF5 that it is."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from depinfit.loaders.containers.attributes import coordinates_in, plain_value
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.decoding import netcdf_fill
from depinfit.loaders.containers.hdf5 import open_hdf5
from depinfit.loaders.containers.stored import FlatArray, StoredFile


def open_netcdf(path: Path) -> Contents:
    from scipy.io import netcdf_file

    with path.open("rb") as stream:
        if stream.read(3) != b"CDF":
            return open_hdf5(path, is_netcdf=True)
    file, contents = StoredFile.at(path), Contents("netcdf")
    # The map only tells where each variable lies. No page of it is read, and it is closed here.
    with path.open("rb") as stream, netcdf_file(stream, mmap=True) as dataset:
        contents.describe("", _attributes(dataset))
        variables = {
            name: (FlatArray.behind(file, variable.data), _attributes(variable), variable.dimensions)
            for name, variable in dataset.variables.items()
        }
        coordinates = {*dataset.dimensions, *coordinates_in(each[1] for each in variables.values())}
    for name in sorted(variables, key=coordinates.__contains__):
        array, attributes, dimensions = variables[name]
        label = plain_value(name.encode("latin-1"))  # SciPy takes UTF-8 names for Latin-1
        fill = netcdf_fill(attributes, array.dtype)
        contents.add("", label, array, attributes, dimensions, fill=fill, coordinate=name in coordinates)
    return contents


def _attributes(item: Any) -> dict[str, Any]:
    return {name: plain_value(value) for name, value in item._attributes.items()}
