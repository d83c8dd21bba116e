"""One pass over all sweeps, a chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

from depinfit.core.arrays import Reals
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

    def read(self) -> Reals:
        """All its samples, margins included, as `Series.read_narrow` gives them."""
        return self.samples.read_narrow(0, len(self.samples))


def _size(box: int) -> int:
    return max(1, CHUNK // box) * box


def cut_chunks(sweeps: Sequence[Series], box: int = 1, margins: tuple[int, int] = (0, 0)) -> list[Chunk]:
    """Those of all sweeps, in order. They hold whole boxes, and see `margins` of samples before and after."""
    size, chunks = _size(box), []
    for sweep in sweeps:
        for start in range(0, len(sweep), size):
            offset = max(start - margins[0], 0)
            samples = sweep.part(offset, min(start + size + margins[1], len(sweep)))
            chunks.append(Chunk(samples, offset, start - offset, start - offset + size))
    return chunks


def map_chunks(
    work: Callable[[Chunk], Outcome],
    sweeps: Sequence[Series],
    label: str,
    executor: Executor | None,
    *,
    box: int = 1,
    margins: tuple[int, int] = (0, 0),
) -> list[list[Outcome]]:
    """The outcomes for each sweep, over the chunks of `cut_chunks`."""
    outcomes = iter(list(run_tasks(work, cut_chunks(sweeps, box, margins), label, executor)))
    return [[next(outcomes) for _ in range(0, len(sweep), _size(box))] for sweep in sweeps]
