"""What a result keeps of its fronts: enough to check them by eye."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.output.drawing import BLUE, ORANGE, axes_or_new, axis_label, literal, new_figure
from depinfit.results.fronts import SNAPSHOTS, Direction, Fronts, Snapshot
from depinfit.results.storage.forms import TUPLE, stored_form

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes, Figure

_MOST_CELLS, _MOST_LINES, _MOST_FRAMES = 400, 12, 20_000
# In rms widths of the front. Over more travel, single avalanches would be too thin to see.
_LONGEST_MAP = 40


@dataclass(frozen=True, eq=False)
class FrontsOverview:
    """`waiting` [u, x] counts the frames that found the front in each cell, over the start of the first film.

    `extent` is the first and last x and u of that map, and `lines` has some of its fronts.
    """

    description: str
    n_frames: int
    n_columns: int
    direction: Direction | None
    dt: float | None
    overhang_share: float | None
    length_unit: str
    snapshots: tuple[Snapshot, ...]
    waiting: Floats
    extent: tuple[float, ...]
    lines: Floats

    def to_dict(self) -> dict[str, Any]:
        names = ("n_frames", "n_columns", "direction", "dt", "overhang_share")
        return {name: getattr(self, name) for name in names}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw where the front waited."""
        ax = axes_or_new(ax)
        counts = np.ma.masked_equal(self.waiting, 0)
        # One or two frames are a passage, so they are nearly white.
        darkest = max(3.0, float(np.quantile(counts.compressed(), 0.98))) if counts.count() else 3.0
        picture = ax.imshow(
            counts,
            cmap="Blues",
            vmin=0,
            vmax=darkest,
            origin="lower",
            aspect="auto",
            extent=(self.extent[0], self.extent[1], self.extent[2], self.extent[3]),
            interpolation="nearest",
        )
        ax.figure.colorbar(picture, ax=ax, label="frames spent", extend="max")
        ax.set(xlabel=axis_label("$x$", self.length_unit), ylabel=axis_label("$u$", self.length_unit))
        return ax

    @property
    def _grid(self) -> tuple[int, int]:
        n_columns = min(len(self.snapshots), 3 if len(self.snapshots) != 4 else 2)
        return -(-len(self.snapshots) // n_columns), n_columns

    @property
    def traced_aspect(self) -> float:
        """The height over the width that `plot_traced` needs."""
        if not self.snapshots:
            return 0.72
        (n_rows, n_columns), (height, width) = self._grid, self.snapshots[0].shape
        return n_rows * (0.05 + float(np.clip(0.9 / n_columns * height / width, 0.1, 0.4)))

    def plot_traced(self, ax: Axes) -> None:
        """Draw the traced fronts over their frames in the place of `ax`, or some fronts if there are none."""
        if not self.snapshots or not (place := ax.get_subplotspec()):
            ax.plot(
                np.linspace(self.extent[0], self.extent[1], self.lines.shape[1]),
                self.lines.T,
                color=BLUE,
                linewidth=0.8,
            )
            ax.set(xlabel=axis_label("$x$", self.length_unit), ylabel=axis_label("$u$", self.length_unit))
            return
        grid = place.subgridspec(*self._grid)
        ax.set_subplotspec(grid[0])
        for number, snapshot in enumerate(self.snapshots):
            _draw_traced(snapshot, ax.figure.add_subplot(grid[number]) if number else ax)

    def traced_figure(self) -> Figure:
        """The traced fronts over their frames, or some of the fronts where there are no frames."""
        width = 10 if self.snapshots else 6.5
        figure = new_figure(width, width * self.traced_aspect)
        self.plot_traced(figure.subplots())
        return figure


def _draw_traced(snapshot: Snapshot, ax: Axes) -> None:
    height, width = snapshot.shape
    ax.imshow(snapshot.picture, cmap="gray", extent=(0, width, height, 0))
    ax.plot(snapshot.columns, snapshot.rows, color=ORANGE, linewidth=0.9)
    ax.set(xlim=(0, width), ylim=(height, 0))
    is_traced = np.isfinite(snapshot.columns + snapshot.rows)
    # A long, thin frame is cut to the front's surroundings.
    if is_traced.any() and height > 2 * width:
        ax.set_ylim(
            np.clip(snapshot.rows[is_traced].mean() + np.array([0.6, -0.6]) * width, 0, height).tolist()
        )
    elif is_traced.any() and width > 2 * height and np.ptp(snapshot.columns[is_traced]) < height:
        ax.set_xlim(
            np.clip(snapshot.columns[is_traced].mean() + np.array([-0.6, 0.6]) * height, 0, width).tolist()
        )
    ax.set_title(literal(f"frame {snapshot.frame}"), fontsize="medium")


def _mapped_heights(fronts: Fronts) -> Floats:
    """The first frames in the sample's own frame of reference, and at most `_MOST_CELLS` columns."""
    stride = -(-fronts.n_columns // _MOST_CELLS)
    heights: Floats = fronts.sweeps[0].heights[:_MOST_FRAMES, ::stride].astype(float)
    if fronts.comoving:
        heights += (
            np.arange(len(heights)) * fronts.step * (1.0 if fronts.axis == "drive" else fronts.v or 0)
        )[:, None]
    heights = heights[np.isfinite(heights).any(axis=1)]
    if not len(heights):
        return np.zeros((1, heights.shape[1]))
    mean = np.nanmean(heights, axis=1)
    reach = _LONGEST_MAP * float(np.nanstd(heights - mean[:, None]))
    far = np.flatnonzero(mean - mean[0] > reach)
    return heights[: max(int(far[0]), _MOST_CELLS)] if len(far) else heights


def overview_of(fronts: Fronts) -> FrontsOverview:
    heights = _mapped_heights(fronts)
    low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
    high = high if high > low else low + fronts.dx
    n_cells = int(np.clip(len(heights) // 2, 20, _MOST_CELLS))
    waiting = [np.histogram(column, n_cells, (low, high))[0] for column in heights.T]
    shown = np.unique(np.linspace(0, len(heights) - 1, _MOST_LINES).astype(int))
    return FrontsOverview(
        fronts.describe(),
        fronts.n_frames,
        fronts.n_columns,
        fronts.direction,
        fronts.dt,
        fronts.overhang_share,
        fronts.units.length,
        fronts.sweeps[0].snapshots,
        np.transpose(waiting).astype(np.float32),
        (0.0, fronts.n_columns * fronts.dx, low, high),
        heights[shown],
    )


OVERVIEW = stored_form(
    FrontsOverview,
    "description n_frames n_columns direction dt overhang_share length_unit waiting lines",
    snapshots=SNAPSHOTS,
    extent=TUPLE,
)
