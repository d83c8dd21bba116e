"""The grey level of each cell on either side of the front, and the light of each frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.fronts.tracing.outline import Outline
from depinfit.fronts.tracing.pictures import LEAST_STRUCTURE, OFF_LEVEL, filled, ranked

# A cell with less of the usual contrast is covered.
_COVERED = 0.3
# An island comes and goes once, or twice. The digits of a clock do so all the time.
_MOST_FLIPS = 4
# In cells: the largest speck that is taken for dirt when it could be an island, and the shortest border.
_SPECK, _BORDER = 4, 10
_PROBES = 1500  # Cells on which the light is matched. They fix it far better than the noise of one pixel.
_AROUND = np.ones((3, 3), bool)


@dataclass(frozen=True, eq=False)
class CellLevels:
    """The levels of cells, in a light in which frame k shows `gains[k]` × level + `offsets[k]`.

    `near` and `far` [frame, row, column] mark the cells that show one side only, and `astray` those that
    are not on the side that the outline implies. `smooth_far` and `smooth_contrast` leave out the dirt.
    """

    gains: Floats
    offsets: Floats
    near: Bools
    far: Bools
    astray: Bools
    smooth_far: Floats
    smooth_contrast: Floats
    ignored: Bools


def probes(usable: Bools) -> Ints:
    """Flat indices of some usable cells, spread evenly by the golden ratio."""
    places = np.flatnonzero(usable)
    if len(places) <= _PROBES:
        return places
    steps = np.arange(_PROBES)
    return np.asarray(places[((steps + steps * 0.6180339887 % 1) * len(places) / _PROBES).astype(int)])


def _sides(outline: Outline, n_rows: int) -> tuple[Bools, Bools]:
    rows = np.arange(n_rows)[:, None]
    low = ndimage.minimum_filter1d(np.where(outline.seen, outline.rows, n_rows), 3)[:, None]
    high = ndimage.maximum_filter1d(np.where(outline.seen, outline.rows, 0), 3)[:, None]
    seen = outline.seen[:, None]
    return seen & (rows <= low - outline.margin), seen & (rows >= high + outline.margin)


def _light(cells: Floats, near: Bools, far: Bools, contrast: float) -> tuple[Floats, Floats]:
    """Fit the levels and each frame's gain and offset in turns. Cells that miss by far count less."""
    places = probes(np.asarray((near | far).any(axis=0)))
    seen = cells.reshape(len(cells), -1)[:, places].astype(float)
    sides = np.array([side.reshape(len(cells), -1)[:, places] for side in (near, far)])
    gains, offsets, trust = np.ones((len(cells), 1)), np.zeros((len(cells), 1)), np.ones(seen.shape)
    prior = (LEAST_STRUCTURE * contrast) ** 2
    for turn in range(12):
        weights = sides * trust
        means = (weights * ((seen - offsets) / gains)).sum(axis=1) / (weights.sum(axis=1) + 1e-30)
        levels, weight = np.where(sides[0], means[0], means[1]), weights.sum(axis=0)
        weight /= weight.sum(axis=1, keepdims=True) + 1e-30
        level, value = ((weight * each).sum(axis=1, keepdims=True) for each in (levels, seen))
        spread = weight * (levels - level)
        gains = ((spread * seen).sum(axis=1) + prior) / ((spread * levels).sum(axis=1) + prior)
        gains = np.clip(gains / np.median(gains), 0.1, 10)[:, None]
        offsets = value - gains * level
        if turn > 1:
            trust = 1 / (1 + ((seen - offsets - gains * levels) / (OFF_LEVEL * contrast)) ** 2) ** 2
    return gains[:, 0], offsets[:, 0]


