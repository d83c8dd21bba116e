"""Sorted sweeps → their mean curves, and the jerks about those."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from depinfit.conditioning.condition import correct_samples
from depinfit.conditioning.plan import Plan
from depinfit.core.arguments import number_in
from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_positive
from depinfit.core.notes import Note
from depinfit.core.record import Record, Sweep, is_integrated
from depinfit.core.series import Affine, Difference, Series
from depinfit.experiments.coil import Pulses, above_baseline, coil_gains, travelled
from depinfit.experiments.mean_curve import MeanCurve, Tabulated, fit_mean_curve, sharing_a_curve
from depinfit.experiments.outline import centres, outlines, slipping_part
from depinfit.experiments.sorting import Cycles, Ramp, require_enough
from depinfit.experiments.training import TRAINING, cycle_notes, still_training

GRID = np.linspace(0, 1, 2049)
"""The shares of a sweep at which a mean curve is tabulated."""
# In shares of an envelope's peak. Below the first lies a twentieth of a bell's travel, spread over much
# noise.
_LEAST_SPEED, _FLAT = 0.1, 0.9
_LEAST_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class Jerks:
    """Sweeps that share a mean `curve`, and their `signals` less it, which are measured over the
    shares `used`.

    A signal is a force or w − u, or else a velocity. `w` is the position of the drive at `GRID`, which for a
    wall is its mean position. `paths` are the outlines before the curve was taken out.
    """

    curve: MeanCurve
    used: tuple[float, float]
    signals: tuple[Series, ...]
    w: Floats
    paths: Floats

    @property
    def ramps(self) -> tuple[Ramp, ...]:
        return self.curve.ramps

    @property
    def travel(self) -> float:
        return float(np.ptp(np.interp(self.used, GRID, self.w)))


@dataclass(frozen=True, eq=False)
class Separated:
    """`records` keep the log. A coil has `gains` by record and speed, and `saturated` by sweep."""

    cycles: Cycles
    records: tuple[Record, ...]
    jerks: tuple[Jerks, ...]
    notes: tuple[Note, ...]
    gains: Mapping[tuple[int, float], float]
    gain_uncertainty: float
    saturated: Mapping[int, Floats]


def _corrected(cycles: Cycles, record: Record, index: int, plan: Plan) -> tuple[Record, dict[int, Pulses]]:
    """The kept ramps of one record, without spikes and lines, and mirrored so that each moves forwards."""
    ramps = [ramp for ramp in cycles.kept if ramp.record == index]
    if not ramps:
        return record, {}
    record = correct_samples(replace(record, sweeps=tuple(Sweep(ramp.signal) for ramp in ramps)), plan)
    ramps = [replace(ramp, signal=sweep.signal) for ramp, sweep in zip(ramps, record.sweeps, strict=True)]
    if record.signal == "coil":
        record, pulses = above_baseline(cycles, ramps, record, plan)
    else:
        means = outlines(cycles, ramps, plan.executor)
        pulses = [Pulses(ramp.signal, row) for ramp, row in zip(ramps, means, strict=True)]
        moved = means.sum(axis=1) if is_integrated(record) else means[:, -1] - means[:, 0]
        signs = [ramp.sign for ramp in ramps] if record.signal == "force" else np.where(moved < 0, -1, 1)
        pulses = [each.over(sign) for each, sign in zip(pulses, signs, strict=True)]
    return record, {ramp.number: each for ramp, each in zip(ramps, pulses, strict=True)}


def _moving_part(paths: Floats, least: float) -> tuple[float, float]:
    shares = centres(paths.shape[1])
    speed = fit_mean_curve((), paths, shares, np.ones(len(shares)), None, False).spline(shares, 1)
    moving = np.flatnonzero(speed > least * np.quantile(speed, 0.97))
    return (moving[0] / len(shares), (moving[-1] + 1) / len(shares)) if len(moving) else (0.0, 0.0)


def _slipping(paths: Floats, record: Record, plan: Plan) -> tuple[float, float]:
    """The shares of a branch between which the sample slips."""
    is_flat = plan.options["window"] == "flat"
    if record.signal != "force":
        return _moving_part(paths, _FLAT if is_flat else _LEAST_SPEED)
    if is_flat:
        raise InputError("window='flat' needs a coil or a velocity. Give two places on the drive, or none.")
    return slipping_part(paths) if plan.options["trim"] else (0.0, 1.0)


def _windowed(
    cycles: Cycles, rises: bool, part: tuple[float, float], record: Record, plan: Plan
) -> tuple[float, float]:
    """What the user's window leaves of that `part`."""
    window, (first, last) = plan.options["window"], part
    if window is not None and not isinstance(window, str):
        if plan.window_on_drive or record.axis == "drive":
            ends = np.sort(cycles.shares(np.array(window), rises))
        else:
            speeds = {ramp.speed for ramp in cycles.kept}
            if len(speeds) > 1:
                raise InputError(
                    "A window in time is another place at each speed. Give its ends on the drive, with their "
                    f"unit, as in ('16 {record.units.length}', '24 {record.units.length}')."
                )
            ends = np.array(window) * speeds.pop() / cycles.travel
        first, last = max(first, ends[0]), min(last, ends[1])
    if last - first < _LEAST_SHARE:
        raise InputError(
            f"Next to nothing of the {'loading' if rises else 'unloading'} sweeps has slips"
            f"{' and lies in the window' * (window is not None)}. They run from {cycles.span[0]:.3g} to "
            f"{cycles.span[1]:.3g} {record.units.length}. Check the column (--column), and widen any window."
        )
    return float(first), float(last)


