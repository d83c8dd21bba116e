"""Record → Δ_v, Δ_u̇ and Δ_F."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from depinfit.conditioning.calibration import calibrate
from depinfit.conditioning.force import measure_force
from depinfit.core.arrays import Floats
from depinfit.core.curves import WithCurves, curves_dataset, with_error
from depinfit.core.errors import InputError, require_positive
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.record import Record, is_integrated
from depinfit.core.summary import Summarised, Summary
from depinfit.core.units import squared
from depinfit.estimators.channels import Channels, measure_channels, second_derivative
from depinfit.estimators.diagnostics import diagnose_record
from depinfit.estimators.relations import Relation, check_relations
from depinfit.estimators.sweeps import SweepView, sweep_notes, view_sweeps
from depinfit.numerics.level import Level, level_from_variance, level_under_walk
from depinfit.numerics.measurement import Measurement
from depinfit.numerics.profile import Profile
from depinfit.numerics.variogram import DENSE_LAGS

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_SHOWN_LENGTHS = 8
_MOST_DENSE_LAGS = 8192


@dataclass(frozen=True, eq=False, repr=False)
class Correlators(Summarised, WithCurves):
    """The connected correlators at the measured speed, white noise included.

        Δ_v = ⟨f f′⟩ with f = m² (w − u),    Δ_u̇ = ⟨u̇ u̇′⟩,    Δ_F = ⟨F F′⟩

    `variance` is Δ_v(0). The `*_rows` hold a curve at the lags `w`, followed by its jackknife replicates.
    `missing` says why a value is None.
    """

    record: RecordInfo
    profile: Profile
    variance: Quantity
    n_lags: int
    delta_udot_rows: Floats | None
    delta_f_rows: Floats | None
    f_c: Quantity | None
    relations: Mapping[str, Relation]
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]
    sweep_sizes: Floats
    sweep_squares: Floats

    @property
    def w(self) -> Floats:
        return self.profile.lags[: self.n_lags] * self.record.dw

    @property
    def n_blocks(self) -> int:
        return len(self.variance.replicates)

    @property
    def delta_v_rows(self) -> Floats:
        return self.variance.rows[:, None] - self.profile.widened(self.profile.rows[:, : self.n_lags])

    @property
    def delta_v(self) -> xr.DataArray:
        return self.to_xarray()["delta_v"]

    @property
    def delta_udot(self) -> xr.DataArray | None:
        return self.to_xarray().get("delta_udot")

    @property
    def delta_f(self) -> xr.DataArray | None:
        return self.to_xarray().get("delta_f")

    def by_sweep(self) -> SweepView:
        """Δ_v(0) in each sweep."""
        return view_sweeps(
            self.record.sweep_names,
            self.sweep_sizes,
            self.sweep_squares,
            self.variance,
            self.record.label("Δ_v(0)"),
        )

    def to_xarray(self) -> xr.Dataset:
        """The curves that can be had, each with its error."""
        curves = with_error("delta_v", self.delta_v_rows, self.record.delta_unit)
        if self.delta_udot_rows is not None:
            unit = self.record.speed_unit
            curves |= with_error("delta_udot", self.delta_udot_rows, squared(unit) if unit else "")
        if self.delta_f_rows is not None:
            curves |= with_error("delta_f", self.delta_f_rows, squared(self.record.units.force))
        dataset = curves_dataset("w", self.w, self.record.units.length, curves)
        dataset["delta_v"].attrs["long_name"] = self.record.label("Δ_v")
        return dataset

    def plot(self, ax: Axes | None = None, kind: str = "delta_v") -> Axes:
        """Draw "delta_v", "delta_udot" or "delta_f" with its band."""
        from depinfit.report.curves import plot_correlators

        return plot_correlators(self, ax, kind)

    def summary(self) -> Summary:
        rows = [
            ("record", self.record.describe()),
            (self.record.label("Δ_v(0)"), str(self.variance)),
            ("f_c", str(self.f_c or self.missing["f_c"])),
            (
                "lags",
                f"{self.n_lags}, up to {self.w[-1]:.4g} {self.record.units.length}, in {self.n_blocks} "
                "blocks",
            ),
            ("Δ_u̇", self.missing.get("delta_udot", "available")),
            ("Δ_F", self.missing.get("delta_f", "available")),
            *((relation.equation, relation.status) for relation in self.relations.values()),
        ]
        return Summary("Correlators", rows, self.warnings)


def _level(record: Record, measurement: Measurement) -> Level:
    if is_integrated(record):
        return level_under_walk(measurement, curved=record.find_step("trend") is not None)
    degree = record.detail("trend", "degree", record.detail("calibration", "degree"))
    lengths = [len(sweep) for sweep in record.sweeps]
    return level_from_variance(measurement, lengths, degree, record.detail("trend", "spacing"))


def _critical_force(record: Record, measurement: Measurement, unit: str) -> Quantity | str:
    """f_c = ⟨f⟩ − ηv, or why it cannot be had."""
    if is_integrated(record):
        return "a velocity does not give the mean force"
    if record.signal == "position" and not all("drive" in sweep.companions for sweep in record.sweeps):
        return "needs the drive position w (drive=), to know the mean of w − u"
    if record.signal == "position" and record.stiffness is None:
        return "needs m2"
    if record.v != 0 and record.friction != 0 and (record.friction is None or record.v is None):
        return "needs the friction and v; give friction=0 for the mean force"
    return Quantity.from_rows(measurement.sums.mean() - (record.friction or 0.0) * (record.v or 0.0), unit)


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


def correlate(record: Record, *, max_w: float | None = None, executor: Executor | None = None) -> Correlators:
    """Measure Δ_v, Δ_u̇ and Δ_F, with errors from a jackknife over blocks of the record.

    `max_w` is the longest lag reported, by default eight correlation lengths. The record is calibrated if
    need be, but not cleaned: pass it through `condition` first, as `analyze` does.
    """
    record = calibrate(record, executor=executor)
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
    systematic = math.hypot(level.systematic, record.detail("trend", "ambiguity", 0.0))
    variance = Quantity.from_rows(profile.widened(level.rows), info.delta_unit, systematic)
    correlators = Correlators(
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
        warnings=(*record.notes, *diagnose_record(record, measurement, level, relations)),
    )
    return replace(correlators, warnings=(*correlators.warnings, *sweep_notes(correlators.by_sweep())))
