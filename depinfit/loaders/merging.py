"""Records of single sources → the record of the experiment, provided they agree and hold a signal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from depinfit.core.errors import InputError, require_moderate
from depinfit.core.notes import Note, Step, by_case
from depinfit.core.record import Record
from depinfit.loaders.axis.grid import same_step
from depinfit.loaders.channels.samples import Census
from depinfit.loaders.table import MIN_SAMPLES

# Hundreds of files must not make a log of hundreds of entries.
_MOST_LISTED = 3


def merge(records: Sequence[Record], names: Sequence[str]) -> Record:
    """One record with the step of the longest. Each logged step lists its details under "sweeps"."""
    # A stray file is the odd one out, however long it is.
    facts = [str(_shared(record)) for record in records]
    counts = Counter(facts)
    chosen = max(range(len(records)), key=lambda index: (counts[facts[index]], records[index].n_samples))
    for record, name in zip(records, names, strict=True):
        require_agreement(records[chosen], names[chosen], record, name)
    sweeps = tuple(sweep for record in records for sweep in record.sweeps)
    steps, notes = _merged_steps(records), _merged_notes(records, names)
    truth = records[0].truth if len(records) == 1 else None  # Each landscape has its own.
    return replace(records[chosen], sweeps=sweeps, steps=steps, notes=notes, truth=truth)


def require_signal(names: Sequence[str], censuses: Sequence[Census]) -> None:
    """Refuse a record that is too short or never varies, and a source in which nothing was measured."""
    fix = "Choose another column (--column), or check the recording."
    if len(names) > 1:
        fix = "Leave this sweep out, or choose another column (--column)."
    valid = sum(census.valid for census in censuses)
    none_varies = not any(census.varies for census in censuses)
    for name, census in zip(names, censuses, strict=True):
        if not census.valid:
            raise InputError(f"{name}: The signal has no valid sample: all are NaN or missing. {fix}")
        # A short sweep may fall between two events.
        if not census.varies and (valid if none_varies else census.valid) >= MIN_SAMPLES:
            raise InputError(f"{name}: The signal is constant, at {census.low:.6g}. {fix}")
        require_moderate(f"{name}: The range of the signal", census.high - census.low)
    if valid < MIN_SAMPLES:
        raise InputError(
            f"The signal is too short: it has {valid} valid samples, and at least {MIN_SAMPLES} are needed. "
            "Give a longer record, or several sweeps together."
        )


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


def require_agreement(reference: Record, reference_name: str, record: Record, name: str) -> None:
    theirs = _shared(record)
    differences = [(what, ours, theirs[what]) for what, ours in _shared(reference).items()]
    if not same_step(record.step, reference.step, record.n_samples):
        differences.append(("step", float(f"{reference.step:.6g}"), float(f"{record.step:.6g}")))
    for what, one, other in differences:
        if one != other:
            raise InputError(
                f"Sweeps of one experiment must agree in their {what}, but {reference_name} has {one!r} "
                f"and {name} has {other!r}. Analyse them separately, or convert them to agree."
            )


def _merged_steps(records: Sequence[Record]) -> tuple[Step, ...]:
    """Sources with equal details share an entry, which has the first as "sweep" and their "count"."""
    by_name: dict[str, list[tuple[int, Step]]] = {}
    for index, record in enumerate(records):
        for step in record.steps:
            by_name.setdefault(step.name, []).append((index, step))
    merged = []
    for name, logged in by_name.items():
        summaries = list(dict.fromkeys(step.summary for _, step in logged))
        if len(summaries) > _MOST_LISTED:
            summaries[_MOST_LISTED:] = [f"{len(summaries) - _MOST_LISTED} more differ from these."]
        entries: dict[str, dict[str, Any]] = {}
        for index, step in logged:
            entries.setdefault(repr(step.details), {**step.details, "sweep": index, "count": 0})["count"] += 1
        listed = list(entries.values())[:_MOST_LISTED]
        unlisted = len(logged) - sum(entry["count"] for entry in listed)
        merged.append(Step(name, " ".join(summaries), {"sweeps": listed, "unlisted": unlisted}))
    return tuple(merged)


def _merged_notes(records: Sequence[Record], names: Sequence[str]) -> tuple[Note, ...]:
    """Of each case, the notes of the first few sources in full, and one that names the others."""
    merged = []
    for largest, notes in by_case(zip(names, (record.notes for record in records), strict=True)):
        shown, others = list(notes)[:_MOST_LISTED], list(notes)[_MOST_LISTED:]
        merged += [replace(note, message=f"{name}: {note.message}") for name in shown for note in notes[name]]
        if others:
            listed = ", ".join(others[:_MOST_LISTED]) + (", …" if others[_MOST_LISTED:] else "")
            text = f"The like was seen in {len(others)} more: {listed}. Inspect one of them for its details."
            merged.append(replace(largest, message=text))
    return tuple(merged)
