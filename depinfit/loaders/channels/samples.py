"""The one pass that tells whether samples are usable, and a series without those that are not."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.notes import Note
from depinfit.core.series import Series
from depinfit.loaders.readers.table import Channel
from depinfit.numerics.stuck_values import Tally

_MOST_LISTED = 4


@dataclass(frozen=True, eq=False)
class Screened(Series):
    """The source with gaps for infinities, for `markers`, and from each start to its stop in `freezes`."""

    source: Series
    markers: Floats
    freezes: Ints

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        values = self.source.read(start, stop)
        values = np.where(np.isinf(values) | np.isin(values, self.markers), np.nan, values)
        for first, end in self.freezes[(self.freezes[:, 0] < stop) & (self.freezes[:, 1] > start)] - start:
            values[max(first, 0) : end] = np.nan
        return values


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


def take_census(*parts: Series, tally: Tally | None = None) -> Census:
    valid, infinite, low, high, total = 0, 0, math.inf, -math.inf, 0.0
    for chunk in (chunk for series in parts for chunk in series.chunks()):
        if tally:
            tally.add(chunk)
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
    tally = Tally()
    whole = take_census(channel.series, tally=tally)
    markers, freezes = tally.markers(kind), tally.freezes(kind)
    if not (whole.infinite or len(markers) or len(freezes)):
        return channel.series, whole, []
    series = Screened(channel.series, markers, freezes)
    census, frozen = take_census(series), int(np.diff(freezes).sum())
    overload = "If they mark an overload, the largest events are missing: record again with a wider range."
    messages = []
    if whole.infinite:
        messages.append(
            f"is infinite in {whole.infinite} of its samples, which are left out as gaps. {overload}"
        )
    if len(markers):
        messages.append(
            f"reads {' or '.join(f'{value:.10g}' for value in markers)} in "
            f"{whole.valid - census.valid - frozen} of its samples, far outside the others "
            f"({census.low:.4g} to {census.high:.4g}). These markers are left out as gaps. {overload}"
        )
    if frozen:
        places = [f"{start} to {stop - 1}" for start, stop in freezes[:_MOST_LISTED]]
        more = f" and {len(freezes) - _MOST_LISTED} more runs" if len(freezes) > _MOST_LISTED else ""
        messages.append(
            f"stays at exactly one value in samples {', '.join(places)}{more}, but moves elsewhere. These "
            f"{frozen} samples are left out as gaps. Unless the run was paused there, the sensor froze: "
            "check it and its connection."
        )
    return series, census, [Note("gaps", f"Column {channel} {message}") for message in messages]
