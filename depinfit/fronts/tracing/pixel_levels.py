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
# Arithmetic on bands of this size stays in the processor's cache.
_BAND_PIXELS = 2**15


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


@compiled
def _add_beside(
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
        levels = self._levels
        for k, frame in enumerate(self._frames):
            beside = np.argwhere(~(levels.near[k] | levels.far[k] | levels.astray[k]))
            # The blur also reaches in from the columns to either side.
            wide = np.lib.stride_tricks.sliding_window_view(
                np.pad(heights[k], int(reach / 2), "edge"), len(heights[k])
            )
            bounds = np.array([wide.min(axis=0) - 0.75 * reach, wide.max(axis=0) + 0.75 * reach])
            light = levels.gains[k], levels.offsets[k]
            _add_beside(frame, self._turned, *light, beside, self._cell, bounds, self.sums, self.counts)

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


def _neighbourhood(values: Floats) -> Floats:
    """The means of squares of 5 pixels. SciPy's filter is slow down the columns."""
    padded = np.pad(values, 2, "edge")
    rows = padded[:-4] + padded[1:-3] + padded[2:-2] + padded[3:-1] + padded[4:]
    return np.asarray(ndimage.uniform_filter1d(rows, 5)[:, 2:-2] / 5)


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


def _dimming(bands: Sequence[_Departures], side: int) -> tuple[np.float32, np.float32]:
    """The contrast that dirt takes away for what it darkens one side, and the scatter of that proportion.

    Pixels that were seen on both sides reveal it.
    """
    parts = []
    for values, marks, counts, both in bands:
        dirty = both & (np.abs(marks[side]) > _FAINTEST) & (counts.min(axis=0) > 2)
        parts.append((values[0][dirty] - values[1][dirty]) / marks[side][dirty])
    ratios = np.concatenate(parts)
    if len(ratios) <= 10:
        return np.float32(0), np.float32(1)
    slope = np.float32(np.median(ratios))
    return slope, np.float32(np.mean(np.minimum(np.abs(ratios - slope), 1)))


def _gains(band: _Departures, dimming: Floats, noise: float) -> tuple[Floats, Floats, Floats]:
    """The contrast that is gained, the far level from both sides, and the doubt that is left."""
    values, marks, counts, both = band
    expected, doubt = np.zeros((2, *both.shape), np.float32)
    for side, better_seen in enumerate((counts[0] > counts[1], counts[0] <= counts[1])):
        mark = better_seen * marks[side]
        expected += mark * dimming[side, 0]
        doubt += np.abs(mark) * dimming[side, 1]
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
    noise, height = tally.noise(contrast), max(_BAND_PIXELS // shape[1], 1)
    cuts = [slice(top, top + height) for top in range(0, shape[0], height)]
    bands = [_departures(tally.sums[:, at], tally.counts[:, at], far[at], contrast[at], noise) for at in cuts]
    dimming = np.array([_dimming(bands, side) for side in (0, 1)])
    gained, pooled, doubt = np.empty((3, *shape), np.float32)
    for at, band in zip(cuts, bands, strict=True):
        gained[at], pooled[at], doubt[at] = _gains(band, dimming, noise)
    # Shading that the smooth levels miss is shared by neighbours, and so is known better than one pixel.
    shared = _neighbourhood(pooled.clip(-_FAINTEST, _FAINTEST))
    ignored, pixels = spread(levels.ignored, cell, shape), np.empty((*shape, 3), np.float32)
    for at, band in zip(cuts, bands, strict=True):
        variance = np.float32(noise**2 / 4) / (band.counts[0] + band.counts[1])
        level, relative = shared[at] + _believed(pooled[at] - shared[at], variance), 1 + gained[at]
        usable = (relative > _FAINTEST) & ~ignored[at]
        pixels[at, :, 0] = far[at] + contrast[at] * level
        pixels[at, :, 1] = 1 / (contrast[at] * np.where(usable, relative, np.float32(1)))
        pixels[at, :, 2] = np.minimum(relative, 1) ** 2 / (1 + doubt[at]) * usable
    return pixels, noise
