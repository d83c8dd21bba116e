"""Tracing single frames, against the levels that a sample of the film has shown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats, Ints
from depinfit.fronts.tracing import crossings
from depinfit.fronts.tracing.bands import row_light, shows_bands
from depinfit.fronts.tracing.levels import CellLevels, probes
from depinfit.fronts.tracing.outline import Outline
from depinfit.fronts.tracing.pictures import binned, match_light
from depinfit.fronts.tracing.pixel_levels import Tally, pixel_levels
from depinfit.loaders.images.film import Frame

# The window reaches this many widths of the blur: less is noisier on steep parts, and more on flat ones.
_REACH_PER_BLUR, _LEAST_REACH = 3.0, 4.0
# A frame that fits worse, or is dimmer, shows something else: a shutter, a flash or a hand.
_WORST_MISFIT, _DIMMEST = 0.75, 0.2
_BAND_COLUMNS = 128  # Enough to see bands of light in.


@dataclass(frozen=True, eq=False)
class Tracer:
    """`pixels` [row, column, 3] and `cells` [3, row, column] hold far level, 1/contrast and weight.

    Both are in the orientation in which the front lies across the columns. `noise` is in units of the
    contrast, and `reach` is half the window in which a front is placed. The light is matched on the flat
    indices `probes` of the cells, whose far level and contrast are `probed`. If the film `is_banded`, each
    row of the camera has a light of its own.
    """

    turned: bool
    cell: int
    pixels: Floats
    cells: Floats
    probes: Ints
    probed: Floats
    noise: float
    reach: float = _LEAST_REACH
    is_banded: bool = False

    def _light(self, cells: Floats, gain: float, offset: float) -> tuple[float, float, float]:
        far, contrast = self.probed
        seen = cells.ravel()[self.probes].astype(float)
        shares = (seen - offset - gain * far) / (gain * contrast)
        shares = np.sort(np.where(np.isfinite(shares), shares, 0.0))
        low, high = shares[len(shares) // 4], shares[3 * len(shares) // 4]
        # Flicker may exceed the contrast. Either the lower quartile is on the far side, or the upper one is
        # on the near side. The smaller change of the light wins a tie.
        shifts = sorted((low, high - 1), key=abs)
        usual = gain * contrast.sum() / len(contrast)
        first, second = (match_light(seen, far, contrast, gain, offset + usual * s) for s in shifts)
        return second if second[2] < first[2] - 2 / len(seen) else first

    def expected(self, heights: Floats, gain: float, offset: float, stride: int = 1) -> Floats:
        """Every `stride`-th column of the frame that has this front, and 0 near the front and under dirt."""
        part = np.s_[::stride, :] if self.turned else np.s_[:, ::stride]
        far, inverse, weight = np.moveaxis(self.pixels[part], -1, 0)
        behind = heights[part[1]] - (np.arange(len(self.pixels), dtype=np.float32)[part[0], None] + 0.5)
        clear = (np.abs(behind) > 0.75 * self.reach) & (weight > 0.5)
        picture = np.where(clear, np.float32(gain) * (far + (behind > 0) / inverse) + np.float32(offset), 0)
        return picture.T if self.turned else picture

    def trace(self, frame: Frame, gain: float, offset: float) -> tuple[NDArray[np.float32], NDArray[np.int8]]:
        """Each column's height from row 0, and its kind. `gain` and `offset` are first guesses."""
        heights, kinds = self._trace(frame, gain, offset)
        if not self.is_banded:
            return heights, kinds
        single = np.where(kinds == crossings.SINGLE, heights, np.float32(np.nan))
        light = row_light(frame, self.expected(single, gain, offset))
        evened = np.divide(frame, light[:, None], dtype=np.float32)
        evened.flags.writeable = False  # As other frames, for which the kernels are compiled.
        better, its_kinds = self._trace(evened, gain, offset)
        # Only refined, since a light that is fitted to a wrong front would erase the edges that betray it.
        return np.where((kinds == its_kinds) & (kinds == crossings.SINGLE), better, heights), kinds

    def _trace(
        self, frame: Frame, gain: float, offset: float
    ) -> tuple[NDArray[np.float32], NDArray[np.int8]]:
        rows, columns, _ = self.pixels.shape
        heights, kinds = np.full(columns, np.nan, np.float32), np.zeros(columns, np.int8)
        cells = binned(frame, self.cell)
        cells = np.ascontiguousarray(cells.T) if self.turned else cells
        gain, offset, misfit = self._light(cells, gain, offset)
        if not (misfit < _WORST_MISFIT and gain > _DIMMEST):
            return heights, kinds
        spans = np.empty((cells.shape[1], 2), np.int64)
        crossings.locate(cells, self.cells[0], self.cells[1], self.cells[2], gain, offset, spans)
        length = crossings.widen(spans, self.cell, int(self.reach) + self.cell, rows)
        strips = np.empty((2, self.cell + 2, length), np.float32)
        crossings.gather(frame, self.turned, self.pixels, gain, offset, self.cell, spans, strips)
        # The mean of nine pixels has a third of the noise, and must pass ½ by three times that.
        certainty = min(max(self.noise, 0.15), 0.45)
        crossings.measure(strips, spans, rows, self.reach, certainty, heights, kinds)
        if kinds.max() == crossings.MULTIPLE:
            crossings.add_rims(strips, spans, rows, self.reach, certainty, heights, kinds)
        crossings.mend(heights, kinds)
        return heights, kinds


