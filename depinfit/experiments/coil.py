"""The sweeps of a coil as velocities, whose mean is the speed of the drive where the envelope peaks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from depinfit.conditioning.calibration import calibrate
from depinfit.conditioning.coil.highpass import undo_highpass
from depinfit.conditioning.plan import Plan
from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_finite, require_positive
from depinfit.core.notes import Step
from depinfit.core.numbers import amount
from depinfit.core.record import Record, Sweep
from depinfit.core.series import Affine, Series
from depinfit.core.warning_table import Warn
from depinfit.experiments.baseline import Restored, baselines, highpass_rate, saturated_boxes
from depinfit.experiments.mean_curve import envelope_peak
from depinfit.experiments.outline import centres, outlines
from depinfit.experiments.sorting import Cycles, Ramp

# The tolerance of a capacitor. A measured cut-off that is further from the given one is worth a word.
_SAME_CUTOFF = 0.2
# In shares of the peak. A baseline that is off by more moves Δ by over a tenth.
_BENT_BASELINE = 0.05


@dataclass(frozen=True, eq=False)
class Pulses:
    """The `signal` of one ramp above its baseline and the right way up, with its outline `means`.

    `saturated` holds the first and last sample of each box in which the magnet was saturated.
    """

    signal: Series
    means: Floats
    saturated: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def over(self, gain: float) -> Pulses:
        return Pulses(Affine(self.signal, 1 / gain), self.means / gain, self.saturated)


def travelled(cycles: Cycles, ramp: Ramp, means: Floats) -> Floats:
    """The position at the middle of each box, from the outline of a velocity."""
    return np.asarray((np.cumsum(means) - means / 2) * cycles.travel / ramp.v / len(means))


def _cutoff(record: Record, rate: float) -> str:
    return amount(rate / (2 * math.pi), "Hz" if record.units.time == "s" else f"per {record.units.time}")


def _chosen_rate(record: Record, plan: Plan, measured: float) -> tuple[Record, float]:
    """The measured rate is far more precise than a nominal one."""
    given = plan.options["highpass"]
    stated = 0.0 if given is None else 2 * math.pi * require_positive("highpass", given)
    if not (rate := measured or stated):
        return record, 0.0
    origin = "measured at saturation" if measured else "given"
    summary = f"Divided out a high-pass at {_cutoff(record, rate)} ({origin})."
    if stated and abs(rate / stated - 1) > _SAME_CUTOFF:
        summary += f" The given {_cutoff(record, stated)} does not fit the signal, and was not used."
    step = Step("highpass", summary, {"cutoff": rate / (2 * math.pi), "origin": origin})
    return record.knowing(highpass=rate * (record.dt or 1.0) / (2 * math.pi)).logged(step), rate


def _above_saturation(
    cycles: Cycles, ramps: Sequence[Ramp], record: Record, plan: Plan, means: Floats
) -> tuple[Record, list[Pulses]] | None:
    durations = np.array([cycles.travel / ramp.v for ramp in ramps])
    saturated = saturated_boxes(means * durations[:, None])
    if saturated is None or plan.options["baseline"] is not None:
        return None
    record, rate = _chosen_rate(record, plan, highpass_rate(means, durations, saturated))
    signals = [Restored(ramp.signal, rate * ramp.tick) if rate else ramp.signal for ramp in ramps]
    if rate:
        restored = [replace(ramp, signal=signal) for ramp, signal in zip(ramps, signals, strict=True)]
        means = outlines(cycles, restored, plan.executor)
    lines, resting = baselines(means, saturated, [ramp.kind for ramp in ramps])
    heights = means - lines[:, :1] - np.diff(lines) * centres(means.shape[1])
    signs, pulses = np.sign(heights.sum(axis=1)), []
    for ramp, signal, line, sign, height, at_rest in zip(
        ramps, signals, lines, signs, heights, resting, strict=True
    ):
        edges = cycles.samples(ramp, np.linspace(0, 1, len(height) + 1))
        slope = (line[1] - line[0]) / (edges[-1] - edges[0])
        above = Affine(signal, sign, -sign * (line[0] - slope * (edges[0] - 0.5)), -sign * slope)
        pulses.append(Pulses(above, sign * height, np.column_stack([edges[:-1], edges[1:]])[at_rest]))
    upright = heights * (signs * durations)[:, None]
    bend = float(-np.median(upright, axis=0).min() / upright.mean(axis=0).max())
    notes = []
    if bend > _BENT_BASELINE + 2 * float(
        np.median(upright[:, saturated].std(axis=0)) / upright.mean(axis=0).max()
    ):
        message = (
            f"The signal lies below its level at saturation by up to {bend:.0%} of its peak, as behind a "
            "high-pass that is not one RC stage. That distorts Δ(0), the slope and τ. Record it DC-coupled."
        )
        record, notes = record.knowing(gain_uncertainty=bend), [Warn.HIGHPASS.note(message)]
    summary = "Read the baseline of each sweep at both its ends, where the magnet is saturated."
    return record.logged(Step("baseline", summary), *notes), pulses


def _above_floor(
    cycles: Cycles, ramps: Sequence[Ramp], record: Record, plan: Plan
) -> tuple[Record, list[Pulses]]:
    """Without saturation, the baseline is the floor between the pulses, as for a steady record."""
    signals: dict[int, Series] = {}
    plan = replace(plan, options={**plan.options, "gain": None})
    for speed in dict.fromkeys(ramp.speed for ramp in ramps):
        alike = [ramp for ramp in ramps if ramp.speed == speed]
        part = replace(record, sweeps=tuple(Sweep(ramp.signal) for ramp in alike), v=speed)
        part = calibrate(undo_highpass(part, plan), plan)
        gain = abs(part.facts.gain)
        signals |= {
            one.number: Affine(other.signal, gain) for one, other in zip(alike, part.sweeps, strict=True)
        }
        doubt = max(part.facts.gain_uncertainty, record.facts.gain_uncertainty)
        steps = tuple(step for step in part.steps if step.name != "calibration")
        record = replace(record, steps=steps, notes=part.notes).knowing(gain_uncertainty=doubt)
    above = [replace(ramp, signal=signals[ramp.number]) for ramp in ramps]
    means = outlines(cycles, above, plan.executor)
    return record, [Pulses(ramp.signal, row) for ramp, row in zip(above, means, strict=True)]


def above_baseline(
    cycles: Cycles, ramps: Sequence[Ramp], record: Record, plan: Plan
) -> tuple[Record, list[Pulses]]:
    """The ramps of one record, which comes back with its log."""
    means = outlines(cycles, ramps, plan.executor)
    return _above_saturation(cycles, ramps, record, plan, means) or _above_floor(cycles, ramps, record, plan)


def coil_gains(
    cycles: Cycles, paths: Sequence[Floats], given: float | None
) -> tuple[dict[tuple[int, float], float], float]:
    """The signal per unit of velocity for each record and speed, and its relative uncertainty.

    `paths` are those of the kept ramps. The amplifier may have been switched between speeds, but each sweep
    reverses the same magnet, so the flux fixes their ratios.
    """
    keys = [(ramp.record, ramp.speed) for ramp in cycles.kept]
    if given is not None:
        return dict.fromkeys(keys, require_positive("gain", abs(require_finite("gain", given)))), 0.0
    fluxes = {
        key: float(np.mean([path[-1] for path, other in zip(paths, keys, strict=True) if other == key]))
        for key in dict.fromkeys(keys)
    }
    if not min(fluxes.values()) > 0:
        raise InputError(
            "The coil signal has no mean above its baseline, so it does not show a wall that moves. Check "
            "the column (--column) and the baseline."
        )
    _, slope, doubt = envelope_peak(
        np.array([path / fluxes[key] for path, key in zip(paths, keys, strict=True)])
    )
    return {key: flux * slope / cycles.travel for key, flux in fluxes.items()}, doubt
