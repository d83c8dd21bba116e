"""The figures of an experiment: its mean curves, its profiles, its collapse and its speeds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.labels import signal_label
from depinfit.core.variogram import interpolate_rows
from depinfit.output.drawing import BLUE, CYCLE, GREEN, GREY, VERMILION, axis_label, band, label_correlator
from depinfit.results.along import Along, Run
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.unfolding import Unfolding

if TYPE_CHECKING:
    import pandas as pd

    from depinfit.output.drawing import Axes

_COLOURS = {"loading": BLUE, "unloading": VERMILION, "both": GREEN}
_SYMBOLS = {
    "delta0": r"\Delta(0)",
    "slope": r"|\Delta'(0^+)|",
    "rho": r"\rho",
    "tau": r"\tau",
    "s_m": "S_m",
}
PROFILED = tuple(_SYMBOLS)
# In correlation lengths.
_SHOWN = 5.0


def _label(name: str, unit: str, record: RecordInfo) -> str:
    over = "/m^4" if name in ("delta0", "slope") and not record.in_force_units else ""
    return axis_label(f"${_SYMBOLS[name]}{over}$", unit)


def unit_rows(unfolding: Unfolding) -> tuple[Floats, Floats]:
    """w/ρ, and rows of Δ/Δ(0). Each replicate has its own height and slope. Without a plateau, w and Δ."""
    if unfolding.rho is None:
        return unfolding.w, unfolding.delta_rows
    x, rows = unfolding.w / unfolding.rho.value, zip(unfolding.delta_rows, unfolding.rho.rows, strict=True)
    return x, np.array([interpolate_rows(unfolding.w, row, x * rho) / row[0] for row, rho in rows])


def unit_curve(unfolding: Unfolding) -> DeltaCurve | None:
    """The same, for a fit."""
    curve = unfolding._curve()
    if curve is None or unfolding.rho is None:
        return curve
    x, rows = unit_rows(unfolding)
    curve = curve.scaled(1 / unfolding.rho.value, 1 / curve.rows[0, 0])
    # No error moves the curve at 0, where it is 1 by definition.
    shifts = {**curve.systematics, "height": curve.systematics["height"] * np.minimum(x, 1)}
    return replace(curve, rows=rows, w_unit="ρ", unit="Δ(0)", symbol="Δ", systematics=shifts, gain_doubt=0.0)


def plot_means(branches: Mapping[str, Along], record: RecordInfo, ax: Axes) -> Axes:
    """Each curve is thick where its jerks were measured."""
    for branch, along in branches.items():
        mean, colour = along.mean, _COLOURS[branch]
        used = (mean.x >= along.places[0]) & (mean.x <= along.places[-1])
        ax.fill_between(
            mean.x, mean.y - mean.error, mean.y + mean.error, color=colour, alpha=0.25, linewidth=0
        )
        ax.plot(mean.x, mean.y, color=colour, linewidth=0.6)
        ax.plot(mean.x[used], mean.y[used], color=colour, linewidth=1.8, label=branch)
    up = (
        signal_label("force", record.units) if record.signal == "force" else "mean speed / speed of the drive"
    )
    ax.set(xlabel=axis_label("drive", record.units.length), ylabel=up)
    ax.legend(frameon=False)
    return ax


def plot_profile(
    tables: Mapping[str, pd.DataFrame], runs: Sequence[Run], name: str, record: RecordInfo, ax: Axes
) -> Axes:
    """The fit with its total error, and the cells of the run that has the smallest errors."""
    top = 1.4 * max(table[name].abs().max() for table in tables.values())
    for branch, table in tables.items():
        size, error = table[name].abs(), np.hypot(table[f"{name}_error"], table[f"{name}_systematic"])
        colour = _COLOURS[branch]
        ax.fill_between(table.index, size - error, size + error, color=colour, alpha=0.25, linewidth=0)
        ax.plot(table.index, size, color=colour, label=branch)
        if curves := [run.points[name] for run in runs if run.branch == branch and name in run.points]:
            best = min(curves, key=lambda curve: float(np.median(curve.error)))
            ax.errorbar(best.x, best.y, best.error, fmt="o", markersize=2, elinewidth=0.5, color=colour)
            top = max(top, (best.y + best.error / 2).max())
    unit = next(iter(tables.values())).attrs["units"][name]
    ax.set(xlabel=axis_label("drive", record.units.length), ylabel=_label(name, unit, record))
    ax.set_ylim(0, 1.15 * top)  # The legend needs room above the points.
    ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
    ax.legend(frameon=False, loc="upper center", ncols=2)
    return ax


def plot_collapse(unfolding: Unfolding, runs: Sequence[Run], ax: Axes) -> Axes:
    """The common curve, and that of each third of each branch at each speed."""
    x, rows = unit_rows(unfolding)
    height = 1.0 if unfolding.rho else unfolding.correlators.variance.value
    for index, curve in enumerate(curve for run in runs for curve in run.curves):
        label = "parts of the sweeps" if index == 0 else None
        ax.plot(x, rows[0] - height * curve, color=GREY, linewidth=0.5, alpha=0.6, label=label)
    band(ax, x, rows, BLUE, "all together")
    if unfolding.rho:
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set(xlabel=r"$w/\rho$", ylabel=r"$\Delta(w)/\Delta(0)$", ylim=(-0.25, 1.05))
    else:
        label_correlator(ax, unfolding.correlators.record)
    ax.set_xlim(0, min(_SHOWN, x[-1]) if unfolding.rho else x[-1])
    ax.legend(frameon=False)
    return ax


def plot_speeds(runs: Sequence[Run], record: RecordInfo, ax: Axes) -> Axes:
    fastest = max(run.v for run in runs)
    for shift, (name, colour) in enumerate(zip(("delta0", "slope", "tau"), cycle(CYCLE)), start=-1):
        for branch, face in (("loading", colour), ("unloading", "white")):
            points = [
                (run.v, *run.drifts[name]) for run in runs if run.branch == branch and name in run.drifts
            ]
            if points:
                v, drift, error = np.transpose(points)
                ratio, label = np.exp(drift), f"${_SYMBOLS[name]}$, {branch}"
                across = v + fastest * (0.02 * shift + 0.007 * (branch == "unloading"))
                ax.errorbar(across, ratio, ratio * error, fmt="o", color=colour, mfc=face, ms=4, label=label)
    ax.axhline(1, color=GREY, linewidth=0.6)
    ax.set(
        xlabel=axis_label("$v$", record.speed_unit),
        ylabel=r"value at $v$ / value at $v \to 0$",
        xlim=(0, None),
    )
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.45 * (high - low), high)
    ax.legend(frameon=False, fontsize="x-small", ncols=3, loc="lower left")
    return ax
