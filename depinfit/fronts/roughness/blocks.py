"""Frames of heights [frame, x] in blocks, their mean profile, and their width."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.series import CHUNK
from depinfit.fronts.roughness.structure import SHORTEST_RUN, bridged_slopes

MOST_HEIGHTS = 2**23
"""A longer film is thinned evenly: by then its neighbouring frames are alike, or the error is systematic."""
_BLOCKS = 32  # Of the jackknife. They give an error to an eighth of itself.
_FEWEST_BLOCKS = 8  # The scatter of fewer is a poorer guide to the error than a count of the modes.


def _usable(heights: Floats) -> Ints:
    """The numbers of the frames that hold enough of a front."""
    rows = max(1, CHUNK // max(heights.shape[1], 1))
    counts = [
        np.isfinite(heights[first : first + rows]).sum(axis=1) for first in range(0, len(heights), rows)
    ]
    return np.flatnonzero(np.concatenate([[], *counts]) > SHORTEST_RUN)


def frame_blocks(sweeps: Sequence[Floats]) -> tuple[list[Floats], float]:
    """Successive blocks of the frames that hold a front, and how far its mean travelled within sweeps.

    Columns at the sides that mostly lack a front are cut off.
    """
    usable = [_usable(heights) for heights in sweeps]
    stride = math.ceil(sum(map(len, usable)) * sweeps[0].shape[1] / MOST_HEIGHTS)
    if not stride:
        return [], 0.0
    parts, passed = [], 0
    for heights, frames in zip(sweeps, usable, strict=True):
        parts.append(np.asarray(heights[frames[-passed % stride :: stride]], dtype=float))
        parts[-1][np.isinf(parts[-1])] = np.nan
        passed += len(frames)
    travel = sum(float(np.ptp(np.nanmean(part, axis=1))) for part in parts if len(part))
    held = sum(np.isfinite(part).sum(axis=0) for part in parts)
    first, last = np.flatnonzero(held >= np.max(held) / 4)[[0, -1]]
    film = (np.concatenate(parts) if len(parts) > 1 else parts[0])[:, first : last + 1]
    if not (inside := np.isfinite(film).any(axis=1)).all():
        film = film[inside]
    return np.array_split(film, min(len(film), _BLOCKS) if len(film) >= _FEWEST_BLOCKS else 1), travel


def _mean_profiles(blocks: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Of each block, and of all. Slopes are averaged, since a gap would leave a step in a mean of heights."""
    sums, counts = np.zeros((2, len(blocks), blocks[0].shape[1] - 1))
    for number, slopes in enumerate(map(bridged_slopes, blocks)):
        sums[number], counts[number] = np.nansum(slopes, axis=0), np.isfinite(slopes).sum(axis=0)
    overall = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    each = np.where(counts > 0, sums / np.maximum(counts, 1), overall)
    profiles = np.pad(np.cumsum([overall, *each], axis=1), ((0, 0), (1, 0)))
    return profiles[1:], profiles[0]


def without_profile(blocks: Sequence[Floats]) -> list[Floats]:
    """The heights less their mean profile. What that takes of each block's own roughness is given back."""
    each, overall = _mean_profiles(blocks)
    back = math.sqrt(len(blocks) / (len(blocks) - 1)) - 1
    return [block - overall + back * (profile - overall) for block, profile in zip(blocks, each, strict=True)]


def squared_widths(blocks: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Each block's sum of squares about the mean of each frame and the tilt of all, and its count."""
    sums = np.zeros((4, len(blocks)))
    for number, block in enumerate(blocks):
        x = np.where(np.isfinite(block), np.arange(block.shape[1]), np.nan)
        u, x = (np.nan_to_num(part - np.nanmean(part, axis=1, keepdims=True)) for part in (block, x))
        sums[:, number] = np.sum(u * u), np.sum(u * x), np.sum(x * x), np.isfinite(block).sum()
    uu, ux, xx, counts = sums
    tilt = ux.sum() / xx.sum()
    return np.maximum(uu - 2 * tilt * ux + tilt**2 * xx, 0), counts
