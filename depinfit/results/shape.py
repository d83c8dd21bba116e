"""Δ beside the shapes that theory predicts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from depinfit.core.errors import InputError
from depinfit.core.numbers import amount, listed
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Row, Summarised, Summary
from depinfit.core.variogram import interpolate_rows
from depinfit.output.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    axes_or_new,
    band,
    legend_above,
)
from depinfit.results.storage.forms import QUANTITY, TUPLE, by_name, stored_form
from depinfit.results.unfolding import Unfolding
from depinfit.results.words import SHAPE_NAMES
from depinfit.theory.shapes import CANDIDATES, SHAPES

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes

LEVEL = 0.01
"""A true shape is rejected at most this often."""

_COLOURS = (GREEN, VERMILION, PURPLE, ORANGE, "black", GREY, SKY)
_DASHES = ("--", "-.", ":", (0, (6, 3)), (0, (4, 1.5, 1, 1.5, 1, 1.5)), (0, (2, 1)), (0, (8, 2)))
# The end of the figure, in ρ. The exponential, which is the slowest shape, is down to 3% there.
_PLOTTED_RANGE = 3.5


@dataclass(frozen=True)
class ShapeFit:
    """Δ(w) ≈ `offset` + `height` × shape(w/`length`), and the probability of a misfit at least as large."""

    p_value: float
    height: float
    length: float
    offset: float


@dataclass(frozen=True, eq=False, repr=False)
class ShapeTest(Summarised):
    """The shape of a measured Δ, against those of theory.

    Attributes
    ----------
    ratio : Quantity or None
        A = Δ(0) Δ″(0⁺)/Δ′(0⁺)².
    fits : mapping of str to ShapeFit
        The fit of each shape, with its `p_value`.
    two_loop : Quantity or None
        The c of `theory.two_loop_shape`.
    reason : str
        If it is not empty, why there is no verdict and no `two_loop`. Any `fits` then describe a distorted
        curve.
    level : float
        The p-value below which a shape is rejected.
    candidates : tuple of str
        The shapes that were on offer.
    p_factor : float
        The p-values of a file of format 1 are this many times the real ones.
    unfolding : Unfolding
        The Δ that was tested.
    """

    unfolding: Unfolding
    ratio: Quantity | None
    fits: Mapping[str, ShapeFit]
    reason: str = ""
    level: float = LEVEL
    candidates: tuple[str, ...] = tuple(SHAPES)
    p_factor: float = 1.0
    two_loop: Quantity | None = None

    @property
    def compatible(self) -> list[str]:
        """The curves that are not rejected. They are no classes: for those, see `Universality`."""
        judged = list(self.fits)
        if self.reason:
            # Speed bends Δ, but does not make it level off, which that of ABBM never does.
            judged = [name for name in judged if not CANDIDATES[name].levels_off and self.unfolding.delta0]
        return [
            name for name in self.candidates if name not in judged or self.fits[name].p_value >= self.level
        ]

    @property
    def missing(self) -> dict[str, str]:
        """Why `two_loop` is None, if it is."""
        why = self.reason or "the record is too short to fix it, or no value fits"
        return {} if self.two_loop else {"two_loop": why}

    def verdict(self) -> str:
        """The compatible shapes in words, or why there is no verdict."""
        if self.reason or not self.fits:
            return f"no verdict: {self.reason}"
        names = listed([SHAPE_NAMES[name] for name in self.compatible])
        return (
            f"the {names} curve{'s' * bool(self.compatible[1:])} (not rejected at the {self.level:.0%} level)"
            if names
            else f"none: all are rejected at the {self.level:.0%} level"
        )

    def _fit_rows(self) -> list[Row]:
        symbol = "p" if self.p_factor == 1 else f"min(1, {self.p_factor:g} p)"
        caveat = ", not judged" if self.reason else ""
        return [("compatible", self.verdict())] + [
            (SHAPE_NAMES[name], f"{symbol} = {amount(fit.p_value, digits=2)}{caveat}")
            for name, fit in self.fits.items()
        ]

    def summary(self) -> Summary:
        values = (("A", self.ratio), ("2-loop c", self.two_loop))
        rows = [(label, str(value)) for label, value in values if value]
        return Summary("Shape of Δ", rows + self._fit_rows())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the rescaled Δ with each shape, and the residuals below.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        # Each replicate is rescaled to unit height and slope, as the shapes are.
        unfolding = self.unfolding
        if unfolding.rho is None or unfolding.delta0 is None:
            raise InputError(
                f"The shape cannot be drawn: {unfolding.missing['rho']}. See the warnings of the result."
            )
        ax = axes_or_new(ax)
        x = np.linspace(0, min(_PLOTTED_RANGE, unfolding.w[-1] / unfolding.rho.value), 200)
        rows = np.array(
            [
                interpolate_rows(unfolding.w, row, x * rho) / row[0]
                for row, rho in zip(unfolding.delta_rows, unfolding.rho.rows, strict=True)
            ]
        )
        residuals = ax.inset_axes((0.47, 0.52, 0.5, 0.4))
        band(ax, x, rows, BLUE, "unfolded")
        band(residuals, x, rows - rows[0], BLUE, None)
        for number, name in enumerate(self.candidates):
            # When the colours come round again, they take other dashes.
            turn, place = divmod(number, len(_COLOURS))
            shape, colour, dashes = SHAPES[name], _COLOURS[place], _DASHES[(place + turn) % len(_DASHES)]
            label = SHAPE_NAMES[name] + ("" if name in self.compatible else ", rejected")
            ax.plot(x, shape(x), color=colour, linestyle=dashes, label=label)
            if CANDIDATES[name].levels_off:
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
        legend_above(ax, gap=0.4, columns=2)
        return ax


SHAPE_TEST = stored_form(
    partial(partial, ShapeTest),  # It still needs its unfolding.
    "reason level p_factor",
    ratio=QUANTITY,
    two_loop=QUANTITY,
    fits=by_name(stored_form(ShapeFit, "p_value height length offset")),
    candidates=TUPLE,
)
