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
class Difference(Series):
    """minuend − subtrahend."""

    minuend: Series
    subtrahend: Series

    def __len__(self) -> int:
        return len(self.minuend)

    def read(self, start: int, stop: int) -> Floats:
        with np.errstate(invalid="ignore"):  # inf − inf is a gap
            return self.minuend.read(start, stop) - self.subtrahend.read(start, stop)


@dataclass(frozen=True)
class Census:
    """How many samples are finite and how many infinite, and the range of the finite ones."""

    valid: int
    infinite: int
    low: float
    high: float

    @property
    def varies(self) -> bool:
        return self.low < self.high


def take_census(series: Series) -> Census:
    valid, infinite, low, high = 0, 0, math.inf, -math.inf
    for chunk in series.chunks():
        finite = np.isfinite(chunk)
        kept = chunk
        if not finite.all():
            infinite += int(np.isinf(chunk).sum())
            kept = chunk[finite]
        if kept.size:
            valid += kept.size
            low, high = min(low, float(kept.min())), max(high, float(kept.max()))
    return Census(valid, infinite, low, high)
