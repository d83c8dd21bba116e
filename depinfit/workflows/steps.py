"""The steps of the analysis of a record, in their order."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from depinfit.conditioning.condition import condition, condition_sound, untrimmed
from depinfit.core.arguments import in_units
from depinfit.core.cycling import unsplit_cycles
from depinfit.core.notes import Note
from depinfit.core.option_schema import filled
from depinfit.core.options import AnalyzeOptions, ConditionOptions, DetectOptions
from depinfit.core.plain import changed
from depinfit.core.quantity import Quantity, derive
from depinfit.core.record import Record
from depinfit.core.units import squared
from depinfit.core.warning_table import Warn
from depinfit.estimators.avalanches.of_record import find_avalanches, find_cracks
from depinfit.estimators.preview import preview
from depinfit.estimators.spectrum import spectrum_of
from depinfit.estimators.stiffness import needs_stiffness, stick_slope, stiffness_notes
from depinfit.results.analysis import Analysis
from depinfit.results.avalanches import Avalanches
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


def chosen_settings(options: AnalyzeOptions, conditioned: Record) -> dict[str, Any]:
    """The options that are not the default, as a settings file can hold them."""
    response = options["response"]
    if isinstance(response, str | os.PathLike):
        response = os.fspath(response)
    elif response is not None:
        response = response_samples(response)
    chosen = changed(AnalyzeOptions, {**options, "response": response, "background": None})
    return {"method": options["method"], **chosen, **conditioned.settings}


def sound_avalanches(loaded: Record, given: Mapping[str, Any], executor: Executor | None) -> Avalanches:
    record = condition_sound(loaded, filled(ConditionOptions, given), executor)
    options = in_units(filled(DetectOptions, given), record.units, speed=squared(record.units.force))
    return find_cracks(record, options, executor)


def analyze_record(
    loaded: Record, given: Mapping[str, Any], with_events: bool, executor: Executor | None
) -> Analysis:
    """`given` holds options of `analyze`, with quantities as text. No warning is raised."""
    options, conditioning = filled(AnalyzeOptions, given), filled(ConditionOptions, given)
    has_options = conditioning["background"] is not None or bool(changed(ConditionOptions, given))
    is_raw = has_options or not loaded.facts.calibration
    record = condition(loaded, executor=executor, **conditioning) if is_raw else loaded
    correlators = correlate(record, max_w=options["max_w"], executor=executor)
    unfolding, taus = unfold_and_compare(correlators, options)
    m2 = stick_slope(record, correlators, executor)
    optional = {"m2_from_stick": m2, "s_m": _avalanche_scale(unfolding, m2)}
    measured = {name: None if isinstance(value, str) else value for name, value in optional.items()}
    events = None
    if with_events:
        events = find_avalanches(
            record,
            lambda: untrimmed(loaded, record, conditioning, executor) if is_raw else record,
            correlators,
            {"m2": m2, "tau": unfolding.tau, "s_m_from_cusp": optional["s_m"]},
            in_units(filled(DetectOptions, given), record.units),
            may_cut=conditioning["trim"],
            executor=executor,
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
