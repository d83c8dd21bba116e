"""Heights in a table, which may also hold a column of times and a row of places."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.conversion import factor, require_factor
from depinfit.core.errors import InputError
from depinfit.core.warning_table import Warn
from depinfit.fronts.heights import Heights, length_label, with_clock, with_places
from depinfit.loaders.labels import is_time_name, seconds_in
from depinfit.loaders.table import Channel, Table, listing

FRAME = re.compile(r"(?i)(?:frame|image|slice)s?(?:[ _]?(?:no\.?|number|index|id)s?)?|index|unnamed: 0")
DRIVE = re.compile(r"w|(?i:drive)")
_STAMP = re.compile(r"(?i)(?:frame|time)[ _]?(?:stamp|time)s?")
_NUMBER = re.compile(r"(?:(?<![^\s=_])-)?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
_PLACE = re.compile(r"(?:x\s*[=_]?\s*)?#\s*([^\W\d]*)")
_EVEN = 0.1
"""The scatter of a clock's steps, as a share of one. Stick and slip scatter by about a whole step."""
_FOREIGN = 10
"""How many times more a clock differs from the next column than heights do from theirs."""
_FEWEST = 4
"""Numbers from which to tell a progression."""


def is_clock_name(name: str) -> bool:
    return is_time_name(name) or _STAMP.fullmatch(name) is not None


def read_columns(table: Table) -> Heights:
    """Rows are frames, unless a column is named x."""
    channels = list(table.channels)
    if len({len(channel.series) for channel in channels}) > 1:
        raise InputError(
            f"The columns differ in length ({listing(channels)}). Give one height a frame in each."
        )
    notes = tuple(dict.fromkeys(note for channel in channels for note in channel.notes))

    def take(is_it: Sequence[object]) -> Channel | None:
        return next((channels.pop(index) for index, fits in enumerate(is_it) if fits), None)

    clock = take([c.clock or is_clock_name(c.name) or seconds_in(c.unit, any_case=False) for c in channels])
    counter = take([FRAME.fullmatch(c.name) for c in channels])
    drive = take([DRIVE.fullmatch(c.name) for c in channels])
    x = take([c.name.lower() == "x" for c in channels])
    if x and (clock or counter) and len(channels) == 1:
        return replace(_from_list(clock or counter or x, x, channels[0], is_timed=bool(clock)), notes=notes)
    if x and (clock or counter):
        channels.append(x)
    columns, others = _alike(channels)
    unit = length_label(columns[0].unit)
    scales = [
        require_factor(length_label(c.unit) or unit, unit, f"Column {c}") if unit else 1 for c in columns
    ]
    values = np.column_stack([c.series.values() * scale for c, scale in zip(columns, scales, strict=True)])
    remarks = (f"{table.format} table", *([f"left out: {listing(others)}"] if others else []))
    heights = Heights(values=values, unit=unit, remarks=remarks, notes=notes)
    places, place_unit = _headings(columns)
    if x and not (clock or counter):
        heights = replace(heights, values=values.T).remarked("each column is a frame")
        heights = with_places(heights, x.series.values(), x.unit, f"column {x}")
        return heights if places is None else with_clock(heights, places, place_unit, "the headings")
    if places is not None:
        heights = with_places(heights, places, place_unit, "the headings")
    if counter:
        heights = replace(heights, numbers=counter.series.values())
    if drive:
        heights = replace(heights, drive=drive.series.values() * (factor(drive.unit or unit, unit) or np.nan))
    if clock:
        return with_clock(heights, clock.series.values(), clock.unit, f"column {clock}")
    if step := columns[0].step:
        return with_clock(heights, step * np.arange(len(values)), "s", "the file's stated step")
    for other in others:
        if other.index in (0, None) and (np.diff(other.series.values()) > 0).all():
            return _guessed_clock(heights, other.series.values(), other.unit)
    return without_margins(heights)


