"""From a record to its analysis, in one call."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Unpack

from depinfit.conditioning.condition import condition
from depinfit.core.arguments import in_units, with_text
from depinfit.core.errors import InputError
from depinfit.core.notes import emit
from depinfit.core.option import filled, takes
from depinfit.core.options import AllOptions, AnalyzeOptions, ConditionOptions, DetectOptions, SourcesOptions
from depinfit.core.plain import changed
from depinfit.core.quantity import Quantity, derive
from depinfit.core.record import Record
from depinfit.estimators.avalanches.statistics import find_avalanches
from depinfit.estimators.correlators import correlate
from depinfit.estimators.preview import preview
from depinfit.estimators.spectrum import spectrum_of
from depinfit.estimators.stiffness import needs_stiffness, stick_slope, stiffness_notes
from depinfit.loaders import load
from depinfit.results.analysis import Analysis
from depinfit.results.avalanches import Avalanches
from depinfit.results.unfolding import Unfolding
from depinfit.unfolders.diagnostics import disagreement_notes
from depinfit.unfolders.response import response_samples
from depinfit.unfolders.shape import compare_shapes
from depinfit.unfolders.unfold import unfold_and_compare


def _avalanche_scale(unfolding: Unfolding, measured_m2: Quantity | str) -> Quantity | str:
    """S_m = |Δ′(0⁺)|/m⁴, or why it cannot be had."""
    info = unfolding.correlators.record
    if unfolding.slope is None:
        return unfolding.missing["slope"]
    given = info.stiffness if info.in_force_units else 1.0
    if given is not None:
        return derive(lambda slope: -slope / given**2, unfolding.slope, unit=info.units.length)
    if isinstance(measured_m2, str):
        return needs_stiffness(info, measured_m2)
    return derive(lambda slope, m2: -slope / m2**2, unfolding.slope, measured_m2, unit=info.units.length)


def _as_record(source: object, given: Mapping[str, Any], executor: Executor | None) -> Record:
    if not isinstance(source, Record):
        return load(source, executor=executor, **filled(SourcesOptions, given))
    if loading := changed(SourcesOptions, given):
        raise InputError(
            f"This record is loaded already, so {', '.join(loading)} cannot be applied. Give that to "
            "load, or give analyze the source."
        )
    return source


def _analyze(
    source: object, given: Mapping[str, Any], with_events: bool, executor: Executor | None
) -> Analysis:
    given = with_text(given)
    record = loaded = _as_record(source, given, executor)
    options, conditioning = filled(AnalyzeOptions, given), filled(ConditionOptions, given)
    if (
        conditioning["background"] is not None
        or changed(ConditionOptions, given)
        or not record.facts.calibration
    ):
        record = condition(record, executor=executor, **conditioning)
    correlators = correlate(record, max_w=options["max_w"], executor=executor)
    unfolding, taus = unfold_and_compare(correlators, options)
    m2 = stick_slope(record, correlators, executor)
    optional = {"m2_from_stick": m2, "s_m": _avalanche_scale(unfolding, m2)}
    found = {name: None if isinstance(value, str) else value for name, value in optional.items()}
    events = None
    if with_events:
        moving = record
        if record.signal == "position" and record is not loaded and record.facts.trend:
            # Taking a trend out of w − u would make a position creep while it is at rest.
            conditioning["trend"] = "none"
            moving = condition(loaded, executor=executor, **conditioning)
        events = find_avalanches(
            moving,
            correlators,
            measured_m2=m2,
            tau=unfolding.tau,
            s_m_from_cusp=optional["s_m"],
            executor=executor,
            **in_units(filled(DetectOptions, given), record.units),
        )
    if options["response"] is not None:
        options["response"] = response_samples(options["response"])
    return Analysis(
        correlators=correlators,
        unfolding=unfolding,
        spectrum=spectrum_of(record, unfolding),
        shape=compare_shapes(unfolding),
        preview=preview(loaded, record, correlators.profile.length),
        avalanches=events,
        tau_by_method=taus,
        s_m=found["s_m"],
        m2_from_stick=found["m2_from_stick"],
        missing={
            **correlators.missing,
            **unfolding.missing,
            **{name: why for name, why in optional.items() if isinstance(why, str)},
        },
        warnings=(
            *unfolding.warnings,
            *disagreement_notes(unfolding.tau, taus),
            *stiffness_notes(record.stiffness, found["m2_from_stick"]),
        ),
        settings={
            "method": options["method"],
            **changed(AnalyzeOptions, {**options, "background": None}),
            **record.settings,
        },
    )


@takes(AllOptions)
def analyze(
    record: object,
    *,
    avalanches: bool = False,
    executor: Executor | None = None,
    **options: Unpack[AllOptions],
) -> Analysis:
    """Condition, correlate and unfold a record, and check the result.

    Each warning of the result is also raised as a `DepinfitWarning`.

    Parameters
    ----------
    record
        A `Record`, or any source that `load` takes. A source is read with the options from `signal` to
        `skip_bad`.
    avalanches
        Find the events too: see the function of that name.
    executor
        Where to run the work. By default it runs on local threads.
    {options}
    """
    result = _analyze(record, options, avalanches, executor)
    emit(result.warnings)
    return result


def avalanches_of(result: Analysis) -> Avalanches:
    """The avalanches of an analysis, with its warnings before their own."""
    assert result.avalanches is not None, "the analysis must have been asked for them"
    return replace(result.avalanches, warnings=(*result.warnings, *result.avalanches.warnings))


@takes(AllOptions)
def avalanches(
    record: object, *, executor: Executor | None = None, **options: Unpack[AllOptions]
) -> Avalanches:
    """Find the events of a record, and compare ⟨S²⟩/(2⟨S⟩) with |Δ′(0⁺)|/m⁴ from the cusp.

    Parameters
    ----------
    record
        A `Record` or a source, of any signal kind. Where the m² of a force is neither given nor seen in
        its stick phases, the sizes are force drops.
    executor
        Where to run the work. By default it runs on local threads.
    {options}
    """
    found = avalanches_of(_analyze(record, options, True, executor))
    emit(found.warnings)
    return found
