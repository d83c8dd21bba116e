"""Several results side by side."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from depinfit.core.inputs import Input
from depinfit.core.numbers import prefixed
from depinfit.output.drawing import CYCLE, GREY, axis_label, literal, new_figure
from depinfit.output.panels import save_for_print
from depinfit.results.fitting.curve import DeltaCurve
from depinfit.results.fitting.sameness import p_same, p_same_shape

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes, Figure

TESTS = {"p_same": p_same, "p_same_shape": p_same_shape}
_DASHES = ("-", "--", ":", "-.")
_MOST_IN_LEGEND = 12


@dataclass(frozen=True, eq=False)
class Curves:
    """Each result's Δ, or None, in common units. `symbols` names the quantities to draw."""

    each: Sequence[DeltaCurve | None]
    w_unit: str
    delta_label: str
    symbols: dict[str, str]


class Comparison(pd.DataFrame):
    """A DataFrame with a row for each result, which also draws them.

    A quantity such as ``tau`` has the columns ``tau``, ``tau_error``, ``tau_systematic`` and ``tau_status``,
    which is that of the verdict. ``attrs["units"]`` has the units. Frames derived from it are plain ones.
    ``p_same`` and ``p_same_shape`` are the `p_values` against the first result that has a Δ.
    """

    _metadata = ["_curves", "_inputs"]  # noqa: RUF012
    _curves: Curves
    _inputs: tuple[Input, ...]

    def to_pandas(self) -> pd.DataFrame:
        """The same table as a plain DataFrame."""
        return self.copy()

    def p_values(self, *, shape_only: bool = False) -> pd.DataFrame:
        """For each pair of results, the chance that one and the same Δ gives two curves so far apart.

        It is NaN where a result has no Δ, where two have no lags in common outside their rounding, and where
        they come from one record, such as two places of an experiment.

        Parameters
        ----------
        shape_only : bool, default False
            Let the two differ in height and in length.
        """
        test, chances = p_same_shape if shape_only else p_same, np.full((len(self), len(self)), np.nan)
        for (row, one), (column, other) in combinations(enumerate(self._curves.each), 2):
            if one and other:
                chances[row, column] = chances[column, row] = test(one, other)
        return pd.DataFrame(chances, index=self.index, columns=self.index)

    def figure(self, inches: float = 9.0) -> Figure:
        """All curves Δ(w), and the main values against the labels. Hollow points should not be quoted.

        Parameters
        ----------
        inches : float, default 9
            The width, in inches.
        """
        symbols, has_curves = self._curves.symbols, any(curve is not None for curve in self._curves.each)
        count = max(len(symbols) + has_curves, 1)
        n_columns = min(count, 2 if inches > 5 else 1)
        n_rows = -(-count // n_columns)
        figure = new_figure(inches, 0.7 * inches * n_rows / n_columns)
        axes = (figure.add_subplot(n_rows, n_columns, number + 1) for number in range(count))
        if has_curves:
            self._plot_curves(next(axes))
        for (name, symbol), ax in zip(symbols.items(), axes, strict=False):
            self._plot_values(name, symbol, ax)
        return figure

    def save_figure(self, path: str | os.PathLike[str], *, width: str | float = "double") -> None:
        """Write the figure at a journal's size, with 8 pt text.

        Parameters
        ----------
        path : str or path
            The file. Its ending chooses PDF, SVG or PNG.
        width : {"double", "single"} or float, default "double"
            A page of 178 mm, a column of 86 mm, or a width in mm.
        """
        save_for_print(self.figure, path, width, self._inputs)

    def _plot_curves(self, ax: Axes) -> None:
        lines, labels = [], []
        for number, (label, curve) in enumerate(zip(self.index, self._curves.each, strict=True)):
            if curve is not None:
                dashes: Any = _DASHES[number // len(CYCLE) % len(_DASHES)]
                lines += ax.plot(curve.w, curve.rows[0], color=CYCLE[number % len(CYCLE)], linestyle=dashes)
                labels.append(literal(str(label)))
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set(xlabel=axis_label("$w$", self._curves.w_unit), ylabel=self._curves.delta_label)
        ax.set_xlim(0, max(curve.w[-1] for curve in self._curves.each if curve is not None) / 2)
        ax.ticklabel_format(scilimits=(-2, 4), useMathText=True)
        if len(lines) <= _MOST_IN_LEGEND:
            ax.legend(lines, labels, frameon=False, title=literal(str(self.index.name)), fontsize="small")

    def _plot_values(self, name: str, symbol: str, ax: Axes) -> None:
        are_numbers = all(isinstance(label, Real) for label in self.index)
        places = np.array(self.index, dtype=float) if are_numbers else np.arange(len(self))
        gain, unit = prefixed(float(self[name].abs().max()), self.attrs["units"][name])
        totals = gain * np.hypot(self[f"{name}_error"].to_numpy(), self[f"{name}_systematic"].to_numpy())
        for number, status in enumerate(self[f"{name}_status"]):
            colour = CYCLE[number % len(CYCLE)]
            value, face = gain * self[name].iloc[number], colour if status == "quotable" else "white"
            if np.isfinite(value):
                ax.errorbar(places[number], value, totals[number], fmt="o", color=colour, mfc=face, capsize=2)
        if not are_numbers:
            ax.set_xticks(places, [literal(str(label)) for label in self.index], rotation=30, ha="right")
            ax.set_xlim(-0.5, len(self) - 0.5)
        ax.set(xlabel=literal(str(self.index.name)), ylabel=axis_label(symbol, unit))
