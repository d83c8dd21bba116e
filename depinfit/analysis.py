"""The complete result for one record."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from depinfit.core.curves import WithCurves
from depinfit.core.files import staged_file
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary
from depinfit.estimators.avalanches.result import Avalanches
from depinfit.estimators.correlators import Correlators
from depinfit.estimators.preview import Preview
from depinfit.estimators.relations import Relation
from depinfit.estimators.sweeps import SweepView, view_sweeps
from depinfit.unfolders.shape import ShapeTest
from depinfit.unfolders.unfolding import Unfolding

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Summarised, WithCurves):
    """Δ(w) and τ, with the checks on them and the settings that gave them.

    `s_m` is |Δ′(0⁺)|/m⁴, with `m2_from_stick` standing in when m² was not given. `tau_by_method` holds
    estimates even when τ was given. `missing` says why a value is None.
    """

    shape: ShapeTest
    tau_by_method: Mapping[str, Quantity | None]
    s_m: Quantity | None
    m2_from_stick: Quantity | None
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]
    settings: Mapping[str, Any]
    preview: Preview
    avalanches: Avalanches | None = None

    @property
    def unfolding(self) -> Unfolding:
        return self.shape.unfolding

    @property
    def shape_ratio(self) -> Quantity | None:
        return self.shape.ratio

    @property
    def compatible_shapes(self) -> list[str]:
        return self.shape.compatible

    @property
    def correlators(self) -> Correlators:
        return self.unfolding.correlators

    @property
    def record(self) -> RecordInfo:
        return self.correlators.record

    @property
    def delta(self) -> xr.DataArray:
        return self.unfolding.delta

    @property
    def delta_v(self) -> xr.DataArray:
        return self.unfolding.delta_v

    @property
    def delta0(self) -> Quantity | None:
        return self.unfolding.delta0

    @property
    def slope(self) -> Quantity | None:
        return self.unfolding.slope

    @property
    def rho(self) -> Quantity | None:
        return self.unfolding.rho

    @property
    def tau(self) -> Quantity | None:
        return self.unfolding.tau

    @property
    def tau_tilde(self) -> Quantity | None:
        return self.unfolding.tau_tilde

    @property
    def f_c(self) -> Quantity | None:
        return self.correlators.f_c

    @property
    def relations(self) -> Mapping[str, Relation]:
        return self.correlators.relations

    def quantities(self) -> dict[str, Quantity | None]:
        """Every scalar, by its name in `to_dict` and in the result file."""
        names = ("delta0", "slope", "rho", "tau", "tau_tilde", "shape_ratio", "f_c", "s_m", "m2_from_stick")
        extra = {"rounding": self.unfolding.rounding, "noise_variance": self.unfolding.noise}
        return {name: getattr(self, name) for name in names} | extra

    def by_sweep(self) -> SweepView:
        """Δ(0) in each sweep, with the wear and the outliers that it shows."""
        found = self.correlators
        if self.delta0 is None:
            return found.by_sweep()
        return view_sweeps(
            self.record.sweep_names,
            found.sweep_sizes,
            found.sweep_squares,
            self.delta0,
            self.record.label("Δ(0)"),
        )

    def save_settings(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file from which `repeat`, or `--settings`, runs this analysis again."""
        from depinfit.settings import write_settings

        write_settings(self.all_settings(), path)

    def all_settings(self) -> dict[str, Any]:
        """The arguments of `load` and of `analyze` that gave this result."""
        return {"load": dict(self.record.source), "analyze": dict(self.settings)}

    def to_xarray(self) -> xr.Dataset:
        """All curves. `delta_v` has the white noise left out."""
        return self.correlators.to_xarray().assign(self.unfolding.to_xarray().data_vars)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        curves = self.to_xarray()
        contents = {
            "format_version": FORMAT_VERSION,
            "record": self.record,
            **self.quantities(),
            "tau_by_method": self.tau_by_method,
            "method": self.unfolding.method,
            "fit_range": self.unfolding.fit_range,
            "curves": {name: curves[name].values for name in ("w", *curves.data_vars)},
            "curve_units": {name: curves[name].attrs["units"] for name in ("w", *curves.data_vars)},
            "relations": self.relations,
            "compatible_shapes": self.compatible_shapes,
            "shape_test": {"level": self.shape.level, "fits": self.shape.fits, "reason": self.shape.reason},
            "missing": self.missing,
            "steps": self.record.steps,
            "settings": self.all_settings(),
            "warnings": self.warnings,
        }
        return dict(plain(contents))

    def summary(self) -> Summary:
        rows = list(self.unfolding.summary().rows)
        methods = [f"{name} {tau.value:.3g}" for name, tau in self.tau_by_method.items() if tau]
        if methods:
            rows.append(("τ by method", ", ".join(methods)))
        labels = {"s_m": "S_m", "f_c": "f_c"}
        rows += [
            (label, str(getattr(self, name) or f"none: {self.missing[name]}"))
            for name, label in labels.items()
        ]
        if self.m2_from_stick:
            rows.append(("m² while stuck", str(self.m2_from_stick)))
        if self.shape_ratio:
            rows.append(("shape ratio A", str(self.shape_ratio)))
        rows.append(("shapes", self.shape.verdict()))
        rows.append(
            ("relations", ", ".join(f"{name} {found.status}" for name, found in self.relations.items()))
        )
        rows += [(step.name, step.summary) for step in self.record.steps]
        return Summary("Analysis (value ± statistical 1σ ± systematic)", rows, self.warnings)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw Δ_v and the unfolded Δ with its band, and a zoom on the cusp."""
        return self.unfolding.plot(ax)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page with the results, the warnings and all figures."""
        from depinfit.report.page import report_page

        with staged_file(path) as scratch:
            scratch.write_text(report_page(self), encoding="utf-8")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file, from which `open_result` restores this object whole."""
        from depinfit.storage import save_result

        save_result(self, path)