def _blur(tracer: Tracer, frames: Sequence[Frame], heights: Floats, levels: CellLevels, widest: int) -> float:
    """The width of the Gaussian blur that has the mean edge's quartile.

    The sharper side counts, since a tail on one side, as behind a wetting front, is no blur.
    """
    steps = np.arange(-widest, widest + 1)[:, None]
    distances, shares = [], []
    for k in range(0, len(frames), len(frames) // 8 + 1):
        x = np.flatnonzero(np.isfinite(heights[k]))
        y = np.clip(heights[k, x].astype(int) + steps, 0, len(tracer.pixels) - 1)
        far, inverse, weight = np.moveaxis(tracer.pixels[y, x], -1, 0)
        grey = frames[k][x, y] if tracer.turned else frames[k][y, x]
        share = ((grey - levels.offsets[k]) / levels.gains[k] - far) * inverse
        clear = (weight > 0.5) & np.isfinite(share)
        distances.append((y + 0.5 - heights[k, x])[clear])
        shares.append(share[clear])
    distance, share = np.concatenate(distances), np.concatenate(shares)
    quartiles = []
    for side, rest in ((distance >= 0, share), (distance < 0, 1 - share)):
        bins = (2 * np.abs(distance[side])).astype(int)
        tail = np.bincount(bins, rest[side], 1) / np.maximum(np.bincount(bins, minlength=1), 1)
        quartiles.append(np.interp(-0.25, np.maximum.accumulate(-tail), np.arange(len(tail)) / 2 + 0.25))
    return float(min(quartiles)) / 0.6745


def learn(frames: Sequence[Frame], outline: Outline, levels: CellLevels, cell: int) -> Tracer:
    """Build a tracer from the cells that are clear of the front, and improve it with what it traces."""
    tally = Tally(frames, outline.turned, levels, cell)

    def build() -> Tracer:
        pixels, noise = pixel_levels(tally, levels, cell)
        far, inverse, weight = (np.ascontiguousarray(pixels[..., part]) for part in range(3))
        contrast = binned(np.where(weight > 0, 1 / inverse, np.float32(0)), cell)
        weight = binned(weight, cell)
        clear = weight >= min(0.7, float(weight.max()))
        contrast = np.where(weight > 0.05, contrast, levels.smooth_contrast)
        cells = np.array([binned(far, cell), 1 / contrast, weight * (weight > 0.05)], np.float32)
        places = probes(clear)
        probed = np.array([cells[0].ravel()[places], contrast.ravel()[places]], float)
        return Tracer(outline.turned, cell, pixels, cells, places, probed, noise)

    tracer = replace(build(), reach=max(_LEAST_REACH, float(cell * (outline.margin - 1))))
    traced = [tracer.trace(*each) for each in zip(frames, levels.gains, levels.offsets, strict=True)]
    heights = np.array([np.where(kinds == crossings.SINGLE, row, np.nan) for row, kinds in traced])
    reach = max(_LEAST_REACH, _REACH_PER_BLUR * _blur(tracer, frames, heights, levels, cell * outline.margin))
    tally.add_beside(heights, reach)
    tracer, stride = replace(build(), reach=reach), frames[0].shape[1] // _BAND_COLUMNS + 1

    def picture(k: int) -> tuple[Floats, Floats]:
        return frames[k][:, ::stride], tracer.expected(heights[k], levels.gains[k], levels.offsets[k], stride)

    return replace(tracer, is_banded=shows_bands(picture, len(frames)))
