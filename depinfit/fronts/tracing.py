"""From a film to the heights of its front."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Bools, Floats
from depinfit.core.errors import InputError, require_choice, within_limits
from depinfit.core.notes import Note
from depinfit.core.parallel import run_tasks
from depinfit.fronts.film import ArrayFilm, Film, Frame
from depinfit.fronts.trace import Trace
from depinfit.results.fronts import Direction, Snapshot

if TYPE_CHECKING:
    from depinfit.fronts.survey import Survey, Window

# A task carries the levels, which weigh as much as a dozen frames, so it gets many more than that.
_CHUNK_PIXELS, _FEWEST_FRAMES = 2**24, 64
_SNAPSHOTS, _SNAPSHOT_WIDTH, _SNAPSHOT_HEIGHT = 5, 480, 1920
# Over this many stretches, a front that only fluctuates nets about a tenth of its way to and fro.
_STRETCHES, _STEADY = 16, 0.7


@dataclass(frozen=True, eq=False)
class _Chunk:
    """Frames `start` to `stop` of a film whose own frame 0 is frame `origin`."""

    film: Film
    origin: int
    start: int
    stop: int
    part: Window
    survey: Survey


class _Traced(NamedTuple):
    heights: NDArray[np.float32]
    repeated: Bools
    overhangs: int


def _same(frame: Frame, other: Frame) -> bool:
    middle = len(frame) // 2
    return frame[middle].tobytes() == other[middle].tobytes() and frame.tobytes() == other.tobytes()


def _marked(frames: Iterable[Frame]) -> Iterator[tuple[Frame, bool]]:
    """Each frame, and whether it repeats the one before."""
    before = None
    for frame in frames:
        yield frame, before is not None and _same(frame, before)
        before = frame


def _trace_chunk(chunk: _Chunk, frames: Iterator[tuple[Frame, bool]] | None = None) -> _Traced:
    from depinfit.fronts.survey import prepared
    from depinfit.numerics.crossings import MULTIPLE

    if frames is None:
        lead = min(chunk.start, 1)
        first, stop = chunk.start - lead - chunk.origin, chunk.stop - chunk.origin
        frames = islice(_marked(chunk.film.frames(first, stop)), lead, None)
    survey, numbers = chunk.survey, np.arange(chunk.start, chunk.stop)
    gains, offsets = (np.interp(numbers, survey.numbers, each) for each in (survey.gains, survey.offsets))
    heights = np.empty((len(numbers), survey.tracer.pixels.shape[1]), np.float32)
    repeated, overhangs = np.empty(len(numbers), bool), 0
    for k in range(len(numbers)):
        frame, repeated[k] = next(frames)
        heights[k], kinds = survey.tracer.trace(prepared(frame, chunk.part), gains[k], offsets[k])
        overhangs += int(np.count_nonzero(kinds == MULTIPLE))
    return _Traced(heights, repeated, overhangs)


def _trace_all(film: Film, part: Window, survey: Survey, executor: Executor | None) -> _Traced:
    size = max(_CHUNK_PIXELS // (film.shape[0] * film.shape[1]), _FEWEST_FRAMES)
    chunks = []
    for start in range(0, film.n_frames, size):
        chunk = _Chunk(replace(film, times=None), 0, start, min(start + size, film.n_frames), part, survey)
        if isinstance(film, ArrayFilm):
            own = film.array[max(start - 1, 0) : chunk.stop]
            chunk = replace(
                chunk, film=replace(film, array=own, n_frames=len(own), times=None), origin=max(start - 1, 0)
            )
        chunks.append(chunk)
    if getattr(film, "sequential", False):
        frames = _marked(film.frames(0, film.n_frames))
        outcomes = run_tasks(lambda chunk: _trace_chunk(chunk, frames), chunks, "Tracing", threads=False)
    else:
        outcomes = run_tasks(_trace_chunk, chunks, "Tracing", executor)
    heights = np.empty((film.n_frames, survey.tracer.pixels.shape[1]), np.float32)
    repeated, overhangs = np.empty(film.n_frames, bool), 0
    for outcome, chunk in zip(outcomes, chunks, strict=True):
        heights[chunk.start : chunk.stop], repeated[chunk.start : chunk.stop] = outcome[:2]
        overhangs += outcome.overhangs
    return _Traced(heights, repeated, overhangs)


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
    from depinfit.fronts.survey import prepared
    from depinfit.numerics.pictures import binned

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
) -> Trace:
    """Find the front in each frame of `film`, within `crop`: (top, bottom, left, right) in pixels.

    Each frame is traced on its own, against levels that are learnt first from a sample of the film. So the
    heights do not depend on `executor`. Heights count from the edge of the cropped picture.
    """
    from depinfit.fronts.survey import survey, window

    if direction is not None:
        require_choice("direction", direction, get_args(Direction))
    if not film.n_frames:
        raise InputError(f"{film.name} has no frames. Check the file.")
    part = window(film, crop)
    learnt = survey(film, part, (False, True) if direction is None else (direction in ("left", "right"),))
    heights, repeated, overhangs = _trace_all(film, part, learnt, executor)
    found = np.isfinite(heights).sum(axis=1)
    showing = np.flatnonzero(found > found.max() / 2)
    if not len(showing):
        raise InputError(
            f"No front could be followed in {film.name}: its edge is too faint, or too near the border. "
            "Average neighbouring pixels or frames, or check crop=."
        )

    turned, notes = learnt.tracer.turned, []
    if direction is None:
        heading, sure = _heading(heights, showing)
        direction = ("right" if heading >= 0 else "left") if turned else ("down" if heading > 0 else "up")
        if not sure:
            hint = ", the way of its sudden jumps" if heading else ""
            message = (
                f"The front does not advance steadily, so it was taken to move {direction}{hint}. "
                "The sign of the heights depends on that, and the roughness does not. Give direction=."
            )
            notes.append(Note("assumed_direction", message))
    step = max((showing[-1] - showing[0]) // (_SNAPSHOTS - 1), 1)
    numbers = range(showing[0], showing[-1] + 1, step)[: _SNAPSHOTS + 1]
    snapshots = tuple(
        _snapshot(film, number, frame, heights[number], part, turned)
        for number, frame in zip(numbers, film.frames(numbers[0], numbers[-1] + 1, int(step)), strict=True)
    )
    forward = direction in ("down", "right")
    if not forward:
        np.subtract(len(learnt.tracer.pixels), heights, out=heights)
    share = overhangs / int(found.sum())
    return Trace(heights, direction, learnt.near_is_dark == forward, share, repeated, snapshots, tuple(notes))
