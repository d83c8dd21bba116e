"""Heights as a source holds them, before they are put on an even grid and given a scale."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from depinfit.core.arrays import Bools, Floats
from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.fronts.tracing.whole_film import Trace
from depinfit.loaders.labels import seconds_in

PIXEL = "px"
_PIXELS = re.compile(r"(?i)px|pix(?:els?)?")
_COUNTS = re.compile(r"(?i)frames?|index|1")
_UNEVEN_COLUMNS = 0.1
"""Steps by which a column may lie off its even place. Rounded headings stay below it."""
_STEADY_FALL = 0.7
"""The share of its range by which the mean must end lower than it starts. A wandering one seldom does."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Heights:
    """`values` [frame, x] are in `unit`, and `dx` in `dx_unit`. An empty unit is one that is not stated.

    `times` are in `time_unit`, `numbers` count the frames, and `drive` is w in the unit of the values.
    `pixel` is a film's size along the motion, by which the values are yet to be multiplied, and `copies`
    marks the frames that repeat the one before and are no measurement.
    """

    name: str = ""
    values: Floats
    unit: str = ""
    pixel: float | None = None
    dx: float | None = None
    dx_unit: str = ""
    scale_from: str = ""
    times: Floats | None = None
    nominal_step: float | None = None
    time_unit: str = "s"
    times_from: str = ""
    numbers: Floats | None = None
    drive: Floats | None = None
    copies: Bools | None = None
    trace: Trace | None = None
    remarks: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()

    def remarked(self, remark: str, note: Note | None = None) -> Heights:
        return replace(self, remarks=(*self.remarks, remark), notes=self.notes + ((note,) if note else ()))


def length_label(unit: str | None) -> str:
    return PIXEL if _PIXELS.fullmatch(unit or "") else unit or ""


def pixel_size(number: float, unit: str) -> tuple[float, str]:
    """The side of a pixel and its unit, from a scale such as 0.25 um, 0.25 um/px or 4 px/um."""
    unit = "px/inch" if unit.lower() in ("dpi", "ppi") else unit
    above, *below = (length_label(part.strip()) for part in re.split(r"/|\bper\b", unit))
    if len(below) == 1 and above in (PIXEL, "1") and below != [PIXEL]:
        number, above, below = 1 / number, below[0], []
    if below not in ([], [PIXEL]) or (
        above != PIXEL and re.search(rf"\d|(?<![a-z]){PIXEL}|pix", above.lower())
    ):
        raise InputError(
            f"A pixel cannot be measured in {unit}. Give its side, as in '0.25 um' or '4 px/um'."
        )
    return number, above


def spacing(places: Floats, what: str) -> float:
    """The even step of `places`, which may fall."""
    step = float(places[-1] - places[0]) / (len(places) - 1)
    off = np.abs(places - places[0] - step * np.arange(len(places))).max()
    if not off < _UNEVEN_COLUMNS * abs(step):
        raise InputError(f"The places in {what} are not evenly spaced. Interpolate onto an even grid.")
    return float(f"{abs(step):.12g}")


def with_places(heights: Heights, places: Floats, unit: str | None, origin: str) -> Heights:
    """With the x of each column. Bare steps of 1 only count the columns."""
    dx = spacing(places, origin)
    if dx == 1 and not unit:
        return heights
    return replace(heights, dx=dx, dx_unit=length_label(unit), scale_from=origin)


def with_clock(heights: Heights, stamps: Floats, unit: str | None, origin: str) -> Heights:
    """With the time of each frame. Bare whole numbers that mostly step by 1 only count the frames."""
    counts = not unit and len(stamps) > 1 and np.median(np.diff(stamps)) == 1 and not (stamps % 1).any()
    if counts or _COUNTS.fullmatch(unit or ""):
        return replace(heights, numbers=stamps)
    if seconds := seconds_in(unit):
        return replace(heights, times=stamps * seconds, time_unit="s", times_from=origin)
    return replace(heights, times=stamps, time_unit=unit or "", times_from=origin)


def checked(heights: Heights) -> Heights:
    """As floats, with NaN for all that is not finite."""
    values = heights.values
    if values.shape[1] < 2:
        raise InputError(
            "There is one height a frame, which is no front. Give heights [t, x], or read a mean position "
            "with load(signal='position')."
        )
    values = values if values.dtype.kind == "f" and values.itemsize >= 4 else values.astype(np.float64)
    if not np.isfinite(values).any():
        raise InputError("No height is a finite number. Check the source.")
    if n_infinite := np.count_nonzero(np.isinf(values)):
        note = Warn.GAPS.note(f"{n_infinite:,} heights are infinite, and are left out. Check the source.")
        return replace(
            heights, values=np.where(np.isinf(values), np.nan, values), notes=(*heights.notes, note)
        )
    return replace(heights, values=values)


def growing(heights: Heights) -> Heights:
    """Heights that fall, as rows of a picture do when the front moves up, change their sign."""
    values = np.ma.masked_invalid(heights.values)
    mean = (values - values.mean(axis=0)).mean(axis=1).compressed()
    if mean[0] - mean[-1] <= _STEADY_FALL * np.ptp(mean):
        return heights
    return replace(heights, values=-heights.values).remarked("the heights fall, so their sign is changed")


def seconds_assumed(origin: str) -> Note:
    return Warn.ASSUMED_SECONDS.note(
        f"The times in {origin} state no known unit, and are taken as seconds. τ and every other time scale "
        "with that guess. Give the time between frames as dt (--dt)."
    )