def _inside(used: tuple[float, float], boxes: int) -> slice:
    return slice(math.ceil(used[0] * boxes - 0.5), math.ceil(used[1] * boxes - 0.5))


def _knot_spacing(cycles: Cycles, record: Record, plan: Plan) -> float | None:
    trend = number_in("trend", plan.options["trend"], record.units.length)
    if not isinstance(trend, str):
        return require_positive("trend", trend) / cycles.travel
    if trend not in ("auto", "mean"):
        raise InputError(
            f"trend is {trend!r}, but the mean curve of an experiment is always a spline. Give the spacing "
            "of its knots as trend (--trend), or leave that out."
        )
    return None


def _less_mean(
    cycles: Cycles, ramps: list[Ramp], paths: Floats, used: tuple[float, float], record: Record, plan: Plan
) -> Jerks:
    shares, inside = centres(paths.shape[1]), _inside(used, paths.shape[1])
    spacing = _knot_spacing(cycles, record, plan)
    if record.signal == "force":
        weights = np.ones(len(shares[inside]))
        curve = fit_mean_curve(ramps, paths[:, inside], shares[inside], weights, spacing, True)
        w = GRID * cycles.travel
    else:
        weights = np.zeros(len(shares))
        weights[inside] = np.maximum(np.gradient(paths.mean(axis=0)), 0)[inside]
        curve = fit_mean_curve(ramps, paths, shares, weights / weights.max(), spacing, False)
        speed = curve.spline(GRID, 1)
        w = np.cumsum(np.maximum(speed, _LEAST_SPEED**2 * speed.max())) * GRID[1]
    signals: list[Series] = []
    for index, ramp in enumerate(ramps):
        values = curve.of_sweep(index, GRID, is_integrated(record))
        values *= ramp.v / cycles.travel if is_integrated(record) else 1.0
        # An outline counts a sample from its start, and a series from its middle.
        less = Difference(ramp.signal, Tabulated(cycles.samples(ramp, GRID) - 0.5, values, len(ramp.signal)))
        signals.append(Affine(less, -1.0) if record.signal == "position" else less)
    return Jerks(curve, used, tuple(signals), w, paths)


def separate(cycles: Cycles, loaded: Sequence[Record], plans: Sequence[Plan]) -> Separated:
    """Leave out the training and the stretches without slips, and take the mean curve out of the rest."""
    corrected = [_corrected(cycles, *each) for each in zip(loaded, range(len(plans)), plans, strict=True)]
    records, plan = tuple(record for record, _ in corrected), plans[0]
    pulses = {number: each for _, found in corrected for number, each in found.items()}
    record = records[0]
    notes: list[Note] = []

    def paths_of(ramps: Sequence[Ramp]) -> Floats:
        if not is_integrated(record):
            return np.array([pulses[ramp.number].means for ramp in ramps])
        return np.array([travelled(cycles, ramp, pulses[ramp.number].means) for ramp in ramps])

    parts, used = {}, {}
    for rises in {ramp.rises for ramp in cycles.kept}:
        paths = paths_of([ramp for ramp in cycles.kept if ramp.rises == rises])
        parts[rises] = _slipping(paths, record, plan)
        used[rises] = _windowed(cycles, rises, parts[rises], record, plan)

    def outlines_in(shares: Mapping[bool, tuple[float, float]]) -> list[Floats]:
        paths = paths_of(cycles.kept)
        return [
            path[_inside(shares[ramp.rises], len(path))]
            for ramp, path in zip(cycles.kept, paths, strict=True)
        ]

    if plan.options["trim"] and plan.options["sweeps"] is None:
        early, notes = still_training(cycles.kept, outlines_in(parts))
        cycles = require_enough(cycles.without(dict.fromkeys(early, TRAINING)))
    notes += cycle_notes(cycles.kept, outlines_in(used))
    gains, doubt = {(ramp.record, ramp.speed): 1.0 for ramp in cycles.kept}, 0.0
    if record.signal == "coil":
        gains, doubt = coil_gains(cycles, list(paths_of(cycles.kept)), plan.options["gain"])
        pulses |= {
            ramp.number: pulses[ramp.number].over(gains[ramp.record, ramp.speed]) for ramp in cycles.kept
        }
    cycles = cycles.with_signals({number: each.signal for number, each in pulses.items()})
    kept = cycles.kept
    groups = [[kept[index] for index in group] for group in sharing_a_curve(kept)]
    jerks = [
        _less_mean(cycles, ramps, paths_of(ramps), used[ramps[0].rises], record, plan) for ramps in groups
    ]
    doubt = math.hypot(doubt, max(each.facts.gain_uncertainty for each in records))
    saturated = {number: each.saturated for number, each in pulses.items()}
    return Separated(cycles, records, tuple(jerks), tuple(notes), gains, doubt, saturated)
