"""Removing mains hum and vibration: lines from the samples, and narrow bands from Δ_v."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from depinfit.conditioning.lines.mains import MAINS, find_mains
from depinfit.conditioning.lines.survey import Finding, rounding_variance, survey
from depinfit.conditioning.lines.tracking import CYCLES_PER_BOX, MOST_TURN, subtract_lines
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import is_uncorrected
from depinfit.core.errors import InputError, require_positive
from depinfit.core.facts import Bands, Line
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import signals_of

# Each line costs a pass over the record, and each box memory. What either limit leaves counts as a band.
_MOST_LINES = 12
_MOST_BOXES = 1 << 21


def remove_lines(record: Record, plan: Plan) -> Record:
    """Subtract the lines that the slips did not make, and put the spectrum of bands into `facts`."""
    hum, vibration, executor = plan.options["hum"], plan.options["vibration"], plan.executor
    if hum is False and not vibration:
        return record
    look = partial(survey, driven=plan.driven, rounding=rounding_variance(record))
    peaks, density = look(record)
    if is_uncorrected(record):
        record = record.knowing(density=density)
    fundamental, mains = _find_hum(record, hum, peaks)
    if mains and hum is not False:
        record = _remove_hum(record, fundamental, mains, executor)
        peaks = look(record).findings if vibration else []
    if not vibration:
        return record

    def disturbances(peaks: list[Finding]) -> list[Finding]:
        others = [peak for peak in peaks if peak.band and not any(peak.is_near(line) for line in mains)]
        return sorted(others, key=lambda peak: -peak.variance)

    lines = []
    for peak in [peak for peak in disturbances(peaks) if peak.cause == "line"][:_MOST_LINES]:
        box = _box(peak, record.n_samples)
        record, rms = subtract_lines(record, [peak.frequency], box, executor, wandering=True)
        lines.append(Line(peak.frequency, float(rms[0])))
    left = disturbances(look(record).findings if lines else peaks) if plan.measure_bands else []
    measured = []
    for peak in left:
        within = any(other.width > peak.width and other.is_near(peak.frequency) for other in left)
        if peak.band and not within and (variance := peak.band.variances[0].sum()) > 0:
            measured.append(peak.band)
            lines.append(Line(peak.frequency, math.sqrt(variance), peak.width))
    if measured:
        frequencies = [band.frequencies for band in measured]
        variances = [band.variances for band in measured]
        record = record.knowing(bands=Bands(np.hstack(frequencies), np.hstack(variances)))
    return _log_vibration(record, lines) if lines else record


def _find_hum(record: Record, hum: bool | float, peaks: Sequence[Finding]) -> tuple[float, list[float]]:
    dt, given = record.dt, not isinstance(hum, bool)
    if given and (require_positive("hum", hum) * (dt or math.inf) > 0.5):
        raise InputError(
            f"hum = {hum:g} needs a time axis with two samples per period. Give the frequency at "
            "which it shows in the record."
        )
    candidates = [hum] if given else MAINS if record.units.time == "s" else []
    mains = [frequency * dt for frequency in candidates if dt and frequency * dt <= 0.5]
    if not mains or not (given or peaks):
        return 0.0, []
    judge = None if given else partial(_can_be_hum, peaks, min(mains))
    return find_mains(signals_of(record), mains, not is_integrated(record), judge)


def _can_be_hum(peaks: Sequence[Finding], mains: float, frequency: float, drift: float) -> bool | None:
    """Whether a peak at this harmonic is narrow, in tune, and not the slips'. None where there is no peak."""
    near = [peak for peak in peaks if peak.is_near(frequency, 3 * drift)]
    # Hum can come in pulses too, but not more slowly than the mains.
    slow_pulses = any(peak.cause == "pulses" and peak.frequency < 0.9 * mains for peak in peaks)
    fitting = [
        peak
        for peak in near
        if peak.cause not in ("slips", "pulses" if slow_pulses else None)
        and peak.width <= 2 * drift + 3 * peak.resolution
        and abs(peak.frequency - frequency) <= drift + peak.resolution / 4
    ]
    return bool(fitting) if near else None


def _box(line: Finding, n_samples: int) -> int:
    """As long as the line's wander allows, and long enough to tell it from its image about Nyquist."""
    image = 1 - 2 * line.frequency
    shortest = max(CYCLES_PER_BOX / line.frequency, 1 / image if image > line.resolution else 0)
    box = round(max(shortest, MOST_TURN / (line.width / 2), n_samples / _MOST_BOXES))
    # The image cancels in a box that holds whole cycles of it.
    boxes = np.arange(box, box + box // 2 + 1)
    return int(boxes[np.argmin(np.abs(np.sin(np.pi * image * boxes)) > 0.1)])


def _remove_hum(record: Record, fundamental: float, lines: list[float], executor: Executor | None) -> Record:
    record, sizes = subtract_lines(record, lines, round(CYCLES_PER_BOX / fundamental), executor)
    rms, dt = float(np.linalg.norm(sizes)), record.dt or 1.0
    listed = ", ".join(f"{line / dt:g}" for line in lines)
    seen = f"Hum of {fundamental / dt:g} Hz, with lines at {listed} Hz and an rms of {rms:.3g}"
    message = (
        f"{seen}, was subtracted. It ripples Δ_v on the scale of τ, and a little of the signal goes with "
        "it. Shield or ground the set-up. If the sample itself may oscillate at this frequency, compare with "
        "hum=False (--hum off)."
    )
    step = Step("hum", f"{seen}, was subtracted.", {"frequencies": [line / dt for line in lines], "rms": rms})
    hum_lines = [Line(line, float(size), is_mains=True) for line, size in zip(lines, sizes, strict=True)]
    return record.logged(step, Warn.HUM.note(message)).knowing(lines=(*record.facts.lines, *hum_lines))


def _log_vibration(record: Record, lines: list[Line]) -> Record:
    lines = sorted(lines, key=lambda line: line.frequency)
    step, axis = (record.dt, record.units.time) if record.dt else (record.dw, record.units.length)
    unit = "Hz" if axis == "s" else f"cycles per {axis}"
    done = []
    for is_band, kind, action in (
        (False, "a line", "subtracted from the samples"),
        (True, "a band", "left in the samples and taken out of Δ_v"),
    ):
        listed = [
            f"{kind} at {line.frequency / step:.4g} {unit} (rms {line.rms:.3g})"
            for line in lines
            if (line.width > 0) == is_band
        ]
        if listed:
            done.append(f"{', '.join(listed)}, {action}")
    seen = f"Peaks in the spectrum: {'; '.join(done)}."
    message = (
        f"{seen} Such a vibration does not keep time with the slips, and it ripples Δ_v. It may come from "
        "the set-up, as from a motor or the drive's screw, or be the sample's own oscillation or periodic "
        "structure. One that is still there with the drive off is the set-up's. If it is the sample's, "
        "keep it with vibration=False (--no-vibration)."
    )
    details = {
        "frequencies": [line.frequency / step for line in lines],
        "widths": [line.width / step for line in lines],
        "rms": math.hypot(*(line.rms for line in lines)),
    }
    logged = record.logged(Step("vibration", seen, details), Warn.VIBRATION.note(message))
    return logged.knowing(lines=(*record.facts.lines, *lines))
