"""Means over consecutive boxes of samples: a record's outline, small enough to keep in memory."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from depinfit.core.arrays import Floats, Reals
from depinfit.core.chunks import Chunk, map_chunks
from depinfit.core.products import tall_product
from depinfit.core.series import CHUNK, Series

_SHORT_BOX = 64
"""A loop over shorter boxes spends its time on starting each, and a matrix product does not."""


@dataclass(frozen=True, eq=False)
class Boxes:
    """For each box: the mean index of its valid samples, their mean, and their number. NaN when empty."""

    centres: Floats
    means: Floats
    counts: Floats

    def filled(self) -> Boxes:
        keep = self.counts > 0
        return Boxes(self.centres[keep], self.means[keep], self.counts[keep])


def row_sums(rows: Reals) -> Floats:
    """The sum of each row, by the quickest route that cannot overflow."""
    if rows.shape[1] < _SHORT_BOX:
        return tall_product(np.asarray(rows, dtype=np.float64), np.ones((rows.shape[1], 1)))[:, 0]
    fits = rows.dtype.kind != "f" and 256**rows.itemsize * rows.shape[1] <= 1 << 31
    return np.asarray(np.einsum("ij->i", rows, dtype=np.int32 if fits else np.float64), dtype=np.float64)


def _box_sums(chunk: Chunk, box: int) -> Floats:
    x = chunk.read()
    cuts, whole = np.arange(0, len(x), box), len(x) // box * box
    counts = np.diff(cuts, append=len(x)).astype(float)
    sums = np.append(row_sums(x[:whole].reshape(-1, box)), x[whole:].sum(dtype=np.float64))[: len(cuts)]
    places = counts * (counts - 1) / 2
    if np.isnan(sums).any():
        valid = np.isfinite(x)
        sums = np.add.reduceat(np.where(valid, x, 0.0), cuts)
        gaps = np.flatnonzero(~valid)
        counts -= np.bincount(gaps // box, minlength=len(cuts))
        places -= np.bincount(gaps // box, gaps % box, len(cuts))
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
        if parts > 1:
            rows = np.add.reduceat(rows, np.arange(0, rows.shape[1], parts), axis=1)
        places, totals, counts = rows
        divisor = np.where(counts > 0, counts, np.nan)
        outlines.append(Boxes(places / divisor, totals / divisor, counts))
    return outlines


def valid_means(sweeps: Sequence[Series], executor: Executor | None = None) -> tuple[Floats, Floats]:
    """For each sweep the mean of its valid samples, which is 0 without any, and their number."""
    outline = [boxes.filled() for boxes in box_means(sweeps, 1 << 16, executor)]
    totals, counts = np.transpose([(boxes.counts @ boxes.means, boxes.counts.sum()) for boxes in outline])
    return totals / np.maximum(counts, 1), counts


def excerpts(sweeps: Sequence[Series], size: int = 1 << 16, most: int = 16) -> list[Floats]:
    """Up to `most` × `size` samples, in unbroken stretches spread evenly over the record."""
    lengths = np.array([len(sweep) for sweep in sweeps])
    counts = -(-lengths // size)
    ends = np.cumsum(counts)
    stretches = int(ends[-1])
    count = min(stretches, max(most, round(most * size * stretches / int(lengths.sum()))))
    chosen = np.linspace(0, stretches - 1, count).astype(int)
    owners = np.searchsorted(ends, chosen, side="right")
    starts = (chosen - (ends - counts)[owners]) * size
    return [
        sweeps[sweep].read(start, min(start + size, len(sweeps[sweep])))
        for sweep, start in zip(owners.tolist(), starts.tolist(), strict=True)
    ]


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
            samples = self.source.read_narrow(first * self.box, min(first + step, stop) * self.box)
            boxes, target = samples.reshape(-1, self.box), means[first - start :][:step]
            target[:] = row_sums(boxes) / self.box
            if (gaps := np.isnan(target)).any():
                valid = np.isfinite(broken := boxes[gaps])
                counts = row_sums(valid)
                target[gaps] = row_sums(np.where(valid, broken, 0.0)) / np.where(counts > 0, counts, np.nan)
        return means

    def part(self, start: int, stop: int) -> Series:
        return BoxMeans(self.source.part(start * self.box, stop * self.box), self.box)


def _means_in(chunk: Chunk, box: int) -> Floats:
    return BoxMeans(chunk.samples, box).values()


def whole_box_means(sweeps: Sequence[Series], box: int, executor: Executor | None = None) -> list[Floats]:
    """All `BoxMeans` of each sweep, at a fraction of the memory that `box_means` takes."""
    by_sweep = map_chunks(partial(_means_in, box=box), sweeps, "Averaging", executor, box=box)
    return [np.concatenate([np.empty(0), *chunks]) for chunks in by_sweep]
