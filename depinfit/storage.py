"""Result files: netCDF that any tool can read, and from which the result is restored whole."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr

from depinfit._version import __version__
from depinfit.analysis import Analysis
from depinfit.core.errors import InputError
from depinfit.core.files import staged_file
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note, Step
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.units import Units
from depinfit.estimators.avalanches.distributions import Curve
from depinfit.estimators.avalanches.exponents import PowerLaw
from depinfit.estimators.avalanches.result import Avalanches
from depinfit.estimators.correlators import Correlators
from depinfit.estimators.preview import Preview
from depinfit.estimators.relations import Relation
from depinfit.extrapolation import Extrapolation
from depinfit.numerics.profile import Profile, Scales
from depinfit.unfolders.shape import ShapeFit, ShapeTest
from depinfit.unfolders.unfolding import Unfolding

# These names, and the field names of these classes, are the file format. A new field needs a default,
# and any other change needs a new FORMAT_VERSION and a migration.
_TYPES: Mapping[str, type] = {
    "analysis": Analysis,
    "avalanches": Avalanches,
    "correlators": Correlators,
    "curve": Curve,
    "extrapolation": Extrapolation,
    "note": Note,
    "power_law": PowerLaw,
    "preview": Preview,
    "profile": Profile,
    "quantity": Quantity,
    "record": RecordInfo,
    "relation": Relation,
    "scales": Scales,
    "shape_fit": ShapeFit,
    "shape_test": ShapeTest,
    "step": Step,
    "unfolding": Unfolding,
    "units": Units,
}
_GROUP = "arrays"
_LARGEST_INLINE = 256


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    """JSON for `value`. Large arrays go to `arrays`, and leave their names behind."""
    if isinstance(value, np.ndarray):
        if value.size <= _LARGEST_INLINE:
            return {"values": value.tolist(), "dtype": value.dtype.name, "shape": value.shape}
        name = f"array_{len(arrays)}"
        arrays[name] = ([f"{name}_axis_{axis}" for axis in range(value.ndim)], value)
        return {"array": name}
    if dataclasses.is_dataclass(value):
        name = next(name for name, kind in _TYPES.items() if kind is type(value))
        return {
            "type": name,
            "fields": {f.name: _encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)},
        }
    if isinstance(value, Mapping):
        return {"mapping": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple):
        return {"tuple": [_encode(item, arrays) for item in value]}
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: xr.Dataset) -> Any:
    match value:
        case {"values": values, "dtype": dtype, "shape": shape}:
            return np.array(values, dtype=dtype).reshape(shape)
        case {"array": name}:
            return arrays[name].values
        case {"type": name, "fields": fields}:
            return _TYPES[name](**{key: _decode(item, arrays) for key, item in fields.items()})
        case {"mapping": items}:
            return {key: _decode(item, arrays) for key, item in items.items()}
        case {"tuple": items}:
            return tuple(_decode(item, arrays) for item in items)
        case list():
            return [_decode(item, arrays) for item in value]
    return value


def save_result(result: Analysis | Extrapolation, path: str | os.PathLike[str]) -> None:
    """Write `result`. An earlier file at `path` is replaced only once the new one is complete."""
    readable = result.to_xarray()
    for name, quantity in result.quantities().items():
        if quantity is not None:
            readable[name] = (
                (),
                quantity.value,
                {"units": quantity.unit, "error": quantity.error, "systematic": quantity.systematic},
            )
    readable.attrs = {
        "settings": json.dumps(result.to_dict()["settings"]),
        "warnings": json.dumps(plain(result.warnings)),
    }
    _write(result, readable, path)


def save_part(part: Correlators, path: Path) -> None:
    """Keep one finished part of a batch."""
    _write(part, part.to_xarray(), path)


def _write(result: object, readable: xr.Dataset, path: str | os.PathLike[str]) -> None:
    arrays: dict[str, Any] = {}
    contents = json.dumps(_encode(result, arrays))
    readable.attrs |= {"format_version": FORMAT_VERSION, "depinfit_version": __version__}
    with staged_file(path) as scratch:
        readable.to_netcdf(scratch, engine="h5netcdf")
        stored = xr.Dataset(arrays, attrs={"contents": contents})
        stored.to_netcdf(
            scratch,
            mode="a",
            group=_GROUP,
            engine="h5netcdf",
            encoding={name: {"zlib": True, "complevel": 1} for name in arrays},
        )


def open_result(path: str | os.PathLike[str]) -> Analysis | Extrapolation:
    """Read a result written by `save`, of this version or any earlier one."""
    return cast("Analysis | Extrapolation", _read(path, (Analysis, Extrapolation)))


def open_part(path: Path) -> Correlators:
    return cast(Correlators, _read(path, (Correlators,)))


def _read(path: str | os.PathLike[str], kinds: tuple[type, ...]) -> object:
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the result.nc that an analysis wrote.")
    options: dict[str, Any] = {"engine": "h5netcdf", "decode_cf": False, "phony_dims": "sort"}
    try:
        with xr.open_dataset(path, **options) as readable:
            version = int(readable.attrs["format_version"])
        if version <= FORMAT_VERSION:
            arrays = xr.load_dataset(path, group=_GROUP, **options)
            result = _decode(json.loads(arrays.attrs["contents"]), arrays)
            if isinstance(result, kinds):
                return result
            raise TypeError("no result inside")
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a depinfit result, or it is damaged ({error}). Give the result.nc that an "
            "analysis wrote; a measurement or a simulation is read with load."
        ) from error
    raise InputError(
        f"{path} has format version {version}, and this depinfit reads up to {FORMAT_VERSION}. Upgrade "
        "depinfit."
    )
