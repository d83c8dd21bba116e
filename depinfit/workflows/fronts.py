"""The analysis of fronts: their roughness, and all that their mean position gives."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.options import AnalyzeOptions, SourcesOptions
from depinfit.core.plain import changed
from depinfit.core.record import Record
from depinfit.core.warning_table import Warn
from depinfit.fronts.mean_position import mean_position
from depinfit.fronts.roughness.exponent import measure_roughness
from depinfit.results.analysis import Analysis
from depinfit.results.fronts import Fronts, open_fronts
from depinfit.results.overview import overview_of
from depinfit.results.undriven import UndrivenFront
from depinfit.workflows.steps import analyze_record

# What a record needs to be calibrated and correlated at all.
_FEWEST_FRAMES = 64
# In correlation lengths. Over fewer, a random walk often seems to level off.
_SPRING_SHOWS = 30
_GIVE_DRIVE = "If a spring does pull it at a steady speed, give v and m2 (--v, --m2), and film for longer."


def as_fronts(source: object, given: Mapping[str, Any]) -> Fronts | None:
    """`source`, if it is fronts or the file that they were saved in."""
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if isinstance(source, str | os.PathLike) and os.fspath(source).endswith(".nc"):
        source = open_fronts(source)
    if not isinstance(source, Fronts):
        return None
    if loading := changed(SourcesOptions, given):
        raise InputError(
            f"These are fronts, so {', '.join(loading)} cannot be applied here. Give their step, speed and "
            "stiffness to load_fronts (depinfit fronts)."
        )
    return source


def _unfit(record: Record, fronts: Fronts) -> tuple[str, Note] | None:
    """Why the mean position cannot be analysed at all."""
    positions = [values[np.isfinite(values)] for values in map(record.values, range(record.n_sweeps))]
    if (count := sum(map(len, positions))) < _FEWEST_FRAMES or max(map(len, positions)) < _FEWEST_FRAMES // 2:
        advice = f"Δ(w) needs at least {_FEWEST_FRAMES} frames in long films, and thousands to be of use."
        return "there are too few frames", Warn.SHORT_RECORD.note(
            f"Only {count} frames have a front. {advice}"
        )
    if fronts.comoving and fronts.v is None and fronts.axis != "drive":
        message = "The camera follows the drive, so the film does not show how fast that moves. Give v (--v)."
        return "the speed of the drive is not known", Warn.NO_DRIVE.note(message)
    trend = sum(float((np.arange(len(u)) - (len(u) - 1) / 2) @ (u - u.mean())) for u in positions if len(u))
    travel = sum(float(u[-1] - u[0]) for u in positions if len(u))
    jitter = float(np.sqrt(np.mean(np.concatenate([np.diff(u) for u in positions]) ** 2)))
    if not (trend > 0 and travel > 4 * jitter):
        message = (
            "The front does not advance, so it has no Δ(w). If the camera follows the drive, give "
            "comoving=True and v (--comoving, --v). If the front moves the other way, give direction."
        )
        return "the front does not advance", Warn.NO_DRIVE.note(message)
    return None


def _without_spring(result: Analysis, fronts: Fronts) -> tuple[str, Note] | None:
    """Whether the front strays from a steady advance, as it does where no spring holds it."""
    profile = result.correlators.profile
    if fronts.m2 is not None or result.record.findings.lacks_slips or profile.scales.flat:
        return None
    unstated = fronts.v is None and fronts.axis != "drive"
    if profile.scales.decay is None or (unstated and profile.n_lengths < _SPRING_SHOWS):
        seen = "The mean position strays ever further from a steady advance"
    elif unstated and result.record.findings.had_trend:
        seen = "The speed of the front changes along the film"
    else:
        return None
    message = (
        f"{seen}, as for a wall that creeps in a constant field. Without a spring that pulls at a steady "
        f"speed there is no Δ(w) and no τ, while the roughness holds. {_GIVE_DRIVE}"
    )
    return "no spring drives the front steadily", Warn.NO_DRIVE.note(message)


def analyze_fronts(
    fronts: Fronts, given: Mapping[str, Any], with_events: bool, executor: Executor | None
) -> Analysis | UndrivenFront:
    """`given` holds options of `analyze`, with quantities as text. No warning is raised."""
    roughness, overview = measure_roughness(fronts), overview_of(fronts)
    record = mean_position(fronts, roughness.zeta.value if roughness.zeta else None)
    if (obstacle := _unfit(record, fronts)) is None:
        result = analyze_record(record, given, with_events, executor)
        if (obstacle := _without_spring(result, fronts)) is None:
            # A view cannot be too narrow for a Δ that is not given.
            notes_of_mean = [note for note in result.warnings if result.slope or note.code != "narrow_view"]
            return replace(
                result,
                fronts=overview,
                roughness=roughness,
                missing={**result.missing, **roughness.missing},
                warnings=tuple(dict.fromkeys((*notes_of_mean, *roughness.warnings))),
            )
    reason, note = obstacle
    settings = {
        "fronts": dict(fronts.source),
        "analyze": changed(AnalyzeOptions, {**given, "background": None}),
    }
    notes = tuple(dict.fromkeys((*fronts.notes, note, *roughness.warnings)))
    return UndrivenFront(overview, roughness, reason, fronts.steps, notes, settings, fronts.inputs)
