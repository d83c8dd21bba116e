"""The film or the heights among named arrays, with the times and the scale that stand beside them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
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
    pixel_size,
    seconds_assumed,
    spacing,
    with_clock,
    with_places,
)
from depinfit.fronts.readers.tables import DRIVE, FRAME, is_clock_name, without_margins
from depinfit.loaders.checks import refusing_damage
from depinfit.loaders.containers.attributes import steps_in, unit_in
from depinfit.loaders.containers.contents import Contents, Entry, Unread
from depinfit.loaders.containers.decoding import Decoded, decode
from depinfit.loaders.containers.npy import ZippedArray
from depinfit.loaders.containers.stored import HeldArray, StoredArray
from depinfit.loaders.images.film import Film, Frame
from depinfit.loaders.images.grey import cut_short
from depinfit.loaders.labels import split_label

_BLOCK_BYTES = 1 << 24  # Frames are read this many bytes at a time.
_MOST_CHANNELS = 4  # Three colours and an opacity.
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
                yield from block.transpose(self.order)

    def _blocks(self, ranges: list[range]) -> Iterator[NDArray[Any]]:
        array, along = self.array, self.order[0]
        if isinstance(array, ZippedArray) and along == 0:
            return array.blocks(ranges)
        return (
            array.fetch(tuple(rows if axis == along else range(n) for axis, n in enumerate(array.shape)))
            for rows in ranges
        )


class _Vector(NamedTuple):
    values: Floats
    unit: str | None
    origin: str


@dataclass(frozen=True)
class _Surroundings:
    """An array, the other `entries` of its source, and the attributes and scalars that may describe it."""

    entry: Entry
    entries: list[Entry]
    facts: dict[str, Any]

    def vector(self, length: int, is_named: Callable[[str], object]) -> _Vector | None:
        """The vector of that length and such a name, from the group nearest to the array."""
        for other in sorted(self.entries, key=lambda other: -len(other.scope)):
            label, unit = split_label(other.label)
            is_near = other.name != self.entry.name and self.entry.scope.startswith(other.scope)
            if is_near and other.array.rank == 1 and other.array.size == length and is_named(label):
                array, is_clock = other.decoded()
                unit = "s" if is_clock else unit_in(other.attributes) or unit
                return _Vector(array.whole().ravel().astype(np.float64), unit, f"the array {other.name!r}")
        return None

    def places(self, axis: int, usual: str) -> _Vector | None:
        """The coordinate of an axis, which has the `usual` name unless the axis has one."""
        name = (self.entry.dimensions[axis] if self.entry.dimensions else "") or usual
        return self.vector(self.entry.array.shape[axis], split_label(name)[0].__eq__)


def read_arrays(contents: Contents, dataset: str | None) -> list[Film | Heights]:
    """Nothing, if the source holds only vectors."""
    entries = [
        item
        for item in contents.items
        if isinstance(item, Entry)
        and ((item.array.dtype.kind in "biufmM" and item.array.size) or not item.name)
    ]
    unread = [item for item in contents.items if isinstance(item, Unread) and item.ndim > 1]
    entry = _chosen(entries, unread, dataset)
    if entry is None:
        return []
    shape, notes = entry.array.shape, []
    if entry.n_written is not None:
        notes.append(cut_short(entry.n_written, shape[0]))
        shape = (entry.n_written, *shape[1:])
        entry = replace(entry, array=replace(entry.array, shape=shape))
    if entry.array.dtype.kind not in "biuf" or not entry.array.size:
        raise InputError(f"The array holds {entry.array.size} of {entry.array.dtype}. Give real numbers.")
    if not (len(shape) in (2, 3) or (len(shape) == 4 and min(shape[1:]) <= _MOST_CHANNELS)):
        raise InputError(
            f"The array has shape {shape}. Give heights [t, x], frames [t, row, column], or colour frames "
            "[t, row, column, channel]. One front is heights[None], and several films are a list."
        )
    around = _Surroundings(entry, entries, _facts_for(entry, contents))
    along = _time_axis(around)
    if along is None:
        is_matlab_film = contents.format == "mat" and len(shape) > 2
        along = len(shape) - 1 if is_matlab_film and contents.time_is_last else 0
        notes += [_assumed_axis(entry, along)] if is_matlab_film else []
    title = f"{contents.format} {entry.name!r}" if entry.name else contents.format
    if len(shape) == 2:
        return [*_heights(around, along, title, notes)]
    return [_film(around, along, title, notes)]


def _chosen(entries: list[Entry], unread: list[Unread], dataset: str | None) -> Entry | None:
    arrays = [entry for entry in entries if entry.array.rank > 1 or not entry.name]
    if dataset is not None:
        wanted = dataset.strip("/")
        matches = [entry for entry in entries if entry.name == wanted]
        matches = matches or [
            each for each in entries if each.name.replace("/", ".") == wanted.replace("/", ".")
        ]
        matches = matches or [entry for entry in entries if entry.label == wanted]
    else:
        matches = [entry for entry in arrays if not entry.name]
        # What MATLAB keeps in cells is a collection of other things, if any array stands by itself.
        matches = matches or [entry for entry in arrays if "{" not in entry.name] or arrays
        matches = [entry for entry in matches if entry.array.rank > 2] or matches
        cells = [entry for entry in arrays if "{" in entry.name]
        # A lone picture beside cells of pictures is their background, and no heights.
        are_frames = len(cells) > _MOST_CHANNELS and cells[0].array.dtype.itemsize <= 2
        if (
            are_frames
            and matches[0].array.shape[:2] == cells[0].array.shape[:2]
            and (len(matches) > 1 or matches[0].array.rank == 2)
        ):
            raise InputError(
                f"The file has {len(cells)} pictures in cells, from {cells[0].name!r} on. Save them as one "
                "array, as with cat(3, frames{:}), or name another array as dataset (--dataset)."
            )
        if not matches and not unread:
            return None
    if len(matches) != 1:
        listed = [f"{entry.name!r} {entry.array.shape}" for entry in arrays]
        listed += [f"not {item.name!r} ({item.reason})" for item in unread]
        cause = "Which array to read is not clear" if dataset is None else f"No one array is {dataset!r}"
        raise InputError(f"{cause}. Name it as dataset (--dataset): {', '.join(listed[:20]) or 'none'}.")
    return matches[0]


def _facts_for(entry: Entry, contents: Contents) -> dict[str, Any]:
    """Of two with one name, that of the array's nearest group wins over any other group's."""
    facts: dict[str, Any] = {}
    for scope in sorted(
        contents.facts, key=lambda scope: -len(scope) if entry.scope.startswith(scope) else 1
    ):
        facts |= {key: fact for key, fact in contents.facts[scope].items() if key not in facts}
    return {**facts, **entry.attributes}


def _time_axis(around: _Surroundings) -> int | None:
    """By the names of the dimensions, or else the length of a vector of times."""
    shape, dimensions = around.entry.array.shape, around.entry.dimensions
    for axis, name in enumerate(dimensions):
        if is_clock_name(split_label(name)[0]) or FRAME.fullmatch(name) or DRIVE.fullmatch(name):
            return axis
    if len(shape) == 2 and dimensions[:1] == ("x",):
        return 1
    timed = [axis for axis in (0, len(shape) - 1) if around.vector(shape[axis], is_clock_name)]
    return timed[0] if len(timed) == 1 else None


def _assumed_axis(entry: Entry, along: int) -> Note:
    shape = entry.array.shape
    return Warn.ASSUMED_LAYOUT.note(
        f"{entry.name!r} has shape {shape}, and is taken as {shape[along]:,} frames. If time runs along "
        "another axis, every result is wrong: save a vector t with one time a frame beside it."
    )


def _timed(heights: Heights, around: _Surroundings, along: int) -> Heights:
    count, facts = around.entry.array.shape[along], around.facts
    if numbers := around.vector(count, FRAME.fullmatch):
        heights = replace(heights, numbers=numbers.values)
    if clock := around.vector(count, is_clock_name):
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


def _film(around: _Surroundings, along: int, title: str, notes: list[Note]) -> Film:
    entry, shape = around.entry, around.entry.array.shape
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
    clock = _timed(Heights(values=np.empty((0, 0))), around, along)
    if clock.times is not None and clock.time_unit != "s":
        notes = [*notes, seconds_assumed(clock.times_from)]
    pixel, unit, origin = _pixel(around, others[1], others[0])
    # Only a stated fill value counts: in a frame, the format's default is a saturated pixel.
    is_coded = entry.attributes.keys() & {"_FillValue", "scale_factor", "_Unsigned", "missing_value"}
    return StackFilm(
        name=entry.name,
        n_frames=shape[along],
        shape=(shape[others[0]], shape[others[1]]),
        times=clock.times,
        times_from=clock.times_from,
        numbers=clock.numbers,
        pixel=pixel,
        pixel_unit=unit,
        pixel_from=origin,
        sequential=isinstance(entry.array, ZippedArray),
        remarks=(f"{title} of shape {shape}, time on axis {along}",),
        notes=tuple(notes),
        array=decode(entry.array, entry.attributes)[0] if is_coded else entry.array,
        order=(along, *others),
    )


def _pixel(around: _Surroundings, columns: int, rows: int) -> tuple[tuple[float, float] | None, str, str]:
    """From coordinates that have a unit, or from an attribute such as pixel_size."""
    x, y, facts = around.places(columns, "x"), around.places(rows, "y"), around.facts
    if x and y and x.unit and length_label(x.unit) != PIXEL and (ratio := factor(y.unit or "", x.unit)):
        return (spacing(x.values, x.origin), ratio * spacing(y.values, y.origin)), x.unit, "the coordinates"
    if np.size(sizes := facts.get("element_size_um", ())) > 1 and np.min(sizes[-2:]) > 0:
        return (float(sizes[-1]), float(sizes[-2])), "µm", "the file's 'element_size_um'"
    for key, value in facts.items():
        if (match := _PIXEL_NAME.fullmatch(key)) and (size := measure_in(str(value))) and size.number > 0:
            unit = size.unit or match[1] or facts.get(f"{key}_unit") or facts.get(f"{key}_units")
            if unit:
                side, unit = pixel_size(size.number, str(unit))
                return (side, side), unit, f"the file's {key!r}"
    return None, "", ""


def _heights(around: _Surroundings, along: int, title: str, notes: list[Note]) -> Iterator[Heights]:
    entry = around.entry
    values = entry.decoded()[0].whole()
    unit = length_label(unit_in(entry.attributes) or split_label(entry.name)[1])
    remark = f"{title} as heights {'[x, t]' if along else '[t, x]'}"
    heights = Heights(values=values.T if along else values, unit=unit, remarks=(remark,), notes=tuple(notes))
    heights, count = _timed(heights, around, along), values.shape[along]
    if places := around.places(1 - along, "x"):
        heights = with_places(heights, *places)
    if drive := around.vector(count, DRIVE.fullmatch):
        heights = replace(heights, drive=drive.values * (factor(drive.unit or unit, unit) or np.nan))
    if not (places or drive or any(entry.dimensions)) and heights.times is None and heights.numbers is None:
        heights = without_margins(heights)
    sweep = around.vector(count, "sweep".__eq__)
    for rows in np.split(np.arange(count), np.flatnonzero(np.diff(sweep.values)) + 1) if sweep else ():
        parts = {key: getattr(heights, key) for key in ("values", "times", "numbers", "drive")}
        yield replace(heights, **{key: part[rows] for key, part in parts.items() if part is not None})
    if not sweep:
        yield heights
