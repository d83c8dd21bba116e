"""All conditioning steps, in their order.

A step takes a record and the `Plan`, and returns the record, which is unchanged where it has nothing to do.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Unpack

from depinfit.conditioning.background import load_background
from depinfit.conditioning.calibration import calibrate, require_motion
from depinfit.conditioning.clipping import check_clipping
from depinfit.conditioning.coil.highpass import undo_highpass
from depinfit.conditioning.coil.velocity import correct_floor
from depinfit.conditioning.creep import note_creep
from depinfit.conditioning.cycles import refuse_unsplit, split_cycles
from depinfit.conditioning.lines.removal import remove_lines
from depinfit.conditioning.lowpass import undo_lowpass
from depinfit.conditioning.noise import find_resolution, measure_noise
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.ringing import damp_ringing
from depinfit.conditioning.signals import filtered, is_uncorrected, remember_loaded
from depinfit.conditioning.slips import check_slips, turned_over
from depinfit.conditioning.spikes import remove_spikes
from depinfit.conditioning.trend import remove_sweep_mean, remove_trend
from depinfit.conditioning.trimming.run import trim_run
from depinfit.conditioning.window import choose_sweeps, closed_range, keep_window, places_in
from depinfit.core.arguments import in_units, with_text
from depinfit.core.errors import InputError, require_kind
from depinfit.core.option_schema import filled, takes
from depinfit.core.options import ConditionOptions
from depinfit.core.plain import changed
from depinfit.core.record import Record
from depinfit.core.units import per

ConditioningStep = Callable[[Record, Plan], Record]


def _trim_and_correct(whole: Record, plan: Plan) -> Record:
    """Cut the record down to the run itself, and apply `CORRECTIONS` to that."""
    options = plan.options
    # The mean over sweeps needs them aligned, which cuts would undo.
    if not options["trim"] or options["window"] is not None or options["trend"] == "mean":
        return _apply(CORRECTIONS, whole, plan)
    record = _apply(CORRECTIONS, trim_run(whole, plan.executor), plan)
    if record.facts.lines or record.facts.highpass:
        # A line fills a pause and a high-pass bends it, so look again without them.
        trial = replace(plan, measure_bands=False)
        corrected = _apply(CORRECTIONS, whole, trial) if record.facts.trims else record
        if not is_uncorrected(corrected):
            run = trim_run(whole, plan.executor, corrected)
            if run.facts.trims != record.facts.trims and run is not whole:
                return _apply(CORRECTIONS, run, plan)
    return record


CORRECTIONS: tuple[ConditioningStep, ...] = (
    remember_loaded,
    check_clipping,
    find_resolution,
    remove_spikes,
    remove_lines,
    undo_highpass,
)
"""The steps that need no calibration. They may be applied again, after a second look at what to trim."""

STEPS: tuple[ConditioningStep, ...] = (
    split_cycles,
    choose_sweeps,
    keep_window,
    refuse_unsplit,
    _trim_and_correct,
    calibrate,
    undo_lowpass,
    check_slips,
    damp_ringing,
    correct_floor,
    remove_sweep_mean,
    measure_noise,
    remove_trend,
    note_creep,
)


@takes(ConditionOptions)
def condition(
    record: Record, *, executor: Executor | None = None, **given: Unpack[ConditionOptions]
) -> Record:
    """Clean and calibrate a record. A step acts only where the data show the need, and is logged in `steps`.

    Parameters
    ----------
    record : Record
        From `load`. It is not changed.
    executor : concurrent.futures.Executor, optional
        Where to run the work. By default it runs on local threads.
    {options}

    Returns
    -------
    Record
        The cleaned record, for `correlate`. It cannot be conditioned again.

    Examples
    --------
    >>> import depinfit as dpf
    >>> record = dpf.simulate.Instrument(spikes=10).measure(dpf.simulate.folded_record(length=200))
    >>> cleaned = dpf.condition(record)
    >>> "spikes" in [step.name for step in cleaned.steps]
    True
    """
    require_kind("condition", record, Record, "the Record that load returns, or use analyze on a file")
    return _apply(STEPS, *planned(require_motion(record), given, executor))


def untrimmed(
    loaded: Record, conditioned: Record, given: ConditionOptions, executor: Executor | None
) -> Record:
    """All of a force or a position with its trend, but otherwise as it was `conditioned`, for its events."""
    record, plan = planned(loaded, given, executor)
    record = _apply((*STEPS[: STEPS.index(_trim_and_correct)], *CORRECTIONS), record, plan)
    for taps in conditioned.facts.filters:
        record = filtered(record, taps)
    return turned_over(record, conditioned.facts.turned)


def condition_sound(record: Record, given: ConditionOptions, executor: Executor | None) -> Record:
    """A sound loses only its hum. Its cracks would pass for spikes, and its silences for pauses."""
    steps = (split_cycles, choose_sweeps, keep_window, remember_loaded, remove_lines)
    return _apply(steps, *planned(record, {**given, "vibration": False}, executor))


def correct_samples(record: Record, plan: Plan) -> Record:
    """The `CORRECTIONS` that the sweeps of an experiment get while they still have their mean curve."""
    return _apply((step for step in CORRECTIONS if step is not undo_highpass), record, plan)


def correct_jerks(record: Record, plan: Plan) -> Record:
    """The `STEPS` that they get without it, up to the noise. A coil is a velocity by then."""
    plan = replace(plan, options={**plan.options, "baseline": None, "gain": None})
    return _apply((calibrate, undo_lowpass, check_slips, damp_ringing), record, plan)


def _apply(steps: Iterable[ConditioningStep], record: Record, plan: Plan) -> Record:
    for step in steps:
        record = step(record, plan)
    return record


def planned(record: Record, given: ConditionOptions, executor: Executor | None) -> tuple[Record, Plan]:
    """The record with its `settings`, and the plan that carries them out."""
    if record.facts.calibration:
        raise InputError(
            "This record is already conditioned. Give the options along with the record that load returned."
        )
    given = with_text(given)
    if given.get("sweeps") is not None:
        given["sweeps"] = closed_range(given["sweeps"])
    options = filled(ConditionOptions, given)
    units, coil = record.units, record.facts.coil_unit or "[f]"
    axis = units.time if record.axis == "time" else units.length
    gain = per(coil, per(units.length, units.time))
    places = places_in(options["window"], record)
    numbers = in_units(
        {**options, "trend": None, "window": places or options["window"]},
        units,
        axis=axis,
        coil=coil,
        gain=gain,
    )
    options = filled(ConditionOptions, {**numbers, "trend": options["trend"]})
    background = None if options["background"] is None else load_background(record, options["background"])
    settings = changed(
        ConditionOptions, {**given, "background": background and background.source.get("files", [])}
    )
    quiet = [replace(each, role="background") for each in background.inputs] if background else []
    return replace(record, settings=settings, inputs=(*record.inputs, *quiet)), Plan(
        options, executor, background, window_on_drive=places is not None
    )
