"""Keeping a part of each sweep."""

from __future__ import annotations

import math

from depinfit.core.errors import InputError
from depinfit.core.notes import Step
from depinfit.core.record import Record


def keep_window(record: Record, window: tuple[float, float]) -> Record:
    """Keep the samples between two points on the record's axis, in each sweep.

    The axis is the file's own where it has one, and otherwise starts at 0 with each sweep.
    """
    first, last = window
    if not first < last:
        raise InputError(f"The window {first} to {last} is empty. Give its start first, then its end.")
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
    kept = sum(map(len, sweeps))
    summary = (
        f"Kept {first:g} to {last:g} {unit}: {kept:,} of {record.n_samples:,} samples, "
        f"in {len(sweeps)} of {record.n_sweeps} sweep(s)."
    )
    return record.logged(Step("window", summary, {"kept": kept}), sweeps=tuple(sweeps))
