"""Which columns could be the axis, judged by name, unit, place and rise."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.series import ArraySeries
from depinfit.loaders.axis.evenness import even_line
from depinfit.loaders.labels import is_time_name, is_unit, seconds_in
from depinfit.loaders.table import FEWEST_ROWS, Channel

_DRIVE_NAME = re.compile(
    r"w|(?i:(?:[xu][ _])?(?:drive|cross[ _-]?head|frame|stroke|extension|traverse)"
    r"(?:[ _]?(?:position|displacement|travel))?)"
)
# These may as well follow the moving part, so only an even rise shows that they are the drive.
_TRAVEL_NAME = re.compile(r"(?i)disp|position|strain|travel|field|elongation|depth|distance|penetration")
_LENGTH_UNIT = re.compile(r"[nµμumc]?m|in|inch|ft|microns?")
_COUNTER_NAME = re.compile(
    r"(?i)samples?|points?|scan|count|n[or]?\.?|i|(?:.*[ _])?(?:row|line|record|id|n[or]\.?|num(?:ber)?)"
    r"|.*(?:index|idx|counter|#)"
)


def path_of(channel: Channel) -> list[str]:
    """The groups or structs that hold a channel, and then its own name."""
    return re.split(r"/|\.(?=[^\W\d])", channel.name)


def time_rank(channel: Channel) -> int:
    """How surely a channel's heading or type says that it holds time: 0 for not at all."""
    name = path_of(channel)[-1]
    if is_time_name(channel.name) or is_time_name(name):
        return 3
    if seconds_in(channel.unit, any_case=False):
        return 2
    return int(channel.clock or "".join(name.casefold().split()) in ("timestamp", "seconds"))


def is_counter(channel: Channel) -> bool:
    """Whether a channel only numbers the rows."""
    probe = _probe(channel)
    if probe.size < FEWEST_ROWS or time_rank(channel) or _is_travel(channel) or probe[0] % 1:
        return False
    jumps = np.diff(probe)
    if _COUNTER_NAME.fullmatch(path_of(channel)[-1]):
        return bool(np.all(jumps % 1 == 0) and np.mean(jumps > 0) > 0.9)
    # A signal in whole counts may rise by one as well, but it has a unit or keeps slipping back.
    return not is_unit(channel.unit or "") and bool(np.mean(jumps == 1) > 0.9 and np.mean(jumps < 0) <= 0.01)


def beside(signal: Channel, channels: Sequence[Channel], everything: Sequence[Channel]) -> list[Channel]:
    """Those of `channels` nearest to the signal's group. Another run's columns never count."""
    *home, name = path_of(signal)
    runs = {tuple(path[:-1]) for path in map(path_of, everything) if path[-1] == name} - {tuple(home)}
    nearness = {}
    for channel in channels:
        group = path_of(channel)[:-1]
        if len(channel.series) == len(signal.series) and tuple(group) not in runs:
            shared = sum(group[: depth + 1] == home[: depth + 1] for depth in range(len(group)))
            nearness[channel] = (shared, shared == len(group))
    best = max(nearness.values(), default=None)
    return [channel for channel, near in nearness.items() if near == best]


def named_times(signal: Channel, free: Sequence[Channel], everything: Sequence[Channel]) -> list[Channel]:
    """The channels that say most surely that they are the signal's time."""
    times = beside(signal, [channel for channel in free if time_rank(channel)], everything)
    if len(times) > 1:
        times = [channel for channel in times if np.any(np.diff(_probe(channel)) > 0)] or times
    best = max(map(time_rank, times), default=0)
    times = [channel for channel in times if time_rank(channel) == best]
    # In "Time, Load, Time, Strain" each channel follows its own time.
    if len({channel.label or channel.name for channel in times}) == 1:
        return [channel for channel in times if (channel.index or 0) < (signal.index or 0)][-1:] or times
    return times


