"""The response R(t) to a kick of the drive."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.curves import WithCurves, curves_dataset, with_error
from depinfit.core.inputs import Input
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary
from depinfit.output.drawing import BLUE, VERMILION, axes_or_new, axis_label, band

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Response(Summarised, WithCurves):
    """A measured response R(t), normalised to ∫R = 1. Pass the whole object to `unfold` as `response`.

    Attributes
    ----------
    t : numpy.ndarray
        The times since the kick.
    values : numpy.ndarray
        R at those times.
    rows : numpy.ndarray
        R, followed by its jackknife replicates.
    tau : Quantity
        τ = ∫tR.
    tau_tilde : Quantity
        `τ̃ = ∫∫|t − t′| R R`.
    n_kicks : int
        The kicks that were averaged.
    warnings : tuple of Note
        What needs care, each with its `code` and `message`.
    inputs : tuple
        The files that it came from, which a result that uses it refuses to overwrite.
    """

    t: Floats
    rows: Floats
    tau: Quantity
    tau_tilde: Quantity
    n_kicks: int
    warnings: tuple[Note, ...] = ()
    inputs: tuple[Input, ...] = ()

    @property
    def values(self) -> Floats:
        return np.asarray(self.rows[0])

    @property
    def boundary_layer_rows(self) -> Floats:
        """δ_BL = (τ∂_t + 1) R, which is δ(t) for an exponential. The jump of R at 0 is left out."""
        return np.asarray(self.tau.rows[:, None] * np.gradient(self.rows, self.t, axis=1) + self.rows)

    def to_xarray(self) -> xr.Dataset:
        unit = f"1/{self.tau.unit}"
        curves = with_error("response", self.rows, unit) | with_error(
            "delta_bl", self.boundary_layer_rows, unit
        )
        return curves_dataset("t", self.t, self.tau.unit, curves)

    def summary(self) -> Summary:
        return Summary(
            "Response",
            [("kicks", f"{self.n_kicks:,}"), ("τ", str(self.tau)), ("τ̃", str(self.tau_tilde))],
            self.warnings,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw R(t) beside the exponential with the same τ.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        ax = axes_or_new(ax)
        tau = self.tau
        band(ax, self.t, self.rows, BLUE, r"measured, $\pm 1\sigma$")
        if tau.value > 0:
            ax.plot(
                self.t,
                np.exp(-self.t / tau.value) / tau.value,
                color=VERMILION,
                linestyle="--",
                label=r"$e^{-t/\tau}/\tau$",
            )
            ax.set_xlim(0, min(self.t[-1], 6 * tau.value))
        ax.set(xlabel=axis_label("$t$", tau.unit), ylabel=axis_label("$R$", f"1/{tau.unit}"))
        ax.legend(frameon=False)
        return ax
