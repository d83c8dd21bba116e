"""What was done to an experiment, and what needs care: its table of sweeps, its steps and its warnings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note, Step
from depinfit.core.numbers import amount, counted, listed
from depinfit.core.record import Record
from depinfit.core.warning_table import Warn
from depinfit.estimators.diagnostics import SHORT_RECORD
from depinfit.experiments.apparatus import Apparatus
from depinfit.experiments.collapse import Collapsed
from depinfit.experiments.separation import Separated
from depinfit.experiments.sorting import CUT, Cycles

FEW_SWEEPS = 8
"""Of a branch. With fewer, an error from their scatter is itself uncertain by over a quarter."""


def sweep_table(cycles: Cycles, has_speed: bool) -> dict[str, list[Any]]:
    ramps = cycles.ramps
    return {
        "sweep": [ramp.number for ramp in ramps],
        "cycle": [ramp.cycle for ramp in ramps],
        "branch": [ramp.branch for ramp in ramps],
        "v": [ramp.speed if has_speed else None for ramp in ramps],
        "kept": [not ramp.reason for ramp in ramps],
        "reason": [ramp.reason for ramp in ramps],
        "source": [ramp.name for ramp in ramps],
    }


def _own_steps(separated: Separated, unit: str) -> Iterator[Step]:
    cycles = separated.cycles
    reasons = Counter(ramp.reason for ramp in cycles.ramps if ramp.reason)
    summary = f"Found {len(cycles.ramps)} sweeps, and kept {len(cycles.kept)}."
    summary += f" Left out {listed([f'{count} ({why})' for why, count in reasons.items()])}." * bool(reasons)
    yield Step("cycles", summary, {"count": len(cycles.kept)})
    pieces = [jerks.curve.pieces for jerks in separated.jerks]
    sizes = " to ".join(map(str, sorted({min(pieces), max(pieces)})))
    summary = (
        f"Took out each branch's mean curve, "
        f"a cubic spline of {counted(sizes, 'piece')}, scaled to each sweep."
    )
    yield Step("mean_curve", summary, {"pieces": pieces})
    if separated.records[0].signal == "coil":
        gains = list(separated.gains.values())
        sizes = listed([f"{gain:.4g}" for gain in gains])
        summary = f"The coil's gain is {sizes} {separated.records[0].facts.coil_unit or 'units'} per {unit}."
        yield Step("coil", summary, {"gains": gains, "gain_uncertainty": separated.gain_uncertainty})


def record_info(loaded: Record, separated: Separated, by_record: Mapping[int, Apparatus]) -> RecordInfo:
    """Of all kept sweeps, with the speed and the step of the slowest."""
    kept = separated.cycles.kept
    slowest = min(kept, key=lambda ramp: ramp.speed)
    steps = {step.summary: step for apparatus in by_record.values() for step in apparatus.record.steps}
    is_time = loaded.axis == "time" and loaded.v is None and "drive" not in loaded.sweeps[0].companions
    info = replace(
        RecordInfo.of(by_record[slowest.record].record),
        signal=loaded.signal,
        n_samples=sum(len(ramp.signal) for ramp in kept),
        n_sweeps=len(kept),
        dt=slowest.tick if loaded.dt else None,
        dw=slowest.speed * slowest.tick,
        v=slowest.speed if loaded.dt and not is_time else loaded.v,
        m2=loaded.m2,
        units=replace(loaded.units, length=loaded.units.time) if is_time else loaded.units,
        in_force_units=loaded.signal == "force" or (loaded.m2 is not None and not is_time),
        source=loaded.source,
        sweep_names=(),
        gain_uncertainty=max(record.facts.gain_uncertainty for record in separated.records),
    )
    done = [step for step in steps.values() if step.name != "calibration"]
    return replace(info, steps=(*done, *_own_steps(separated, info.speed_unit)))


def cut_notes(cycles: Cycles, unit: str) -> Iterator[Note]:
    if cut := [ramp for ramp in cycles.ramps if ramp.reason == CUT]:
        yield Warn.CUT_SWEEP.note(
            f"The recording starts or ends within sweep {listed([str(ramp.number) for ramp in cut[:6]])}"
            f"{' and others' * bool(cut[6:])}, which was left out: it covers "
            f"{amount(cut[-1].ends[1] - cut[-1].ends[0], unit)} of {amount(cycles.travel, unit)}. The other "
            "sweeps are not affected."
        )


def length_notes(collapsed: Collapsed, counts: Sequence[int]) -> Iterator[Note]:
    """`counts` are the sweeps behind each fit."""
    has_plateau = collapsed.correlators.profile.scales.decay is not None
    if not has_plateau:
        yield Warn.NO_PLATEAU_IN_SWEEP.note(
            "Δ_v does not level off within a third of a sweep, so Δ(0) and ρ cannot be had, and Δ is known "
            "only up to a constant. The force is a random walk (the ABBM model), or a sweep spans under 20 "
            "correlation lengths. The slope and τ are not affected."
        )
    if (factor := max(FEW_SWEEPS / min(counts), has_plateau * SHORT_RECORD / collapsed.lengths)) > 1:
        yield Warn.SHORT_RECORD.note(
            f"A branch has only {min(counts)} "
            f"sweeps{f', and all span {collapsed.lengths:.0f} ρ' * has_plateau}. The errors come from the "
            f"scatter between sweeps, so they are themselves uncertain. Record {2 * factor:.0f} times as "
            "many cycles.",
            2 * factor,
        )
