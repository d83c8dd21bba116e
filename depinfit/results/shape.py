"""Δ beside the shapes that theory predicts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.errors import InputError
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised, Summary
from depinfit.numerics.profile import interpolate_rows
from depinfit.output.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
    axes_or_new,
    band,
    legend_above,
)
from depinfit.results.forms import QUANTITY, TUPLE, by_name, stored_form
from depinfit.results.unfolding import Unfolding
from depinfit.theory.shapes import SHAPES

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes, legend_above

LEVEL = 0.01
"""A true shape is rejected at most this often."""


_STYLES = {
    "exponential": ("exponential", GREEN, "--"),
    "dpm": ("DPM", VERMILION, "-."),
    "one_loop": ("1-loop", PURPLE, ":"),
    "abbm": ("ABBM", ORANGE, (0, (6, 3))),
}


_REACH = 3.5


@dataclass(frozen=True)
class ShapeFit:
    """Δ(w) ≈ `offset` + `height` × shape(w/`length`), and the probability of a misfit at least as large."""

    p_value: float
    height: float
    length: float
    offset: float


@dataclass(frozen=True, eq=False, repr=False)
class ShapeTest(Summarised):
    """The `ratio` A = Δ(0) Δ″(0⁺)/Δ′(0⁺)², and a fit of each shape. Without `fits`, `reason` says why.

    `candidates` are the shapes that were on offer. The p-values of a file of format 1 are `p_factor` times
    the real ones.
    """

    unfolding: Unfolding
    ratio: Quantity | None
    fits: Mapping[str, ShapeFit]
    reason: str = ""
    level: float = LEVEL
    candidates: tuple[str, ...] = tuple(SHAPES)
    p_factor: float = 1.0

    @property
    def compatible(self) -> list[str]:
        """The shapes that are not rejected."""
        return [
            name for name in self.candidates if name not in self.fits or self.fits[name].p_value >= self.level
        ]

    def verdict(self) -> str:
        if not self.fits:
            return f"no verdict: {self.reason}"
        return (
            f"{', '.join(self.compatible) or 'none of the four'} (not rejected at the {self.level:.0%} level)"
        )

    def summary(self) -> Summary:
        rows = [("A", str(self.ratio or "none")), ("compatible", self.verdict())]
        symbol = "p" if self.p_factor == 1 else f"min(1, {self.p_factor:g} p)"
        rows += [(name, f"{symbol} = {fit.p_value:.2g}") for name, fit in self.fits.items()]
        return Summary("Shape of Δ", rows)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the rescaled Δ with each shape, and the residuals below."""
        # Each replicate is rescaled by its own values, as the shapes are.
        unfolding = self.unfolding
        if unfolding.rho is None or unfolding.delta0 is None:
            raise InputError(
                f"The shape cannot be drawn: {unfolding.missing['rho']}. See the warnings of the result."
            )
        ax = axes_or_new(ax)
        x = np.linspace(0, min(_REACH, unfolding.w[-1] / unfolding.rho.value), 200)
        rows = np.array(
            [
                interpolate_rows(unfolding.w, row, x * rho) / row[0]
                for row, rho in zip(unfolding.delta_rows, unfolding.rho.rows, strict=True)
            ]
        )
        residuals = ax.inset_axes((0.47, 0.52, 0.5, 0.4))
        band(ax, x, rows, BLUE, "unfolded")
        band(residuals, x, rows - rows[0], BLUE, None)
        for name in self.candidates:
            shape = SHAPES[name]
            label, colour, dashes = _STYLES[name]
            label += "" if name in self.compatible else ", rejected"
            ax.plot(x, shape(x), color=colour, linestyle=dashes, label=label)
            if name != "abbm":
                residuals.plot(x, shape(x) - rows[0], color=colour, linestyle=dashes)
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set(
            xlim=(0, x[-1]),
            ylim=(min(-0.1, rows[0].min() - 0.05), 1.05),
            xlabel=r"$w/\rho$",
            ylabel=r"$\Delta(w)/\Delta(0)$",
        )
        residuals.set_xlim(0, x[-1])
        residuals.set_title("shape − unfolded", fontsize="small", pad=3)
        residuals.tick_params(labelsize="x-small")
        legend_above(ax, gap=0.2)
        return ax


SHAPE_TEST = stored_form(
    partial(partial, ShapeTest),  # It still needs its unfolding.
    "reason level p_factor",
    ratio=QUANTITY,
    fits=by_name(stored_form(ShapeFit, "p_value height length offset")),
    candidates=TUPLE,
)
