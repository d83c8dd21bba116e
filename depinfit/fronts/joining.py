"""The heights of each sweep → Fronts, on the scales that the sources state."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median_low
from typing import Any, Literal

import numpy as np

from depinfit.core.conversion import factor, is_label
from depinfit.core.errors import InputError
from depinfit.core.notes import Note, Step
from depinfit.core.units import Units
from depinfit.core.warning_table import Warn
from depinfit.fronts.heights import PIXEL, Heights, seconds_assumed
from depinfit.fronts.readers.sources import blaming
from depinfit.fronts.scales import AGREEMENT, STEPS, given_seconds, with_options
from depinfit.fronts.timing import Even, evened, unrounded
from depinfit.results.fronts import Fronts, FrontSweep

_SAME = 1e-3
"""The share by which the scales of two sweeps may differ, and be taken for one."""


def joined(parts: Sequence[Heights], given: Mapping[str, Any]) -> Fronts:
    parts = _in_one_unit(parts, given)
    first = parts[0]
    axis, evens = _on_one_grid(parts, given)
    unit, x_unit, scale_steps, scale_notes = _lengths(first, given)
    time_unit = (first.time_unit or "s") if axis == "time" else "frame" if axis == "frame" else "s"
    step = evens[0].step or (1.0 if axis == "time" else evens[0].stride)
    notes = [
        _naming_its_sweep(note, part, parts)
        for part, even in zip(parts, evens, strict=True)
        for note in part.notes + even.notes
    ]
    if axis == "time" and not first.time_unit:
        notes.append(seconds_assumed(first.times_from))
    if given.keys() & STEPS:
        notes = [note for note in notes if Warn.of(note) is not Warn.ASSUMED_SECONDS]
    steps = [_read(part, even) for part, even in zip(parts, evens, strict=True)]
    if axis == "time":
        details = {"dt": step, "unit": first.time_unit, "origin": first.times_from}
        steps.append(Step("time", f"{step:.6g} {time_unit} between frames, by {first.times_from}", details))
    traces = [part.trace for part in parts if part.trace]
    frames = [len(trace.heights) for trace in traces]
    fronts = Fronts(
        tuple(_sweep(part, even, first.pixel) for part, even in zip(parts, evens, strict=True)),
        step=step,
        axis=axis,
        dx=first.dx or 1.0,
        v=_speed(first) if axis == "time" else None,
        units=Units(length=unit, time=time_unit),
        direction=traces[0].direction if traces else None,
        overhang_share=float(np.average([t.overhang_share for t in traces], weights=frames))
        if traces
        else None,
        steps=(*steps, *scale_steps),
        notes=tuple(dict.fromkeys([*notes, *scale_notes])),
    )
    return with_options(fronts, given, x_unit=x_unit, stride=evens[0].stride)


def _naming_its_sweep(note: Note, part: Heights, parts: Sequence[Heights]) -> Note:
    is_shared = all(note in each.notes for each in parts)
    return note if is_shared or len(parts) == 1 else replace(note, message=f"{part.name}: {note.message}")


def _read(part: Heights, even: Even) -> Step:
    count, width = part.values.shape
    remarks = [f"{count:,} frames of {width:,} columns", *part.remarks, *even.remarks]
    return Step("read", f"{part.name}: {'; '.join(remarks)}", {"name": part.name, "n_frames": count})


def _sweep(part: Heights, even: Even, pixel: float | None) -> FrontSweep:
    snapshots = part.trace.snapshots if part.trace else ()
    snapshots = tuple(replace(each, frame=int(even.rows[each.frame])) for each in snapshots)
    return FrontSweep(even.values * pixel if pixel else even.values, even.start, part.name, snapshots)


def _speed(part: Heights) -> float | None:
    """Of a drive whose position is stored beside the times."""
    if part.drive is None or part.times is None or len(part.times) < 2:
        return None
    speed = abs(part.drive[-1] - part.drive[0]) / (part.times[-1] - part.times[0])
    is_steady = np.ptp(np.abs(part.drive - part.drive[0]) - speed * part.times) < AGREEMENT * np.ptp(
        part.drive
    )
    return float(f"{speed:.12g}") if is_steady else None


def _in_one_unit(parts: Sequence[Heights], given: Mapping[str, Any]) -> list[Heights]:
    """In the units of the first. Sweeps must agree on their width, and on each scale that is not given."""
    first, converted = parts[0], [parts[0]]
    for part in parts[1:]:
        if part.values.shape[1] != first.values.shape[1]:
            raise InputError(
                f"{first.name} has {first.values.shape[1]} columns and {part.name} has "
                f"{part.values.shape[1]}, but sweeps must be equally wide. Give crop (--crop), or load "
                "them one by one."
            )
        gain, x_gain = factor(part.unit, first.unit), factor(part.dx_unit, first.dx_unit)
        is_film = bool(part.trace and first.trace)
        same_pixel = _agree(part.pixel, gain, first.pixel) or (is_film and "pixel" in given)
        same_dx = _agree(part.dx, x_gain, first.dx) or "dx" in given or (is_film and "pixel" in given)
        if not (same_pixel and same_dx):
            raise InputError(
                f"The scale of {first.name} is {_scale(first)}, and that of {part.name} is "
                f"{_scale(part)}. If they are the same, give pixel (--pixel) or dx (--dx). Otherwise load "
                "them one by one."
            )
        if not is_film and gain is not None and gain != 1:
            part = replace(
                part, values=part.values * gain, drive=None if part.drive is None else part.drive * gain
            )
        converted.append(part)
    return converted


def _agree(size: float | None, gain: float | None, other: float | None) -> bool:
    if gain is None or size is None or other is None:
        return gain is not None and size is other
    return math.isclose(size * gain, other, rel_tol=_SAME)


def _scale(part: Heights) -> str:
    along = f"{part.pixel or 1:.6g} {part.unit or PIXEL}"
    return f"{along} by {part.dx or 1:.6g} {part.dx_unit or part.unit or PIXEL}"


def _on_one_grid(
    parts: Sequence[Heights], given: Mapping[str, Any]
) -> tuple[Literal["time", "drive", "frame"], list[Even]]:
    overruled = bool(given.keys() & STEPS)
    is_timed = parts[0].times is not None

    def even(part: Heights, step: float | None = None) -> Even:
        stamps = (
            None if part.times is None else unrounded(part.times, given_seconds(given), part.nominal_step)
        )
        if stamps is None and part.drive is not None and np.isfinite(part.drive).any():
            stamps = part.drive if part.drive[-1] >= part.drive[0] else -part.drive
        with blaming(part.name):
            return evened(part, stamps, overruled=overruled, step=step)

    evens = [even(part) for part in parts]
    steps = [each.step or each.stride for each in evens]
    kinds = {(part.times is None, each.step is None) for part, each in zip(parts, evens, strict=True)}
    is_alike = len(kinds) == 1 and max(steps) <= (1 + AGREEMENT) * min(steps)
    strides = [each.stride for each in evens]
    if not (is_alike or overruled) or max(strides) > (1 + AGREEMENT) * min(strides):
        listed = [
            f"{part.name}: {f'{e.step:.6g}' if e.step else 'not stated'}"
            for part, e in zip(parts, evens, strict=True)
        ]
        raise InputError(
            f"The sweeps differ in the step between frames ({', '.join(listed[:10])}), or in their repeated "
            "frames. If the step is the same, give it as dt (--dt). Otherwise load them one by one."
        )
    if not evens[0].step:
        return "frame", evens
    if is_alike and not overruled:
        step = median_low(steps)
        evens = [
            replace(each, step=step) if math.isclose(its_step, step, rel_tol=_SAME) else even(part, step)
            for part, each, its_step in zip(parts, evens, steps, strict=True)
        ]
    return "time" if is_timed else "drive", evens


def _lengths(part: Heights, given: Mapping[str, Any]) -> tuple[str, str, list[Step], list[Note]]:
    """The unit of the heights, that of dx if it is another, and what there is to say about them."""
    unit, x_unit, steps, notes = part.unit or PIXEL, part.dx_unit, [], []

    def assume(what: str, option: str) -> None:
        if option not in given:
            message = f"{what}. Lengths, and Δ with them, scale with that guess. Give {option} (--{option})."
            notes.append(Warn.ASSUMED_UNIT.note(message))

    if part.pixel and part.dx:
        across = f", and {part.dx:.6g} {unit} along the front" if part.dx != part.pixel else ""
        details = {"size": part.pixel, "unit": unit, "origin": part.scale_from}
        return (
            unit,
            "",
            [Step("pixel", f"{part.pixel:.6g} {unit}{across}, by {part.scale_from}", details)],
            [],
        )
    if part.dx:
        summary = f"{part.dx:.6g} {x_unit}".strip() + f" between columns, by {part.scale_from}"
        steps.append(Step("columns", summary, {"dx": part.dx, "unit": x_unit, "origin": part.scale_from}))
    if x_unit not in ("", PIXEL) and not part.unit and "pixel" not in given:
        unit = x_unit
        assume(f"The heights state no unit, and are taken to be in that of x, {unit}", "pixel")
    elif part.dx and not x_unit and (part.unit or "pixel" in given):
        assume("The places x state no unit, and are taken to be in that of the stored heights", "dx")
    elif not part.dx and not is_label(unit):
        assume(f"The distance between columns is not stated, and is taken as 1 {unit}", "dx")
    return unit, "" if x_unit == unit else x_unit, steps, notes
