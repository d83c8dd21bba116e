"""The film or the heights among named arrays, with the times and the scale that stand beside them."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arguments import measure_in
from depinfit.core.arrays import Floats
from depinfit.core.conversion import factor
from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.fronts.heights import (
    PIXEL,
    Heights,
    length_label,
    seconds_assumed,
    spacing,
    with_clock,
    with_places,
)
from depinfit.fronts.readers.tables import DRIVE, FRAME, is_clock_name, without_margins
from depinfit.loaders.checks import refusing_damage
from depinfit.loaders.containers.attributes import steps_in, unit_in
from depinfit.loaders.containers.catalogue import Catalogue, Entry, ZippedArray
from depinfit.loaders.containers.coding import Decoded, decode
from depinfit.loaders.containers.stored import HeldArray, StoredArray
from depinfit.loaders.images.film import Film, Frame
from depinfit.loaders.images.grey import without_alpha
from depinfit.loaders.labels import split_label

_BLOCK_BYTES = 1 << 24
_MOST_CHANNELS = 4
_PIXEL_NAME = re.compile(r"(?i)(?:pixel|px)(?:_?size)?(?:_(nm|um|µm|mm|m))?")
_RATE_NAME = re.compile(r"(?i)fps|frame_?rate")


@dataclass(frozen=True, eq=False, kw_only=True)
class StackFilm(Film):
    """`order` lists the axes of the array as time, row, column and perhaps channel."""

    array: StoredArray
    order: tuple[int, ...]

    @property
    def is_held(self) -> bool:
        return isinstance(self.array.source if isinstance(self.array, Decoded) else self.array, HeldArray)

    def frames(self, start: int, stop: int, step: int = 1) -> Iterator[Frame]:
        size = max(_BLOCK_BYTES * self.n_frames // self.array.nbytes, 1) if step == 1 else 1
        ranges = [range(first, min(first + size, stop)) for first in range(start, stop, size * step)]
        with refusing_damage("an array of frames"):
            for block in self._blocks(ranges):
                block = block.astype(
                    np.uint8 if block.dtype == bool else block.dtype.newbyteorder("="), copy=False
                )
                yield from map(without_alpha, block.transpose(self.order))

    def _blocks(self, ranges: list[range]) -> Iterator[NDArray[Any]]:
        array, along = self.array, self.order[0]
        if isinstance(array, ZippedArray) and along == 0:
            with zipfile.ZipFile(array.file.path) as archive, archive.open(array.member) as stream:
                yield from (array.rows(stream, rows) for rows in ranges)
            return
        for rows in ranges:
            yield array.fetch(
                tuple(rows if axis == along else range(n) for axis, n in enumerate(array.shape))
            )


class _Vector(NamedTuple):
    values: Floats
    unit: str | None
    origin: str


def _rank(entry: Entry) -> int:
    return sum(side > 1 for side in entry.array.shape)


def read_arrays(catalogue: Catalogue, dataset: str | None) -> list[Film | Heights]:
    """Nothing, if the catalogue holds only vectors."""
    name = _chosen(catalogue, dataset)
    if name is None:
        return []
    entry = catalogue.entries[name]
    shape = entry.array.shape
    if entry.array.dtype.kind not in "biuf" or not entry.array.size:
        raise InputError(f"The array holds {entry.array.size} of {entry.array.dtype}. Give real numbers.")
    if len(shape) == 2:
        return [*_heights(catalogue, name)]
    if len(shape) == 3 or (len(shape) == 4 and min(shape[1:]) <= _MOST_CHANNELS):
        return [_film(catalogue, name)]
    raise InputError(
        f"The array has shape {shape}. Give heights [t, x], frames [t, row, column], or colour frames "
        "[t, row, column, channel]. One front is heights[None], and several films are a list."
    )


def _chosen(catalogue: Catalogue, dataset: str | None) -> str | None:
    entries = catalogue.entries
    arrays = {name: entry for name, entry in entries.items() if _rank(entry) > 1 or not name}
    listed = [f"{name!r} {entry.array.shape}" for name, entry in arrays.items()]
    listed += [f"not {name!r} ({reason})" for name, reason in catalogue.unread.items()]
    if dataset is not None:
        wanted = dataset.strip("/")
        found = [name for name in entries if wanted in (name, name.replace("/", "."))]
        found = found or [name for name in entries if name.rpartition("/")[2] == wanted]
    else:
        found = [name for name in arrays if _rank(arrays[name]) > 2] or list(arrays)
        found = [""] if "" in arrays else found
        if not found and not catalogue.unread:
            return None
    if len(found) != 1:
        cause = "Which array to read is not clear" if dataset is None else f"No one array is {dataset!r}"
        raise InputError(f"{cause}. Name it as dataset (--dataset): {', '.join(listed[:20]) or 'none'}.")
    return found[0]


def _vector(catalogue: Catalogue, beside: str, length: int, is_named: Any) -> _Vector | None:
    """The vector of that length and such a name, from the group nearest to the array."""
    scope = beside.rpartition("/")[0]
    for name, entry in sorted(catalogue.entries.items(), key=lambda item: -item[0].count("/")):
        group, _, short = name.rpartition("/")
        label, unit = split_label(short)
        is_near = f"{scope}/".startswith(f"{group}/") or not group
        if (
            name != beside
            and is_near
            and _rank(entry) == 1
            and entry.array.size == length
            and is_named(label)
        ):
            array, is_clock = decode(entry.array, entry.attributes)
            unit = "s" if is_clock else unit_in(entry.attributes) or unit
            return _Vector(array.whole().ravel().astype(np.float64), unit, f"the array {name!r}")
    return None


def _time_axis(catalogue: Catalogue, name: str) -> tuple[int, Note | None]:
    """By the names of the dimensions, or else the length of a vector of times, or else by custom."""
    entry = catalogue.entries[name]
    shape = entry.array.shape
    for axis, dimension in enumerate(entry.dimensions):
        if (
            is_clock_name(split_label(dimension)[0])
            or FRAME.fullmatch(dimension)
            or DRIVE.fullmatch(dimension)
        ):
            return axis, None
    if len(shape) == 2 and entry.dimensions[:1] == ("x",):
        return 1, None
    timed = [axis for axis in (0, len(shape) - 1) if _vector(catalogue, name, shape[axis], is_clock_name)]
    if len(timed) == 1:
        return timed[0], None
    if catalogue.format != "MATLAB" or len(shape) == 2:
        return 0, None
    axis = len(shape) - 1 if catalogue.time_is_last else 0
    return axis, Warn.ASSUMED_LAYOUT.note(
        f"{name!r} has shape {shape}, and is taken as {shape[axis]:,} frames. If time runs along another "
        "axis, every result is wrong: save a vector t with one time a frame beside it."
    )


def _timed(heights: Heights, catalogue: Catalogue, name: str, along: int) -> Heights:
    entry = catalogue.entries[name]
    count, facts = entry.array.shape[along], catalogue.facts | entry.attributes
    if numbers := _vector(catalogue, name, count, FRAME.fullmatch):
        heights = replace(heights, numbers=numbers.values)
    if clock := _vector(catalogue, name, count, is_clock_name):
        heights = with_clock(heights, *clock)
    rates = {key: value for key, value in facts.items() if _RATE_NAME.fullmatch(key)}
    steps = steps_in(facts) | {key: step for key in rates for step in steps_in({"fs": rates[key]}).values()}
    if steps and (heights.times is None or not heights.time_unit):
        key, step = next(iter(steps.items()))
        places = np.arange(count) if heights.numbers is None else heights.numbers
        if heights.times is not None and count > 1:
            places = heights.times / np.median(np.diff(heights.times))
        heights = replace(heights, times=step * places, time_unit="s", times_from=f"the file's {key!r}")
    return heights


def _film(catalogue: Catalogue, name: str) -> Film:
    entry = catalogue.entries[name]
    shape = entry.array.shape
    along, note = _time_axis(catalogue, name)
    others = [axis for axis in range(len(shape)) if axis != along]
    if len(others) == 3:
        others.append(others.pop(min((2, 0, 1), key=lambda place: shape[others[place]])))
    if min(shape[axis] for axis in others[:2]) <= _MOST_CHANNELS:
        raise InputError(
            f"The array has shape {shape}, which as [t, row, column] leaves no room for a front. Give one "
            "colour picture as picture[None], and heights as [t, x]."
        )
    if entry.dimensions and [entry.dimensions[axis] for axis in others[:2]] == ["x", "y"]:
        others[:2] = others[1::-1]
    clock = _timed(Heights(values=np.empty((0, 0))), catalogue, name, along)
    notes = [*entry.notes, *([note] if note else [])]
    if clock.times is not None and clock.time_unit != "s":
        notes.append(seconds_assumed(clock.times_from))
    pixel, unit, origin = _pixel(catalogue, name, others[1], others[0])
    is_coded = entry.attributes.keys() & {"_FillValue", "scale_factor", "_Unsigned", "missing_value"}
    return StackFilm(
        name=name,
        n_frames=shape[along],
        shape=(shape[others[0]], shape[others[1]]),
        times=clock.times,
        times_from=clock.times_from,
        numbers=clock.numbers,
        pixel=pixel,
        pixel_unit=unit,
        pixel_from=origin,
        sequential=isinstance(entry.array, ZippedArray),
        remarks=(
            f"{catalogue.format} {name!r}".removesuffix(" ''") + f" of shape {shape}, time on axis {along}",
        ),
        notes=tuple(notes),
        array=decode(entry.array, entry.attributes)[0] if is_coded else entry.array,
        order=(along, *others),
    )


def _places(catalogue: Catalogue, name: str, axis: int, usual: str) -> _Vector | None:
    entry = catalogue.entries[name]
    wanted = (entry.dimensions[axis] if entry.dimensions else "") or usual
    return _vector(catalogue, name, entry.array.shape[axis], lambda label: label == split_label(wanted)[0])


def _pixel(
    catalogue: Catalogue, name: str, columns: int, rows: int
) -> tuple[tuple[float, float] | None, str, str]:
    """From coordinates that have a unit, or from an attribute such as pixel_size."""
    x, y = _places(catalogue, name, columns, "x"), _places(catalogue, name, rows, "y")
    if x and y and x.unit and length_label(x.unit) != PIXEL and (ratio := factor(y.unit or "", x.unit)):
        return (spacing(x.values, x.origin), ratio * spacing(y.values, y.origin)), x.unit, "the coordinates"
    facts = catalogue.facts | catalogue.entries[name].attributes
    if np.size(sizes := facts.get("element_size_um", ())) > 1 and np.min(sizes[-2:]) > 0:
        return (float(sizes[-1]), float(sizes[-2])), "µm", "the file's 'element_size_um'"
    for key, value in facts.items():
        if (match := _PIXEL_NAME.fullmatch(key)) and (size := measure_in(str(value))) and size.number > 0:
            unit = size.unit or match[1] or facts.get(f"{key}_unit") or facts.get(f"{key}_units")
            if unit:
                return (size.number, size.number), str(unit), f"the file's {key!r}"
    return None, "", ""


def _heights(catalogue: Catalogue, name: str) -> Iterator[Heights]:
    entry = catalogue.entries[name]
    along, _ = _time_axis(catalogue, name)
    values = decode(entry.array, entry.attributes)[0].whole()
    unit = length_label(unit_in(entry.attributes) or split_label(name)[1])
    remark = (
        f"{catalogue.format} {name!r}".removesuffix(" ''") + f" as heights {'[x, t]' if along else '[t, x]'}"
    )
    heights = Heights(values=values.T if along else values, unit=unit, remarks=(remark,), notes=entry.notes)
    heights, count = _timed(heights, catalogue, name, along), values.shape[along]
    if places := _places(catalogue, name, 1 - along, "x"):
        heights = with_places(heights, *places)
    if drive := _vector(catalogue, name, count, DRIVE.fullmatch):
        heights = replace(heights, drive=drive.values * (factor(drive.unit or unit, unit) or np.nan))
    if not (places or drive or any(entry.dimensions)) and heights.times is None and heights.numbers is None:
        heights = without_margins(heights)
    sweep = _vector(catalogue, name, count, "sweep".__eq__)
    for rows in np.split(np.arange(count), np.flatnonzero(np.diff(sweep.values)) + 1) if sweep else ():
        parts = {key: getattr(heights, key) for key in ("values", "times", "numbers", "drive")}
        yield replace(heights, **{key: part[rows] for key, part in parts.items() if part is not None})
    if not sweep:
        yield heights
