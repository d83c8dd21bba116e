"""All conditioning steps, in their order."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from depinfit.conditioning.calibration import calibrate
from depinfit.conditioning.clipping import check_clipping
from depinfit.conditioning.cycles import split_cycles
from depinfit.conditioning.hum import remove_hum
from depinfit.conditioning.lowpass import undo_lowpass
from depinfit.conditioning.spikes import THRESHOLD, remove_spikes
from depinfit.conditioning.sweep_mean import remove_sweep_mean
from depinfit.conditioning.trend import remove_trend
from depinfit.conditioning.window import choose_sweeps, keep_window
from depinfit.core.errors import InputError, require_positive
from depinfit.core.plain import plain
from depinfit.core.record import Record


def condition(
    record: Record,
    *,
    cycles: str | float | None = None,
    branch: str | None = None,
    cycle_start: float | None = None,
    sweeps: tuple[int, int] | None = None,
    exclude: Sequence[int] = (),
    window: tuple[float, float] | str | None = None,
    clipping: bool = True,
    spikes: bool | float = True,
    hum: bool | float = True,
    baseline: float | None = None,
    gain: float | None = None,
    lowpass: float | None = None,
    lowpass_order: int = 1,
    trend: str | float = "auto",
    executor: Executor | None = None,
) -> Record:
    """Clean and calibrate a record. A step acts only where the data show the need, and is logged in `steps`.

    Args:
        record: from `load`. It is not changed.
        cycles: "drive" splits the record where the drive turns. A number is the period of a whole cycle.
        branch: "loading", "unloading", "both", or with a period "whole". By default both for a coil, and
            otherwise the loading one, which is the first half of a period.
        cycle_start: where on the axis a period starts. By default at the first sample.
        sweeps: the numbers of the first and last sweep to keep, counted from 0 after splitting.
        exclude: the numbers of sweeps to leave out.
        window: the start and end to keep in each sweep, on the record's axis or from a branch's start.
            "flat" finds the plateau of a coil's mean signal.
        clipping: whether to look for samples at the end of the instrument's range.
        spikes: False keeps spikes. A number sets how far they stand out, in typical steps (8).
        hum: False keeps mains hum. A number sets its frequency, in place of 50 or 60 Hz.
        baseline: a coil's signal at rest. By default it is the signal's most common level.
        gain: a coil's signal per unit of velocity. By default it makes the mean velocity v.
        lowpass: the −3 dB frequency of the instrument, which is then divided out.
        lowpass_order: the order of that Butterworth filter; 1 is an RC circuit.
        trend: "auto", "none", "linear", "quadratic", "cubic", the distance in w between a spline's knots,
            or "mean" for the mean over sweeps.
        executor: where to run the work. By default it runs on local threads.
    """
    options = {name: value for name, value in locals().items() if name not in ("record", "executor")}
    if record.find_step("calibration"):
        raise InputError(
            "This record is already conditioned. Give the options along with the record that load returned."
        )
    defaults = condition.__kwdefaults__ or {}
    record = replace(
        record,
        settings={name: value for name, value in plain(options).items() if value != plain(defaults[name])},
    )
    if cycles is not None:
        record = split_cycles(record, cycles, branch, cycle_start, executor)
    elif branch is not None or cycle_start is not None:
        raise InputError(
            "branch and cycle_start apply to cycles. Give cycles (--cycles) too, or leave them out."
        )
    if sweeps is not None or "exclude" in record.settings:
        record = choose_sweeps(record, sweeps, exclude)
    if window is not None:
        record = keep_window(record, window)
    if clipping:
        record = check_clipping(record)
    if spikes is not False:
        record = remove_spikes(
            record, THRESHOLD if spikes is True else require_positive("spikes", spikes), executor
        )
    if hum is not False:
        record = remove_hum(record, None if hum is True else require_positive("hum", hum), executor)
    record = calibrate(record, baseline=baseline, gain=gain, executor=executor)
    if lowpass is not None:
        record = undo_lowpass(record, lowpass, lowpass_order)
    if trend == "mean":
        record, trend = remove_sweep_mean(record), "auto"
    return remove_trend(record, trend, executor)