def _alike(channels: list[Channel]) -> tuple[list[Channel], list[Channel]]:
    """The columns whose headings differ only in a number, and the others."""
    stems = [_NUMBER.sub("#", channel.name) if channel.label else "" for channel in channels]
    stem, count = Counter(stems).most_common(1)[0] if stems else ("", 0)
    if count < 2 or 2 * count < len(stems):
        raise InputError(
            f"No columns are numbered as the heights of a front are ({listing(channels)}). Give a column for "
            "each x, headed as in u0, u1, u2, or three columns t, x and u. One signal is read by load."
        )
    alike = [channel for channel, other in zip(channels, stems, strict=True) if other == stem]
    return alike, [channel for channel, other in zip(channels, stems, strict=True) if other != stem]


def _headings(columns: list[Channel]) -> tuple[Floats | None, str | None]:
    """The numbers in headings such as 0.25 or "x = 0.25 um", and their unit."""
    match = _PLACE.fullmatch(_NUMBER.sub("#", columns[0].name))
    if not match or not columns[0].label:
        return None, None
    return np.array([float(_NUMBER.findall(c.name)[0].replace(",", ".")) for c in columns]), match[1] or None


def _from_list(t: Channel, x: Channel, u: Channel, *, is_timed: bool) -> Heights:
    """A table with one height a row."""
    whole = np.isfinite(t.series.values() + x.series.values())
    (stamps, rows), (places, columns) = (
        np.unique(c.series.values()[whole], return_inverse=True) for c in (t, x)
    )
    n_cells = len(stamps) * len(places)
    if len(np.unique(rows * len(places) + columns)) < len(rows) or not 0 < n_cells <= 2 * len(rows):
        raise InputError(f"Columns {t} and {x} form no grid with one height a point. Interpolate onto one.")
    values = np.full((len(stamps), len(places)), np.nan)
    values[rows, columns] = u.series.values()[whole]
    heights = Heights(values=values, unit=length_label(u.unit), remarks=(f"column {u} over {t} and {x}",))
    heights = with_places(heights, places, x.unit, f"column {x}") if len(places) > 1 else heights
    return with_clock(heights, stamps, t.unit if is_timed else "frame", f"column {t}")


def _is_even(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    if len(numbers) < _FEWEST or not (steps > 0).all():
        return False
    return bool(np.percentile(np.abs(steps / np.median(steps) - 1), 75) < _EVEN)


def _distance(first: Floats, second: Floats) -> float:
    apart = (first - second)[np.isfinite(first - second)]
    return float(np.std(apart)) if apart.size else 0.0


def without_margins(heights: Heights) -> Heights:
    """Find the places in a first row and the times in first columns that have no heading."""
    values = heights.values
    if min(values.shape) < _FEWEST:
        return heights
    top, below = values[:2, 1:].astype(np.float64)
    # A front that starts straight and tilted keeps its tilt in the next frame.
    has_places = _is_even(top) and np.ptp(np.diff(top)) < _EVEN * np.diff(top).mean()
    has_places = has_places and heights.dx is None and _distance(top, below) > np.std(top) / 2
    values = values[int(has_places) :]
    heights, n_columns = replace(heights, values=values), values.shape[1]
    while heights.times is None and values.shape[1] >= _FEWEST and n_columns - values.shape[1] < 2:
        first, *next_ones = values[:, : 2 * _FEWEST].T.astype(np.float64)
        usual = max(map(_distance, next_ones, next_ones[1:]))
        is_foreign = (np.diff(first) > 0).all() and _distance(first, next_ones[0]) > _FOREIGN * usual
        if not (is_foreign or (_is_even(first) and not any(map(_is_even, next_ones[1:])))):
            break
        values = values[:, 1:]
        heights = _guessed_clock(replace(heights, values=values), first, None)
    if not has_places:
        return heights
    note = Warn.ASSUMED_LAYOUT.note(
        "The first row rises evenly, and is taken for the places x and not for heights. If it is a front, "
        "leave that frame out."
    )
    return with_places(heights, top[-values.shape[1] :], None, "the first row").remarked(
        "x in the first row", note
    )


def _guessed_clock(heights: Heights, stamps: Floats, unit: str | None) -> Heights:
    note = Warn.ASSUMED_LAYOUT.note(
        f"A first column rises from {stamps[0]:.6g} to {stamps[-1]:.6g} unlike the others, and is taken for "
        "the times or the numbers of the frames. If it is neither, leave it out; to be sure, head it t."
    )
    return with_clock(heights, stamps, unit, "the first column").remarked("a first column is no height", note)
