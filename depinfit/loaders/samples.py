"""Series that the loaders derive from others, and the one pass that tells whether samples are usable."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Bools, Floats
from depinfit.core.series import Series


@dataclass(frozen=True, eq=False)
class Masked(Series):
    """The source with a gap wherever `mask` is set. Integers keep their type, which has no NaN."""

    source: Series
    mask: Bools

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        return np.where(self.mask[start:stop], np.nan, self.source.read(start, stop))


@dataclass(frozen=True, eq=False)
class Finite(Series):
    """The source with a gap in place of each infinity."""

    source: Series

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        values = self.source.read(start, stop)
        return np.where(np.isinf(values), np.nan, values)


@dataclass(frozen=True, eq=False)
class Picked(Series):
    """The source at `rows`, which never fall. A fraction is interpolated linearly, and NaN is a gap."""

    source: Series
    rows: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def read(self, start: int, stop: int) -> Floats:
        rows = self.rows[start:stop]
        values, known = np.full(rows.size, np.nan), ~np.isnan(rows)
        if known.any():
            rows = rows[known]
            below, above = np.floor(rows).astype(np.int64), np.ceil(rows).astype(np.int64)
            samples = self.source.read(int(below[0]), int(above[-1]) + 1)
            left, right = samples[below - below[0]], samples[above - below[0]]
            values[known] = left + (rows - below) * (right - left)
        return values

    def part(self, start: int, stop: int) -> Series:
        return Picked(self.source, self.rows[start:stop])


@dataclass(frozen=True)
class Census:
    """How many samples are finite and how many infinite, and the range and the sum of the finite ones."""

    valid: int
    infinite: int
    low: float
    high: float
    total: float

    @property
    def varies(self) -> bool:
        return self.low < self.high


def take_census(*parts: Series) -> Census:
    valid, infinite, low, high, total = 0, 0, math.inf, -math.inf, 0.0
    for chunk in (chunk for series in parts for chunk in series.chunks()):
        finite = np.isfinite(chunk)
        kept = chunk
        if not finite.all():
            infinite += int(np.isinf(chunk).sum())
            kept = chunk[finite]
        if kept.size:
            valid += kept.size
            low, high = min(low, float(kept.min())), max(high, float(kept.max()))
            with np.errstate(over="ignore", invalid="ignore"):
                total += float(kept.sum())
    return Census(valid, infinite, low, high, total)
