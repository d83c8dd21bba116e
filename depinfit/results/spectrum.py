"""The spectrum of the force, with the parts that were fitted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.curves import WithCurves, curves_dataset
from depinfit.core.summary import Summarised, Summary
from depinfit.output.drawing import BLUE, GREEN, GREY, ORANGE, VERMILION, axes_or_new, axis_label
from depinfit.results.storage.forms import TUPLE, stored_form

if TYPE_CHECKING:
    import xarray as xr

    from depinfit.output.drawing import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Summarised, WithCurves):
    """One-sided power of the force, or of the force that follows from the signal.

    Attributes
    ----------
    frequency : numpy.ndarray
        The frequencies, in `frequency_unit`.
    measured : numpy.ndarray
        The power per frequency before any correction, in `unit`.
    slips : numpy.ndarray or None
        The fitted cusp behind the fitted response, continued to low frequencies as an exponential Δ. It is
        None without a fit.
    noise : numpy.ndarray or None
        The noise, without the lines. It is None without a fit.
    lines : tuple of float
        The frequencies of the lines.
    """

    frequency: Floats
    measured: Floats
    slips: Floats | None
    noise: Floats | None
    lines: tuple[float, ...]
    frequency_unit: str
    unit: str

    def to_xarray(self) -> xr.Dataset:
        named = {"measured": self.measured, "slips": self.slips, "noise": self.noise}
        curves = {name: (values, self.unit) for name, values in named.items() if values is not None}
        return curves_dataset("frequency", self.frequency, self.frequency_unit, curves)

    def summary(self) -> Summary:
        span = f"{self.frequency[0]:.3g} to {self.frequency[-1]:.3g} {self.frequency_unit}"
        lines = ", ".join(f"{line:.4g}" for line in self.lines) or "none"
        return Summary("Spectrum", [("frequencies", span), ("lines", lines)])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the measured spectrum, the fitted slips and noise with their sum, and the lines.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        ax = axes_or_new(ax)
        ax.plot(self.frequency, self.measured, color=GREY, linewidth=1, label="measured")
        if self.slips is not None and self.noise is not None:
            ax.plot(self.frequency, self.slips, color=BLUE, linestyle="--", label="slips and response")
            ax.plot(
                self.frequency,
                np.where(self.noise > 0, self.noise, np.nan),
                color=GREEN,
                linestyle=":",
                label="noise",
            )
            ax.plot(self.frequency, self.slips + self.noise, color=VERMILION, linewidth=1, label="their sum")
        for number, line in enumerate(self.lines):
            ax.axvline(
                line,
                color=ORANGE,
                linewidth=4,
                alpha=0.3,
                zorder=0,
                label=None if number else "lines and bands",
            )
        ax.set(
            xscale="log",
            yscale="log",
            ylim=(self.measured.min() / 30, self.measured.max() * 5),
            xlabel=axis_label("frequency", self.frequency_unit),
            ylabel=axis_label("power", self.unit),
        )
        ax.legend(frameon=False, fontsize="small")
        return ax


SPECTRUM = stored_form(Spectrum, "frequency measured slips noise frequency_unit unit", lines=TUPLE)
