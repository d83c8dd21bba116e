"""All conditioning steps, in their order."""

from __future__ import annotations

from concurrent.futures import Executor

from depinfit.conditioning.calibration import calibrate
from depinfit.conditioning.clipping import check_clipping
from depinfit.conditioning.hum import remove_hum
from depinfit.conditioning.lowpass import undo_lowpass
from depinfit.conditioning.spikes import THRESHOLD, remove_spikes
from depinfit.conditioning.trend import remove_trend
from depinfit.conditioning.window import keep_window
from depinfit.core.errors import InputError, require_positive
from depinfit.core.record import Record


def condition(
    record: Record,
    *,
    window: tuple[float, float] | None = None,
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
        window: the start and end to keep in each sweep, on the record's axis.
        clipping: whether to look for samples at the end of the instrument's range.
        spikes: False keeps spikes. A number sets how far they stand out, in typical steps (6).
        hum: False keeps mains hum. A number sets its frequency, in place of 50 or 60 Hz.
        baseline: a coil's signal at rest. By default it is the signal's most common level.
        gain: a coil's signal per unit of velocity. By default it makes the mean velocity v.
        lowpass: the −3 dB frequency of the instrument, which is then divided out.
        lowpass_order: the order of that Butterworth filter; 1 is an RC circuit.
        trend: "auto", "none", "linear", "quadratic", "cubic", or the distance in w between a spline's knots.
        executor: where to run the work. By default it runs on local threads.
    """
    if record.find_step("calibration"):
        raise InputError(
            "This record is already conditioned. Give the options along with the record that load returned."
        )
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
    return remove_trend(record, trend, executor)
