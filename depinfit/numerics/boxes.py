"""Means over consecutive boxes of samples: a record's outline, small enough to keep in memory."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.series import CHUNK, Series
from depinfit.numerics.chunks import Chunk, map_chunks


@dataclass(frozen=True, eq=False)
class Boxes:
    """For each box: the mean index of its valid samples, their mean, and their number. NaN when empty."""

    centres: Floats
    means: Floats
    counts: Floats

    def filled(self) -> Boxes:
        keep = self.counts > 0
        return Boxes(self.centres[keep], self.means[keep], self.counts[keep])


def _box_sums(chunk: Chunk, box: int) -> Floats:
    x = chunk.samples.values()
    cuts = np.arange(0, len(x), box)
    counts = np.diff(cuts, append=len(x)).astype(float)
    sums = np.add.reduceat(x, cuts)
    places = counts * (counts - 1) / 2
    if np.isnan(sums).any():
        valid = np.isfinite(x)
        sums = np.add.reduceat(np.where(valid, x, 0.0), cuts)
        counts = np.add.reduceat(valid, cuts, dtype=float)
        places = np.add.reduceat(np.arange(len(x)) % box * valid, cuts, dtype=float)
    return np.array([places, sums, counts])


def box_means(sweeps: Sequence[Series], box: int, executor: Executor | None = None) -> list[Boxes]:
    """The boxes of each sweep. The last one may hold fewer than `box` samples."""
    # A box larger than a chunk is summed in equal parts, and so shrinks by a few samples.
    parts = -(-box // CHUNK)
    part = box // parts
    outlines = []
    for sums in map_chunks(partial(_box_sums, box=part), sweeps, "Averaging", executor, box=part):
        rows = np.hstack(sums)
        rows[0] += part * np.arange(rows.shape[1]) * rows[2]
        places, totals, counts = np.add.reduceat(rows, np.arange(0, rows.shape[1], parts), axis=1)
        divisor = np.where(counts > 0, counts, np.nan)
        outlines.append(Boxes(places / divisor, totals / divisor, counts))
    return outlines


def excerpts(sweeps: Sequence[Series], size: int = 1 << 16, most: int = 16) -> list[Floats]:
    """Up to `most` × `size` samples, in unbroken stretches spread evenly over the record."""
    stretches = [
        (sweep, at, min(at + size, len(sweep))) for sweep in sweeps for at in range(0, len(sweep), size)
    ]
    total = sum(len(sweep) for sweep in sweeps)
    count = min(len(stretches), max(most, round(most * size * len(stretches) / total)))
    chosen = [stretches[i] for i in np.linspace(0, len(stretches) - 1, count).astype(int)]
    return [sweep.read(start, stop) for sweep, start, stop in chosen]


@dataclass(frozen=True, eq=False)
class BoxMeans(Series):
    """The means of the valid samples in whole boxes, left unread."""

    source: Series
    box: int

    def __len__(self) -> int:
        return len(self.source) // self.box

    def read(self, start: int, stop: int) -> Floats:
        means, step = np.empty(stop - start), max(1, CHUNK // self.box)
        for first in range(start, stop, step):
            boxes = self.source.read(first * self.box, min(first + step, stop) * self.box).reshape(
                -1, self.box
            )
            own = means[first - start :][:step]
            own[:] = np.einsum("ij->i", boxes) / self.box
            if (gaps := np.isnan(own)).any():
                own[gaps] = np.ma.masked_invalid(boxes[gaps]).mean(axis=1).filled(np.nan)
        return means
