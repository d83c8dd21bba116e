"""Tracing all frames of a film in stretches, which run on any executor and can be kept."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Bools
from depinfit.fronts.tracing.crossings import MULTIPLE
from depinfit.fronts.tracing.survey import Survey, Window, prepared
from depinfit.loaders.images.film import Film, Frame
from depinfit.results.cache.keys import cache_key
from depinfit.results.cache.parts import Cache, run_cached
from depinfit.results.storage.forms import Form, stored_form

# A task may carry the levels, which weigh as much as a dozen frames, so it gets many more than that.
_CHUNK_PIXELS, _FEWEST_FRAMES = 2**24, 64
# A stretch of a video is this many times what is decoded in vain to reach it. Encoders set a key frame every
# 250 frames or sooner; with far fewer, stretches would be too long to show progress.
_RUN_UPS, _LONGEST_RUN_UP = 4, 600

_Marked = Iterator[tuple[Frame, bool]]


class Traced(NamedTuple):
    heights: NDArray[np.float32]
    repeated: Bools
    overhangs: int


def traced_form() -> Form:
    return stored_form(Traced, "heights repeated overhangs")


def film_key(film: Film) -> str | None:
    """Of its files and how they are read, or else of its frames."""
    return cache_key(list(map(cache_key, film.frames(0, film.n_frames))) if film.is_held else film)


def _same(frame: Frame, other: Frame) -> bool:
    middle = len(frame) // 2
    return frame[middle].tobytes() == other[middle].tobytes() and frame.tobytes() == other.tobytes()


def _marked(frames: Iterable[Frame], start: int) -> _Marked:
    """Each frame from `start` on, and whether it repeats the one before, with which `frames` begin."""
    frames = iter(frames)
    before = next(frames) if start else None
    for frame in frames:
        yield frame, before is not None and _same(frame, before)
        before = frame


@dataclass(frozen=True, eq=False)
class _Stretch:
    """Frames `start` to `stop`. `held` is their film if a worker cannot read it, or else the frames."""

    start: int
    stop: int
    held: Film | list[Frame] | None = None

    def frames(self, film: Film | None = None) -> Iterable[Frame]:
        """With the one before."""
        source = film or self.held or []
        return source.frames(max(self.start - 1, 0), self.stop) if isinstance(source, Film) else source

    def __reduce__(self) -> tuple[Any, ...]:
        return _Stretch, (self.start, self.stop, list(self.frames()))


def _trace(part: Window, survey: Survey, stretch: _Stretch, frames: _Marked) -> Traced:
    numbers = np.arange(stretch.start, stretch.stop)
    gains, offsets = (np.interp(numbers, survey.numbers, each) for each in (survey.gains, survey.offsets))
    heights = np.empty((len(numbers), survey.tracer.pixels.shape[1]), np.float32)
    repeated, overhangs = np.empty(len(numbers), bool), 0
    for k in range(len(numbers)):
        frame, repeated[k] = next(frames)
        heights[k], kinds = survey.tracer.trace(prepared(frame, part), gains[k], offsets[k])
        overhangs += int(np.count_nonzero(kinds == MULTIPLE))
    return Traced(heights, repeated, overhangs)


def _read_and_trace(film: Film | None, part: Window, survey: Survey, stretch: _Stretch) -> Traced:
    return _trace(part, survey, stretch, _marked(stretch.frames(film), stretch.start))


@dataclass(eq=False)
class _OnePass:
    """Traces stretches in their order, and starts to read anew only after one that was left out."""

    film: Film
    part: Window
    survey: Survey
    reached: int = 0
    frames: _Marked | None = None

    def __call__(self, stretch: _Stretch) -> Traced:
        if self.frames is None or stretch.start != self.reached:
            rest = _Stretch(stretch.start, self.film.n_frames)
            self.frames = _marked(rest.frames(self.film), stretch.start)
        self.reached = stretch.stop
        return _trace(self.part, self.survey, stretch, self.frames)


def trace_all(
    film: Film, part: Window, survey: Survey, executor: Executor | None, keep: Cache | None, key: str | None
) -> Traced:
    """`key` is the cache key of the film and of all that the survey depends on."""
    run_up = film.run_up if film.run_up and film.run_up <= _LONGEST_RUN_UP else 0
    size = max(_CHUNK_PIXELS // (film.shape[0] * film.shape[1]), _FEWEST_FRAMES, _RUN_UPS * run_up)
    stretches = [
        _Stretch(start, min(start + size, film.n_frames), film if film.is_held else None)
        for start in range(0, film.n_frames, size)
    ]
    is_split = not film.sequential or bool(run_up and executor is not None)
    outcomes = run_cached(
        partial(_read_and_trace, None if film.is_held else film, part, survey)
        if is_split
        else _OnePass(film, part, survey),
        stretches,
        "Tracing",
        executor if is_split else None,
        keep,
        lambda stretch: key and cache_key((key, stretch.start, stretch.stop)),
        threads=is_split,
        heavy=True,
    )
    heights = np.empty((film.n_frames, survey.tracer.pixels.shape[1]), np.float32)
    repeated, overhangs = np.empty(film.n_frames, bool), 0
    for outcome, stretch in zip(outcomes, stretches, strict=True):
        heights[stretch.start : stretch.stop], repeated[stretch.start : stretch.stop] = outcome[:2]
        overhangs += outcome.overhangs
    return Traced(heights, repeated, overhangs)
