"""Stored numbers → values: the fill values, packing and dates of the CF conventions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.series import CHUNK
from depinfit.loaders.containers.attributes import unit_in
from depinfit.loaders.containers.stored import Box, StoredArray
from depinfit.loaders.labels import seconds_in

_NOT_A_TIME = np.iinfo(np.int64).min
_ANY = (-math.inf, math.inf)
_FILL_NAMES = ("fillvalue", "missingvalue", "nodata", "nodatavalue")
_PACKING_NAMES = ("scale_factor", "add_offset", "_Unsigned")
_NETCDF_FILLS: dict[str, float] = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


@dataclass(frozen=True, eq=False)
class Decoded(StoredArray):
    """(source − origin) × scale + offset, with NaN for `fills` and for numbers that are not `valid`."""

    source: StoredArray
    fills: tuple[Any, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    origin: float = 0
    unsigned: bool = False
    valid: tuple[float, float] = _ANY

    def fetch(self, box: Box) -> NDArray[Any]:
        numbers, missing = self.numbers(box)
        if self.origin:  # integers are subtracted as such: nanoseconds since 1970 overflow a float's digits
            numbers = numbers.astype(np.float64 if numbers.dtype.kind == "f" else np.int64) - self.origin
        if (self.scale, self.offset) != (1, 0):
            numbers = numbers.astype(np.float64) * self.scale + self.offset
        return np.where(missing, np.nan, numbers) if missing.any() else numbers

    def narrowed(self, box: Box) -> StoredArray:
        return replace(self, source=self.source.narrowed(box))

    def numbers(self, box: Box) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The stored numbers, and where they are missing."""
        numbers = self.source.fetch(box)
        if numbers.dtype.kind in "mM":
            numbers = numbers.astype(np.int64)
        missing = np.zeros(numbers.shape, bool)
        for fill in self.fills:
            missing |= numbers == fill
        if self.unsigned:
            numbers = numbers.view(numbers.dtype.str.replace("i", "u"))
        if self.valid != _ANY:
            missing |= (numbers < self.valid[0]) | (numbers > self.valid[1])
        return numbers, missing


def netcdf_fill(attributes: Mapping[str, Any], dtype: np.dtype[Any]) -> float | None:
    """The value that netCDF leaves in unwritten samples, where a variable names none."""
    return None if "_Unsigned" in attributes else _NETCDF_FILLS.get(dtype.str[1:])


def without_packing(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """For a format in which the names of netCDF's packing are only remarks of the user."""
    return {name: value for name, value in attributes.items() if name not in _PACKING_NAMES}


def decode(array: StoredArray, attributes: Mapping[str, Any]) -> tuple[StoredArray, bool]:
    """The values of a numeric array, and whether they are a clock: dates or durations, in seconds."""
    decoded = Decoded(array.file, array.shape, np.dtype(np.float64), array)
    if array.dtype.kind in "mM":
        unit, count = np.datetime_data(array.dtype)
        tick = np.array(count, f"m8[{unit}]") / np.timedelta64(1, "s")
        decoded = replace(decoded, fills=(_NOT_A_TIME,), scale=float(tick))
        return _from_first(decoded) if array.dtype.kind == "M" else decoded, True
    stated = [value for name, value in attributes.items() if name.replace("_", "").lower() in _FILL_NAMES]
    fills = tuple(fill for value in stated for fill in _numbers(value))
    decoded = replace(
        decoded,
        fills=fills,
        scale=float(attributes.get("scale_factor", 1)),
        offset=float(attributes.get("add_offset", 0)),
        unsigned=str(attributes.get("_Unsigned")).lower() == "true",
    )
    decoded = replace(decoded, valid=_valid_numbers(decoded, attributes))
    units = unit_in(attributes) or ""
    if " since " in units and (seconds := seconds_in(units)):
        clock = replace(decoded, fills=(*fills, _NOT_A_TIME), scale=decoded.scale * seconds, offset=0.0)
        return _from_first(clock), True
    is_coded = fills or decoded.unsigned or (decoded.scale, decoded.offset, decoded.valid) != (1, 0, _ANY)
    return decoded if is_coded else array, False


def _numbers(attribute: Any) -> list[Any]:
    values = np.ravel(attribute).tolist()
    return [value for value in values if isinstance(value, int | float) and not math.isnan(value)]


def _valid_numbers(decoded: Decoded, attributes: Mapping[str, Any]) -> tuple[float, float]:
    """The valid range as it is stored. Floats beside packed integers are meant as unpacked values."""
    bounds = _numbers(attributes.get("valid_range"))
    if len(bounds) != 2:
        stated = (_numbers(attributes.get(name)) for name in ("valid_min", "valid_max"))
        bounds = [next(iter(numbers), default) for numbers, default in zip(stated, _ANY, strict=True)]
    dtype = decoded.source.dtype
    if decoded.unsigned:
        bounds = [bound % 256**dtype.itemsize if isinstance(bound, int) else bound for bound in bounds]
    is_packed = dtype.kind in "iu" and (decoded.scale, decoded.offset) != (1, 0)
    if is_packed and not any(isinstance(bound, int) for bound in bounds):
        bounds = np.rint((np.array(bounds) - decoded.offset) / decoded.scale).tolist()
    return min(bounds), max(bounds)


def _from_first(dates: Decoded) -> Decoded:
    """Dates count from the first that is not missing."""
    longest = max(dates.shape)
    for start in range(0, longest, CHUNK):
        box = [range(1)] * len(dates.shape)
        box[dates.shape.index(longest)] = range(start, min(start + CHUNK, longest))
        numbers, missing = dates.numbers(tuple(box))
        known = numbers[~missing & np.isfinite(numbers)]
        if known.size:
            return replace(dates, origin=known[0].item())
    return dates
