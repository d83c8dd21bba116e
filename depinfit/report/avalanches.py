"""Figures of avalanche statistics."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from depinfit.core.arrays import Floats
from depinfit.core.errors import require_choice
from depinfit.estimators.avalanches.result import Avalanches
from depinfit.report.style import BLUE, CYCLE, GREY, ORANGE, VERMILION, axes_or_new, axis_label
from depinfit.theory import abbm

_LABELS = {
    "size": ("size $S$", "$P(S)$"),
    "duration": ("duration $T$", "$P(T)$"),
    "velocity": (r"velocity $\dot u$", r"$P(\dot u)$"),
    "mean_size": ("duration $T$", r"$\langle S\rangle$"),
    "pulse": ("$t/T$", r"$\langle\dot u\, T/S\rangle$"),
    "spectrum": ("frequency", r"power of $\dot u$"),
}


def _theory(found: Avalanches, kind: str, x: Floats) -> dict[str, Floats]:
    """The two models at the record's own S_m and τ, with its number of events per travel.

    Nothing is fitted.
    """
    if kind == "pulse":
        return {"ABBM": 6 * x * (1 - x), "DPM": np.ones(len(x))}
    if found.s_m is None or found.mean_size is None:
        return {}
    s_m = found.s_m.value
    share = found.mean_size.value / s_m
    if kind == "size":
        return {
            "ABBM": share / s_m * np.exp(-x / (4 * s_m)) / (2 * np.sqrt(np.pi) * (x / s_m) ** 1.5),
            "DPM": share / s_m * np.exp(-x / s_m),
        }
    if found.tau is None or found.tau.value <= 0:
        return {}
    tau, v = found.tau.value, found.record.v or 1.0
    if kind == "velocity":
        return {"ABBM": abbm.velocity_pdf(x * tau / s_m, v * tau / s_m, 1.0) * tau / s_m}
    if kind == "spectrum":
        return {"ABBM and DPM": 4 * v * s_m / (1 + (2 * np.pi * x * tau) ** 2)}
    t = x / tau
    if kind == "duration":
        return {"ABBM": share / tau * np.exp(-t) / np.expm1(-t) ** 2, "DPM": share / tau * np.exp(-t)}
    return {"ABBM": s_m * (2 * t / np.tanh(t / 2) - 4), "DPM": s_m * t}


def _plot_scan(found: Avalanches, ax: Axes) -> None:
    columns = found.scan_columns
    chosen = int(np.argmin(np.abs(columns["threshold"] - found.threshold)))
    labels = {
        "count": "count",
        "mean_size": "mean size",
        "s_m": "$S_m$",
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
    ax.axvline(found.threshold, color=GREY, linestyle=":")
    ax.set(
        xscale="log",
        xlabel=axis_label("threshold", found.units()[2]),
        ylabel="relative to the chosen threshold",
    )


def plot_avalanches(found: Avalanches, ax: Axes | None = None, kind: str = "size") -> Axes:
    require_choice("kind", kind, (*_LABELS, "scan"))
    ax = axes_or_new(ax)
    if kind == "scan":
        _plot_scan(found, ax)
    else:
        curve, dataset = found.curves[kind], found.to_xarray(kind)
        units = [next(iter(group.values())).attrs["units"] for group in (dataset.coords, dataset.data_vars)]
        ax.set(xlabel=axis_label(_LABELS[kind][0], units[0]), ylabel=axis_label(_LABELS[kind][1], units[1]))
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
            _theory(found, kind, x).items(), (ORANGE, VERMILION), ("--", "-."), strict=False
        ):
            ax.plot(x, y, color=colour, linestyle=dashes, label=label)
        if kind != "pulse":
            ax.set(xscale="log", yscale="log", ylim=(curve.y.min() / 5, curve.y.max() * 5))
        if fit := {"size": found.size_fit, "duration": found.duration_fit}.get(kind):
            ax.axvspan(
                fit.lower,
                fit.upper,
                color=GREY,
                alpha=0.1,
                linewidth=0,
                label=f"exponent {fit.exponent.value:.2f} ± {fit.exponent.total_error:.2f}",
            )
        if kind == "velocity" and found.s_m and found.tau and found.tau.value > 0:
            ax.axvline(found.s_m.value / found.tau.value, color=VERMILION, linestyle="-.", label="DPM")
    if ax.get_xscale() == "log" and (span := ax.get_xlim()[1] / ax.get_xlim()[0]) < 100:
        # Over so short a range the default has one label, or labels that run into each other.
        ax.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5) if span < 15 else (1, 3)),
            major_formatter="{x:g}",
            minor_formatter=NullFormatter(),
        )
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    return ax


def avalanche_figure(found: Avalanches) -> Figure:
    """All curves, and the scan of the threshold."""
    figure = Figure(figsize=(11, 9.5), layout="constrained")
    for index, kind in enumerate((*_LABELS, "scan"), start=1):
        plot_avalanches(found, figure.add_subplot(3, 3, (7, 9) if kind == "scan" else index), kind)
    return figure
