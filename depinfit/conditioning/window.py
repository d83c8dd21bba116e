"""Keeping some of the sweeps, and a part of each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from depinfit.conditioning.coil.saturation import FEWEST_SWEEPS, Envelope, read_saturation
from depinfit.conditioning.plan import Plan
from depinfit.core.arguments import measure_in, number_in
from depinfit.core.boxes import box_means
from depinfit.core.conversion import factor
from depinfit.core.errors import InputError, require_choice, require_range
from depinfit.core.notes import Step
from depinfit.core.numbers import counted
from depinfit.core.record import Record, Sweep, is_integrated, sweep_numbers
from depinfit.estimators.force import companions_of

_LAST = -1
# For each sweep. They place a window to well within a correlation length, and average the drive's noise.
_DRIVE_BOXES = 1 << 12


def closed_range(sweeps: Any) -> Any:
    """`sweeps` with numbers for its open ends, which a flag and a settings file can hold."""
    if not (isinstance(sweeps, list | tuple) and len(sweeps) == 2):
        return sweeps
    ends = 0 if sweeps[0] is None else sweeps[0], _LAST if sweeps[1] is None else sweeps[1]
    return list(ends) if isinstance(sweeps, list) else ends


def places_in(window: Any, record: Record) -> tuple[float, float] | None:
    """The ends of a window in the record's unit of length, if they are places on the drive and not times."""
    if record.axis != "time" or not isinstance(window, list | tuple):
        return None
    units = [measure.unit if (measure := measure_in(end)) else "" for end in window]
    are_places = [
        bool(unit and not factor(unit, record.units.time) and factor(unit, record.units.length))
        for unit in units
    ]
    if not any(are_places):
        return None
    if not all(are_places):
        raise InputError(f"window is {window!r}, which mixes a place and a time. Give both ends in one unit.")
    if not companions_of(record, "drive"):
        raise InputError(
            f"window is {window!r}, which needs the drive's channel. Name it with drive= (--drive), or give "
            "the window as two times."
        )
    return require_range("window", number_in("window", window, record.units.length))


def chosen_numbers(count: int, plan: Plan) -> list[int]:
    """From one number to another, both included and counted from 0, less those excluded."""
    sweeps, exclude = closed_range(plan.options["sweeps"]), plan.options["exclude"]
    if isinstance(sweeps, list | tuple) and list(sweeps[1:]) == [_LAST]:
        sweeps = sweeps[0], math.inf
    first, last = (0, math.inf) if sweeps is None else require_range("sweeps", sweeps)
    if not isinstance(exclude, Sequence | np.ndarray) or not all(
        number in range(count) for number in exclude
    ):
        raise InputError(
            f"exclude is {exclude!r}, but the sweeps are numbered 0 to {count - 1}. Give a list of those "
            "numbers."
        )
    chosen = [number for number in range(count) if first <= number <= last and number not in exclude]
    if not chosen:
        raise InputError(f"No sweep is left. The sweeps are numbered 0 to {count - 1}: choose among those.")
    return chosen


def choose_sweeps(record: Record, plan: Plan) -> Record:
    """Keep the sweeps that `sweeps` and `exclude` choose."""
    if plan.options["sweeps"] is None and "exclude" not in record.settings:
        return record
    numbers = chosen_numbers(record.n_sweeps, plan)
    chosen = tuple(replace(record.sweeps[number], number=number) for number in numbers)
    return record.logged(Step("sweeps", f"Kept {len(chosen)} of {record.n_sweeps} sweeps."), sweeps=chosen)


def _on_axis(sweep: Sweep, first: float, last: float, step: float) -> tuple[int, int]:
    start = math.ceil(min(max((first - sweep.start) / step - 1e-6, 0), len(sweep)))
    return start, math.floor(max(min((last - sweep.start) / step + 1e-6, len(sweep) - 1), -1)) + 1


def _on_drive(sweep: Sweep, first: float, last: float) -> tuple[int, int]:
    boxes = box_means([sweep.companions["drive"]], math.ceil(len(sweep) / _DRIVE_BOXES))[0].filled()
    if not len(boxes.means):
        return 0, 0
    ends = (-last, -first) if sweep.mirrored else (first, last)
    start, stop = np.interp(ends, np.maximum.accumulate(boxes.means), boxes.centres, left=0, right=len(sweep))
    return math.ceil(start), math.ceil(stop)


def _extent(record: Record, plan: Plan) -> tuple[float, float]:
    """From where to where the first sweep runs, in the terms of the window."""
    sweep = record.sweeps[0]
    if not plan.window_on_drive:
        return sweep.start, sweep.start + (len(sweep) - 1) * record.step
    drive = box_means([sweep.companions["drive"]], math.ceil(len(sweep) / _DRIVE_BOXES))[0].means
    drive = -drive if sweep.mirrored else drive
    return float(np.nanmin(drive)), float(np.nanmax(drive))


def keep_window(record: Record, plan: Plan) -> Record:
    """Keep the samples between two points on the record's axis or on the drive's channel, in each sweep.

    The axis is the file's own where it has one, and otherwise starts at 0 with each sweep.
    """
    if (window := plan.options["window"]) is None:
        return read_saturation(record, plan, [(0, len(sweep)) for sweep in record.sweeps])
    if isinstance(window, str):
        require_choice("window, if not two numbers,", window, ("flat",))
        if not is_integrated(record) or record.n_sweeps < FEWEST_SWEEPS:
            raise InputError(
                "window='flat' needs a coil or a velocity in eight sweeps or more. Give the window as two "
                "numbers."
            )
        first, last = Envelope.of(record, plan).flat_part(record)
        record = replace(record, sweeps=tuple(replace(sweep, start=0.0) for sweep in record.sweeps))
    else:
        first, last = require_range("window", window)
    spans = [
        _on_drive(sweep, first, last) if plan.window_on_drive else _on_axis(sweep, first, last, record.step)
        for sweep in record.sweeps
    ]
    sweeps = [
        replace(sweep, number=number).part(start, stop, record.step)
        for number, sweep, (start, stop) in zip(
            sweep_numbers(record.sweeps), record.sweeps, spans, strict=True
        )
        if stop > start
    ]
    unit = record.units.time if record.axis == "time" and not plan.window_on_drive else record.units.length
    if not sweeps:
        low, high = _extent(record, plan)
        raise InputError(
            f"The window {first:g} to {last:g} holds no sample. The first sweep runs from {low:g} to "
            f"{high:g} {unit}: choose a window inside that."
        )
    record = read_saturation(record, plan, [(start, stop) for start, stop in spans if stop > start])
    n_kept = sum(map(len, sweeps))
    summary = (
        f"Kept {first:g} to {last:g} {unit}: {n_kept:,} of {record.n_samples:,} samples, "
        f"in {len(sweeps)} of {counted(record.n_sweeps, 'sweep')}."
    )
    if plan.window_on_drive:
        first, last = sweeps[0].start, sweeps[0].start + len(sweeps[0]) * record.step
    return record.knowing(window=(first, last)).logged(
        Step("window", summary, {"kept": n_kept}), sweeps=tuple(sweeps)
    )
