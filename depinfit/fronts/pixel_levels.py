"""The grey level of each pixel on either side of the front, which holds its shading and its dirt."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from depinfit.core.arrays import Bools, Floats
from depinfit.fronts.film import Frame
from depinfit.fronts.levels import CellLevels
from depinfit.numerics.compiled import compiled
from depinfit.numerics.pictures import enlarged

# A pixel departs from its surroundings when it does so by this many errors. Otherwise they are the better
# estimate, since noise in a level would stay in the heights like a frozen pattern.
_SIGNIFICANT = 3.0
# Of the contrast: the least noise that is assumed, and the least contrast at which a pixel is used.
_LEAST_NOISE, _FAINTEST = 0.01, 0.15


@compiled
def _add(
    frame: NDArray[Any], gain: float, offset: float, chosen: Bools, sums: Floats, counts: Floats
) -> None:
    scale, shift = np.float32(1 / gain), np.float32(offset)
    for y in range(frame.shape[0]):
        for x in range(frame.shape[1]):
            level = (np.float32(frame[y, x]) - shift) * scale
            counted = chosen[y, x] & (level - level == 0)
            sums[y, x] += level if counted else np.float32(0)
            counts[y, x] += np.float32(counted)


class Tally:
    """`sums` and `counts` [near or far, row, column] over the frames in which a pixel shows that side."""

    def __init__(self, frames: Sequence[Frame], turned: bool, levels: CellLevels, cell: int) -> None:
        self._frames, self._turned, self._levels, self._cell = frames, turned, levels, cell
        sums, counts = np.zeros((2, 2, *frames[0].shape), np.float32)
        for k, frame in enumerate(frames):
            for side, marks in enumerate((levels.near[k], levels.far[k])):
                chosen = spread(marks.T if turned else marks, cell, frame.shape)
                _add(frame, levels.gains[k], levels.offsets[k], chosen, sums[side], counts[side])
        self.sums, self.counts = (
            np.ascontiguousarray(a.swapaxes(1, 2) if turned else a) for a in (sums, counts)
        )

    def add_beside(self, heights: Floats, reach: float) -> None:
        """Count also the pixels in cells next to the front that are at least `reach` away from it."""
        levels, cell = self._levels, self._cell
        for k, frame in enumerate(self._frames):
            rows, columns = np.nonzero(~(levels.near[k] | levels.far[k] | levels.astray[k]))
            down, across = np.divmod(np.arange(cell * cell), cell)
            y, x = (cell * rows[:, None] + down).ravel(), (cell * columns[:, None] + across).ravel()
            inside = (y < self.sums.shape[1]) & (x < self.sums.shape[2])
            y, x = y[inside], x[inside]
            level = ((frame[x, y] if self._turned else frame[y, x]) - levels.offsets[k]) / levels.gains[k]
            # The blur also reaches in from the columns to either side.
            wide = np.lib.stride_tricks.sliding_window_view(
                np.pad(heights[k], int(reach / 2), "edge"), len(heights[k])
            )
            sides = (
                y + 0.5 < wide.min(axis=0)[x] - 0.75 * reach,
                y + 0.5 > wide.max(axis=0)[x] + 0.75 * reach,
            )
            for side, chosen in enumerate(sides):
                chosen &= np.isfinite(level)
                self.sums[side, y[chosen], x[chosen]] += level[chosen]
                self.counts[side, y[chosen], x[chosen]] += 1

    def noise(self, contrast: Floats) -> float:
        """That of one pixel, in units of the contrast: from two frames, or from neighbours in a lone one."""
        levels, middle = self._levels, len(self._frames) // 2
        first, second = (self._frames[k] / np.float32(levels.gains[k]) for k in (middle, middle - 1))
        change = first - second if middle else first
        change = (change.T if self._turned else change)[:: len(contrast) // 128 + 1]
        change = np.abs(np.diff(change, axis=1) / contrast[:: len(contrast) // 128 + 1, 1:])
        change = change[np.isfinite(change)]
        return (
            max(1.48 * float(np.median(change)) / (2 if middle else 2**0.5), _LEAST_NOISE)
            if change.size
            else 1.0
        )


def spread(marks: Bools, cell: int, shape: tuple[int, ...]) -> Bools:
    """From cells to pixels."""
    wide = np.ascontiguousarray(marks).view(np.uint8).astype(f"u{cell}") * int("01" * cell, 16)
    return np.ascontiguousarray(wide.view(bool)[:, : shape[1]].repeat(cell, axis=0)[: shape[0]])


def _believed(departure: Floats, variance: Floats) -> Floats:
    """All of a departure that is far beyond its error, and none of one within it."""
    ratio = departure * departure / (np.float32(_SIGNIFICANT**2) * variance)
    ratio *= ratio
    return np.asarray(departure * (ratio / (1 + ratio)))


def pixel_levels(tally: Tally, levels: CellLevels, cell: int) -> tuple[Floats, float]:
    """The far level, 1/contrast and weight [row, column, 3], and the noise in units of the contrast."""
    shape = tally.sums.shape[1:]
    far, contrast = (enlarged(each, cell, shape) for each in (levels.smooth_far, levels.smooth_contrast))
    noise = tally.noise(contrast)
    # From here on, levels are departures from the smooth ones, in units of the smooth contrast.
    counts = np.maximum(tally.counts, np.float32(1e-3))
    seen = tally.counts > 0
    departures = ((tally.sums / counts - far) / contrast - np.array([1, 0], np.float32)[:, None, None]) * seen
    departures = departures.clip(-1e3, 1e3)
    variances = np.float32(noise**2) / counts
    marks = _believed(departures, variances)

    # Dirt that darkens one side takes contrast away, in a proportion that pixels seen on both sides reveal.
    both, gained = seen[0] & seen[1], departures[0] - departures[1]
    expected, doubt = np.zeros((2, *shape), np.float32)
    for side, own in enumerate((counts[0] > counts[1], counts[0] <= counts[1])):
        dirty = both & (np.abs(marks[side]) > _FAINTEST) & (counts.min(axis=0) > 2)
        mark, gain = marks[side][dirty], gained[dirty]
        slope = float(np.median(gain / mark)) if len(mark) > 10 else 0.0
        scatter = float(np.mean(np.minimum(np.abs(gain / mark - slope), 1))) if len(mark) > 10 else 1.0
        expected += own * marks[side] * np.float32(slope)
        doubt += own * np.abs(marks[side]) * np.float32(scatter)
    error = variances[0] + variances[1]
    rest = (gained - expected) * both
    trust = doubt**2 / (doubt**2 + error)
    gained = expected + trust * rest + (1 - trust) * _believed(rest, error)
    total = counts[0] + counts[1]
    pooled = (counts[0] * (departures[0] - gained) + counts[1] * departures[1]) / total
    # Shading that the smooth levels miss is shared by neighbours, and so is known better than one pixel.
    shared = ndimage.uniform_filter(pooled.clip(-_FAINTEST, _FAINTEST), 5, mode="nearest")
    pooled = shared + _believed(pooled - shared, np.float32(noise**2 / 4) / total)

    relative = 1 + gained
    usable = (relative > _FAINTEST) & ~spread(levels.ignored, cell, shape)
    weight = np.minimum(relative, 1) ** 2 / (1 + (1 - trust) * (doubt / max(noise, _FAINTEST)) ** 2) * usable
    inverse = 1 / (contrast * np.where(usable, relative, np.float32(1)))
    return np.stack([far + contrast * pooled, inverse, weight], axis=-1, dtype=np.float32), noise
