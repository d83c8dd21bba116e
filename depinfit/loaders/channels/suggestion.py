"""The columns that are worth trying on a source."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from depinfit.core.cycling import ramp_misfit
from depinfit.core.errors import InputError
from depinfit.core.record import SignalKind
from depinfit.loaders.axis.evenness import line_through_ends
from depinfit.loaders.channels.columns import find_column
from depinfit.loaders.channels.guesses import path_of
from depinfit.loaders.channels.samples import take_census
from depinfit.loaders.table import Channel, Table

# Each takes a pass over the samples.
_MOST_TRIED = 12
# The rms distance from straight ramps, over the range. A sine has 0.075, and a triangle with dwells as much.
_STRAIGHT = 0.1
# A name and a unit for each kind of signal, the likeliest signal first.
_HINTS: dict[SignalKind, tuple[str, str]] = {
    "force": (
        r"(?i)force|load|stress|kraft|friction|torque|weight|^f(?:_|norm|[xyznt\d]?$)",
        r"[kmµμunp]?N|(?i:newtons?|grams?)|lbf?|[km]?gf?|[kMG]?Pa|[pk]si",
    ),
    "velocity": (r"(?i)velocity|speed|udot", r"[nµμumc]?m/(?:s|min)"),
    "coil": (r"(?i)coil|pick-?up|barkhausen", r"[mµμu]?V|(?i:volts?)"),
    "position": (r"(?i)position|displacement|^u$", r"[nµμumc]?m"),
}


def likeliest_signal(candidates: Sequence[Channel]) -> Channel:
    def rank(channel: Channel) -> tuple[bool, int, bool, int]:
        kind = likely_kind(channel)
        has_its_unit = kind is not None and re.fullmatch(_HINTS[kind][1], channel.unit or "")
        is_idle = not np.any(np.abs(np.diff(channel.head())) > 0)
        return is_idle, [*_HINTS, None].index(kind), not has_its_unit, -len(channel.series)

    return min(candidates, key=rank)


def likely_kind(channel: Channel) -> SignalKind | None:
    for kind, (name, unit) in _HINTS.items():
        if re.search(name, path_of(channel)[-1]) or re.fullmatch(unit, channel.unit or ""):
            return kind if kind in ("force", "coil") or _moves_forward(channel, kind) else None
    return None


def _moves_forward(channel: Channel, kind: SignalKind) -> bool:
    """The analysis refuses any other motion, such as the height of a slider."""
    if kind == "velocity":
        return bool(np.nansum(channel.head()) > 0)
    line, census = line_through_ends(channel.series), take_census(channel.series)
    return line is not None and line.step * len(channel.series) > (census.high - census.low) / 2


def selector_of(table: Table, channel: Channel) -> str:
    """Text that can be typed and that selects this channel: its name if possible, and else its index."""
    spellings = [channel.name, f"{channel.name} ({channel.unit})", f"#{channel.index}"]
    for text in spellings:
        with suppress(InputError):
            if text.isprintable() and find_column(table, text, "column") is channel:
                return text
    return channel.name


def cycled_drive(channels: Sequence[Channel]) -> Channel | None:
    """The channel that goes back and forth in the straightest ramps, if any does."""
    misfits = {channel: ramp_misfit(channel.series) for channel in channels[:_MOST_TRIED]}
    ramps = {channel: misfit for channel, misfit in misfits.items() if misfit is not None}
    best = min(ramps, key=ramps.__getitem__, default=None)
    return best if best and ramps[best] < _STRAIGHT else None
