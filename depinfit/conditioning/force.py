"""The external force of a calibrated record, whichever signal it holds."""

from __future__ import annotations

from concurrent.futures import Executor

from depinfit.core.record import Record, Sweep, is_integrated
from depinfit.core.series import Affine, Difference, Series
from depinfit.numerics.measurement import Measurement, measure
from depinfit.numerics.variogram import DENSE_LAGS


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
    mean = record.detail("calibration", "mean", 0.0)
    return [Affine(sweep.signal, factor, -factor * mean) for sweep in record.sweeps]


def measure_force(
    record: Record, dense_lags: int = DENSE_LAGS, executor: Executor | None = None
) -> Measurement:
    """The variogram of the external force."""
    return measure(
        force_series(record),
        integrate=is_integrated(record),
        has_gaps=record.detail("calibration", "n_valid", 0) < record.n_samples,
        noise_lags=record.detail("lowpass", "order", 0),
        dense_lags=dense_lags,
        executor=executor,
    )