def other_clocks(
    signal: Channel, times: Sequence[Channel], free: Sequence[Channel], everything: Sequence[Channel]
) -> tuple[Channel, ...]:
    """The further times of the signal's rows. "Time 2" beside "Time 1" is that of another channel."""
    taken = {(re.sub(r"[\W\d_]", "", time.name), time.unit) for time in times}
    clocks = beside(signal, [channel for channel in free if time_rank(channel)], everything)
    return tuple(c for c in clocks if (re.sub(r"[\W\d_]", "", c.name), c.unit) not in taken)


def with_axes(
    signals: Sequence[Channel], named: Sequence[Channel], everything: Sequence[Channel]
) -> Iterator[tuple[Channel, ...]]:
    """For each signal, the few channels that bear on it: itself, the `named`, and what may be its axis."""
    place = {channel: number for number, channel in enumerate(everything)}
    # Of channels that are alike, as in "Time, Load, Time, Load", only the last before the signal counts.
    axes: dict[tuple[str, ...], dict[object, list[Channel]]] = {}
    for c in everything:
        if time_rank(c) or drives([c]) or unnamed_times([c]):
            kind = (
                (c.label or c.name, len(c.series), bool(np.any(np.diff(_probe(c)) > 0)))
                if time_rank(c)
                else c
            )
            axes.setdefault(tuple(path_of(c)[:-1]), {}).setdefault(kind, []).append(c)
    twins = {tuple(path_of(c)): c for c in everything}
    for signal in signals:
        *home, name = path_of(signal)
        own = axes.get(tuple(home), {}).values()
        has_time = any(time_rank(alike[0]) and len(alike[0].series) == len(signal.series) for alike in own)
        chosen = {signal, *named}
        for group in [tuple(home)] if has_time else axes:
            chosen.add(twins.get((*group, name), signal))  # It shows that the group is another run.
            for alike in axes[group].values():
                before = bisect_left(alike, place[signal], key=place.__getitem__)
                chosen.update(alike[before - 1 : before] if before else alike)
        yield tuple(sorted(chosen, key=place.__getitem__))


def unnamed_times(channels: Sequence[Channel]) -> list[Channel]:
    """The channels that rise most evenly, among those of which nothing else is known."""
    blank = [c for c in channels if not (c.unit or _is_travel(c) or is_counter(c))]
    evenness = {channel: even for channel in blank if (even := _evenness(channel))}
    if evenness and drives(channels):  # beside a real axis, whole numbers are likelier an index
        evenness = {channel: even for channel, even in evenness.items() if np.any(_probe(channel) % 1)}
    best = max(evenness.values(), default=0)
    return [channel for channel, even in evenness.items() if even == best]


def drives(channels: Sequence[Channel]) -> list[Channel]:
    """The channels that can only be the drive: by their name, or as a length that rises evenly."""
    named = [channel for channel in channels if _DRIVE_NAME.fullmatch(path_of(channel)[-1])]
    named = [channel for channel in named if not is_counter(channel) and _advances(channel)]
    return named or [channel for channel in channels if _is_travel(channel) and _evenness(channel) == 2]


def _is_travel(channel: Channel) -> bool:
    name = path_of(channel)[-1]
    if name.casefold() == "frame" and not channel.unit:  # as likely the number of a camera's picture
        return False
    return bool(
        _DRIVE_NAME.fullmatch(name) or _TRAVEL_NAME.search(name) or _LENGTH_UNIT.fullmatch(channel.unit or "")
    )


def _advances(channel: Channel) -> bool:
    probe = _probe(channel)
    return probe.size >= FEWEST_ROWS and bool(probe.max() > probe[0])


def _probe(channel: Channel) -> Floats:
    values = channel.head()
    return values[np.isfinite(values)]


def _evenness(channel: Channel) -> int:
    """2 for an even rise, 1 for one with a few holes or restarts, and 0 for any other."""
    probe = _probe(channel)
    if probe.size < FEWEST_ROWS or np.count_nonzero(probe[4:] < probe[:-4]) > 0.4 * probe.size:
        return 0
    if even_line(ArraySeries(probe)):
        return 2
    jumps = np.diff(probe)
    step = np.median(jumps)
    return int(step > 0 and np.mean(np.abs(jumps - step) < 0.05 * step) > 0.9)
