"""`inspect`: what a source holds, how it was read, and what to try next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.plain import FORMAT_VERSION, plain
from depinfit.core.summary import Summarised, Summary
from depinfit.loaders import simulation
from depinfit.loaders.axis import Axis, find_axis
from depinfit.loaders.axis_log import axis_notes, axis_step
from depinfit.loaders.columns import Choice, choose, find_column, signal_candidates, times_of
from depinfit.loaders.evenness import finite_end
from depinfit.loaders.options import Options, checked_options
from depinfit.loaders.samples import take_census
from depinfit.loaders.sources import find_sources
from depinfit.loaders.suggestion import analyze_command, likeliest_signal, likely_kind, selector_of
from depinfit.loaders.table import Channel, Table

_MOST_SHOWN = 40


@dataclass(frozen=True)
class ChannelFacts:
    """One numeric series. `n` counts its `gaps` too, which `first`, `last` and `mean` pass over.

    `dt` is in seconds, and None where unknown. For uneven sampling it is the step that `load` would use.
    """

    index: int | None
    name: str
    unit: str | None
    n: int
    gaps: int
    first: float | None
    last: float | None
    mean: float | None
    dt: float | None

    def row(self) -> tuple[str, str]:
        label = self.name + (f" ({self.unit})" if self.unit else "")
        facts = [f"n = {self.n:,}", *([f"{self.gaps:,} missing"] if self.gaps else [])]
        if self.mean is not None:
            facts.append(f"first {self.first:.6g}, last {self.last:.6g}, mean {self.mean:.6g}")
        if self.dt is not None:
            facts.append(f"dt = {self.dt:.6g} s")
        return label if self.index is None else f"{self.index}: {label}", ", ".join(facts)


@dataclass(frozen=True, repr=False)
class Inspection(Summarised):
    """The contents of `name`, which is the first of `n_sources` files or objects.

    `reading` says how it was read, under the names of the options that override it, and `skipped` names
    the columns without numbers. `axis` and `warnings` are about the column that `command` analyses, and
    `advice` says what to check or fill in before running it. An object has no command.
    """

    name: str
    n_sources: int
    format: str
    reading: Mapping[str, Any]
    channels: tuple[ChannelFacts, ...]
    skipped: tuple[str, ...]
    axis: str | None
    command: str | None
    advice: tuple[str, ...]
    warnings: tuple[Note, ...]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON values."""
        return {"format_version": FORMAT_VERSION, **plain(vars(self))}

    def summary(self) -> Summary:
        how = [self.format, *(f"{name} {value!r}" for name, value in self.reading.items())]
        rows = [("read as", ", ".join(how)), *(facts.row() for facts in self.channels[:_MOST_SHOWN])]
        if self.channels[_MOST_SHOWN:]:
            rows.append(("…", f"{len(self.channels) - _MOST_SHOWN} more, which to_dict() and --json list"))
        if self.skipped:
            more = ", …" if self.skipped[10:] else ""
            rows.append(("no series", ", ".join(self.skipped[:10]) + more))
        rows += [("axis", self.axis)] if self.axis else []
        rows += [("check", advice) for advice in self.advice]
        rows += [("try next", self.command)] if self.command else []
        others = f", the first of {self.n_sources} sweeps" if self.n_sources > 1 else ""
        return Summary(self.name + others, rows, self.warnings)


def inspect(source: object, **options: Any) -> Inspection:
    """List the numeric series of a file or an object, and suggest how to analyse it.

    It takes the source and the options of `load`, and needs none of the options. Of several sweeps, it
    reads the first.
    """
    given = checked_options(**options)
    sources, paths = find_sources(source)
    try:
        table = sources[0].read(given)
        stored = simulation.stored_parameters(table)
        if stored is None:
            choice, axis, arguments, advice = _plan(table, given)
            steps = _time_steps(table, given, choice, axis)
        else:
            _, choice, axis = simulation.interpret(table, stored, given)
            arguments, advice, steps = given.given(), [], dict.fromkeys(table.channels, _seconds(axis))
    except InputError as error:
        raise sources[0].blamed(error) from error.__cause__
    files = [path for path in paths if path is not None]
    return Inspection(
        name=sources[0].name,
        n_sources=len(sources),
        format=table.format,
        reading=dict(table.reading),
        channels=tuple(_facts(channel, steps[channel]) for channel in table.channels),
        skipped=table.skipped,
        axis=axis_step(axis).summary if axis else None,
        command=analyze_command(files, arguments) if len(files) == len(paths) else None,
        advice=tuple(advice),
        warnings=(*choice.signal.notes, *(axis_notes(axis) if axis else ())),
    )


def _plan(table: Table, given: Options) -> tuple[Choice, Axis | None, dict[str, Any], list[str]]:
    """The likeliest reading, the arguments that ask for it, and what is doubtful about it."""
    guessed: dict[str, Any] = {}
    advice = []
    if given.column is not None:
        signal = find_column(table, given.column, "column (--column)")
    else:
        candidates = signal_candidates(table, given)
        signal = likeliest_signal(candidates or table.channels)
        if len(candidates) != 1:
            guessed["column"] = selector_of(table, signal)
            advice.append(f"--column is a guess among {len(candidates or table.channels)} columns.")
    if given.signal is None:
        guessed = {"signal": likely_kind(signal) or "force", **guessed}
        advice.append("--signal is a guess: it can be force, position, velocity or coil.")
    choice = choose(table, given, signal)
    if len(choice.times) > 1 and not given.has_step:
        guessed["time"] = selector_of(table, choice.times[0])
        advice.append(f"--time is a guess among {len(choice.times)} columns.")
        choice = replace(choice, times=choice.times[:1])
    try:
        axis = find_axis(choice, given)
    except InputError as error:
        if given.has_step:
            raise
        axis = None
        guessed.update({"dw": "STEP"} if given.v == 0 else {"dt": "SECONDS"})
        advice.append(str(error))
    return choice, axis, {**guessed, **given.given()}, advice


def _time_steps(
    table: Table, given: Options, choice: Choice, axis: Axis | None
) -> dict[Channel, float | None]:
    """The seconds between the samples of each channel. A time column is measured once."""
    measured = {choice.times: _seconds(axis)} if axis and axis.column in choice.times else {}
    steps = {}
    for channel in table.channels:
        times = times_of(table, given, channel)
        if channel is choice.signal:
            steps[channel] = _seconds(axis)
            continue
        if not times or times not in measured:
            try:
                measured[times] = _seconds(find_axis(Choice(channel, times, {}), given))
            except InputError:
                measured[times] = None
        steps[channel] = measured[times]
    return steps


def _seconds(axis: Axis | None) -> float | None:
    return axis.step if axis and axis.kind == "time" and axis.time_unit == "s" else None


def _facts(channel: Channel, dt: float | None) -> ChannelFacts:
    series = channel.series
    census = take_census(series)
    first, last = (end and end[1] for end in (finite_end(series), finite_end(series, last=True)))
    mean = census.total / census.valid if census.valid else None
    gaps = len(series) - census.valid
    return ChannelFacts(channel.index, channel.name, channel.unit, len(series), gaps, first, last, mean, dt)
