"""Arrays, lists, and pandas, xarray and pint objects."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depinfit.core.errors import InputError
from depinfit.loaders.builder import TableBuilder
from depinfit.loaders.containers.attributes import plain_value
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.table import Table

if TYPE_CHECKING:
    import xarray as xr


def read_object(source: Any, options: ReadOptions) -> Table:
    import xarray as xr

    for name, value in asdict(options).items():
        if value is not None:
            raise InputError(f"{name} says how to read a file, and the source is not one. Leave it out.")
    if isinstance(source, pd.Series | pd.DataFrame):
        return _read_frame(pd.DataFrame(source))
    if isinstance(source, xr.DataArray):
        named = source.name is not None and source.name not in source.coords
        source = source.to_dataset(name=source.name if named else "values")
    if isinstance(source, xr.Dataset):
        return _open_dataset(source).table()
    values, unit = _without_unit(source)
    return _read_array(_as_array(values), unit)


def open_object(source: Any) -> Contents | None:
    """The arrays of an xarray object or of anything that is sliced as an array is. None for pandas."""
    import xarray as xr

    if isinstance(source, pd.Series | pd.DataFrame):
        return None
    if isinstance(source, xr.DataArray):
        source = source.copy(data=_as_floats(source.data)) if source.dtype == object else source
        source = source.to_dataset(name="")
    if isinstance(source, xr.Dataset):
        return _open_dataset(source)
    values, unit = _without_unit(source)
    if np.ma.is_masked(values):
        values = values.astype(np.result_type(values.dtype, np.float32)).filled(np.nan)
    elif not isinstance(getattr(values, "dtype", None), np.dtype) or values.dtype == object:
        values = _as_floats(values)
    contents = Contents("array")
    contents.add("", "", values, {"units": unit} if unit else {})
    return contents


def _as_floats(values: Any) -> NDArray[np.float64]:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            "The source is no array of numbers. Give a film, or heights [t, x] or frames [t, row, column] as "
            "an array of real numbers."
        ) from error


def _without_unit(values: Any) -> tuple[Any, str | None]:
    """The numbers of a pint quantity and its unit. Anything else stays as it is."""
    import pint

    if isinstance(values, pint.Quantity):
        return values.magnitude, f"{values.units:~C}".replace("**", "^") or None
    return values, None


def _read_array(array: NDArray[Any], unit: str | None) -> Table:
    builder = TableBuilder()
    if not array.size:
        raise InputError("The array is empty. Give one that holds the samples.")
    if array.dtype.names:
        for name in array.dtype.names:
            builder.add(name, array[name])
    elif array.squeeze().ndim > 2:
        raise InputError(f"The array has shape {array.shape}. Give a vector, or a matrix of channels.")
    elif array.dtype.kind not in "iuf":
        raise InputError(f"The array holds {array.dtype}, not real numbers. Convert it to float.")
    else:
        builder.add("", array, unit)
    return builder.table("array", reading={"shape": list(array.shape)})


def _open_dataset(dataset: xr.Dataset) -> Contents:
    contents = Contents("xarray")
    contents.describe("", {str(key): value for key, value in dataset.attrs.items()})
    for name in (*dataset.data_vars, *dataset.coords):
        variable = dataset.variables[name]
        values, unit = _without_unit(variable._data)  # `data` would load a film that is still in its file.
        if values is variable._data:
            values = variable if isinstance(variable.dtype, np.dtype) else np.asarray(variable.data)
        attributes = {str(key): plain_value(value) for key, value in variable.attrs.items()}
        if variable.encoding.keys() & {"scale_factor", "add_offset"}:
            attributes = _with_unpacked_range(attributes, variable.encoding)
        dimensions = list(map(str, variable.dims))
        attributes = attributes | {"units": unit} if unit else attributes
        contents.add("", str(name), values, attributes, dimensions, coordinate=name in dataset.coords)
    return contents


def _with_unpacked_range(attributes: dict[str, Any], packing: dict[Any, Any]) -> dict[str, Any]:
    """xarray unpacks the values, and leaves their valid range in counts. Half a count spares the ends."""
    for name, margin in (("valid_min", -0.5), ("valid_max", 0.5), ("valid_range", np.array([-0.5, 0.5]))):
        if np.asarray(attributes.get(name)).dtype.kind in "iu":
            counts = attributes[name] + margin
            attributes[name] = counts * packing.get("scale_factor", 1) + packing.get("add_offset", 0)
    return attributes


def _as_array(source: object) -> NDArray[Any]:
    fix = "Give a file, an array, a pandas or xarray object, or a list of these."
    try:
        array = np.asanyarray(source)
        if array.dtype == object and array.ndim:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The source is not an array of numbers. {fix}") from error
    if not array.ndim:
        raise InputError(f"The source is of type {type(source).__name__}, which holds no series. {fix}")
    return array


def _read_frame(frame: pd.DataFrame) -> Table:
    builder = TableBuilder()
    for label, column in frame.items():
        values, unit = _without_unit(getattr(column.array, "quantity", None))  # as pint-pandas holds it
        builder.add(str(label), _column_array(column) if values is None else np.asarray(values, float), unit)
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        # Unnamed integers only count the rows, while unnamed floats are the times of Series(x, index=t).
        if name is not None or index.dtype.kind not in "iu":
            clock = name is None and index.dtype.kind == "f"
            labels = _column_array(index.to_series())
            builder.add_index("index" if name is None else str(name), labels, clock=clock)
    return builder.table("pandas")


def _column_array(column: pd.Series[Any]) -> NDArray[Any]:
    if column.dtype == object and all(map(pd.api.types.is_scalar, column)):
        column = pd.Series(pd.array(column.tolist()))  # numbers and dates among None find their type
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return np.asarray(column.dt.tz_convert(None))
    if column.dtype.kind in "iuf" and not isinstance(column.dtype, np.dtype):
        dtype = getattr(column.dtype, "numpy_dtype", np.float64)
        return np.ma.MaskedArray(column.to_numpy(dtype, na_value=0), column.isna().to_numpy())
    return column.to_numpy()
