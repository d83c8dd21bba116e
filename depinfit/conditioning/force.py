"""The external force of a calibrated record, whichever signal it holds."""

from __future__ import annotations

from concurrent.futures import Executor

from depinfit.core.facts import Calibration
from depinfit.core.record import Record, Sweep, is_integrated
from depinfit.core.series import Affine, Difference, Series
from depinfit.numerics.measurement import Measurement, measure
from depinfit.numerics.variogram import DENSE_LAGS


def calibration_of(record: Record) -> Calibration:
    assert record.facts.calibration is not None, "the record must be calibrated first"
    return record.facts.calibration


def stretch(record: Record, sweep: Sweep, position: Series) -> Series:
    """w − u. Without a drive channel, the origin of w is the sweep's start."""
    if "drive" in sweep.companions:
        return Difference(sweep.companions["drive"], position)
    return Affine(position, -1.0, 0.0, record.dw)


def force_per_signal(record: Record) -> float:
    """By how much `force_series` changes when the signal rises by one."""
    if record.signal == "force":
        return 1.0
    return -(record.stiffness or 1.0) * (record.dt or 1.0 if is_integrated(record) else 1.0)


def force_series(record: Record) -> list[Series]:
    """For each sweep f = m² (w − u), or its increments for a velocity. An unknown m² counts as 1."""
    factor = force_per_signal(record)
    if record.signal == "force":
        return [sweep.signal for sweep in record.sweeps]
    if record.signal == "position":
        return [Affine(stretch(record, sweep, sweep.signal), -factor) for sweep in record.sweeps]
    mean = calibration_of(record).mean
    return [Affine(sweep.signal, factor, -factor * mean) for sweep in record.sweeps]


def measure_force(
    record: Record, dense_lags: int = DENSE_LAGS, executor: Executor | None = None
) -> Measurement:
    """The variogram of the external force."""
    return measure(
        force_series(record),
        integrate=is_integrated(record),
        has_gaps=calibration_of(record).n_valid < record.n_samples,
        noise_lags=record.facts.noise_lags,
        dense_lags=dense_lags,
        executor=executor,
    )
