"""Which channel of a table is the signal, which the time, and which its companions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import product

from depinfit.core.errors import InputError
from depinfit.loaders.axis.evenness import finite_end
from depinfit.loaders.axis.finding import Axis, find_axis
from depinfit.loaders.channels import guesses
from depinfit.loaders.options import Options, Selector
from depinfit.loaders.table import Channel, Table, listing


@dataclass(frozen=True)
class Choice:
    """The channels in use, all of one length. `times` are those that could equally be the time axis."""

    signal: Channel
    times: tuple[Channel, ...]
    companions: Mapping[str, Channel]
    other_clocks: tuple[Channel, ...] = ()

    def axis(self, options: Options) -> Axis:
        return find_axis(self.signal, self.times, self.companions.get("drive"), options, self.other_clocks)


def choose(table: Table, options: Options, signal: Channel | None = None) -> Choice:
    if signal is None and options.column is not None:
        signal = find_column(table, options.column, "column (--column)")
    signal = signal or _only_candidate(table, options)
    companions = _named_roles(table, options, signal)
    _require_fit(signal, companions)
    time = companions.pop("time", None)
    free = [c for c in table.channels if c is not signal and c not in companions.values()]
    times = (time,) if time else _likely_times(table, options, signal, free)
    has_time = options.v != 0 and (times or signal.step is not None)
    if not (has_time or options.has_step or "drive" in companions):
        drives = guesses.drives(guesses.beside(signal, free, table.channels))
        if len(drives) == 1:
            companions["drive"] = drives[0]
    return Choice(signal, times, companions, guesses.other_clocks(signal, times, free, table.channels))


def each_column(table: Table, options: Options) -> list[tuple[Table, Options]]:
    """The table and options for each column of a list, of "F1,F2" or of "F*". A column's own name wins."""
    selectors: list[Selector] = list(options.columns)
    if isinstance(text := options.column, str) and {"*", ","} & set(text):
        try:
            find_column(table, text, "column (--column)")
        except InputError:
            matches = [c for c in signal_candidates(table, options) if fnmatchcase(c.name, text)]
            selectors = [f"#{c.index}" for c in matches] or [part.strip() for part in text.split(",")]
    if len(selectors) < 2:
        return [(table, replace(options, column=selectors[0], columns=()) if selectors else options)]
    # Each search runs over few channels, or the time would grow as the square of their number.
    known: dict[str, dict[Channel, None]] = {}
    for c in table.channels:
        for name in (*_names(c, False), *_names(c, True), str(c.index), f"#{c.index}"):
            known.setdefault(_forgiving(name), {})[c] = None
    among = [tuple(known.get(_forgiving(str(selector)), table.channels)) for selector in selectors]
    pairs = zip(among, selectors, strict=True)
    signals = [find_column(replace(table, channels=few), each, "column (--column)") for few, each in pairs]
    if len(set(signals)) < len(signals):
        raise InputError(
            "column (--column) names one column twice, which would halve the errors. Name it once."
        )
    named = [
        channel
        for selector in (options.time, *options.companion_columns().values())
        for channel in (() if selector is None else known.get(_forgiving(str(selector)), table.channels))
    ]
    return [
        (replace(table, channels=channels), replace(options, column=selector, columns=()))
        for channels, selector in zip(
            guesses.with_axes(signals, named, table.channels), selectors, strict=True
        )
    ]


def times_of(table: Table, options: Options, channel: Channel) -> tuple[Channel, ...]:
    """The columns that could be the time of any channel, be it the time itself."""
    if options.time is not None:
        time = find_column(table, options.time, "time (--time)", channel)
        return (time,) if len(time.series) == len(channel.series) else ()
    return _likely_times(table, options, channel, table.channels)


def signal_candidates(table: Table, options: Options) -> list[Channel]:
    """The channels that are no axis, row number or companion, and not empty."""
    taken = _named_roles(table, options, None).values()
    free = [channel for channel in table.channels if channel not in taken]
    candidates = [channel for channel in free if not (channel.coordinate or guesses.time_rank(channel))]
    fitting = [c for c in candidates if all(len(c.series) == len(role.series) for role in taken)]
    candidates = fitting or candidates
    if len(candidates) > 1:
        candidates = [c for c in candidates if finite_end(c.series)] or candidates
    if len(candidates) < 2:
        return candidates
    axes = []
    if options.time is None and not any(guesses.time_rank(c) or c.step is not None for c in free):
        axes = guesses.unnamed_times(free)
        if not (axes or options.has_step or "drive" in options.companion_columns()):
            axes = guesses.drives(free)
    return [c for c in candidates if not (axes == [c] or guesses.is_counter(c))] or candidates


def find_column(table: Table, selector: Selector, argument: str, signal: Channel | None = None) -> Channel:
    """The channel that `selector` names. An exact match wins over a forgiving one, a name over an index.

    A name that several groups have means the one beside `signal`.
    """
    if isinstance(selector, str):
        spellings: tuple[Callable[[str], str], ...] = (str, _forgiving)
        for within, spelt in product((False, True), spellings):
            matches = [c for c in table.channels if spelt(selector) in map(spelt, _names(c, within))]
            if len(matches) > 1 and signal:
                matches = guesses.beside(signal, matches, table.channels) or matches
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(
                    f"{argument} is {selector!r}, which fits several columns: {listing(matches)}. "
                    "Give the one you mean in full, with its unit, or by its index."
                )
    for channel in table.channels:
        if channel.index is not None and str(channel.index) == str(selector).strip().removeprefix("#"):
            return channel
    is_skipped = _forgiving(str(selector)) in map(_forgiving, table.skipped)
    cause = "that column does not hold real numbers" if is_skipped else "there is no such numeric column"
    raise InputError(
        f"{argument} is {selector!r}, but {cause}. "
        f"Give the name or index of one of: {listing(table.channels)}."
    )


def _names(channel: Channel, within_groups: bool) -> list[str]:
    name = guesses.path_of(channel)[-1] if within_groups else channel.name
    label = name if within_groups else channel.label or name
    return [name, label, f"{name} ({channel.unit})" if channel.unit else name]


def _forgiving(name: str) -> str:
    return "".join(name.casefold().split())


def _named_roles(table: Table, options: Options, signal: Channel | None) -> dict[str, Channel]:
    """The time and the companions that the options name."""
    selectors = {} if options.time is None else {"time": options.time}
    roles = {}
    for key, selector in (selectors | options.companion_columns()).items():
        argument = f"{key} (--{key})" if key in ("time", "drive") else f"companions[{key!r}]"
        roles[key] = find_column(table, selector, argument, signal)
    return roles


def _only_candidate(table: Table, options: Options) -> Channel:
    candidates = signal_candidates(table, options)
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


def _likely_times(
    table: Table, options: Options, signal: Channel, free: Sequence[Channel]
) -> tuple[Channel, ...]:
    """An even rise is the weakest sign of time, so any other axis wins over it."""
    times = guesses.named_times(signal, free, table.channels)
    if times or options.has_step or signal.step is not None or "drive" in options.companion_columns():
        return tuple(times)
    return tuple(guesses.unnamed_times(guesses.beside(signal, free, table.channels)))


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