def _median(cells: Floats, counted: Bools) -> Floats:
    """Over the frames that count, and NaN without any."""
    return ranked(np.where(counted, cells, np.float32(np.nan)), counted.sum(axis=0) // 2)


def _level(cells: Floats, counted: Bools, towards: float) -> Floats:
    """The level of one side, from which the other lies `towards`.

    An island may cover a cell for most of the film. Then two frames that show it bare outvote the rest.
    """
    usual = _median(cells, counted)
    bare = counted & (np.abs((usual - cells) / towards - 1) < OFF_LEVEL)
    hidden = bare.sum(axis=0) > 1
    usual[hidden] = _median(cells[:, hidden], bare[:, hidden])
    return usual


def _smooth(values: Floats, known: Bools) -> Floats:
    """Without specks, and continued over what is not known."""
    rough = filled(values, known)
    for axis in (0, 1):
        rough = ndimage.median_filter(rough, 7, axes=(axis,), mode="nearest")
    return np.asarray(ndimage.uniform_filter(filled(rough, known), 3, mode="nearest"))


def _patches(mask: Bools, seeds: Bools) -> Bools:
    """The connected parts of `mask` that hold a seed."""
    labels, _ = ndimage.label(mask, _AROUND)
    return mask & np.isin(labels, labels[seeds & mask])


def _larger(mask: Bools, size: int) -> Bools:
    labels, _ = ndimage.label(mask, _AROUND)
    return np.asarray(mask & (np.bincount(labels.ravel()) > size)[labels])


def _grown(mask: Bools, cells: int = 1) -> Bools:
    return np.asarray(ndimage.maximum_filter(mask, 2 * cells + 1, axes=(-2, -1)))


def cell_levels(cells: Floats, outline: Outline) -> CellLevels:
    """Learn the levels from `cells` [frame, row, column], all of which show the front."""
    near, far = _sides(outline, cells.shape[1])
    gains, offsets = _light(cells, near, far, outline.contrast)
    shift, scale = (np.asarray(each[:, None, None], np.float32) for each in (offsets, gains))
    cells = (cells - shift) / scale
    near_level, far_level = _level(cells, near, -outline.contrast), _level(cells, far, outline.contrast)
    has_near, has_far = np.isfinite(near_level), np.isfinite(far_level)
    both = has_near & has_far
    covered = both & ((near_level - far_level) / outline.contrast < _COVERED)
    # The cells at the rim of a lasting island lie between the levels, and would lend that to all inside it.
    clear = ~covered & ~_grown(_larger(covered, _SPECK))
    known = both & clear
    if known.any(axis=0).mean() > 0.5:
        contrast = _smooth(near_level - far_level, known)
    else:
        contrast = np.full_like(far_level, outline.contrast)
        step = _smooth(near_level, has_near & clear) - _smooth(far_level, has_far & clear)
        if (known := ~has_near & ~has_far & (step / outline.contrast > _COVERED)).any():
            contrast = _smooth(step, known)
    # Where only one level was seen, the other follows it.
    smooth_far = _smooth(np.where(has_far, far_level, near_level - contrast), (has_near | has_far) & clear)

    # An island that lasts spoils a median, but unlike dirt it shows both levels at some time.
    shares = (cells - smooth_far) / contrast
    is_near, is_far = np.abs(shares - 1) < OFF_LEVEL, np.abs(shares) < OFF_LEVEL
    plain = is_near.any(axis=0) & is_far.any(axis=0)
    if outline.moves:
        # What the front leaves behind for good looks like its surroundings before the front came.
        advances = np.median(outline.rows[-1][outline.seen[-1]]) > np.median(outline.rows[0][outline.seen[0]])
        plain |= _larger(covered & ((is_far if advances else is_near).mean(axis=0) > 0.9), _SPECK)
    else:
        # Without motion, only what hangs together with its own side can be told from dirt.
        for looks, has_level in ((is_near, has_near), (is_far, has_far)):
            plain |= _patches(looks.mean(axis=0) > 0.5, has_level & ~_grown(~has_level))
    level = np.where(near, near_level, far_level)
    astray = np.where(
        plain, near & (shares < 0.5) | far & (shares > 0.5), np.abs(cells - level) > np.abs(contrast) / 2
    )
    astray &= near | far

    # What was seen on neither side, and is beyond both levels, is a mask.
    ignored = ~has_near & ~has_far & ((np.abs(shares - 0.5) > 0.5 + OFF_LEVEL).mean(axis=0) > 0.5)
    # A cell also goes astray when only the outline jumps, as from one side of an overhang to the other.
    flips = np.diff(astray, axis=0) & (np.abs(np.diff(cells, axis=0)) > np.abs(contrast) / 2)
    if (restless := flips.sum(axis=0) > _MOST_FLIPS).any():
        ever = np.asarray(astray.any(axis=0))
        ignored |= _patches(_grown(ever | covered, 2), restless) & _grown(ever)
    # A front that vanishes under a mask must not seem to rest at its border.
    lone = np.where(has_near, near_level, far_level)
    for side in (has_near & ~has_far, has_far & ~has_near):
        jump = np.abs(np.roll(lone, 1, axis=0) - np.roll(lone, -1, axis=0)) > np.abs(contrast) / 2
        border = jump & side & np.roll(side, 1, axis=0) & np.roll(side, -1, axis=0) & ~astray.any(axis=0)
        border[[0, -1]] = False
        # A speck on the border must not cut off a piece that is too short to count.
        ignored |= _larger(ndimage.grey_closing(border, (1, _SPECK + 1)), 2 * _BORDER)
    astray = _grown(astray) if astray.any() else astray
    return CellLevels(gains, offsets, near & ~astray, far & ~astray, astray, smooth_far, contrast, ignored)
