"""Δ(w) and τ at v = 0."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle
from typing import TYPE_CHECKING, Any

from depinfit.core.arrays import Floats
from depinfit.core.curves import WithCurves, curves_dataset, with_error
from depinfit.core.notes import Note
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary
from depinfit.output.drawing import BLUE, CYCLE, GREY, axes_or_new, band, label_correlator, literal
from depinfit.output.page import image, tag, write_page
from depinfit.results.analysis import ANALYSIS, Analysis
from depinfit.results.budget import Budget
from depinfit.results.files import readable_form, write_stored
from depinfit.results.forms import NOTES, QUANTITY, each, stored_form
from depinfit.results.sections import opening, repeating, titled_figure

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes, Figure


@dataclass(frozen=True, eq=False, repr=False)
class Extrapolation(Summarised, WithCurves):
    """Δ(w) and τ at v = 0, from `results` sorted by speed. `agree` is whether those are consistent."""

    results: tuple[Analysis, ...]
    w: Floats
    delta_rows: Floats
    delta0: Quantity | None
    slope: Quantity | None
    rho: Quantity | None
    tau: Quantity | None
    agree: bool
    warnings: tuple[Note, ...]

    @property
    def speeds(self) -> list[float]:
        return [result.record.v or 0.0 for result in self.results]

    @property
    def delta(self) -> xr.DataArray:
        return self.to_xarray()["delta"]

    @property
    def budget(self) -> Budget:
        """The systematic error of each quantity, by source."""
        return Budget(self.quantities())

    def quantities(self) -> dict[str, Quantity | None]:
        return {"delta0": self.delta0, "slope": self.slope, "rho": self.rho, "tau": self.tau}

    def to_xarray(self) -> xr.Dataset:
        record = self.results[0].record
        return curves_dataset(
            "w", self.w, record.units.length, with_error("delta", self.delta_rows, record.delta_unit)
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        curves = self.to_xarray()
        contents = {
            "format_version": FORMAT_VERSION,
            "speeds": self.speeds,
            "agree": self.agree,
            **self.quantities(),
            "budget": dict(self.budget),
            "curves": {name: curves[name].values for name in ("w", *curves.data_vars)},
            "settings": [result.all_settings() for result in self.results],
            "warnings": self.warnings,
        }
        return dict(plain(contents))

    def summary(self) -> Summary:
        record = self.results[0].record
        labels = (record.label("Δ(0)"), record.label("Δ′(0⁺)"), "ρ", "τ")
        rows = [
            ("speeds", f"{', '.join(f'{v:.4g}' for v in self.speeds)} {record.speed_unit}"),
            *(
                (label, str(value or "none: known at under two speeds"))
                for label, value in zip(labels, self.quantities().values(), strict=True)
            ),
            ("the speeds agree", "yes" if self.agree else "no"),
        ]
        return Summary("Extrapolation to v = 0 (value ± statistical 1σ ± systematic)", rows, self.warnings)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the unfolded Δ at each speed and at v = 0."""
        ax = axes_or_new(ax)
        record = self.results[0].record
        band(ax, self.w, self.delta_rows, BLUE, r"$v \to 0$, $\pm 1\sigma$")
        for one, v, colour in zip(self.results, self.speeds, cycle(CYCLE[1:]), strict=False):
            label = f"$v$ = {v:.3g} {literal(record.speed_unit)}"
            ax.plot(
                one.unfolding.w,
                one.unfolding.delta_rows[0],
                color=colour,
                linestyle="--",
                linewidth=1,
                label=label,
            )
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set_xlim(0, self.w[-1] / 2)
        label_correlator(ax, record)
        ax.legend(frameon=False)
        return ax

    def figure(self) -> Figure:
        """The plot, with the values and the warnings as its title."""
        figure = titled_figure(self.results[0].record, self.delta0, self.tau, self.warnings)
        self.plot(figure.subplots())
        return figure

    def _sections(self) -> Iterator[str]:
        yield from opening(self.summary())
        yield image(self.figure(), "The unfolded correlator at each speed, and its limit")
        for one, v in zip(self.results, self.speeds, strict=True):
            yield tag("h2", f"At v = {v:.4g}")
            yield replace(one.unfolding.summary(), notes=()).html()
            yield from repeating(one.all_settings())

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page with the results, the warnings and the figure."""
        write_page(self._sections(), path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file, from which `open_result` restores this object whole."""
        settings = [result.all_settings() for result in self.results]
        readable = readable_form(self.to_xarray(), self.quantities(), settings, self.warnings)
        write_stored("extrapolation", EXTRAPOLATION.write(self), readable, path)


EXTRAPOLATION = stored_form(
    Extrapolation,
    "w delta_rows agree",
    results=each(ANALYSIS),
    **dict.fromkeys(("delta0", "slope", "rho", "tau"), QUANTITY),
    warnings=NOTES,
)
