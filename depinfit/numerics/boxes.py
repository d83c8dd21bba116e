"""Means over consecutive boxes of samples: a record's outline, small enough to keep in memory."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.parallel import run_tasks
from depinfit.core.series import CHUNK, Series


@dataclass(frozen=True, eq=False)
class Boxes:
    """For each box: the mean index of its valid samples, their mean, and their number. NaN when empty."""

    centres: Floats
    means: Floats
    counts: Floats

    def filled(self) -> Boxes:
        keep = self.counts > 0
        return Boxes(self.centres[keep], self.means[keep], self.counts[keep])


def _box_sums(task: tuple[Series, int]) -> Floats:
    series, box = task
    x = series.values()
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
    size = max(1, CHUNK // box) * box
    starts = [range(0, len(sweep), size) for sweep in sweeps]
    tasks = [
        (sweep.part(at, min(at + size, len(sweep))), box)
        for sweep, ats in zip(sweeps, starts, strict=True)
        for at in ats
    ]
    sums = iter(list(run_tasks(_box_sums, tasks, "Averaging", executor)))
    outlines = []
    for ats in starts:
        places, totals, counts = np.hstack([next(sums) for _ in ats])
        divisor = np.where(counts > 0, counts, np.nan)
        outlines.append(Boxes(box * np.arange(len(counts)) + places / divisor, totals / divisor, counts))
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
