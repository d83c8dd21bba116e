"""The avalanches of a record."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from depinfit.core.arrays import Floats
from depinfit.core.curves import curves_dataset
from depinfit.core.errors import require_choice
from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.numbers import amount
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary, value_rows
from depinfit.core.units import per, squared
from depinfit.output.drawing import (
    BLUE,
    CYCLE,
    GREY,
    ORANGE,
    VERMILION,
    axes_or_new,
    axis_label,
    label_short_log_axis,
    new_figure,
)
from depinfit.results.distributions import CURVE, POWER_LAW, Curve, PowerLaw
from depinfit.results.storage.forms import NOTES, QUANTITY, RECORD, by_name, stored_form
from depinfit.theory import abbm

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes, Figure

COLUMNS = ("sweep", "start", "duration", "size", "peak_velocity", "waiting_time")
_LABELS = {
    "size": ("size $S$", "$P(S)$"),
    "duration": ("duration $T$", "$P(T)$"),
    "velocity": (r"velocity $\dot u$", r"$P(\dot u)$"),
    "mean_size": ("duration $T$", r"$\langle S\rangle$"),
    "pulse": ("$t/T$", r"$\langle\dot u\, T/S\rangle$"),
    "spectrum": ("frequency", r"power of $\dot u$"),
}
_DROP_LABELS = _LABELS | {
    "size": ("force drop $S$", "$P(S)$"),
    "velocity": (r"rate of fall $-\dot f$", r"$P(-\dot f)$"),
    "pulse": ("$t/T$", r"$\langle-\dot f\, T/S\rangle$"),
    "spectrum": ("frequency", r"power of $\dot f$"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Avalanches(Summarised):
    """Events and their statistics. The two values of S_m must agree.

    Attributes
    ----------
    count : int
        The number of events.
    mean_size : Quantity or None
        ⟨S⟩.
    s_m : Quantity or None
        ⟨S²⟩/(2⟨S⟩).
    s_m_from_cusp : Quantity or None
        `|Δ′(0⁺)|/m⁴`.
    size_exponent : Quantity or None
        That of the power law of the sizes.
    duration_exponent : Quantity or None
        That of the power law of the durations.
    mean_size_exponent : Quantity or None
        γ of ⟨S⟩(T) ∝ T^γ.
    spectrum_exponent : Quantity or None
        That with which the spectrum of the velocity falls.
    has_scaling_test : bool
        False for a result of format 1 or 2, whose exponents were given without a test of their range.
    tau : Quantity or None
        The response time of the unfolding.
    threshold : float
        The velocity that an event had to reach.
    smoothing : int
        The samples over which the velocity was averaged.
    duty : float
        The share of time spent in events.
    curves : mapping of str to Curve
        The distributions and mean curves, by the `kind` of `to_xarray`.
    sizes_are_drops : bool
        True without m². A size is then the fall of the force and a velocity its rate, and both values of S_m
        are absent.
    drop_scale : Quantity or None
        ⟨S²⟩/(2⟨S⟩) of those drops.
    record : RecordInfo
        The constants, units and steps of the record, without its samples.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    """

    record: RecordInfo
    columns: Floats
    mean_size: Quantity | None
    s_m: Quantity | None
    s_m_from_cusp: Quantity | None
    tau: Quantity | None
    size_fit: PowerLaw | None
    duration_fit: PowerLaw | None
    threshold: float
    smoothing: int
    duty: float
    scan_columns: Mapping[str, Floats]
    curves: Mapping[str, Curve]
    missing: Mapping[str, str]
    warnings: tuple[Note, ...]
    sizes_are_drops: bool = False
    drop_scale: Quantity | None = None
    mean_size_fit: PowerLaw | None = None
    spectrum_fit: PowerLaw | None = None
    has_scaling_test: bool = False

    @property
    def count(self) -> int:
        return int(self.columns.shape[1])

    @property
    def size_exponent(self) -> Quantity | None:
        return self.size_fit.exponent if self.size_fit else None

    @property
    def duration_exponent(self) -> Quantity | None:
        return self.duration_fit.exponent if self.duration_fit else None

    @property
    def mean_size_exponent(self) -> Quantity | None:
        return self.mean_size_fit.exponent if self.mean_size_fit else None

    @property
    def spectrum_exponent(self) -> Quantity | None:
        return self.spectrum_fit.exponent if self.spectrum_fit else None

    @property
    def events(self) -> pd.DataFrame:
        """One row for each event.

        `waiting_time` is the quiet time before it, and NaN after a gap or an edge.
        """
        table = pd.DataFrame(dict(zip(COLUMNS, self.columns, strict=True))).astype({"sweep": int})
        time, length, speed = self.units()
        table.attrs["units"] = dict(zip(COLUMNS[1:], (time, time, length, speed, time), strict=True))
        return table

    @property
    def scan(self) -> pd.DataFrame:
        """The main results at several thresholds."""
        return pd.DataFrame(dict(self.scan_columns)).astype({"count": int}).set_index("threshold")

    def units(self) -> tuple[str, str, str]:
        """Of time, size and velocity. Without a time axis, w stands in for time."""
        units = self.record.units
        size = units.force if self.sizes_are_drops else units.length
        time = units.time if self.record.dt else units.length
        return time, size, per(size, time)

    def to_pandas(self) -> pd.DataFrame:
        return self.events

    def to_xarray(self, kind: str = "size") -> xr.Dataset:
        """One of the `curves`, with its units.

        Parameters
        ----------
        kind : str, default "size"
            "size", "duration", "velocity", "mean_size", "pulse" or "spectrum".
        """
        require_choice("kind", kind, self.curves)
        axis, x_unit, name, y_unit = self._axes(kind)
        curve = self.curves[kind]
        return curves_dataset(
            axis, curve.x, x_unit, {name: (curve.y, y_unit), f"{name}_error": (curve.error, y_unit)}
        )

    def _axes(self, kind: str) -> tuple[str, str, str, str]:
        """The name and the unit of a curve's x, and of its y."""
        time, length, speed = self.units()
        return {
            "size": ("size", length, "density", per("1", length)),
            "duration": ("duration", time, "density", per("1", time)),
            "velocity": ("velocity", speed, "density", per("1", speed) if speed else ""),
            "mean_size": ("duration", time, "mean_size", length),
            "pulse": ("phase", "", "pulse", ""),
            "spectrum": ("frequency", per("1", time), "power", per(squared(length), time)),
        }[kind]

    def to_dict(self) -> dict[str, Any]:
        """The statistics as strict JSON values, without the table of events."""
        names = (
            "record",
            "count",
            "sizes_are_drops",
            "mean_size",
            "drop_scale",
            "s_m",
            "s_m_from_cusp",
            "size_exponent",
            "duration_exponent",
            "size_fit",
            "duration_fit",
            "threshold",
            "smoothing",
            "duty",
            "curves",
            "missing",
            "warnings",
        )
        return dict(
            plain(
                {
                    "format_version": FORMAT_VERSION,
                    **{name: getattr(self, name) for name in names},
                    "scan": self.scan_columns,
                }
            )
        )

    def summary(self) -> Summary:
        time, length, speed = self.units()
        labels = {"mean_size": "mean size", "s_m": "S_m from events", "s_m_from_cusp": "S_m from the cusp"}
        if self.sizes_are_drops:
            labels = {"mean_size": "mean force drop", "drop_scale": "⟨S²⟩/(2⟨S⟩) of the drops", "s_m": "S_m"}
        rows = [
            ("record", self.record.describe()),
            ("events", f"{self.count:,}, during {self.duty:.1%} of the time"),
            (
                "threshold",
                f"{amount(self.threshold, speed)}, smoothed over {self.smoothing} sample(s)",
            ),
        ]
        values: dict[str, object] = {name: getattr(self, name) for name in labels}
        for name, fit, unit in (("size", self.size_fit, length), ("duration", self.duration_fit, time)):
            labels[f"{name}_exponent"] = f"{name} exponent"
            values[f"{name}_exponent"] = (
                fit and f"{fit.exponent}, from {amount(fit.lower, unit)} to {amount(fit.upper, unit)}"
            )
        rows += value_rows(values, labels, self.missing)
        title = "Avalanches as force drops" if self.sizes_are_drops else "Avalanches"
        return Summary(title, rows, self.warnings)

    def plot(self, ax: Axes | None = None, kind: str = "size") -> Axes:
        """Draw one of the `curves` beside ABBM and the DPM, or the scan of the threshold.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        kind : str, default "size"
            A `kind` of `to_xarray`, or "scan".
        """
        require_choice("kind", kind, (*_LABELS, "scan"))
        ax = axes_or_new(ax)
        if kind == "scan":
            _plot_scan(self, ax)
        else:
            curve, units = self.curves[kind], self._axes(kind)[1::2]
            across, up = (_DROP_LABELS if self.sizes_are_drops else _LABELS)[kind]
            ax.set(xlabel=axis_label(across, units[0]), ylabel=axis_label(up, units[1]))
            if not len(curve.x):
                ax.text(0.5, 0.5, "too few resolved events", transform=ax.transAxes, ha="center")
                return ax
            ax.errorbar(
                curve.x,
                curve.y,
                curve.error,
                fmt="o",
                markersize=3.5,
                color=BLUE,
                elinewidth=0.8,
                label="measured",
            )
            x = np.linspace(0, 1, 100) if kind == "pulse" else np.geomspace(curve.x[0], curve.x[-1], 100)
            for (label, y), colour, dashes in zip(
                _theory(self, kind, x).items(), (ORANGE, VERMILION), ("--", "-."), strict=False
            ):
                ax.plot(x, y, color=colour, linestyle=dashes, label=label)
            if kind != "pulse":
                ax.set(xscale="log", yscale="log", ylim=(curve.y.min() / 5, curve.y.max() * 5))
            if fit := {"size": self.size_fit, "duration": self.duration_fit}.get(kind):
                ax.axvspan(
                    fit.lower,
                    fit.upper,
                    color=GREY,
                    alpha=0.1,
                    linewidth=0,
                    label=f"exponent {fit.exponent.value:.2f} ± {fit.exponent.total_error:.2f}",
                )
            if kind == "velocity" and self.s_m and self.tau and self.tau.value > 0:
                ax.axvline(self.s_m.value / self.tau.value, color=VERMILION, linestyle="-.", label="DPM")
        label_short_log_axis(ax)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False, fontsize="small")
        return ax

    def figure(self) -> Figure:
        """All curves, and the scan of the threshold."""
        figure = new_figure(11, 9.5)
        for index, kind in enumerate((*_LABELS, "scan"), start=1):
            self.plot(figure.add_subplot(3, 3, (7, 9) if kind == "scan" else index), kind)
        return figure


