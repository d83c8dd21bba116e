"""Record → Δ_v, Δ_u̇ and Δ_F."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from depinfit.core.arguments import number_in
from depinfit.core.arrays import Floats, Ints
from depinfit.core.errors import InputError, require_positive
from depinfit.core.info import RecordInfo
from depinfit.core.options import Amount
from depinfit.core.quantity import Quantity
from depinfit.core.record import Record, is_integrated
from depinfit.core.variogram import Profile
from depinfit.estimators.along_sweeps import along_sweep_notes
from depinfit.estimators.channels import Channels, check_relations, measure_channels, second_derivative
from depinfit.estimators.diagnostics import diagnose_record, sweep_notes
from depinfit.estimators.force import (
    calibration_of,
    companions_of,
    front_factor,
    halves_weight,
    measure_force,
)
from depinfit.estimators.variogram.block_sums import DENSE_LAGS
from depinfit.estimators.variogram.measurement import Measurement
from depinfit.estimators.variogram.plateau import Level, level_from_variance, level_under_walk
from depinfit.results.correlators import Correlators

# In correlation lengths, beyond which Δ has died out.
_SHOWN_LENGTHS = 8
# However far max_w reaches, so that memory stays bounded.
_MOST_DENSE_LAGS = 8192


def _level(record: Record, measurement: Measurement) -> Level:
    trend = record.facts.trend
    if is_integrated(record):
        return level_under_walk(measurement, curved=trend is not None)
    degree, spacing = (trend.degree, trend.spacing) if trend else (calibration_of(record).degree, None)
    return level_from_variance(measurement, [len(sweep) for sweep in record.sweeps], degree, spacing)


def _critical_force(record: Record, measurement: Measurement, unit: str) -> Quantity | str:
    """f_c = ⟨f⟩ − ηv, or why it cannot be had."""
    if is_integrated(record):
        return "a velocity does not give the mean force"
    if record.signal == "position" and not companions_of(record, "drive"):
        return "needs the drive position w (drive=), to know the mean of w − u"
    if record.signal == "position" and record.stiffness is None:
        return "needs m2"
    if record.v != 0 and record.friction != 0 and (record.friction is None or record.v is None):
        return "needs the friction and v; give friction=0 for the mean force"
    rows = measurement.sums.mean() / front_factor(record) - (record.friction or 0.0) * (record.v or 0.0)
    return Quantity.from_rows(rows, unit, origin=record.facts.origin)


def _velocity_correlator(record: Record, profile: Profile, channels: Channels) -> Floats | str:
    if channels.velocity is not None:
        return channels.velocity
    if record.dt is None:
        return "needs a time axis"
    if record.signal == "force" and record.stiffness is None:
        return "needs m2 and v"
    return second_derivative(profile.lags, profile.rows) / ((record.stiffness or 1.0) * record.dt) ** 2


def _disorder_correlator(
    record: Record, channels: Channels, delta_v: Floats, delta_udot: Floats | str
) -> Floats | str:
    if channels.disorder is not None:
        return channels.disorder
    if record.signal != "force" and record.stiffness is None:
        return "needs m2, v and the friction"
    if record.v == 0:
        return delta_v
    if isinstance(delta_udot, str):
        return delta_udot
    return "needs the friction" if record.friction is None else delta_v + record.friction**2 * delta_udot


def _noise_doubt(record: Record, lags: Ints) -> Floats | None:
    noise = record.facts.noise
    if noise is None:
        return None
    # Noise that the halves of a narrow view share counts for more than was taken out.
    return np.asarray(np.interp(lags, noise.lags, noise.doubt + halves_weight(record) * noise.colour[0]))


def measure_correlators(record: Record, max_w: Amount | None, executor: Executor | None) -> Correlators:
    """The correlators of a calibrated record, out to `max_w`."""
    max_w = number_in("max_w", max_w, record.units.length)
    wanted = None if max_w is None else require_positive("max_w", max_w) / record.dw * (1 + 1e-9)
    if wanted is not None and wanted < 4:
        raise InputError(
            f"max_w = {max_w} spans under four samples. Give at least {4 * record.dw:.4g}, or leave it out."
        )
    dense_lags = int(np.clip(math.floor(wanted or 0), DENSE_LAGS, _MOST_DENSE_LAGS))
    measurement = measure_force(record, dense_lags, executor)
    level = _level(record, measurement)
    profile, info = level.profile, RecordInfo.of(record)
    n_lags = int(
        np.searchsorted(profile.lags, wanted or max(_SHOWN_LENGTHS * profile.length, 32), side="right")
    )

    channels = measure_channels(record, profile, dense_lags, executor)
    relations = check_relations(record, channels, profile.length, info.delta_unit)
    f_c = _critical_force(record, measurement, info.force_unit)
    delta_udot = _velocity_correlator(record, profile, channels)
    delta_f = _disorder_correlator(
        record, channels, profile.widened(level.rows[:, None] - profile.rows), delta_udot
    )
    optional = {"f_c": f_c, "delta_udot": delta_udot, "delta_f": delta_f}
    ambiguity = record.facts.trend.ambiguity if record.facts.trend else 0.0
    contributions = {
        "trend": math.hypot(level.lost, ambiguity),
        "wander": level.wander,
        "plateau": level.unsettled,
    }
    variance = info.quantity(profile.widened(level.rows), info.delta_unit, contributions)
    along = () if profile.scales.flat else along_sweep_notes(record, profile.length, executor)
    correlators = Correlators(
        tail=record.facts.tail,
        creep=record.facts.creep,
        noise_doubt=_noise_doubt(record, profile.lags),
        sweep_sizes=measurement.sums.sweep_sizes,
        sweep_squares=measurement.sums.sweep_squares,
        record=info,
        profile=profile,
        variance=variance,
        n_lags=n_lags,
        delta_udot_rows=None if isinstance(delta_udot, str) else delta_udot[:, :n_lags],
        delta_f_rows=None if isinstance(delta_f, str) else delta_f[:, :n_lags],
        f_c=None if isinstance(f_c, str) else f_c,
        relations=relations,
        missing={name: why for name, why in optional.items() if isinstance(why, str)},
        warnings=(*record.notes, *diagnose_record(record, measurement, level, relations), *along),
    )
    return replace(correlators, warnings=(*correlators.warnings, *sweep_notes(correlators.by_sweep())))
