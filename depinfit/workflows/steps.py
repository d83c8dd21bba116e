"""The steps of the analysis of a record, in their order."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from depinfit.conditioning.condition import all_but_trend, from_trend_on
from depinfit.core.arguments import in_units
from depinfit.core.cycling import unsplit_cycles
from depinfit.core.notes import Note
from depinfit.core.option_schema import filled
from depinfit.core.options import AnalyzeOptions, ConditionOptions, DetectOptions
from depinfit.core.plain import changed
from depinfit.core.quantity import Quantity, derive
from depinfit.core.record import Record
from depinfit.core.warning_table import Warn
from depinfit.estimators.avalanches.statistics import find_avalanches
from depinfit.estimators.preview import preview
from depinfit.estimators.spectrum import spectrum_of
from depinfit.estimators.stiffness import needs_stiffness, stick_slope, stiffness_notes
from depinfit.results.analysis import Analysis
from depinfit.results.unfolding import Unfolding
from depinfit.results.verdict.standing import UNUSABLE_ERROR
from depinfit.unfolders.diagnostics import disagreement_notes
from depinfit.unfolders.measured_response import response_samples
from depinfit.unfolders.shape import compare_shapes
from depinfit.unfolders.unfold import unfold_and_compare
from depinfit.workflows.correlate import correlate


def _avalanche_scale(unfolding: Unfolding, measured_m2: Quantity | str) -> Quantity | str:
    """S_m = |Δ′(0⁺)|/m⁴, or why it cannot be had."""
    info = unfolding.correlators.record
    if unfolding.slope is None:
        return unfolding.missing["slope"]
    given = info.stiffness if info.in_force_units else 1.0
    if given is not None:
        return derive(
            lambda slope: -slope / (info.extent * given**2), unfolding.slope, unit=info.units.length
        )
    if isinstance(measured_m2, str):
        return needs_stiffness(info, measured_m2)
    return derive(lambda slope, m2: -slope / m2**2, unfolding.slope, measured_m2, unit=info.units.length)


def _cycle_notes(loaded: Record, record: Record, unfolding: Unfolding) -> list[Note]:
    """Cycles that were not split, as the cause of an analysis that failed."""
    slope = unfolding.slope
    failed = slope is None or not slope.total_error <= UNUSABLE_ERROR * abs(slope.value)
    failed |= any("slope" in Warn.of(note).value.spoils for note in unfolding.warnings)
    is_whole = not (record.find_step("cycles") or record.facts.window)
    message = unsplit_cycles(loaded) if failed and is_whole else None
    return [Warn.UNSPLIT_CYCLES.note(message)] if message else []


def _conditioned(
    loaded: Record, options: ConditionOptions, with_events: bool, executor: Executor | None
) -> tuple[Record, Record]:
    """The conditioned record, and that in which to look for events."""
    trending, plan = all_but_trend(loaded, options, executor)
    record = from_trend_on(trending, plan)
    if not (with_events and record.signal == "position" and record.facts.trend):
        return record, record
    # Taking a trend out of w − u would make a position creep while it is at rest.
    if record.facts.sweep_mean_removed:
        return record, all_but_trend(loaded, {**options, "trend": "none"}, executor)[0]
    return record, trending


def chosen_settings(options: AnalyzeOptions, conditioned: Record) -> dict[str, Any]:
    """The options that are not the default, as a settings file can hold them."""
    response = options["response"]
    if isinstance(response, str | os.PathLike):
        response = os.fspath(response)
    elif response is not None:
        response = response_samples(response)
    chosen = changed(AnalyzeOptions, {**options, "response": response, "background": None})
    return {"method": options["method"], **chosen, **conditioned.settings}


def analyze_record(
    loaded: Record, given: Mapping[str, Any], with_events: bool, executor: Executor | None
) -> Analysis:
    """`given` holds options of `analyze`, with quantities as text. No warning is raised."""
    record = moving = loaded
    options, conditioning = filled(AnalyzeOptions, given), filled(ConditionOptions, given)
    if (
        conditioning["background"] is not None
        or changed(ConditionOptions, given)
        or not record.facts.calibration
    ):
        record, moving = _conditioned(loaded, conditioning, with_events, executor)
    correlators = correlate(record, max_w=options["max_w"], executor=executor)
    unfolding, taus = unfold_and_compare(correlators, options)
    m2 = stick_slope(record, correlators, executor)
    optional = {"m2_from_stick": m2, "s_m": _avalanche_scale(unfolding, m2)}
    measured = {name: None if isinstance(value, str) else value for name, value in optional.items()}
    events = None
    if with_events:
        events = find_avalanches(
            moving,
            correlators,
            measured_m2=m2,
            tau=unfolding.tau,
            s_m_from_cusp=optional["s_m"],
            executor=executor,
            **in_units(filled(DetectOptions, given), record.units),
        )
    shape = compare_shapes(unfolding)
    return Analysis(
        correlators=correlators,
        unfolding=unfolding,
        spectrum=spectrum_of(record, unfolding),
        shape=shape,
        preview=preview(loaded, record, correlators.profile.length),
        avalanches=events,
        tau_by_method=taus,
        s_m=measured["s_m"],
        m2_from_stick=measured["m2_from_stick"],
        missing={
            **correlators.missing,
            **unfolding.missing,
            **shape.missing,
            **{name: why for name, why in optional.items() if isinstance(why, str)},
        },
        warnings=(
            *_cycle_notes(loaded, record, unfolding),
            *unfolding.warnings,
            *disagreement_notes(unfolding.tau, taus),
            *stiffness_notes(record.stiffness, measured["m2_from_stick"]),
        ),
        settings=chosen_settings(options, record),
    )