def _theory(avalanches: Avalanches, kind: str, x: Floats) -> dict[str, Floats]:
    """The two models at the record's own S_m and τ, with its number of events per travel.

    Nothing is fitted.
    """
    if kind == "pulse":
        return {"ABBM": 6 * x * (1 - x), "DPM": np.ones(len(x))}
    if avalanches.s_m is None or avalanches.mean_size is None:
        return {}
    s_m = avalanches.s_m.value
    share = avalanches.mean_size.value / s_m
    if kind == "size":
        return {
            "ABBM": share / s_m * np.exp(-x / (4 * s_m)) / (2 * np.sqrt(np.pi) * (x / s_m) ** 1.5),
            "DPM": share / s_m * np.exp(-x / s_m),
        }
    if avalanches.tau is None or avalanches.tau.value <= 0:
        return {}
    tau, v = avalanches.tau.value, avalanches.record.v or 1.0
    if kind == "velocity":
        return {"ABBM": abbm.velocity_pdf(x * tau / s_m, v * tau / s_m, 1.0) * tau / s_m}
    if kind == "spectrum":
        return {"ABBM and DPM": 4 * v * s_m / (1 + (2 * np.pi * x * tau) ** 2)}
    t = x / tau
    if kind == "duration":
        return {"ABBM": share / tau * np.exp(-t) / np.expm1(-t) ** 2, "DPM": share / tau * np.exp(-t)}
    return {"ABBM": s_m * (2 * t / np.tanh(t / 2) - 4), "DPM": s_m * t}


