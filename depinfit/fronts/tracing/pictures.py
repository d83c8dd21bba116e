"""Kernels on whole pictures: binning, filling gaps, following a ridge, and matching the light."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.core.compiled import compiled, compiled_in_any_order

OFF_LEVEL = 0.3
"""A cell further than this share of the contrast from both levels shows neither side."""
LEAST_STRUCTURE = 0.03
"""Keeps the gain near 1 when the picture has less structure than this share of the contrast."""


@compiled
def _bin_into(picture: NDArray[Any], cell: int, line: Floats, cells: Floats) -> None:
    rows, columns = picture.shape
    whole = columns // cell
    for i in range(cells.shape[0]):
        height = min(cell, rows - i * cell)
        top, taken = i * cell, 4 if height >= 4 else 1
        if taken == 4:
            for x in range(columns):
                upper = np.float32(picture[top, x]) + np.float32(picture[top + 1, x])
                line[x] = upper + np.float32(picture[top + 2, x]) + np.float32(picture[top + 3, x])
        else:
            for x in range(columns):
                line[x] = picture[top, x]
        for y in range(top + taken, top + height):
            for x in range(columns):
                line[x] += np.float32(picture[y, x])
        scale = np.float32(1 / (height * cell))
        # Every pixel of a film passes here, and only a fixed stride is vectorised.
        done = whole if cell == 4 else 0
        for j in range(done):
            cells[i, j] = (line[4 * j] + line[4 * j + 1] + line[4 * j + 2] + line[4 * j + 3]) * scale
        for j in range(done, cells.shape[1]):
            width = min(cell, columns - j * cell)
            total = np.float32(0)
            for x in range(width):
                total += line[np.uint64(j * cell + x)]
            cells[i, j] = total / np.float32(height * width)


def binned(picture: NDArray[Any], cell: int) -> Floats:
    """The means of squares of `cell` pixels. Those of the last row and column may be smaller."""
    rows, columns = picture.shape
    cells = np.empty((-(-rows // cell), -(-columns // cell)), np.float32)
    _bin_into(picture, cell, np.empty(columns, np.float32), cells)
    return cells


def enlarged(cells: Floats, cell: int, shape: tuple[int, ...]) -> Floats:
    """Interpolate linearly from cells to pixels."""
    for axis in (1, 0):
        at = np.clip((np.arange(shape[axis]) + 0.5) / cell - 0.5, 0, cells.shape[axis] - 1)
        share = np.expand_dims(at % 1, 1 - axis).astype(np.float32)
        low, high = (cells.take(index.astype(int), axis) for index in (np.floor(at), np.ceil(at)))
        cells = low + share * (high - low)
    return cells


def filled(values: Floats, known: Bools) -> Floats:
    """Continue the known values smoothly over the others, from ever coarser means."""
    if known.all() or not known.any():
        return values
    share = binned(known.astype(np.float32), 2)
    means = binned(np.where(known, values, 0).astype(np.float32), 2) / np.where(share > 0, share, 1)
    return np.where(known, values, enlarged(filled(means, share > 0), 2, values.shape))


def ranked(pictures: Floats, ranks: Ints) -> Floats:
    """At each place, the value of that rank among the pictures. NaN ranks last."""
    ordered = np.moveaxis(pictures, 0, -1).copy()  # NumPy sorts fastest along the last axis.
    ordered.sort()
    return np.take_along_axis(ordered, ranks[..., None], axis=-1)[..., 0]


@compiled
def _follow(total: Floats, toll: float, origin: Ints, path: Ints) -> None:
    columns, rows = total.shape
    for x in range(columns):
        best, source = total[x], origin[x]
        for y in range(rows):
            source[y] = y
            if x:
                best[y] += total[x - 1, y]
        for y in range(1, rows):
            if best[y - 1] - toll > best[y]:
                best[y], source[y] = best[y - 1] - toll, source[y - 1]
        for y in range(rows - 2, -1, -1):
            if best[y + 1] - toll > best[y]:
                best[y], source[y] = best[y + 1] - toll, source[y + 1]
    at = 0
    for y in range(rows):
        if total[columns - 1, y] > total[columns - 1, at]:
            at = y
    for x in range(columns - 1, -1, -1):
        at = origin[x, at]
        path[x] = at


def ridge(score: Floats, toll: float) -> Ints:
    """The row in each column that gives the most score, less `toll` for each row that the path climbs."""
    total = np.array(score.T, np.float64, order="C")
    path = np.empty(len(total), np.int64)
    _follow(total, float(toll), np.empty(total.shape, np.int32), path)
    return path


@compiled_in_any_order
def match_light(
    seen: Floats, far: Floats, contrast: Floats, gain: float, offset: float
) -> tuple[float, float, float]:
    """Improve gain and offset, so that each value seen is gain × (far or far + contrast) + offset.

    Also returns the misfit, which is 1 when no value is near either level.
    """
    misfit = 1.0
    for _ in range(4):
        n = levels = values = squares = products = scale = 0.0
        for i in range(len(seen)):
            share = (seen[i] - offset - gain * far[i]) / (gain * contrast[i])
            side = 1.0 if share > 0.5 else 0.0
            miss = (share - side) ** 2 * OFF_LEVEL**-2
            weight, level = 1 - miss, far[i] + side * contrast[i]
            value, least = seen[i], LEAST_STRUCTURE * contrast[i]
            if not miss < 1:
                weight = level = value = least = 0.0
            n += weight
            levels += weight * level
            values += weight * value
            squares += weight * level * level
            products += weight * level * value
            scale += weight * least * least
        misfit = 1 - n / len(seen)
        if not n:
            return gain, offset, 1.0
        gain = (products - levels * values / n + scale * gain) / (squares - levels * levels / n + scale)
        offset = (values - gain * levels) / n
    return gain, offset, misfit
