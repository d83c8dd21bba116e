"""The avalanches of one record: of its motion, or of the sound that it makes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.boxes import box_means, valid_means
from depinfit.core.errors import require_positive
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.numbers import counted
from depinfit.core.options import DetectOptions
from depinfit.core.quantity import Quantity
from depinfit.core.record import Record, is_integrated, sweep_numbers
from depinfit.core.warning_table import Warn
from depinfit.estimators.avalanches.detection import DURATION, START, SWEEP, WAIT, detect, run_bounds
from depinfit.estimators.avalanches.motion import Motion, of_drops, of_sound, samples_of, with_threshold
from depinfit.estimators.avalanches.statistics import Detected, avalanches_from
from depinfit.estimators.force import companions_of, signals_of
from depinfit.estimators.stiffness import needs_stiffness
from depinfit.results.avalanches import NO_DELTA, Avalanches
from depinfit.results.correlators import Correlators

# With so many slips, the trimming of a force has known what a slip is, and has cut none for a jump of the
# zero.
_PLENTY = 100


def chosen_width(options: DetectOptions) -> int | None:
    smoothing = options["smoothing"]
    return None if smoothing is None else math.ceil(require_positive("smoothing", smoothing))


def with_chosen_threshold(motion: Motion, options: DetectOptions, dt: float) -> Motion:
    threshold = options["threshold"]
    return (
        motion
        if threshold is None
        else replace(motion, threshold=require_positive("threshold", threshold) * dt)
    )


def _plain_motion(record: Record, m2: float | None, pieces: Sequence[Floats], length: float) -> Motion:
    if is_integrated(record):
        return Motion(True, record.dt or 1.0, 0.0, record.dw)
    if record.signal == "position":
        return Motion(False, 1.0, 0.0, record.dw)
    # The test for slips has turned the force so that it drops.
    return of_drops(pieces, length) if m2 is None else Motion(False, -1 / m2, record.dw, record.dw)


def _places(record: Record, events: Floats, executor: Executor | None) -> Floats | None:
    """Of the drive at the start of each event, where it was recorded."""
    if not (drives := companions_of(record, "drive")):
        return None
    places = np.full(events.shape[1], np.nan)
    outlines = box_means(drives, max(record.n_samples >> 18, 1), executor)
    for index, (sweep, boxes) in enumerate(zip(record.sweeps, outlines, strict=True)):
        if len((boxes := boxes.filled()).means):
            here = events[SWEEP] == index
            places[here] = np.interp(events[START, here], boxes.centres, boxes.means) * (-1) ** sweep.mirrored
    return places


def _in_the_run(
    whole: Record, trimmed: Record, motion: Motion, may_cut: bool, executor: Executor | None
) -> tuple[Record, list[Floats], Floats, list[Note]]:
    """The run within a `whole` record, its events and pulses, and what was left out of it."""
    events, pulses = detect(signals_of(whole), motion, executor)
    bounds, notes = run_bounds(events[0], whole.n_sweeps), []
    if may_cut and np.isfinite(bounds).any():
        sizes = [len(sweep) for sweep in whole.sweeps]
        ends = np.clip(bounds + motion.span * np.array([2, -1]), 0, np.array(sizes)[:, None]).astype(int)
        numbered = zip(sweep_numbers(whole.sweeps), whole.sweeps, ends, strict=True)
        parts = [replace(s, number=n).part(a, max(b, a + 1), whole.step) for n, s, (a, b) in numbered]
        whole = replace(whole, sweeps=tuple(parts))
        events, pulses = detect(signals_of(whole), motion, executor)
        message = (
            f"Left out {counted(np.isfinite(bounds).sum(), 'move')} at the ends of the run that were over "
            "ten times longer or larger than any slip, such as an approach, an unloading or a fracture. To "
            "count them as events, give trim=False (--no-trim)."
        )
        notes.append(Warn.TRIMMED.note(message))
    numbers, table = np.array(sweep_numbers(whole.sweeps)), events[0]
    sweeps = table[SWEEP].astype(int)
    starts = table[START] * whole.step + np.take([sweep.start for sweep in whole.sweeps], sweeps)
    for trim in trimmed.facts.trims:
        if trim.kind == "pause":  # Nothing is waited for while the drive stands still.
            middle = (trim.start + trim.end) / 2
            spans = (starts - table[WAIT] * whole.step < middle) & (middle < starts)
            table[WAIT, spans & (numbers[sweeps] == trim.sweep)] = np.nan
    return whole, events, pulses, notes


def _assembled(
    record: Record,
    info: RecordInfo,
    found: Detected,
    known: Mapping[str, Quantity | str | None],
    notes: Sequence[Note],
    executor: Executor | None,
) -> Avalanches:
    origins = [sweep.start * found.dt / record.step for sweep in record.sweeps]
    avalanches = avalanches_from(
        found, info, found.table(sweep_numbers(record.sweeps), origins), known, executor
    )
    places = _places(record, found.events[0], executor)
    return replace(avalanches, places=places, warnings=(*notes, *avalanches.warnings))


def find_avalanches(
    record: Record,
    untrimmed: Callable[[], Record],
    correlators: Correlators,
    known: Mapping[str, Quantity | str | None],
    options: DetectOptions,
    *,
    may_cut: bool,
    executor: Executor | None = None,
) -> Avalanches:
    """The events of a conditioned `record`. Those of a force whose m² is unknown are its drops.

    Trimming makes a record steady, for Δ, and may cut the largest slips of an unsteady one. So events are
    sought in the `untrimmed` record, unless that would bring back more junk than slips. `known` has the
    "tau", the "s_m_from_cusp" and the "m2" that were measured, or the reasons for their absence.
    """
    m2, known = record.stiffness if record.signal == "force" else 1.0, dict(known)
    measured, tau, dt = known.pop("m2"), known["tau"], record.dt or record.dw
    if m2 is None and isinstance(measured, str):
        known["s_m"] = needs_stiffness(correlators.record, measured)
    elif m2 is None and isinstance(measured, Quantity):
        m2 = measured.value
    rounding = tau.value / dt if isinstance(tau, Quantity) else 1.0
    # Taking a trend out of w − u would make a position creep while it is at rest.
    whole = untrimmed() if record.signal == "position" and record.facts.trend else None
    pieces = samples_of(signals_of(whole or record), rounding)
    plain = _plain_motion(record, m2, pieces, correlators.profile.length)
    motion = with_threshold(plain, pieces, rounding, chosen_width(options), record.facts.resolution)
    motion = with_chosen_threshold(motion, options, dt)
    run, events, pulses, notes = _in_the_run(record, record, motion, may_cut, executor)
    is_regular = record.signal == "force" and not motion.drops and events[0].shape[1] >= _PLENTY
    if (record.facts.trims and not (is_integrated(record) or is_regular)) or whole:
        run, events, pulses, notes = _in_the_run(whole or untrimmed(), record, motion, may_cut, executor)
    n_valid = max(correlators.profile.n_valid, float(events[0][DURATION].sum()))
    found = Detected(events, pulses, motion, signals_of(record), n_valid, dt)
    return _assembled(run, correlators.record, found, known, notes, executor)


def find_cracks(record: Record, options: DetectOptions, executor: Executor | None) -> Avalanches:
    """The events of a sound, whose sizes are their energies."""
    signals, dt = signals_of(record), record.dt or record.dw
    motion = of_sound(samples_of(signals, 1.0), dt, chosen_width(options))
    motion = with_chosen_threshold(motion, options, dt)
    n_valid = float(valid_means(signals, executor)[1].sum())
    found = Detected(*detect(signals, motion, executor), motion, signals, n_valid, dt)
    known = dict.fromkeys(("s_m", "s_m_from_cusp", "delta"), NO_DELTA)
    return _assembled(record, RecordInfo.of(record), found, known, record.notes, executor)
