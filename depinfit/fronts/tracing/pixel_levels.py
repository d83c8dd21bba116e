"""The grey level of each pixel on either side of the front, which holds its shading and its dirt."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.core.compiled import compiled
from depinfit.fronts.tracing.levels import CellLevels
from depinfit.fronts.tracing.pictures import enlarged
from depinfit.loaders.images.film import Frame

# A pixel departs from its surroundings when it does so by this many errors. Otherwise they are the better
# estimate, since noise in a level would stay in the heights like a frozen pattern.
_SIGNIFICANT = 3.0
# Of the contrast: the least noise that is assumed, and the least contrast at which a pixel is used.
_LEAST_NOISE, _FAINTEST = 0.01, 0.15


@compiled
def _add_pixels(
    frame: NDArray[Any],
    turned: bool,
    gain: float,
    offset: float,
    cells: Ints,
    cell: int,
    bounds: Floats,
    sums: Floats,
    counts: Floats,
) -> None:
    """Add the pixels of `cells` [n, row or column] that lie outside the `bounds` [side, column]."""
    for k in range(len(cells)):
        for y in range(cell * cells[k, 0], min(cell * (cells[k, 0] + 1), sums.shape[1])):
            for x in range(cell * cells[k, 1], min(cell * (cells[k, 1] + 1), sums.shape[2])):
                level = ((frame[x, y] if turned else frame[y, x]) - offset) / gain
                side = int(y + 0.5 > bounds[1, x])
                if (side or y + 0.5 < bounds[0, x]) and np.isfinite(level):
                    sums[side, y, x] += level
                    counts[side, y, x] += 1


class Tally:
    """`sums` and `counts` [near or far, row, column] over the frames in which a pixel shows that side."""

    def __init__(self, frames: Sequence[Frame], turned: bool, levels: CellLevels, cell: int) -> None:
        self._frames, self._turned, self._levels, self._cell = frames, turned, levels, cell
        shape = frames[0].T.shape if turned else frames[0].shape
        self.sums, self.counts = np.zeros((2, 2, *shape), np.float32)
        for side, marks in enumerate((levels.near, levels.far)):
            # Bounds beyond the picture put all of a cell on one side.
            bounds = np.full((2, shape[1]), -np.inf if side else np.inf, np.float32)
            for k in range(len(frames)):
                self._add(k, marks[k], bounds)

    def _add(self, k: int, cells: Bools, bounds: Floats) -> None:
        light = self._levels.gains[k], self._levels.offsets[k]
        _add_pixels(
            self._frames[k],
            self._turned,
            *light,
            np.argwhere(cells),
            self._cell,
            bounds,
            self.sums,
            self.counts,
        )

    def add_beside(self, heights: Floats, reach: float) -> None:
        """Count also the pixels in cells next to the front that are at least `reach` away from it."""
        levels = self._levels
        for k in range(len(self._frames)):
            # The blur also reaches in from the columns to either side.
            wide = np.lib.stride_tricks.sliding_window_view(
                np.pad(heights[k], int(reach / 2), "edge"), len(heights[k])
            )
            bounds = np.array([wide.min(axis=0) - 0.75 * reach, wide.max(axis=0) + 0.75 * reach])
            self._add(k, ~(levels.near[k] | levels.far[k] | levels.astray[k]), bounds)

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


def _believed(departure: Floats, variance: Floats) -> Floats:
    """All of a departure that is far beyond its error, and none of one within it."""
    ratio = departure * departure / (np.float32(_SIGNIFICANT**2) * variance)
    ratio *= ratio
    return np.asarray(departure * (ratio / (1 + ratio)))


class _Departures(NamedTuple):
    """Levels [near or far, row, column] less the smooth ones, in units of the smooth contrast.

    `marks` is what is believed of them.
    """

    values: Floats
    marks: Floats
    counts: Floats
    both: Bools


def _departures(sums: Floats, counts: Floats, far: Floats, contrast: Floats, noise: float) -> _Departures:
    seen, counts = counts > 0, np.maximum(counts, np.float32(1e-3))
    values = ((sums / counts - far) / contrast - np.array([1, 0], np.float32)[:, None, None]) * seen
    values = values.clip(-1e3, 1e3)
    return _Departures(values, _believed(values, np.float32(noise**2) / counts), counts, seen[0] & seen[1])


def _dimming(departures: _Departures, side: int) -> tuple[np.float32, np.float32]:
    """The contrast that dirt takes away for what it darkens one side, and the scatter of that proportion.

    Pixels that were seen on both sides reveal it.
    """
    values, marks, counts, both = departures
    dirty = both & (np.abs(marks[side]) > _FAINTEST) & (counts.min(axis=0) > 2)
    ratios = (values[0][dirty] - values[1][dirty]) / marks[side][dirty]
    if len(ratios) <= 10:
        return np.float32(0), np.float32(1)
    slope = np.float32(np.median(ratios))
    return slope, np.float32(np.mean(np.minimum(np.abs(ratios - slope), 1)))


def _gains(departures: _Departures, noise: float) -> tuple[Floats, Floats, Floats]:
    """The contrast that is gained, the far level from both sides, and the doubt that is left."""
    values, marks, counts, both = departures
    expected, doubt = np.zeros((2, *both.shape), np.float32)
    for side, better_seen in enumerate((counts[0] > counts[1], counts[0] <= counts[1])):
        mark = better_seen * marks[side]
        dimming, scatter = _dimming(departures, side)
        expected += mark * dimming
        doubt += np.abs(mark) * scatter
    error = np.float32(noise**2) / counts[0] + np.float32(noise**2) / counts[1]
    rest = (values[0] - values[1] - expected) * both
    trust = doubt**2 / (doubt**2 + error)
    gained = expected + trust * rest + (1 - trust) * _believed(rest, error)
    pooled = (counts[0] * (values[0] - gained) + counts[1] * values[1]) / (counts[0] + counts[1])
    return gained, pooled, (1 - trust) * (doubt / max(noise, _FAINTEST)) ** 2


def pixel_levels(tally: Tally, levels: CellLevels, cell: int) -> tuple[Floats, float]:
    """The far level, 1/contrast and weight [row, column, 3], and the noise in units of the contrast."""
    shape = tally.sums.shape[1:]
    far, contrast = (enlarged(each, cell, shape) for each in (levels.smooth_far, levels.smooth_contrast))
    noise = tally.noise(contrast)
    departures = _departures(tally.sums, tally.counts, far, contrast, noise)
    gained, pooled, doubt = _gains(departures, noise)
    # Shading that the smooth levels miss is shared by neighbours, and so is known better than one pixel.
    shared = ndimage.uniform_filter(pooled.clip(-_FAINTEST, _FAINTEST), 5, mode="nearest")
    variance = np.float32(noise**2 / 4) / departures.counts.sum(axis=0)
    level, relative = shared + _believed(pooled - shared, variance), 1 + gained
    ignored = levels.ignored.repeat(cell, axis=0).repeat(cell, axis=1)[: shape[0], : shape[1]]
    usable = (relative > _FAINTEST) & ~ignored
    inverse = 1 / (contrast * np.where(usable, relative, np.float32(1)))
    weight = np.minimum(relative, 1) ** 2 / (1 + doubt) * usable
    return np.stack([far + contrast * level, inverse, weight], axis=-1, dtype=np.float32), noise
