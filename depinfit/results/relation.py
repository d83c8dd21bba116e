"""The verdict on a relation between channels."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.curves import WithCurves, curves_dataset
from depinfit.core.errors import InputError
from depinfit.core.summary import Summarised, Summary
from depinfit.output.drawing import BLUE, GREY, axes_or_new, axis_label
from depinfit.results.storage.forms import stored_form

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes


def _no_points() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False, repr=False)
class Relation(Summarised, WithCurves):
    """The check of one relation between Δ_v, Δ_u̇ and Δ_F.

    Attributes
    ----------
    equation : str
        The relation.
    status : {"holds", "fails", "not_testable"}
        The outcome.
    reason : str
        Why it is so.
    w : numpy.ndarray
        The lags, in `w_unit`.
    residual : numpy.ndarray
        The left side less the right at each lag, in `unit`.
    error : numpy.ndarray
        Its statistical error.
    allowed : numpy.ndarray
        The relation fails where the residual exceeds this.
    """

    equation: str
    status: Literal["holds", "fails", "not_testable"]
    reason: str
    w: Floats = field(default_factory=_no_points)
    residual: Floats = field(default_factory=_no_points)
    error: Floats = field(default_factory=_no_points)
    allowed: Floats = field(default_factory=_no_points)
    w_unit: str = ""
    unit: str = ""

    def to_dict(self) -> dict[str, Any]:
        curves = {name: getattr(self, name).tolist() for name in ("w", "residual", "error", "allowed")}
        return {"status": self.status, "equation": self.equation, "reason": self.reason, **curves}

    def to_xarray(self) -> xr.Dataset:
        curves = {name: (getattr(self, name), self.unit) for name in ("residual", "error", "allowed")}
        return curves_dataset("w", self.w, self.w_unit, curves)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the residual, and the band that it may not leave.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        if not len(self.w):
            raise InputError(f"{self.equation} has no residual to draw: {self.reason}.")
        ax = axes_or_new(ax)
        ax.fill_between(
            self.w, -self.allowed, self.allowed, color=GREY, alpha=0.2, linewidth=0, label="allowed"
        )
        ax.errorbar(
            self.w,
            self.residual,
            self.error,
            fmt="o",
            markersize=4,
            color=BLUE,
            label="left side − right side",
        )
        ax.set(
            xscale="log",
            xlabel=axis_label("$w$", self.w_unit),
            ylabel=axis_label("residual", self.unit),
            title=f"{self.equation}: {self.status}",
        )
        ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
        ax.legend(frameon=False)
        return ax

    def summary(self) -> Summary:
        return Summary(self.equation, [("status", self.status.replace("_", " ")), ("why", self.reason)])


RELATION = stored_form(Relation, "equation status reason w residual error allowed w_unit unit")
