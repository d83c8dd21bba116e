"""What every reader returns: the channels of one source, before any is chosen."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from depinfit.core.arrays import Floats
from depinfit.core.notes import Note
from depinfit.core.series import Series

MIN_SAMPLES = 64
"""Fewer samples cannot be analysed."""

FEWEST_ROWS = 8
"""Fewer rows show no pattern: neither that lines are a table, nor that a column rises."""

HEAD_SAMPLES = 1 << 16
"""The first samples, from which a channel is judged without reading all of it."""

STEP_TOLERANCE = 1e-3
"""Rounding makes two statements of one step differ. A share this small is far below any error of τ."""

_MOST_LISTED = 24  # A message lists every channel of a usual instrument, but not those of a matrix.


@dataclass(frozen=True, eq=False)
class Channel:
    """One numeric series of a source.

    `index` is its place among the source's columns, and None for a pandas index. `label` is the heading
    as written, from which `name` and `unit` come. `step` is in seconds, where the format states one.
    A `coordinate` labels the samples, so it is never taken for the signal unasked, and a `clock` is one
    whose type says that it holds time. `notes` reach the record only if the channel is used.
    `breaks` are the rows at which the source starts a new recording.
    """

    name: str
    series: Series
    unit: str | None = None
    label: str = ""
    index: int | None = None
    step: float | None = None
    coordinate: bool = False
    clock: bool = False
    notes: tuple[Note, ...] = ()
    breaks: tuple[int, ...] = ()

    def head(self) -> Floats:
        """The first samples, from which its role is judged."""
        return self.series.read(0, min(len(self.series), HEAD_SAMPLES))

    def __str__(self) -> str:
        return repr(f"{self.name} ({self.unit})" if self.unit else self.name)


@dataclass(frozen=True, eq=False)
class Table:
    """The channels of one source, which may differ in length.

    `metadata` is what the source says about itself, `reading` how it was read, in JSON values, and
    `skipped` names the columns that hold no real numbers. `remarks` tell of a layout that is unusual.
    """

    format: str
    channels: tuple[Channel, ...]
    metadata: Mapping[str, Any] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)
    skipped: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


def listing(channels: Iterable[Channel]) -> str:
    """The channels for a message, each with the index that selects it."""
    items = [str(channel) if channel.index is None else f"{channel.index}: {channel}" for channel in channels]
    if len(items) > _MOST_LISTED:
        items[_MOST_LISTED:] = [f"and {len(items) - _MOST_LISTED} more"]
    return ", ".join(items)
