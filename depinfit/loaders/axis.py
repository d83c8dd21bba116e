"""The axis of a sweep: time or the drive position, its start and its step."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from depinfit.core.errors import InputError
from depinfit.core.series import CHUNK, Series
from depinfit.loaders.columns import Choice
from depinfit.loaders.labels import seconds_in
from depinfit.loaders.options import Options
from depinfit.loaders.table import Channel, listing

# Stamps may be this many steps off an even grid. Rounding stays below it; one lost sample gives 0.5 or more.
MAX_OFFSET = 0.1

_GIVE_STEP = {
    "time": "the seconds between samples as dt (--dt) or the samples per second as rate (--rate)",
    "drive": "the advance of the drive per sample as dw (--dw)",
}


@dataclass(frozen=True)
class Axis:
    """`origin` says where the step came from. `time_unit` is the label of time, whatever the `kind`."""

    kind: Literal["time", "drive"]
    step: float
    origin: str
    start: float = 0.0
    time_unit: str = "s"


def find_axis(choice: Choice, options: Options) -> Axis:
    """The first of: a step that was given, a time column, a step that the format states, the drive."""
    drive = choice.companions.get("drive")
    dt = 1 / options.rate if options.rate else options.dt
    if options.dw is not None:
        first = _end(drive.series) if drive else None
        start = first[1] if first else 0.0
        return Axis("drive", options.dw, "as given", start, time_label(options.time_unit))
    if options.v == 0:
        if drive is None or dt is not None:
            raise InputError(
                "v = 0 is the quasi-static drive, which has no time axis. In place of a time step, "
                f"give {_GIVE_STEP['drive']}, or the column that holds w as drive (--drive)."
            )
    elif dt is not None:
        return Axis("time", dt, "as given", time_unit=time_label(options.time_unit))
    elif choice.times:
        return _time_axis(choice.times, options.time_unit)
    elif choice.signal.step is not None:
        return Axis("time", choice.signal.step, "as the file states")
    if drive is None:
        raise InputError(
            f"There is no sampling step: no column is known to hold time. Give {_GIVE_STEP['time']}, "
            "or name the time column with time (--time)."
        )
    return replace(measure_axis(drive, "drive"), time_unit=time_label(options.time_unit))


def time_label(time_unit: str | None) -> str:
    """The label of time where there is no time column to convert."""
    seconds = seconds_in(time_unit)
    if seconds not in (None, 1.0):
        raise InputError(
            f"time_unit (--time-unit) is {time_unit!r}, but no time column is in use for it to convert. "
            "Leave it out, and give dt, rate and v in terms of seconds."
        )
    return "s" if seconds or time_unit is None else time_unit


def _time_axis(times: tuple[Channel, ...], time_unit: str | None) -> Axis:
    if len(times) > 1:
        raise InputError(
            f"Several columns could be the time: {listing(times)}. "
            f"Choose one with time (--time), or give {_GIVE_STEP['time']}."
        )
    (time,) = times
    if time.clock and time.unit and time_unit and seconds_in(time_unit) != 1:
        raise InputError(f"{time} holds dates or durations, which need no time_unit (--time-unit). Drop it.")
    axis = measure_axis(time, "time")
    unit = time_unit or time.unit
    if unit is None:
        return replace(axis, origin=f"{axis.origin}, taken to be in seconds")
    seconds = seconds_in(unit)
    if seconds is None:
        return replace(axis, time_unit=unit)
    origin = axis.origin if seconds == 1 else f"{axis.origin}, converted from {unit}"
    return Axis("time", axis.step * seconds, origin, axis.start * seconds)


def measure_axis(channel: Channel, kind: Literal["time", "drive"]) -> Axis:
    """The even grid through a channel's samples, in its own unit. Gaps in the channel are passed over."""
    fix = f"If the samples are in fact evenly spaced, give {_GIVE_STEP[kind]}."
    line = line_through_ends(channel.series)
    if line is None or not 0 < line[1] < math.inf:
        raise InputError(
            f"The {kind} column {channel} does not rise from its first sample to its last. "
            f"Name another with {kind} (--{kind}). {fix}"
        )
    start, step = line
    offset, sample = _largest_offset(channel.series, start, step)
    if offset > MAX_OFFSET * step:
        raise InputError(
            f"The {kind} column {channel} is not evenly spaced: sample {sample} lies {offset / step:.3g} "
            f"steps off an even grid of step {step:.6g}. {fix} Otherwise resample them, or cut the record "
            "at its pauses and give the pieces as sweeps."
        )
    return Axis(kind, step, f"from column {channel}", start)


def line_through_ends(series: Series) -> tuple[float, float] | None:
    """The value at sample 0 and the step of the line through the first and last finite samples."""
    first, last = _end(series), _end(series, last=True)
    if first is None or last is None or first[0] == last[0]:
        return None
    step = (last[1] - first[1]) / (last[0] - first[0])
    return first[1] - first[0] * step, step


def _end(series: Series, *, last: bool = False) -> tuple[int, float] | None:
    """The index and value of the first or last finite sample."""
    starts = range(0, len(series), CHUNK)
    for start in reversed(starts) if last else starts:
        chunk = series.read(start, min(start + CHUNK, len(series)))
        finite = np.flatnonzero(np.isfinite(chunk))
        if finite.size:
            index = int(finite[-1 if last else 0])
            return start + index, float(chunk[index])
    return None


def _largest_offset(series: Series, start: float, step: float) -> tuple[float, int]:
    """The largest distance of a finite sample from the grid, and that sample's index."""
    largest, first = (0.0, 0), 0
    for chunk in series.chunks():
        offsets = np.abs(chunk - start - step * np.arange(first, first + chunk.size))
        offsets[~np.isfinite(offsets)] = 0
        worst = int(offsets.argmax())
        largest = max(largest, (float(offsets[worst]), first + worst))
        first += chunk.size
    return largest
