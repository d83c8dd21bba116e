"""All conditioning steps, in their order."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import reduce
from typing import Unpack

from depinfit.conditioning.background import idle_record, load_background
from depinfit.conditioning.calibration import calibrate
from depinfit.conditioning.clipping import check_clipping
from depinfit.conditioning.coil.highpass import undo_highpass
from depinfit.conditioning.coil.velocity import floor_under_tail
from depinfit.conditioning.cycles import split_cycles
from depinfit.conditioning.filtering import filtered
from depinfit.conditioning.lines.removal import remove_lines
from depinfit.conditioning.lowpass import undo_lowpass
from depinfit.conditioning.noise import find_resolution, measure_noise
from depinfit.conditioning.ringing import damp_ringing
from depinfit.conditioning.signals import is_uncorrected, with_origin
from depinfit.conditioning.slips import check_slips
from depinfit.conditioning.spikes import THRESHOLD, remove_spikes
from depinfit.conditioning.sweep_mean import remove_sweep_mean
from depinfit.conditioning.trend import remove_trend
from depinfit.conditioning.trimming.run import trim_run
from depinfit.conditioning.window import choose_sweeps, keep_window
from depinfit.core.arguments import in_units, number_in, with_text
from depinfit.core.errors import InputError, require_positive
from depinfit.core.option_schema import filled, takes
from depinfit.core.options import ConditionOptions
from depinfit.core.plain import changed
from depinfit.core.record import Record
from depinfit.core.units import per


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
    return remove_trend(*all_but_trend(record, given, executor), executor)


def all_but_trend(
    record: Record, given: ConditionOptions, executor: Executor | None
) -> tuple[Record, str | float]:
    """The record as `condition` has it before its last step, and the trend that is then to be removed."""
    if record.facts.calibration:
        raise InputError(
            "This record is already conditioned. Give the options along with the record that load returned."
        )
    given = with_text(given)
    options = _as_numbers(filled(ConditionOptions, given), record)
    background = None if options["background"] is None else load_background(record, options["background"])
    settings = changed(
        ConditionOptions, {**given, "background": background and background.source.get("files", [])}
    )
    whole = _chosen_part(replace(record, settings=settings), options, executor)
    # The mean over sweeps needs them aligned, which cuts would undo.
    trims = options["trim"] and options["window"] is None and options["trend"] != "mean"
    record = _corrected(trim_run(whole, executor) if trims else whole, options, executor)
    if trims and (record.facts.lines or record.facts.highpass):
        # A line fills a pause and a high-pass bends it, so look again without them.
        seen = _corrected(whole, options, executor, bands=False) if record.facts.trims else record
        if not is_uncorrected(seen):
            kept = trim_run(whole, executor, seen)
            if kept.facts.trims != record.facts.trims and kept is not whole:
                record = _corrected(kept, options, executor)
    record = calibrate(record, baseline=options["baseline"], gain=options["gain"], executor=executor)
    if options["lowpass"] is not None:
        record = undo_lowpass(record, options["lowpass"], options["lowpass_order"])
    record = check_slips(record, overruled=not options["slip_test"], executor=executor)
    record = damp_ringing(record, executor) if options["ringing"] else record.knowing(may_ring=False)
    if record.signal == "coil" and options["baseline"] is None and options["gain"] is None:
        record = floor_under_tail(record, executor)
    if (trend := number_in("trend", given.get("trend", "auto"), record.units.length)) == "mean":
        record, trend = remove_sweep_mean(record), "auto"
    if options["correlated_noise"]:
        quiet = background or idle_record(record)
        if quiet is not None:
            quiet = reduce(filtered, record.facts.filters, _cleaned(quiet, options, executor, driven=False))
        record = measure_noise(record, quiet, background is not None, executor)
    elif background:
        raise InputError(
            "background is given, but correlated_noise is off, so it would not be used. Drop one."
        )
    return record, trend


def _as_numbers(options: ConditionOptions, record: Record) -> ConditionOptions:
    """All but the trend, whose unit is known only once v is."""
    units, coil = record.units, record.facts.coil_unit or "[f]"
    axis = units.time if record.axis == "time" else units.length
    gain = per(coil, per(units.length, units.time))
    numbers = in_units({**options, "trend": None}, units, axis=axis, coil=coil, gain=gain)
    return filled(ConditionOptions, {**numbers, "trend": options["trend"]})


def _corrected(
    record: Record, options: ConditionOptions, executor: Executor | None, *, bands: bool = True
) -> Record:
    """The steps that need no calibration. The samples are the same without looking for `bands`."""
    record = with_origin(record).knowing(uncorrected=tuple(sweep.signal for sweep in record.sweeps))
    if options["clipping"]:
        record = check_clipping(record)
    record = _cleaned(find_resolution(record), options, executor, bands=bands)
    return record if options["highpass"] is None else undo_highpass(record, options["highpass"], executor)


def _cleaned(
    record: Record,
    options: ConditionOptions,
    executor: Executor | None,
    *,
    driven: bool = True,
    bands: bool = True,
) -> Record:
    if (spikes := options["spikes"]) is not False:
        record = remove_spikes(
            record, THRESHOLD if spikes is True else require_positive("spikes", spikes), executor
        )
    return remove_lines(
        record,
        hum=options["hum"],
        vibration=options["vibration"],
        executor=executor,
        driven=driven,
        bands=bands,
    )


def _chosen_part(record: Record, options: ConditionOptions, executor: Executor | None) -> Record:
    if options["cycles"] is not None:
        record = split_cycles(record, options["cycles"], options["branch"], options["cycle_start"], executor)
    elif options["branch"] is not None or options["cycle_start"] is not None:
        raise InputError(
            "branch and cycle_start apply to cycles. Give cycles (--cycles) too, or leave them out."
        )
    if options["sweeps"] is not None or "exclude" in record.settings:
        record = choose_sweeps(record, options["sweeps"], options["exclude"])
    return record if options["window"] is None else keep_window(record, options["window"])
