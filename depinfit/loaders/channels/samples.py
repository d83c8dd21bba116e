"""The one pass that tells whether samples are usable, and a series without those that are not."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.notes import Note
from depinfit.core.series import Series
from depinfit.loaders.readers.table import Channel


@dataclass(frozen=True, eq=False)
class Finite(Series):
    """The source with a gap in place of each infinity."""

    source: Series

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        values = self.source.read(start, stop)
        return np.where(np.isinf(values), np.nan, values)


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


def screen(channel: Channel, kind: str) -> tuple[Series, Census, list[Note]]:
    """The channel with gaps in place of what is not data. `kind` is what it measures, such as "force"."""
    census = take_census(channel.series)
    if not census.infinite:
        return channel.series, census, []
    message = (
        f"Column {channel} is infinite in {census.infinite} of its samples, which are left out as gaps. "
        "If they mark an overload, the largest events are missing: record again with a wider range."
    )
    return Finite(channel.series), census, [Note("gaps", message)]
