"""Figures of the correlators."""

from __future__ import annotations

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from depinfit.core.errors import InputError, require_choice
from depinfit.core.info import RecordInfo
from depinfit.core.quantity import jackknife_error
from depinfit.estimators.correlators import Correlators
from depinfit.extrapolation import Extrapolation
from depinfit.numerics.profile import spread_nodes
from depinfit.report.style import BLUE, CYCLE, GREY, VERMILION, axes_or_new, axis_label, band, literal
from depinfit.unfolders.unfolding import Unfolding


def label_correlator(ax: Axes, record: RecordInfo, symbol: str = r"\Delta") -> None:
    ax.set_xlabel(axis_label("$w$", record.units.length))
    ax.set_ylabel(axis_label(f"${symbol}{'' if record.in_force_units else '/m^4'}$", record.delta_unit))
    ax.ticklabel_format(scilimits=(-2, 4), useMathText=True)


def plot_cusp(unfolding: Unfolding, ax: Axes | None = None) -> Axes:
    """The boundary layer. The band leaves out the error of the overall height, which would hide it."""
    ax = axes_or_new(ax)
    record = unfolding.correlators.record
    reach = max(6 * unfolding.rounding.value if unfolding.rounding else 0.0, 12 * record.dw)
    near = unfolding.w <= reach
    w, height = unfolding.w[near], unfolding.delta_v_rows[:, :1] - unfolding.delta_v_rows[0, 0]
    if unfolding.slope is not None:
        band(ax, w, unfolding.delta_rows[:, near] - height, BLUE, r"unfolded $\Delta$")
    ax.plot(
        w,
        unfolding.delta_v_rows[0, near],
        color=VERMILION,
        linestyle="--",
        marker="." if len(w) < 40 else "",
        label=r"measured $\Delta_v$",
    )
    if unfolding.rounding is not None:
        ax.axvline(unfolding.rounding.value, color=GREY, linestyle=":", linewidth=1, label=r"$w = \tau v$")
    ax.set_xlim(0, w[-1])
    label_correlator(ax, record)
    return ax


def plot_unfolding(unfolding: Unfolding, ax: Axes | None = None, *, inset: bool = True) -> Axes:
    """Δ_v, and the unfolded Δ with its statistical and total error."""
    ax = axes_or_new(ax)
    w, delta = unfolding.w, unfolding.delta_rows
    if unfolding.slope is not None:
        total = np.hypot(jackknife_error(delta), unfolding.delta_systematic)
        band(ax, w, delta, BLUE, r"unfolded $\Delta$, $\pm 1\sigma$")
        ax.fill_between(
            w,
            delta[0] - total,
            delta[0] + total,
            color=BLUE,
            alpha=0.1,
            linewidth=0,
            label="with systematic error",
        )
    ax.plot(w, unfolding.delta_v_rows[0], color=VERMILION, linestyle="--", label=r"measured $\Delta_v$")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set_xlim(0, w[-1])
    label_correlator(ax, unfolding.correlators.record)
    if inset and unfolding.slope is not None:
        zoom = plot_cusp(unfolding, ax.inset_axes((0.55, 0.5, 0.42, 0.43)))
        zoom.set(xlabel="", ylabel="")
        zoom.tick_params(labelsize="x-small")
        for axis in (zoom.xaxis, zoom.yaxis):
            axis.get_offset_text().set_fontsize("x-small")
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=3,
            frameon=False,
            fontsize="small",
            borderaxespad=1.2,
        )
    else:
        ax.legend(frameon=False)
    return ax


def plot_extrapolation(result: Extrapolation, ax: Axes | None = None) -> Axes:
    """The unfolded Δ at each speed, and its limit at v = 0."""
    ax = axes_or_new(ax)
    record = result.results[0].record
    band(ax, result.w, result.delta_rows, BLUE, r"$v \to 0$, $\pm 1\sigma$")
    for one, v, colour in zip(result.results, result.speeds, cycle(CYCLE[1:]), strict=False):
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
    ax.set_xlim(0, result.w[-1] / 2)
    label_correlator(ax, record)
    ax.legend(frameon=False)
    return ax


def plot_correlators(correlators: Correlators, ax: Axes | None = None, kind: str = "delta_v") -> Axes:
    """One measured correlator with its band. Δ_u̇ and Δ_F start at lag 2, past their white noise."""
    require_choice("kind", kind, ("delta_v", "delta_udot", "delta_f"))
    rows = getattr(correlators, f"{kind}_rows")
    if rows is None:
        raise InputError(f"{kind} cannot be drawn: it {correlators.missing[kind]}.")
    ax, w = axes_or_new(ax), correlators.w
    label_correlator(ax, correlators.record, r"\Delta_v")
    if kind == "delta_v":
        band(ax, w, rows, BLUE, None)
        ax.set_xlim(0, w[-1])
    else:
        # Both live on the scale τv, far below that of Δ_v. Longer lags are averaged in wider bins.
        cuts = spread_nodes(correlators.profile.lags[: len(w)], 2, correlators.profile.lags[len(w) - 1], 1.1)
        binned = np.add.reduceat(np.vstack([w, rows])[:, : cuts[-1]], cuts[:-1], axis=1) / np.diff(cuts)
        band(ax, binned[0], binned[1:], BLUE, None)
        symbol = r"$\Delta_{\dot u}$" if kind == "delta_udot" else r"$\Delta_F$"
        ax.set(xscale="log", ylabel=axis_label(symbol, correlators.to_xarray()[kind].attrs["units"]))
    ax.axhline(0, color=GREY, linewidth=0.6)
    return ax
