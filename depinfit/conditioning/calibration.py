"""What every record needs before it is correlated: its speed, and for a coil its sign, baseline and gain."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from depinfit.conditioning.coil.velocity import calibrate_coil
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import with_origin
from depinfit.core.boxes import box_means, valid_means
from depinfit.core.cycling import experiment_advice
from depinfit.core.errors import InputError
from depinfit.core.facts import Calibration
from depinfit.core.notes import Note, Step
from depinfit.core.numbers import amount, counted
from depinfit.core.record import Record, is_integrated, sweep_numbers
from depinfit.core.series import Series
from depinfit.core.units import per
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import companions_of, signals_of

# Fewer leave no sample for each block of the jackknife.
FEWEST_SAMPLES = 64
# A v that is this far off moves ρ by as much, which is the size of its error on a good record.
_SPEED_TOLERANCE = 0.02
# A position that walks at random tilts its line by so many times its wander in one record of fifty.
_WANDERS = 5
# Within this factor, no sweep is more than 5% from the common speed.
_SAME_SPEED = 1.1


def _fitted_speed(record: Record, positions: list[Series], executor: Executor | None) -> tuple[float, float]:
    """The common slope of the sweeps, each with an offset of its own, and how far wander can tilt it."""
    covariance = variance = squares = 0.0
    for boxes in box_means(positions, max(1, sum(map(len, positions)) >> 16), executor):
        boxes = boxes.filled()
        if len(boxes.counts):
            index = boxes.centres - np.average(boxes.centres, weights=boxes.counts)
            covariance += float(np.sum(boxes.counts * index * (boxes.means - boxes.means[0])))
            variance += float(np.sum(boxes.counts * index**2))
            centred = boxes.means - np.average(boxes.means, weights=boxes.counts)
            squares += float(boxes.counts @ centred**2)
    if not variance:
        return math.nan, math.nan
    wander = math.sqrt(max(squares - covariance**2 / variance, 0.0) / variance)
    return covariance / variance / record.step, wander / record.step


def _speed_notes(record: Record, executor: Executor | None) -> list[Note]:
    """A given v, or dw, against the advance of each channel that is a length."""
    stated = record.v if record.axis == "time" else 1.0
    positions = signals_of(record) if record.signal == "position" else companions_of(record, "position")
    for kind, series in {"drive": companions_of(record, "drive"), "position": positions}.items():
        if not (stated and series):
            continue
        speed, wander = _fitted_speed(record, series, executor)
        if abs(abs(speed) - stated) > _SPEED_TOLERANCE * stated + _WANDERS * wander:
            unit = per(record.units.length, record.units.time)
            seen = f"at {abs(speed):.4g} {unit}, but v is {stated:.4g} {unit}"
            if record.axis == "drive":
                seen = f"{abs(speed):.4g} times as far as w"
            message = (
                f"The {kind} advances {seen}. If w is wrong, ρ and the slope are off by that factor, "
                f"{stated / abs(speed) if speed else math.inf:.3g}. Give v (--v) with its unit, as in "
                "'5 mm/min', or leave it out to have it measured."
            )
            return [Warn.WRONG_SPEED.note(message)]
    return []


def _sweep_speed_notes(record: Record, executor: Executor | None) -> list[Note]:
    """Whether the drive has one speed in all sweeps."""
    drives = companions_of(record, "drive")
    if record.axis != "time" or not drives or record.n_sweeps < 2:
        return []
    speeds, wanders = np.transpose([_fitted_speed(record, [drive], executor) for drive in drives])
    if (
        not np.nanmax(speeds - 2 * wanders, initial=0)
        > _SAME_SPEED * np.nanmin(speeds + 2 * wanders, initial=np.inf)
        > 0
    ):
        return []
    numbers, unit = sweep_numbers(record.sweeps), per(record.units.length, record.units.time)
    slowest, fastest = (
        f"{amount(speeds[place], unit)} in sweep {numbers[place]}"
        for place in (np.nanargmin(speeds), np.nanargmax(speeds))
    )
    message = (
        f"The sweeps differ in speed, from {slowest} to {fastest}. One v turns time into w for all of them, "
        f"so ρ, the slope and τ are wrong. {experiment_advice(record)} fits all speeds together. Or keep "
        "those of one speed with sweeps= (--sweeps)."
    )
    return [Warn.MIXED_SPEEDS.note(message)]


def _require_forward(v: float, what: str) -> float:
    if not v > 0:
        raise InputError(
            f"The {what} gives a speed of {v:.3g}, but the motion must be forward. If it is counted "
            "backwards, change its sign; if it goes back and forth, keep the loading branch of each cycle "
            "with cycles= (--cycles), or use `depinfit experiment` with --drive."
        )
    return v


def _count(record: Record, executor: Executor | None) -> tuple[int, float]:
    """The number of valid samples and their mean."""
    means, counts = valid_means(signals_of(record), executor)
    n_valid = int(counts.sum())
    if n_valid < FEWEST_SAMPLES or max(len(sweep) for sweep in record.sweeps) < FEWEST_SAMPLES // 2:
        raise InputError(
            f"The signal is too short: {n_valid} valid samples in {counted(record.n_sweeps, 'sweep')}. At "
            f"least {FEWEST_SAMPLES} are needed, and thousands for a useful result. Record for longer, or "
            "widen the window."
        )
    return n_valid, float(counts @ means) / n_valid


def _gap_notes(record: Record, n_valid: int) -> list[Note]:
    missing = record.n_samples - n_valid
    if not missing or any(note.code == "gaps" for note in record.notes):
        return []
    message = (
        f"{missing} of {record.n_samples} samples ({missing / record.n_samples:.2%}) are missing. Only "
        "pairs of valid samples were counted, which is unbiased if the losses are unrelated to the signal. "
        "Check that they do not coincide with the largest events."
    )
    return [Warn.GAPS.note(message)]


def require_motion(record: Record) -> Record:
    if record.signal == "acoustic":
        raise InputError(
            "An acoustic signal has no Δ, since a microphone or an AC-coupled coil loses the slow part of "
            "the motion. Use avalanches (depinfit avalanches) for its events, energies, durations and "
            "waiting times."
        )
    return record


def calibrate(record: Record, plan: Plan) -> Record:
    """Measure v where the record allows it, and turn a coil voltage into u̇ = (signal − `baseline`)/`gain`.

    A record that is already calibrated is returned as it is.
    """
    if require_motion(record).facts.calibration:
        return record
    baseline, gain, executor = plan.options["baseline"], plan.options["gain"], plan.executor
    if record.signal != "coil" and (baseline is not None or gain is not None):
        raise InputError(
            "baseline and gain apply to a coil. Leave them out, or use signal='coil' (--signal coil)."
        )
    if is_integrated(record) and record.dt is None:
        raise InputError(
            f"A {record.signal} signal needs a time axis. Give dt (--dt), or a positive v beside dw."
        )
    record = with_origin(record)
    n_valid, mean = _count(record, executor)
    notes = (
        _gap_notes(record, n_valid) + _speed_notes(record, executor) + _sweep_speed_notes(record, executor)
    )
    v, origin, degree = record.v, "given", 0
    if v is None and record.axis == "time":
        if drives := companions_of(record, "drive"):
            v = _require_forward(_fitted_speed(record, drives, executor)[0], "drive")
            origin = "fitted to the drive"
        elif record.signal == "position":
            v = _require_forward(_fitted_speed(record, signals_of(record), executor)[0], "position")
            origin, degree = "fitted to the position", int(record.n_sweeps == 1)
        elif record.signal == "velocity":
            v, origin = _require_forward(mean, "mean of the velocity"), "the mean of the velocity"
    record = replace(record, v=v)
    if record.signal == "coil":
        record, mean = calibrate_coil(record, mean, baseline, gain, executor)
        origin = origin if v else "the mean of the calibrated coil signal"
    elif record.signal == "velocity" and v and abs(mean / v - 1) > 0.1:
        message = (
            f"The mean of the velocity is {mean:.4g}, but v is {v:.4g}. A wrong gain or unit changes Δ by "
            "its square. Correct v, or use signal='coil' to have the gain calibrated."
        )
        notes.append(Warn.WRONG_SPEED.note(message))
    speed_unit = per(record.units.length, record.units.time)
    summary = f"v = {amount(record.v, speed_unit, 6)}, {origin}." if record.v is not None else "v is unknown."
    if record.v is None and record.axis == "time":
        summary = "v is unknown, so w is time."
        record = replace(record, units=replace(record.units, length=record.units.time))
    details = {"v": record.v, "n_valid": n_valid, "mean": mean, "degree": degree}
    record = record.knowing(calibration=Calibration(n_valid, mean, degree))
    return record.logged(Step("calibration", summary, details), *notes)
