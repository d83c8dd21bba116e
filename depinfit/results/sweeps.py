"""Δ(0) sweep by sweep, which shows wear and outliers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from depinfit.core.arrays import Bools, Floats
from depinfit.core.quantity import Quantity
from depinfit.core.samples import SIGMA_PER_MEDIAN
from depinfit.core.significance import SIGNIFICANT
from depinfit.core.summary import Summarised, Summary
from depinfit.output.drawing import BLUE, GREY, VERMILION, axes_or_new, axis_label
from depinfit.results.storage.forms import QUANTITY, TUPLE, stored_form

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes

_FEWEST_SWEEPS = 8


@dataclass(frozen=True, eq=False, repr=False)
class SweepView(Summarised):
    """Each sweep's share in the record's Δ(0), as the Δ(0) that it would give alone.

    Attributes
    ----------
    names : tuple of str
        The name of each sweep.
    n_samples : numpy.ndarray
        Its length.
    delta0 : numpy.ndarray
        Its Δ(0), in `unit`.
    error : numpy.ndarray
        The scatter between sweeps, scaled to each one's length. It needs eight sweeps.
    outlier : numpy.ndarray of bool
        Whether a sweep stands out from the others.
    wear : Quantity or None
        The relative change from the first sweep to the last, by a line through the logarithms. It needs eight
        sweeps.
    numbers : tuple of int
        The number of each, as `sweeps` and `exclude` take it. The pieces of a trimmed sweep share theirs.
    """

    names: tuple[str, ...]
    n_samples: Floats
    delta0: Floats
    error: Floats
    outlier: Bools
    wear: Quantity | None
    label: str
    unit: str
    numbers: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "numbers", self.numbers or tuple(range(len(self.names))))

    def to_pandas(self) -> pd.DataFrame:
        columns = {
            "name": self.names,
            "n_samples": self.n_samples.astype(int),
            "delta0": self.delta0,
            "error": self.error,
            "outlier": self.outlier,
        }
        return pd.DataFrame(columns, index=list(self.numbers)).rename_axis("sweep")

    def scaled(self, factor: float, label: str) -> SweepView:
        """The same view of another height.

        Parameters
        ----------
        factor : float
            The ratio of that height to this one.
        label : str
            Its symbol.
        """
        return replace(self, delta0=factor * self.delta0, error=abs(factor) * self.error, label=label)

    def outliers(self) -> str:
        names = {self.numbers[index]: self.names[index] for index in np.flatnonzero(self.outlier)}
        labels = [f"{number} ({name})" if name else str(number) for number, name in names.items()]
        return ", ".join(labels[:8]) + (f" and {len(labels) - 8} more" if len(labels) > 8 else "")

    def summary(self) -> Summary:
        rows = [
            ("sweeps", str(len(self.names))),
            ("change, first to last", str(self.wear or f"none: needs {_FEWEST_SWEEPS} sweeps")),
            ("outliers", self.outliers() or "none"),
        ]
        return Summary(f"{self.label} by sweep", rows)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw Δ(0) against the number of the sweep.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.
        """
        ax = axes_or_new(ax)
        # The pieces of one sweep stand side by side.
        pieces = pd.Series(self.numbers).groupby(list(self.numbers))
        number = np.array(self.numbers) + (pieces.cumcount() / pieces.transform("size")).to_numpy()
        usual = ~self.outlier
        few = len(number) <= 100
        ax.errorbar(
            number[usual],
            self.delta0[usual],
            np.nan_to_num(self.error[usual]) if few else None,
            fmt="o",
            markersize=4 if few else 2,
            color=BLUE,
            elinewidth=0.8,
            label="sweep",
        )
        if self.outlier.any():
            ax.plot(number[self.outlier], self.delta0[self.outlier], "x", color=VERMILION, label="outlier")
        if self.wear is not None:
            line = (1 + self.wear.value) ** np.linspace(0, 1, len(number))
            label = f"trend: {self.wear.value:+.0%} ± {self.wear.error:.0%}"
            ax.plot(
                number,
                line * np.nanmean((self.delta0 / line)[usual]),
                color=GREY,
                linestyle="--",
                label=label,
            )
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="sweep", ylabel=axis_label(self.label, self.unit), ylim=(0, None))
        ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
        ax.legend(frameon=False)
        return ax


def view_sweeps(
    names: tuple[str, ...], sizes: Floats, squares: Floats, height: Quantity, label: str
) -> SweepView:
    """Share `height` out among the sweeps by their variances, which are `squares`/`sizes`."""
    used = (sizes > 0) & (squares > 0)
    values = (
        np.where(used, squares / np.maximum(sizes, 1), np.nan)
        * height.value
        * sizes.sum()
        / max(squares.sum(), 1e-300)
    )
    errors, outlier, wear = np.full(len(sizes), np.nan), np.zeros(len(sizes), dtype=bool), None
    if used.sum() >= _FEWEST_SWEEPS and height.value > 0:
        # Δ(0) scatters in proportion to itself, with a long upper tail, so it is judged by its logarithm.
        place, logs, weights = (
            np.linspace(0, 1, len(sizes))[used],
            np.log(values[used]),
            np.sqrt(sizes[used] / sizes[used].mean()),
        )
        keep = np.ones(len(logs), dtype=bool)
        for _ in range(2):
            line, covariance = np.polyfit(place[keep], logs[keep], 1, w=weights[keep], cov=True)
            residuals = (logs - np.polyval(line, place)) * weights
            scatter = max(SIGMA_PER_MEDIAN * float(np.median(np.abs(residuals - np.median(residuals)))), 1e-6)
            keep = np.abs(residuals) < max(SIGNIFICANT * scatter * (1 + 4 / len(logs)), np.log(1.5))
            keep |= keep.sum() < 4
        outlier[used], errors[used] = ~keep, np.exp(np.polyval(line, place)) * scatter / weights
        wear = Quantity(float(np.expm1(line[0])), float(np.exp(line[0]) * covariance[0, 0] ** 0.5))
    return SweepView(names, sizes, values, errors, outlier, wear, label, height.unit)


SWEEP_VIEW = stored_form(SweepView, "n_samples delta0 error outlier label unit", names=TUPLE, wear=QUANTITY)
