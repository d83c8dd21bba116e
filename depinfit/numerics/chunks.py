"""One pass over all sweeps, a chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

from depinfit.core.parallel import run_tasks
from depinfit.core.series import CHUNK, Series

Outcome = TypeVar("Outcome")


@dataclass(frozen=True, eq=False)
class Chunk:
    """`samples` begin at `offset` in their sweep. Those from `first` to `stop` are the chunk's own."""

    samples: Series
    offset: int
    first: int
    stop: int


def map_chunks(
    work: Callable[[Chunk], Outcome],
    sweeps: Sequence[Series],
    label: str,
    executor: Executor | None,
    *,
    box: int = 1,
    margins: tuple[int, int] = (0, 0),
) -> list[list[Outcome]]:
    """The outcomes for each sweep. Chunks hold whole boxes, and see `margins` of samples before and after."""
    size = max(1, CHUNK // box) * box
    starts = [range(0, len(sweep), size) for sweep in sweeps]
    chunks = []
    for sweep, own in zip(sweeps, starts, strict=True):
        for start in own:
            offset = max(start - margins[0], 0)
            samples = sweep.part(offset, min(start + size + margins[1], len(sweep)))
            chunks.append(Chunk(samples, offset, start - offset, start - offset + size))
    outcomes = iter(list(run_tasks(work, chunks, label, executor)))
    return [[next(outcomes) for _ in own] for own in starts]
