"""The result of unfolding."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from depinfit.core.arrays import Floats
from depinfit.core.curves import WithCurves, curves_dataset, with_error
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary
from depinfit.estimators.correlators import Correlators

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Unfolding(Summarised, WithCurves):
    """The zero-velocity correlator Δ(w), and the response time.

    `delta0` is Δ(0), `slope` is Δ′(0⁺), and `rho` is Δ(0)/|Δ′(0⁺)|. `tau` is the time of the best
    exponential response, `rounding` is τv, and `tau_tilde` is ∫∫|t − t′| R R, which needs no model of R.
    `noise` is the variance of the white noise, which is left out of both curves. `missing` says why a
    value is None. The `*_rows` hold a curve at the lags `w`, followed by its jackknife replicates.
    """

    correlators: Correlators
    method: str
    delta_rows: Floats
    delta_v_rows: Floats
    delta_systematic: Floats
    delta0: Quantity | None
    slope: Quantity | None
    rho: Quantity | None
    tau: Quantity | None
    tau_tilde: Quantity | None
    rounding: Quantity | None
    noise: Quantity | None
    fit_range: tuple[float, float] | None
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]

    @property
    def w(self) -> Floats:
        return self.correlators.w

    @property
    def delta(self) -> xr.DataArray:
        return self.to_xarray()["delta"]

    @property
    def delta_v(self) -> xr.DataArray:
        return self.to_xarray()["delta_v"]

    def to_xarray(self) -> xr.Dataset:
        """Δ_v and Δ with their statistical errors, and the systematic error of Δ."""
        record = self.correlators.record
        curves = {
            **with_error("delta_v", self.delta_v_rows, record.delta_unit),
            **with_error("delta", self.delta_rows, record.delta_unit),
            "delta_systematic": (self.delta_systematic, record.delta_unit),
        }
        dataset = curves_dataset("w", self.w, record.units.length, curves)
        dataset["delta"].attrs["long_name"] = record.label("Δ")
        dataset["delta_v"].attrs["long_name"] = record.label("Δ_v")
        return dataset

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw Δ_v and the unfolded Δ with its band, and a zoom on the cusp."""
        from depinfit.report.curves import plot_unfolding

        return plot_unfolding(self, ax)

    def summary(self) -> Summary:
        record = self.correlators.record
        labels = {
            "delta0": record.label("Δ(0)"),
            "slope": record.label("Δ′(0⁺)"),
            "rho": "ρ",
            "tau": "τ",
            "tau_tilde": "τ̃",
        }
        rows = [
            (label, str(getattr(self, name) or f"none: {self.missing[name]}"))
            for name, label in labels.items()
        ]
        if self.tau is None and self.rounding is not None:
            rows.append(("τv", str(self.rounding)))
        if self.fit_range is not None:
            first, last = self.fit_range
            rows.append(("fit", f"{self.method}, over w = {first:.3g} to {last:.3g} {record.units.length}"))
        return Summary("Unfolding", [("record", record.describe()), *rows], self.warnings)
