"""From a record to its analysis, in one call."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from depinfit.analysis import Analysis
from depinfit.conditioning.condition import condition
from depinfit.core.errors import InputError
from depinfit.core.notes import emit, silenced
from depinfit.core.plain import plain
from depinfit.core.quantity import Quantity, derive
from depinfit.core.record import Record
from depinfit.estimators.avalanches.result import Avalanches
from depinfit.estimators.avalanches.statistics import find_avalanches
from depinfit.estimators.correlators import correlate
from depinfit.estimators.preview import preview
from depinfit.estimators.stiffness import stick_slope, stiffness_notes
from depinfit.unfolders.diagnostics import disagreement_notes
from depinfit.unfolders.response import ResponseLike, response_samples
from depinfit.unfolders.shape import compare_shapes
from depinfit.unfolders.unfold import unfold_and_compare
from depinfit.unfolders.unfolding import Unfolding


def _avalanche_scale(unfolding: Unfolding, measured_m2: Quantity | str) -> Quantity | str:
    """S_m = |Δ′(0⁺)|/m⁴, or why it cannot be had."""
    info = unfolding.correlators.record
    if unfolding.slope is None:
        return unfolding.missing["slope"]
    given = info.stiffness if info.in_force_units else 1.0
    if given is not None:
        return derive(lambda slope: -slope / given**2, unfolding.slope, unit=info.units.length)
    if isinstance(measured_m2, str):
        return f"needs m2 and v, since {measured_m2}"
    return derive(lambda slope, m2: -slope / m2**2, unfolding.slope, measured_m2, unit=info.units.length)


def analyze(
    record: Record,
    *,
    method: str = "forward",
    tau: float | None = None,
    response: ResponseLike | None = None,
    fit_range: tuple[float, float] | None = None,
    noise: float | None = None,
    max_w: float | None = None,
    avalanches: bool = False,
    threshold: float | None = None,
    smoothing: int | None = None,
    executor: Executor | None = None,
    **conditioning: Any,
) -> Analysis:
    """Condition, correlate and unfold a record, and check the result.

    `max_w` goes to `correlate`, the options before it to `unfold`, and unnamed ones (such as `window`, `hum`
    and `trend`) to `condition`. With `avalanches` the events are found too: see the function of that name.
    Each warning of the result is also raised as a `DepinfitWarning`.
    """
    loaded = record
    if conditioning or not record.find_step("calibration"):
        record = condition(record, executor=executor, **conditioning)
    correlators = correlate(record, max_w=max_w, executor=executor)
    unfolding, taus = unfold_and_compare(
        correlators, method=method, tau=tau, response=response, fit_range=fit_range, noise=noise
    )
    shape = compare_shapes(unfolding)
    m2 = stick_slope(record, correlators, executor)
    optional = {"m2_from_stick": m2, "s_m": _avalanche_scale(unfolding, m2)}
    found = {name: None if isinstance(value, str) else value for name, value in optional.items()}
    notes = (
        *unfolding.warnings,
        *disagreement_notes(unfolding.tau, taus),
        *stiffness_notes(record.stiffness, found["m2_from_stick"]),
    )
    events = None
    if avalanches:
        if record.signal == "position" and record is not loaded and record.find_step("trend"):
            # Taking a trend out of w − u would make a position creep while it is at rest.
            moving = condition(loaded, executor=executor, **{**conditioning, "trend": "none"})
        else:
            moving = record
        events = find_avalanches(
            moving,
            correlators,
            measured_m2=m2,
            tau=unfolding.tau,
            s_m_from_cusp=optional["s_m"],
            threshold=threshold,
            smoothing=smoothing,
            executor=executor,
        )
    emit(notes)
    settings = {
        "method": method,
        "tau": tau,
        "fit_range": fit_range,
        "noise": noise,
        "max_w": max_w,
        "threshold": threshold,
        "smoothing": smoothing,
        **record.settings,
    }
    settings["response"] = None if response is None else response_samples(response)
    return Analysis(
        shape=shape,
        preview=preview(loaded, record, correlators.profile.length),
        avalanches=None if isinstance(events, str) else events,
        tau_by_method=taus,
        s_m=found["s_m"],
        m2_from_stick=found["m2_from_stick"],
        missing={
            **correlators.missing,
            **unfolding.missing,
            **{name: why for name, why in {**optional, "avalanches": events}.items() if isinstance(why, str)},
        },
        warnings=notes,
        settings=plain({name: value for name, value in settings.items() if value is not None}),
    )


def avalanches_of(result: Analysis) -> Avalanches:
    """The avalanches of an analysis, with its warnings before their own."""
    if result.avalanches is None:
        raise InputError(f"The avalanches cannot be measured: {result.missing['avalanches']}.")
    return replace(result.avalanches, warnings=(*result.warnings, *result.avalanches.warnings))


def avalanches(
    record: Record, *, threshold: float | None = None, smoothing: int | None = None, **options: Any
) -> Avalanches:
    """Find the events of a record, and compare ⟨S²⟩/(2⟨S⟩) with |Δ′(0⁺)|/m⁴ from the cusp.

    Args:
        record: any signal kind. A force needs m², given or seen in its stick phases.
        threshold: the velocity that an event must reach. By default five times the noise.
        smoothing: the samples over which the velocity is averaged. By default as few as the noise allows.
        options: those of `analyze`.
    """
    with silenced():
        found = avalanches_of(
            analyze(record, avalanches=True, threshold=threshold, smoothing=smoothing, **options)
        )
    emit(found.warnings)
    return found
