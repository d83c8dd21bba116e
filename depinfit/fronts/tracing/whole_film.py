"""From a film to the heights of its front."""

from __future__ import annotations

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_choice, within_limits
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.fronts.tracing.pictures import binned
from depinfit.fronts.tracing.stretches import film_key, trace_all, traced_form
from depinfit.fronts.tracing.survey import Window, prepared, survey, window
from depinfit.loaders.images.film import Film, Frame
from depinfit.results.cache.keys import cache_key
from depinfit.results.cache.parts import open_cache
from depinfit.results.fronts import Direction, Snapshot

# The frames that the report shows, and their most pixels. They are stored with the result.
_SNAPSHOTS, _SNAPSHOT_WIDTH, _SNAPSHOT_HEIGHT = 5, 480, 1920
# Over this many stretches, a front that only fluctuates nets about a tenth of its way to and fro.
_STRETCHES, _STEADY = 16, 0.7


@dataclass(frozen=True, eq=False)
class Trace:
    """`heights` [frame, x] are in pixels from the edge that the front moves away from, and NaN without one.

    x runs left to right for a front that moves up or down, and otherwise top to bottom. `swept_is_dark` is
    the contrast, and `overhang_share` the share of columns that cross the front more than once. `repeated`
    marks each frame that is an exact copy of the one before.
    """

    heights: NDArray[np.float32]
    direction: Direction
    swept_is_dark: bool
    overhang_share: float
    repeated: NDArray[np.bool_]
    snapshots: tuple[Snapshot, ...]
    notes: tuple[Note, ...] = ()


def _advances(heights: Floats) -> tuple[Floats, Floats]:
    """The mean change from each row of `heights` to the next, and its error if nothing but noise changed."""
    changes = np.ma.masked_invalid(np.diff(heights, axis=0))
    errors = np.ma.abs(changes[:, 1:] - changes[:, :-1]).mean(axis=1) / np.sqrt(changes.count(axis=1).clip(1))
    return changes.mean(axis=1).filled(0), errors.filled(0)


def _heading(heights: Floats, showing: NDArray[np.intp]) -> tuple[int, bool]:
    """1 for a motion to higher rows, −1 to lower ones, and 0 without a hint; and whether that is sure."""
    if len(showing) < 2:
        return 0, False
    steps, errors = _advances(
        heights[showing[np.unique(np.linspace(0, len(showing) - 1, _STRETCHES + 1, dtype=int))]]
    )
    if abs(steps.sum()) > max(_STEADY * np.abs(steps).sum(), 5 * errors.max(), 0.25):
        return int(np.sign(steps.sum())), True
    # Seen by a camera that follows the drive, a front jumps forward and falls back slowly.
    steps, _ = _advances(heights[showing[:5000]])
    cubes = (steps - steps.mean()).astype(float) ** 3
    return int(np.sign(cubes.sum())) if abs(cubes.sum()) > np.sqrt((cubes**2).sum()) else 0, False


def _snapshot(film: Film, number: int, frame: Frame, heights: Floats, part: Window, turned: bool) -> Snapshot:
    cell = max(-(-film.shape[1] // _SNAPSHOT_WIDTH), -(-film.shape[0] // _SNAPSHOT_HEIGHT))
    small = binned(prepared(frame, (slice(None), slice(None))), cell)
    low, high = np.quantile(small[np.isfinite(small)], [0.002, 0.998])
    picture = np.rint(255 * np.nan_to_num((small - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8)
    along, across = heights.astype(float), np.arange(len(heights)) + 0.5
    rows, columns = (across, along) if turned else (along, across)
    return Snapshot(number, picture, film.shape, columns + part[1].start, rows + part[0].start)


@within_limits()
def trace(
    film: Film,
    *,
    direction: Direction | None = None,
    crop: tuple[int, int, int, int] | None = None,
    executor: Executor | None = None,
    keep: str | os.PathLike[str] | None = None,
) -> Trace:
    """Find the front in each frame of `film`, within `crop`: (top, bottom, left, right) in pixels.

    Each frame is traced on its own, against levels that are learnt first from a sample of the film. So the
    heights do not depend on `executor`. Heights count from the edge of the cropped picture.
    """
    if direction is not None:
        require_choice("direction", direction, get_args(Direction))
    if not film.n_frames:
        raise InputError(f"{film.name} has no frames. Check the file.")
    part = window(film, crop)
    turns = (False, True) if direction is None else (direction in ("left", "right"),)
    cache = open_cache(keep, traced_form)
    frames = film_key(film) if cache else None
    key = frames and cache_key(("heights", frames, part, turns))
    surveyed = survey(film, part, turns)
    heights, repeated, overhangs = trace_all(film, part, surveyed, executor, cache, key)
    n_traced = np.isfinite(heights).sum(axis=1)
    showing = np.flatnonzero(n_traced > n_traced.max() / 2)
    if not len(showing):
        raise InputError(
            f"No front could be followed in {film.name}: its edge is too faint, or too near the border. "
            "Average neighbouring pixels or frames, or check crop=."
        )

    turned, notes = surveyed.tracer.turned, []
    if direction is None:
        heading, sure = _heading(heights, showing)
        direction = ("right" if heading >= 0 else "left") if turned else ("down" if heading > 0 else "up")
        if not sure:
            hint = ", the way of its sudden jumps" if heading else ""
            message = (
                f"The front does not advance steadily, so it was taken to move {direction}{hint}. "
                "The sign of the heights depends on that, and the roughness does not. Give direction=."
            )
            notes.append(Warn.ASSUMED_DIRECTION.note(message))
    step = max((showing[-1] - showing[0]) // (_SNAPSHOTS - 1), 1)
    numbers = range(showing[0], showing[-1] + 1, step)[: _SNAPSHOTS + 1]
    snapshots = tuple(
        _snapshot(film, number, frame, heights[number], part, turned)
        for number, frame in zip(numbers, film.frames(numbers[0], numbers[-1] + 1, int(step)), strict=True)
    )
    forward = direction in ("down", "right")
    if not forward:
        np.subtract(len(surveyed.tracer.pixels), heights, out=heights)
    share = overhangs / int(n_traced.sum())
    return Trace(
        heights, direction, surveyed.near_is_dark == forward, share, repeated, snapshots, tuple(notes)
    )
