"""What a sample of its frames tells about a film."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.errors import InputError
from depinfit.core.progress import progress_bar
from depinfit.fronts.tracing.levels import cell_levels
from depinfit.fronts.tracing.outline import Outline, outline
from depinfit.fronts.tracing.pictures import binned
from depinfit.fronts.tracing.tracer import Tracer, learn
from depinfit.loaders.images.film import Film, Frame

Window = tuple[slice, slice]

# With 48 frames a level has a seventh of a frame's noise. Fewer must do when frames are large.
_FEWEST_FRAMES, _MOST_FRAMES, _SAMPLE_PIXELS = 10, 48, 32_000_000
_SMALLEST = 8  # In pixels: the width of the narrowest window in which a front is placed.


@dataclass(frozen=True, eq=False)
class Survey:
    """The tracer, the frames that it was learnt from and their light, and which side is the darker."""

    tracer: Tracer
    numbers: Ints
    gains: Floats
    offsets: Floats
    near_is_dark: bool


def window(film: Film, crop: Any) -> Window:
    """The rows and columns of `crop`, which is (top, bottom, left, right)."""
    rows, columns = film.shape
    try:
        top, bottom, left, right = (0, rows, 0, columns) if crop is None else crop
        whole = all(edge == int(edge) for edge in (top, bottom, left, right))
        fits = whole and 0 <= top < bottom <= rows and 0 <= left < right <= columns
    except (TypeError, ValueError, OverflowError):
        fits = False
    if not fits:
        raise InputError(
            f"crop is {crop!r}, which is no part of a picture of {rows} rows and {columns} columns. Give "
            "(top, bottom, left, right) in whole pixels, counted from the top left corner."
        )
    if min(bottom - top, right - left) < _SMALLEST:
        raise InputError(
            f"A picture of {bottom - top} rows and {right - left} columns is too small to trace. It needs "
            f"{_SMALLEST} of each. Frames are [t, row, column], without an axis for colour."
        )
    return slice(int(top), int(bottom)), slice(int(left), int(right))


def prepared(frame: Frame, part: Window) -> Frame:
    """The part, in one of three types and read-only, since each kind of array is compiled for anew."""
    kind = frame.dtype if frame.dtype in (np.uint8, np.uint16) else np.float32
    picture = np.ascontiguousarray(frame[part], kind).view()
    picture.flags.writeable = False
    return picture


def _cell(shape: tuple[int, ...]) -> int:
    """Cells of 4 pixels average the noise and keep small islands. Small pictures need smaller ones."""
    return 8 if shape[0] * shape[1] > 2**21 and min(shape) >= 64 else 4 if min(shape) >= 32 else 2


def _sample(film: Film, part: Window, first: int, last: int) -> tuple[Ints, list[Frame], Floats]:
    pixels = (part[0].stop - part[0].start) * (part[1].stop - part[1].start)
    count = min(max(_SAMPLE_PIXELS // pixels, _FEWEST_FRAMES), _MOST_FRAMES)
    step = max(-(-(last - first) // (count - 1)), 1)
    numbers = np.r_[first:last:step, last]
    frames = []
    with progress_bar(len(numbers), "Looking for the front") as bar:
        for run in [(first, last, step)] * (last > first) + [(last, last + 1, 1)]:
            for frame in film.frames(*run):
                frames.append(prepared(frame, part))
                bar.update()
    cells = np.array([binned(frame, _cell(frame.shape)) for frame in frames])
    for picture in cells:
        if not (finite := np.isfinite(picture)).all():
            picture[~finite] = np.median(picture[finite]) if finite.any() else 0
    return numbers, frames, cells


def _grey_step(frame: Frame) -> float:
    """Rounding turns shading into steps of one count. In a picture of two values, that step is the front."""
    return 1.5 if frame.dtype.kind == "u" and np.ptp(frame) > 1 else 0.0


def _passage(front: Outline | None, cells: Floats) -> tuple[int, int]:
    """The samples between which a front is in view, or else between which the picture changes most."""
    if front is not None and front.moves:
        showing = np.flatnonzero(front.seen.any(axis=1))
        return max(showing[0] - 1, 0), min(showing[-1] + 1, len(cells) - 1)
    means = cells.mean(axis=(1, 2), dtype=float)
    before = int(np.argmax(np.abs(np.cumsum(means - means.mean()))))
    return max(before - 1, 0), min(before + 2, len(cells) - 1)


def survey(film: Film, part: Window, turns: tuple[bool, ...]) -> Survey:
    """Learn to trace `film`. `turns` says whether the front may move vertically, sideways, or either."""
    numbers, frames, cells = _sample(film, part, 0, film.n_frames - 1)
    front = outline(cells, turns, _grey_step(frames[0]))
    first, last = _passage(front, cells)
    if len(numbers) < film.n_frames and last - first < len(numbers) / 2:
        closer = _sample(film, part, int(numbers[first]), int(numbers[last]))
        if (better := outline(closer[2], turns, _grey_step(frames[0]))) and (better.moves or not front):
            front, (numbers, frames, cells) = better, closer
        del closer
    if front is not None:
        shown = front.seen.any(axis=1)
        front = replace(front, rows=front.rows[shown], seen=front.seen[shown])
        levels = cell_levels((cells.transpose(0, 2, 1) if front.turned else cells)[shown], front)
    if front is None or not np.isfinite(levels.smooth_far).all():
        raise InputError(
            f"No front was found in {film.name}: no edge between a dark and a bright side crosses half of "
            "the picture. If the front is short or is part of a closed bubble, use crop= to keep a part "
            "that it crosses from side to side." + (" Check direction= too." if len(turns) == 1 else "")
        )
    frames = [frames[k] for k in np.flatnonzero(shown)]
    tracer = learn(frames, front, levels, _cell(frames[0].shape))
    return Survey(tracer, numbers[shown], levels.gains, levels.offsets, front.contrast < 0)
