"""The one pass that tells whether samples are usable, and a series without those that are not."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from depinfit.core.arrays import Floats, Ints, Reals
from depinfit.core.boxes import row_sums
from depinfit.core.chunks import Chunk, cut_chunks
from depinfit.core.notes import Note
from depinfit.core.parallel import run_tasks
from depinfit.core.series import Series
from depinfit.core.warning_table import Warn
from depinfit.loaders.channels.stuck_values import ChunkTally, Tally
from depinfit.loaders.table import Channel

_MOST_LISTED = 4  # Freezes that a warning places. It counts the others.
_LEFT_OUT = "They are left out as gaps. If they mark an overload, record again with a wider range."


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

    def __add__(self, other: Census) -> Census:
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Census(
            self.valid + other.valid, self.infinite + other.infinite, low, high, self.total + other.total
        )


def _census_of(x: Reals) -> Census:
    infinite = 0
    if x.dtype.kind == "f" and not (finite := np.isfinite(x)).all():
        x, infinite = x[finite], int(np.count_nonzero(np.isinf(x)))
    if not x.size:
        return Census(0, infinite, math.inf, -math.inf, 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        return Census(x.size, infinite, float(x.min()), float(x.max()), float(row_sums(x[None])[0]))


def _count(chunk: Chunk, tallied: bool) -> tuple[Census, ChunkTally | None]:
    samples = chunk.read()
    inside, before = samples[chunk.first :], float(samples[0]) if chunk.first else math.nan
    return _census_of(inside), ChunkTally.of(inside, before) if tallied else None


def take_census(*parts: Series, tally: Tally | None = None) -> Census:
    work, whole = partial(_count, tallied=tally is not None), _census_of(np.empty(0))
    for census, counted in run_tasks(work, cut_chunks(parts, margins=(1, 0)), "Checking the samples"):
        whole += census
        if tally and counted:
            tally.add(counted)
    return whole


def screen(channel: Channel, kind: str) -> tuple[Series, Census, list[Note]]:
    """The channel with gaps in place of what is not data. `kind` is what it measures, such as "force"."""
    tally = Tally()
    whole = take_census(channel.series, tally=tally)
    markers, freezes = tally.markers(kind), tally.freezes(kind)
    if not (whole.infinite or len(markers) or len(freezes)):
        return channel.series, whole, []
    series = Screened(channel.series, markers, freezes)
    census, frozen = take_census(series), int(np.diff(freezes).sum())
    messages = [f"is infinite in {whole.infinite} of its samples. {_LEFT_OUT}"] if whole.infinite else []
    if len(markers):
        messages.append(
            f"reads {' or '.join(f'{value:.10g}' for value in markers)} in "
            f"{whole.valid - census.valid - frozen} of its samples, far outside the others "
            f"({census.low:.4g} to {census.high:.4g}). {_LEFT_OUT}"
        )
    if frozen:
        places = [f"{start} to {stop - 1}" for start, stop in freezes[:_MOST_LISTED]]
        more = f" and {len(freezes) - _MOST_LISTED} more runs" if len(freezes) > _MOST_LISTED else ""
        messages.append(
            f"stays at exactly one value in samples {', '.join(places)}{more}, but moves elsewhere. These "
            f"{frozen} samples are left out as gaps. Unless the run was paused there, the sensor froze or "
            "buffers were lost: check the sensor, its connection and the load on the computer."
        )
    return series, census, [Warn.GAPS.note(f"Column {channel} {message}") for message in messages]
