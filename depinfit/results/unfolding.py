"""The result of unfolding."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.curves import curves_dataset, with_error
from depinfit.core.jackknife import jackknife_error
from depinfit.core.notes import Note
from depinfit.core.numbers import amount, prefixed
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Row, Summarised, Summary, value_rows
from depinfit.output.drawing import (
    BLUE,
    GREY,
    VERMILION,
    axes_or_new,
    axis_label,
    band,
    label_correlator,
    legend_above,
)
from depinfit.results.correlators import Correlators
from depinfit.results.distributions import CURVE, Curve
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.with_delta import WithDelta
from depinfit.results.instrument import FITTED_RESPONSE, FittedResponse
from depinfit.results.storage.forms import NOTES, QUANTITY, TUPLE, stored_form
from depinfit.results.words import METHODS, symbol

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes

FEWEST_LENGTHS = 100
"""In correlation lengths. In a shorter record a few large events make any shape."""


@dataclass(frozen=True, eq=False, repr=False)
class Unfolding(Summarised, WithDelta):
    """The zero-velocity correlator Δ(w), and the response time.

    Each curve has its `*_rows`, such as `delta_rows`: the curve, followed by its jackknife replicates.

    Attributes
    ----------
    w : numpy.ndarray
        The lags.
    delta : xarray.DataArray
        Δ(w) at zero speed.
    delta_v : xarray.DataArray
        Δ_v(w) at the speed of the record.
    delta_systematic : numpy.ndarray
        The systematic error of Δ at each lag.
    delta0 : Quantity or None
        The height Δ(0).
    slope : Quantity or None
        The slope Δ′(0⁺) of the cusp.
    rho : Quantity or None
        The length `ρ = Δ(0)/|Δ′(0⁺)|`.
    tau : Quantity or None
        The mean time of the fitted `response`.
    tau_tilde : Quantity or None
        `τ̃ = ∫∫|t − t′| R R`, which needs no model of R.
    rounding : Quantity or None
        The length δ = τv.
    noise : Quantity or None
        The variance of the noise, which is left out of both curves.
    method : str
        The unfolder that was used.
    fit_range : (float, float) or None
        The first and last w that were fitted.
    response : FittedResponse or None
        The family and the times of the response.
    residuals : Curve or None
        Those of the forward fit: the slope of Δ_v less that of the model, as a share of Δ′(0⁺).
    correlators : Correlators
        What was unfolded.
    missing : mapping of str to str
        Why a value is None, by its name.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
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
    response: FittedResponse | None = None
    residuals: Curve | None = None

    @property
    def w(self) -> Floats:
        return self.correlators.w

    def _curve(self) -> DeltaCurve | None:
        if self.slope is None:
            return None
        profile, record = self.correlators.profile, self.correlators.record
        length = profile.n_valid / (4 * FEWEST_LENGTHS) if profile.may_be_a_walk else profile.length
        rounding = self.rounding.value if self.rounding else 2 * record.dw
        return DeltaCurve(
            self.w,
            self.delta_rows,
            record.units.length,
            record.delta_unit,
            record.label("Δ"),
            ((record.origin, len(self.delta_rows) - 1),),
            rounded=max(4 * rounding, profile.scales.start * record.dw),
            length=length * record.dw,
            levels_off=not profile.may_be_a_walk,
            widening=profile.widening,
            systematics={},
            level_doubt=self.correlators.variance.systematic,
            gain_doubt=2 * record.gain_uncertainty,
            warnings=self.warnings,
            pointwise=self.delta_systematic,
        ).with_systematics({"delta0": self.delta0, "rho": self.rho, "slope": self.slope})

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
        """Draw Δ_v and the unfolded Δ with its band, a zoom on the cusp, and the residuals of its fit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        return plot_unfolding(self, ax)

    def summary(self) -> Summary:
        record = self.correlators.record
        labels = {name: symbol(name, record) for name in ("delta0", "slope", "rho", "tau", "tau_tilde")}
        rows = [("record", record.describe()), *value_rows(vars(self), labels, self.missing), *fit_rows(self)]
        return Summary("Unfolding", rows, self.warnings)


def fit_rows(unfolding: Unfolding) -> list[Row]:
    record, rows = unfolding.correlators.record, []
    if unfolding.tau is None and unfolding.rounding is not None:
        rows.append(("τv", str(unfolding.rounding)))
    if unfolding.fit_range is not None:
        first, last = (amount(w, record.units.length) for w in unfolding.fit_range)
        rows.append(("method", f"{METHODS[unfolding.method]}, over w = {first} to {last}"))
    return rows


def _plot_units(unfolding: Unfolding, relative: bool) -> tuple[float, float, str]:
    """The w and the Δ that are drawn as 1, and the label of w."""
    if relative and unfolding.rho and unfolding.delta0:
        return unfolding.rho.value, unfolding.delta0.value, r"$w/\rho$"
    return 1.0, 1.0, axis_label("$w$", unfolding.correlators.record.units.length)


def plot_cusp(unfolding: Unfolding, ax: Axes | None = None, *, relative: bool = False) -> Axes:
    """The boundary layer. The band leaves out the error of the overall height, which would hide it."""
    ax = axes_or_new(ax)
    record, (length, size, across) = unfolding.correlators.record, _plot_units(unfolding, relative)
    reach = max(6 * unfolding.rounding.value if unfolding.rounding else 0.0, 12 * record.dw)
    near = unfolding.w <= reach
    w, height = unfolding.w[near] / length, unfolding.delta_v_rows[:, :1] - unfolding.delta_v_rows[0, 0]
    if unfolding.slope is not None:
        band(ax, w, (unfolding.delta_rows[:, near] - height) / size, BLUE, r"unfolded $\Delta$")
    ax.plot(
        w,
        unfolding.delta_v_rows[0, near] / size,
        color=VERMILION,
        linestyle="--",
        marker="." if len(w) < 40 else "",
        label=r"measured $\Delta_v$",
    )
    if unfolding.rounding is not None:
        rounding = unfolding.rounding.value / length
        ax.axvline(rounding, color=GREY, linestyle=":", linewidth=1, label=r"$w = \tau v$")
    ax.set_xlim(0, w[-1])
    label_correlator(ax, record)
    if relative and unfolding.rho:
        ax.set(xlabel=across, ylabel=r"$\Delta(w)/\Delta(0)$")
    return ax


def plot_residuals(unfolding: Unfolding, ax: Axes, *, relative: bool = False) -> Axes:
    """What the forward fit leaves of the slope.

    A good fit scatters about 0, in slow waves within its bars.
    """
    length, _, across = _plot_units(unfolding, relative)
    ax.axhline(0, color=GREY, linewidth=0.6)
    if unfolding.residuals is not None:
        curve = unfolding.residuals.scaled(1 / length, 100)
        ax.errorbar(curve.x, curve.y, curve.error, fmt="o", markersize=2.5, color=BLUE, elinewidth=0.7)
        ax.set_xscale("log")
    ax.set(xlabel=across, ylabel="residual\n(% of slope)")
    return ax


def plot_cusp_fit(unfolding: Unfolding, ax: Axes, *, relative: bool = False) -> Axes:
    """The cusp, with the residuals of its fit in the lower third of the place of `ax`.

    The curve of an experiment holds at no one place, so it is drawn `relative` to its own Δ(0) and ρ.
    """
    if unfolding.residuals is not None and (place := ax.get_subplotspec()):
        grid = place.subgridspec(2, 1, height_ratios=(2, 1))
        ax.set_subplotspec(grid[0])
        plot_residuals(unfolding, ax.figure.add_subplot(grid[1]), relative=relative)
    plot_cusp(unfolding, ax, relative=relative).legend(frameon=False)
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
        zoom = plot_cusp(unfolding, ax.inset_axes((0.55, 0.62, 0.42, 0.33)))
        zoom.set(xlabel="", ylabel="")
        zoom.tick_params(labelsize="x-small")
        zoom.xaxis.set_major_formatter("{x:g}")  # A common factor would lie under the residuals.
        zoom.locator_params("x", nbins=3)
        if unfolding.residuals is not None:
            below = plot_residuals(unfolding, ax.inset_axes((0.55, 0.35, 0.42, 0.18)))
            below.set_xlabel("")
            below.yaxis.label.set_fontsize("x-small")
            below.tick_params(labelsize="x-small", which="both")
        for axis in (zoom.xaxis, zoom.yaxis):
            axis.get_offset_text().set_fontsize("x-small")
        legend_above(ax, gap=1.7)
    else:
        ax.legend(frameon=False)
    return ax


def plot_taus(
    unfolding: Unfolding, tau_by_method: Mapping[str, Quantity | None], ax: Axes | None = None
) -> Axes:
    """τ by each method, and τ̃: thick bars are statistical, thin ones include the systematic error."""
    ax = axes_or_new(ax)
    named = {METHODS[name].replace(" ", "\n", 1): tau for name, tau in tau_by_method.items()} | {
        r"model-free $\tilde\tau$": unfolding.tau_tilde
    }
    taus = {name: tau for name, tau in named.items() if tau}
    gain, unit = prefixed(
        max((tau.value for tau in taus.values()), default=1.0), unfolding.correlators.record.units.time
    )
    for row, (name, tau) in enumerate(taus.items()):
        colour = VERMILION if "tilde" in name else BLUE
        ax.errorbar(
            gain * tau.value,
            row,
            xerr=gain * tau.total_error,
            fmt="none",
            color=colour,
            elinewidth=0.9,
            capsize=3,
        )
        ax.errorbar(gain * tau.value, row, xerr=gain * tau.error, fmt="o", color=colour, elinewidth=3)
    ax.set_yticks(range(len(taus)), list(taus))
    ax.set(ylim=(len(taus) - 0.5, -0.6), xlabel=axis_label(r"$\tau$", unit))
    ax.ticklabel_format(axis="x", scilimits=(-2, 4), useMathText=True)
    return ax


UNFOLDING = stored_form(
    partial(partial, Unfolding),  # It still needs its correlators.
    "method delta_rows delta_v_rows delta_systematic missing",
    **dict.fromkeys(("delta0", "slope", "rho", "tau", "tau_tilde", "rounding", "noise"), QUANTITY),
    fit_range=TUPLE,
    response=FITTED_RESPONSE,
    residuals=CURVE,
    warnings=NOTES,
)
