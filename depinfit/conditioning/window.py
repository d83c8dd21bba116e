"""Keeping some of the sweeps, and a part of each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depinfit.conditioning.plan import Plan
from depinfit.core.boxes import box_means
from depinfit.core.errors import InputError, require_choice, require_range
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.estimators.force import signals_of

# Enough to place the ends of a plateau, and few enough to average the pulses.
_BOXES_PER_SWEEP = 40


def _flat_part(record: Record) -> tuple[float, float]:
    """Where, counted from the start of a sweep, the mean speed over sweeps stays near its top."""
    if not is_integrated(record) or record.n_sweeps < 8:
        raise InputError(
            "window='flat' needs a coil or a velocity in eight sweeps or more. Give the window as two "
            "numbers."
        )
    box = max(1, min(len(sweep) for sweep in record.sweeps) // _BOXES_PER_SWEEP)
    outline = box_means(signals_of(record), box)
    size = min(len(boxes.means) for boxes in outline)
    speeds = np.nan_to_num(
        [boxes.means[:size] - np.nanmedian(boxes.means[[0, size - 1]]) for boxes in outline]
    )
    speeds *= np.sign(speeds.sum(axis=1, keepdims=True))
    profile = speeds.mean(axis=0)
    top = profile > 0.7 * profile.max()
    level, error = np.median(profile[top]), np.median(speeds.std(axis=0)[top]) / len(speeds) ** 0.5
    if not level > 6 * error:
        raise InputError(
            "The mean speed shows no plateau above its value at the ends of a sweep. Give the window as "
            "two numbers, or none."
        )
    flat = np.flatnonzero(profile > level - max(0.03 * level, error))
    # The outermost boxes may reach into the flanks.
    return (flat[0] + 0.5) * box * record.step, max(flat[-1] + 0.5, flat[0] + 1) * box * record.step


def choose_sweeps(record: Record, plan: Plan) -> Record:
    """Keep the sweeps from one number to another, both included and counted from 0, less those excluded."""
    sweeps, exclude = plan.options["sweeps"], plan.options["exclude"]
    if sweeps is None and "exclude" not in record.settings:
        return record
    first, last = (0, math.inf) if sweeps is None else require_range("sweeps", sweeps)
    if not isinstance(exclude, Sequence | np.ndarray) or not all(
        number in range(record.n_sweeps) for number in exclude
    ):
        raise InputError(
            f"exclude is {exclude!r}, but the sweeps are numbered 0 to {record.n_sweeps - 1}. Give a list "
            "of those numbers."
        )
    chosen = tuple(
        sweep
        for number, sweep in enumerate(record.sweeps)
        if first <= number <= last and number not in exclude
    )
    if not chosen:
        raise InputError(
            f"No sweep is left. The sweeps are numbered 0 to {record.n_sweeps - 1}: choose among those."
        )
    return record.logged(Step("sweeps", f"Kept {len(chosen)} of {record.n_sweeps} sweeps."), sweeps=chosen)


def keep_window(record: Record, plan: Plan) -> Record:
    """Keep the samples between two points on the record's axis, in each sweep.

    The axis is the file's own where it has one, and otherwise starts at 0 with each sweep.
    """
    if (window := plan.options["window"]) is None:
        return record
    first, last = _flat_part(record) if isinstance(window, str) else require_range("window", window)
    if isinstance(window, str):
        require_choice("window, if not two numbers,", window, ("flat",))
        record = replace(record, sweeps=tuple(replace(sweep, start=0.0) for sweep in record.sweeps))
    sweeps = []
    for sweep in record.sweeps:
        start = math.ceil(min(max((first - sweep.start) / record.step - 1e-6, 0), len(sweep)))
        stop = math.floor(max(min((last - sweep.start) / record.step + 1e-6, len(sweep) - 1), -1)) + 1
        if stop > start:
            sweeps.append(sweep.part(start, stop, record.step))
    unit = record.units.time if record.axis == "time" else record.units.length
    if not sweeps:
        sweep = record.sweeps[0]
        raise InputError(
            f"The window {first:g} to {last:g} holds no sample. The first sweep runs from {sweep.start:g} to "
            f"{sweep.start + (len(sweep) - 1) * record.step:g} {unit}: choose a window inside that."
        )
    n_kept = sum(map(len, sweeps))
    summary = (
        f"Kept {first:g} to {last:g} {unit}: {n_kept:,} of {record.n_samples:,} samples, "
        f"in {len(sweeps)} of {record.n_sweeps} sweep(s)."
    )
    return record.knowing(window=(first, last)).logged(
        Step("window", summary, {"kept": n_kept}), sweeps=tuple(sweeps)
    )
