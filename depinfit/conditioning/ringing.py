"""Damping a sensor's ringing in the samples, so that the motion is only forward again."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

from depinfit.conditioning.filtering import filtered
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.estimators.force import force_per_signal, force_series
from depinfit.estimators.ringing import damping_taps, find_ringing
from depinfit.estimators.slips import measure_asymmetry


def damp_ringing(record: Record, executor: Executor | None = None) -> Record:
    """Set `facts.ringing` if the slips show any. The fit then divides out the sensor that is left."""
    slips = record.facts.slips
    if slips is None or not slips.found or not slips.length or record.v == 0:
        return record
    resolution = record.facts.resolution * abs(force_per_signal(record))
    ringing = find_ringing(force_series(record), is_integrated(record), slips.length, resolution)
    if ringing is None:
        return record
    step, unit = (record.dt, record.units.time) if record.dt else (record.dw, record.units.length)
    details = {"period": ringing.period * step, "decay": ringing.decay * step}
    summary = f"Damped ringing (period {details['period']:.4g}, decay {details['decay']:.3g} {unit})."
    record = filtered(record, damping_taps(ringing)).logged(Step("ringing", summary, details))
    # The overshoot made the slips look closer together than they are.
    length = measure_asymmetry(force_series(record), is_integrated(record), executor).length or slips.length
    return record.knowing(ringing=ringing, slips=replace(slips, length=length))
