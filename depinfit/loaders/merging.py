"""Records of single sweeps → the record of the experiment, provided they agree and hold a signal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from depinfit.core.errors import InputError
from depinfit.core.notes import Note, Step
from depinfit.core.record import Record
from depinfit.loaders.samples import Census

MIN_SAMPLES = 64

# Steps measured from rounded stamps differ a little. A difference this small is far below any error of τ.
STEP_TOLERANCE = 1e-3


def merge(records: Sequence[Record]) -> Record:
    """One record with the step of the longest sweep. Each logged step lists its details under "sweeps"."""
    longest = max(records, key=lambda record: record.n_samples)
    for record in records:
        _require_agreement(longest, record)
    notes = [
        Note(note.code, f"{_name(record)}: {note.message}") for record in records for note in record.notes
    ]
    sweeps = tuple(sweep for record in records for sweep in record.sweeps)
    return replace(longest, sweeps=sweeps, steps=_merged_steps(records), notes=tuple(notes))


def require_signal(record: Record, censuses: Sequence[Census]) -> None:
    """Refuse a record that is too short or never varies, and a sweep in which nothing was measured."""
    fix = "Choose another column (--column), or check the recording."
    if record.n_sweeps > 1:
        fix = "Leave this sweep out, or choose another column (--column)."
    valid = sum(census.valid for census in censuses)
    none_varies = not any(census.varies for census in censuses)
    for sweep, census in zip(record.sweeps, censuses, strict=True):
        if not census.valid:
            raise InputError(f"{sweep.name}: The signal has no valid sample: all are NaN or missing. {fix}")
        # A short sweep may fall between two events.
        if not census.varies and (valid if none_varies else census.valid) >= MIN_SAMPLES:
            raise InputError(f"{sweep.name}: The signal is constant, at {census.low:.6g}. {fix}")
    if valid < MIN_SAMPLES:
        raise InputError(
            f"The signal is too short: it has {valid} valid samples, and at least {MIN_SAMPLES} are needed. "
            "Give a longer record, or several sweeps together."
        )


def _name(record: Record) -> str:
    return record.sweeps[0].name


def _shared(record: Record) -> dict[str, object]:
    return {
        "kind of signal": record.signal,
        "axis": record.axis,
        "v": record.v,
        "m2": record.m2,
        "friction": record.friction,
        "unit of force": record.units.force,
        "unit of length": record.units.length,
        "unit of time": record.units.time,
        "companions": sorted(record.sweeps[0].companions),
    }


def _require_agreement(reference: Record, record: Record) -> None:
    theirs = _shared(record)
    differences = [(what, ours, theirs[what]) for what, ours in _shared(reference).items()]
    if not math.isclose(reference.step, record.step, rel_tol=STEP_TOLERANCE):
        differences.append(("step", float(f"{reference.step:.6g}"), float(f"{record.step:.6g}")))
    for what, one, other in differences:
        if one != other:
            raise InputError(
                f"Sweeps of one experiment must agree in their {what}, but {_name(reference)} has {one!r} "
                f"and {_name(record)} has {other!r}. Analyse them separately, or convert them to agree."
            )


def _merged_steps(records: Sequence[Record]) -> tuple[Step, ...]:
    by_name: dict[str, list[tuple[int, Step]]] = {}
    for index, record in enumerate(records):
        for step in record.steps:
            by_name.setdefault(step.name, []).append((index, step))
    merged = []
    for name, logged in by_name.items():
        summaries = list(dict.fromkeys(step.summary for _, step in logged))
        summary = " ".join(summaries[:3]) + (" The details list more." if summaries[3:] else "")
        merged.append(Step(name, summary, {"sweeps": [{**step.details, "sweep": i} for i, step in logged]}))
    return tuple(merged)
