"""`inspect`, which reads a source as `load` would, and guesses where `load` would ask."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from depinfit.core.arrays import Floats
from depinfit.core.command import command_line
from depinfit.core.envelope import envelope
from depinfit.core.errors import InputError
from depinfit.loaders.axis.evenness import finite_end
from depinfit.loaders.axis.finding import Axis, axis_notes, axis_step
from depinfit.loaders.channels import simulation
from depinfit.loaders.channels.columns import (
    Choice,
    choose,
    each_column,
    find_column,
    signal_candidates,
    times_of,
)
from depinfit.loaders.channels.guesses import beside, path_of, time_rank
from depinfit.loaders.channels.samples import take_census
from depinfit.loaders.channels.suggestion import cycled_drive, likeliest_signal, likely_kind, selector_of
from depinfit.loaders.channels.units import converted_axis
from depinfit.loaders.options import Options, checked_options
from depinfit.loaders.sources import find_sources, read_table
from depinfit.loaders.table import Channel, Table
from depinfit.results.inspection import ChannelFacts, Inspection

# Each search for a time goes through all channels. Beyond so many, only a stated step is listed.
_MOST_TIMES = 200
_STATE_LOWPASS = (
    "If the signal passed a low-pass filter, add --lowpass and --lowpass-order, or it will count towards τ."
)
_MOST_DRAWN = 12  # More panels would be too small to read.


def inspect(source: object, **options: Any) -> Inspection:
    """List the numeric series of a file or an object, and suggest how to analyse it.

    Parameters
    ----------
    source : source
        Anything that `load` takes. Of several sweeps, the first is read.
    **options
        Any options of `load` but `skip_bad` and `executor`, in the same units. None is needed.

    Returns
    -------
    Inspection
        The channels, and for a file the command that would analyse it.

    Examples
    --------
    >>> import numpy as np
    >>> import depinfit as dpf
    >>> t = np.arange(1000) * 0.01
    >>> np.savetxt("run.csv", np.c_[t, t % 1], delimiter=",", header="time (s),force (N)", comments="")
    >>> [(channel.name, channel.unit) for channel in dpf.inspect("run.csv").channels]
    [('time', 's'), ('force', 'N')]
    """
    given = checked_options(**options)
    sources, paths = find_sources(source)
    try:
        table = read_table(sources[0].item, given.reading)
        asked, given = given.given(), each_column(table, given)[0][1]
        stored = simulation.stored_parameters(table)
        if stored is None:
            choice, axis, arguments, advice = _plan(table, given)
            steps = _time_steps(table, given, choice, axis)
        else:
            _, choice, axis = simulation.interpret(table, stored, given)
            arguments, advice, steps = given.given(), [], dict.fromkeys(table.channels, _seconds(axis))
    except InputError as error:
        raise sources[0].blamed(error) from error.__cause__
    command = "analyze"
    if stored is None and (drive := _cycling(table, choice, axis)):
        command, arguments = "experiment", {**arguments, "drive": selector_of(table, drive)}
        advice.append(
            f"Column {drive} goes back and forth. If it is the drive, this is a cycled experiment: use "
            f"`depinfit experiment`, or dpf.experiment with drive={arguments['drive']!r}."
        )
    elif stored is None and len(sources) > 1:
        advice.append(
            "If each file is a cycle of the drive, use `depinfit experiment`, with its period as --cycles "
            "and its speed as --v."
        )
    if stored is None:
        advice.append(_STATE_LOWPASS)
    files = [path for path in paths if path is not None]
    return Inspection(
        name=sources[0].name,
        n_sources=len(sources),
        format=table.format,
        reading=dict(table.reading),
        channels=tuple(_facts(channel, steps[channel]) for channel in table.channels),
        skipped=table.skipped,
        axis=axis_step(axis).summary if axis else None,
        advice=(*table.remarks, *advice),
        command=command_line(command, files, arguments | asked) if len(files) == len(paths) else None,
        warnings=(*choice.signal.notes, *(axis_notes(axis) if axis else ())),
        outlines=_outlines(table, choice.signal),
    )


def _cycling(table: Table, choice: Choice, axis: Axis | None) -> Channel | None:
    """The drive, if it is cycled. Where it is the axis, its rises are sweeps already."""
    if axis and axis.kind != "time":
        return None
    if "drive" in choice.companions:
        return cycled_drive([choice.companions["drive"]])
    taken = (choice.signal, *choice.times, *choice.companions.values())
    free = [channel for channel in table.channels if channel not in taken]
    others = beside(choice.signal, free, table.channels)
    return cycled_drive([channel for channel in others if likely_kind(channel) != "force"])


def _outlines(table: Table, signal: Channel) -> dict[int, Floats]:
    channels = table.channels
    drawn = sorted(range(len(channels)), key=lambda number: channels[number] is not signal)[:_MOST_DRAWN]
    return {number: envelope([channels[number].series], 800) for number in sorted(drawn)}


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
        axis = converted_axis(choice, replace(given, signal=given.signal or guessed["signal"]))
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
    shared: dict[object, tuple[Channel, ...]] = {}
    last_time = None
    times_given = {name: given.measures[name] for name in given.measures.keys() & {"dt", "rate"}}
    timing = replace(given, unit=None, scale=None, measures=times_given)
    for channel in table.channels:
        # Plain columns that follow the same time share it, which spares a wide table a search for each.
        last_time = channel if time_rank(channel) else last_time
        key = (channel if path_of(channel)[1:] else last_time, len(channel.series), channel.step)
        if key not in shared:
            shared[key] = times_of(table, given, channel) if len(shared) < _MOST_TIMES else ()
        times = shared[key]
        if channel is choice.signal:
            steps[channel] = _seconds(axis)
            continue
        if not times or times not in measured:
            try:
                measured[times] = _seconds(converted_axis(Choice(channel, times, {}), timing))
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
