"""The external force of a calibrated record, whichever signal it holds."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from functools import partial
from typing import cast

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.facts import Bands, Calibration
from depinfit.core.jackknife import regrouped
from depinfit.core.record import Record, Sweep, is_integrated
from depinfit.core.series import Affine, Difference, Series
from depinfit.core.variogram import interpolate_rows
from depinfit.estimators.variogram.block_sums import DENSE_LAGS
from depinfit.estimators.variogram.measurement import Measurement, measure


def calibration_of(record: Record) -> Calibration:
    assert record.facts.calibration is not None, "the record must be calibrated first"
    return record.facts.calibration


def signals_of(record: Record) -> list[Series]:
    return [sweep.signal for sweep in record.sweeps]


def companions_of(record: Record, channel: str) -> list[Series] | None:
    """That channel of each sweep, or None unless all have it."""
    if not all(channel in sweep.companions for sweep in record.sweeps):
        return None
    return [sweep.companions[channel] for sweep in record.sweeps]


def stretch(record: Record, sweep: Sweep, position: Series) -> Series:
    """w − u. Without a drive channel, the origin of w is the sweep's start."""
    if "drive" in sweep.companions:
        return Difference(sweep.companions["drive"], position)
    return Affine(position, -1.0, 0.0, record.dw)


def front_factor(record: Record) -> float:
    """√L for the mean position of a front, so that the correlator of `force_series` is Δ. Otherwise 1."""
    return math.sqrt(record.facts.view.length) if record.facts.view else 1.0


def force_per_signal(record: Record) -> float:
    """By how much `force_series` changes when the signal rises by one."""
    if record.signal == "force":
        return 1.0
    step = record.dt or 1.0 if is_integrated(record) else 1.0
    return -(record.stiffness or 1.0) * step * front_factor(record)


def force_series(record: Record) -> list[Series]:
    """For each sweep f = m² (w − u), or its increments for a velocity. An unknown m² counts as 1."""
    factor = force_per_signal(record)
    if record.signal == "force":
        return signals_of(record)
    if record.signal == "position":
        return [Affine(stretch(record, sweep, sweep.signal), -factor) for sweep in record.sweeps]
    mean = calibration_of(record).mean
    return [Affine(sweep.signal, factor, -factor * mean) for sweep in record.sweeps]


def power_to_force(record: Record, frequency: Floats | float) -> Floats:
    """The factor by which summing a velocity changes the power of a wave, and 1 for any other signal."""
    return np.asarray((2 * np.sin(np.pi * frequency)) ** (-2 * is_integrated(record)))


def band_variogram(record: Record, bands: Bands | None, lags: Ints, *, colour_only: bool = False) -> Floats:
    """Rows of what `bands` add to the variogram of the force, or of its departure from a constant."""
    if bands is None:
        return np.zeros((1, len(lags)))
    waves = (not colour_only) - np.cos(2 * np.pi * np.outer(bands.frequencies, lags))
    scale = (force_per_signal(record) / record.facts.gain) ** 2
    return np.asarray(
        scale * bands.variances * power_to_force(record, bands.frequencies) @ waves * (lags > 0)
    )


def halves_weight(record: Record) -> float:
    """Of the correction for a part of a front, and 0 for any other record."""
    return record.facts.view.weight if record.facts.view else 0.0


def _colour(record: Record, lags: Ints, n_blocks: int) -> Floats:
    noise, bands = record.facts.noise, record.facts.bands
    parts = [interpolate_rows(noise.lags, noise.colour, lags)] if noise else []
    # A vibration moves both halves of a view alike, so it has the weight of their mean alone.
    weight = 1 + halves_weight(record)
    parts += [weight * band_variogram(record, bands, lags, colour_only=True)] if bands else []
    return sum((regrouped(part, n_blocks) for part in parts), np.zeros((1, 1)))


def _inputs(record: Record, dense_lags: int) -> tuple[object, ...]:
    """All that `measure_force` depends on. Samples and arrays compare by identity."""
    facts = record.facts
    known = facts.calibration, facts.noise, facts.bands, facts.slips, facts.noise_lags, facts.view, facts.gain
    return record.sweeps, record.signal, record.step, record.axis, record.v, record.m2, dense_lags, *known


def with_measurement(record: Record, executor: Executor | None) -> tuple[Record, Measurement]:
    """`measure_force`, and a record that keeps its answer for as long as that holds."""
    measurement = measure_force(record, executor=executor)
    return record.knowing(measured=(_inputs(record, DENSE_LAGS), measurement)), measurement


def measure_force(
    record: Record, dense_lags: int = DENSE_LAGS, executor: Executor | None = None
) -> Measurement:
    """The variogram of the external force, with its noise made white."""
    facts, factor, weight = record.facts, force_per_signal(record), halves_weight(record)
    if facts.measured and facts.measured[0] == _inputs(record, dense_lags):
        return cast(Measurement, facts.measured[1])
    halves = [Affine(sweep.companions["halves"], factor) for sweep in record.sweeps if weight]
    return measure(
        force_series(record),
        halves=halves,
        weight=weight,
        integrate=is_integrated(record),
        has_gaps=calibration_of(record).n_valid < record.n_samples,
        noise_lags=facts.noise_lags,
        colour=partial(_colour, record),
        precision=min(1.0, facts.noise.n_samples / record.n_samples) if facts.noise else None,
        slip_length=facts.slips.length if facts.slips and facts.slips.found else None,
        dense_lags=dense_lags,
        executor=executor,
    )