def _plot_scan(avalanches: Avalanches, ax: Axes) -> None:
    columns = avalanches.scan_columns
    chosen = int(np.argmin(np.abs(columns["threshold"] - avalanches.threshold)))
    labels = {
        "count": "count",
        "mean_size": "mean size",
        **({"drop_scale": "scale of the drops"} if avalanches.sizes_are_drops else {"s_m": "$S_m$"}),
        "size_exponent": "size exponent",
        "duration_exponent": "duration exponent",
    }
    for (name, label), colour, marker in zip(labels.items(), CYCLE, "osD^v", strict=False):
        # An exponent near 0, as the DPM has, has no meaningful ratio.
        if columns[name][chosen] > (0.5 if "exponent" in name else 0):
            ax.plot(
                columns["threshold"],
                columns[name] / columns[name][chosen],
                marker=marker,
                markersize=4,
                color=colour,
                label=label,
            )
    ax.axvline(avalanches.threshold, color=GREY, linestyle=":")
    ax.set(
        xscale="log",
        xlabel=axis_label("threshold", avalanches.units()[2]),
        ylabel="relative to the chosen threshold",
    )


AVALANCHES = stored_form(
    Avalanches,
    "columns threshold smoothing duty scan_columns missing sizes_are_drops has_scaling_test",
    record=RECORD,
    **dict.fromkeys(("mean_size", "s_m", "s_m_from_cusp", "drop_scale", "tau"), QUANTITY),
    **dict.fromkeys(("size_fit", "duration_fit", "mean_size_fit", "spectrum_fit"), POWER_LAW),
    curves=by_name(CURVE),
    warnings=NOTES,
)
