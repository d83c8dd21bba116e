"""The time of samples that were written in segments, each with its own start and step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.series import Series
from depinfit.loaders.table import Channel, Table

# LabVIEW writes a step to as few as three digits, so a segment's duration is known only to this share.
_ROUNDING = 0.005
# Segments that advance by less than this share of their duration contradict their step.
_LEAST_ADVANCE = 0.9


@dataclass(frozen=True)
class SegmentTimes(Series):
    """Each of `stretches` is its first sample, the time of that, and its step."""

    stretches: tuple[tuple[float, ...], ...]
    length: int

    def __len__(self) -> int:
        return self.length

    def read(self, start: int, stop: int) -> Floats:
        firsts, starts, steps = np.array(self.stretches).T
        rows = np.arange(start, stop)
        stretch = np.searchsorted(firsts, rows, side="right") - 1
        return np.asarray(starts[stretch] + (rows - firsts[stretch]) * steps[stretch])


def segment_times(firsts: Floats, starts: Floats, steps: Floats, length: int) -> SegmentTimes:
    """Segments that follow on, as far as their stamps can tell, become one stretch."""
    durations, advances = (np.diff(firsts) * steps[:-1]), np.diff(starts)
    shifts = advances - durations
    is_coarse = not np.any(starts % 1) and np.ptp(np.r_[0, np.cumsum(shifts)]) < 1  # whole seconds
    if not advances.any() or np.isnan(shifts).any() or (is_coarse and length > len(firsts)):
        breaks = np.zeros(len(shifts), bool)
    elif length == len(firsts):  # single points, whose step means nothing
        breaks = np.ones(len(shifts), bool)
    elif advances.min() > 0 and advances.sum() < _LEAST_ADVANCE * durations.sum():
        raise InputError(
            f"The segments start {advances.mean():.3g} s apart, but at their stated step each lasts "
            f"{durations.mean():.3g} s. Export the samples alone, and give the true step as dt (--dt)."
        )
    else:
        # Segments cannot overlap, so a slight overlap shows by how much their stamps jitter.
        jitter = -shifts[shifts > -durations / 2].min(initial=0)
        breaks = np.abs(shifts) > np.maximum(steps[:-1] / 2 + _ROUNDING * durations, 2 * jitter)
    # A stretch goes on from the end of the last, so that the rounding of a step does not add up to a pause.
    starts = np.r_[0, np.cumsum(durations + np.where(breaks, shifts, 0))]
    is_new = np.r_[True, breaks | (np.diff(steps) != 0)]
    return SegmentTimes(tuple(map(tuple, np.c_[firsts, starts, steps][is_new].tolist())), length)


def with_clocks(table: Table, times: Mapping[Channel, SegmentTimes]) -> Table:
    """The table with a time channel where the segments do not follow on, from which sweeps are found."""
    broken = {len(stamps) for stamps in times.values() if len(stamps.stretches) > 1}
    clocks: dict[tuple[str, int], Channel] = {}
    # A time channel serves all channels of its group and length.
    for channel, stamps in times.items():
        if len(stamps) in broken:
            name = "".join(channel.name.rpartition("/")[:2]) + "segment time"
            clock = Channel(name, stamps, "s", name, coordinate=True, clock=True)
            if clocks.setdefault((name, len(stamps)), clock).series != stamps:
                raise InputError(
                    f"The segments of {channel} pause or change their step, and not as those of the "
                    "channels beside it do. Save each channel in a file of its own."
                )
    return replace(table, channels=(*table.channels, *clocks.values()))
