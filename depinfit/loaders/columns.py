"""Which channel of a table is the signal, which the time, and which its companions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from depinfit.core.errors import InputError
from depinfit.loaders.labels import is_time_name, seconds_in
from depinfit.loaders.options import Options, Selector
from depinfit.loaders.table import Channel, Table, listing


@dataclass(frozen=True)
class Choice:
    """The channels in use, all of one length. `times` are those that could equally be the time axis."""

    signal: Channel
    times: tuple[Channel, ...]
    companions: Mapping[str, Channel]


def choose(table: Table, options: Options) -> Choice:
    time = None if options.time is None else find_column(table, options.time, "time (--time)")
    companions = {
        key: find_column(table, selector, "drive (--drive)" if key == "drive" else f"companions[{key!r}]")
        for key, selector in options.companion_columns().items()
    }
    roles = dict(companions) if time is None else {"time": time, **companions}
    if options.column is None:
        signal = _only_candidate(table, list(roles.values()))
    else:
        signal = find_column(table, options.column, "column (--column)")
    _require_fit(signal, roles)
    times = _likely_times(table, signal, list(roles.values())) if time is None else (time,)
    return Choice(signal, times, companions)


def find_column(table: Table, selector: Selector, argument: str) -> Channel:
    """The channel that `selector` names. An exact match wins over a forgiving one, a name over an index."""
    if isinstance(selector, str):
        spellings: tuple[Callable[[str], str], ...] = (str, _forgiving)
        for spelt in spellings:
            matches = [
                channel for channel in table.channels if spelt(selector) in map(spelt, _names(channel))
            ]
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(
                    f"{argument} is {selector!r}, which fits several columns: {listing(matches)}. "
                    "Give the one you mean with its unit, or by its index."
                )
    for channel in table.channels:
        if channel.index is not None and str(channel.index) == str(selector).strip():
            return channel
    is_skipped = _forgiving(str(selector)) in map(_forgiving, table.skipped)
    cause = "that column does not hold real numbers" if is_skipped else "there is no such numeric column"
    raise InputError(
        f"{argument} is {selector!r}, but {cause}. "
        f"Give the name or index of one of: {listing(table.channels)}."
    )


def _names(channel: Channel) -> list[str]:
    with_unit = [f"{channel.name} ({channel.unit})"] if channel.unit else []
    return [channel.name, channel.label or channel.name, *with_unit]


def _forgiving(name: str) -> str:
    return "".join(name.casefold().split())


def _time_rank(channel: Channel) -> int:
    """How surely a channel holds time: 0 for not at all."""
    if is_time_name(channel.name):
        return 3
    if seconds_in(channel.unit, any_case=False):
        return 2
    return int(channel.clock or _forgiving(channel.name) in ("timestamp", "seconds"))


def _only_candidate(table: Table, taken: list[Channel]) -> Channel:
    candidates = [
        channel
        for channel in table.channels
        if not (channel in taken or channel.coordinate or _time_rank(channel))
    ]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise InputError(
            f"Several columns could be the signal: {listing(candidates)}. "
            "Choose one by name or index with column (--column)."
        )
    raise InputError(
        f"No column is left for the signal: each is an axis or a companion ({listing(table.channels)}). "
        "If one of them is the signal, name it with column (--column)."
    )


def _likely_times(table: Table, signal: Channel, taken: list[Channel]) -> tuple[Channel, ...]:
    free = [
        channel
        for channel in table.channels
        if channel is not signal and channel not in taken and len(channel.series) == len(signal.series)
    ]
    best = max(map(_time_rank, free), default=0)
    return tuple(channel for channel in free if best and _time_rank(channel) == best)


def _require_fit(signal: Channel, roles: Mapping[str, Channel]) -> None:
    seen = {signal: "signal"}
    for role, channel in roles.items():
        if channel in seen:
            raise InputError(
                f"Column {channel} is given as both the {seen[channel]} and the {role}. "
                "Give each its own column."
            )
        seen[channel] = role
        if len(channel.series) != len(signal.series):
            raise InputError(
                f"The {role} {channel} has {len(channel.series)} samples, but the signal {signal} has "
                f"{len(signal.series)}. Choose columns that were recorded together."
            )
