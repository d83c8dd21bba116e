"""The axis of a source: time or the drive position, its step and sweeps, and what is logged of them."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median

from depinfit.core.errors import InputError
from depinfit.core.notes import Note, Step
from depinfit.core.numbers import counted
from depinfit.core.warning_table import Warn
from depinfit.loaders.axis import clocks
from depinfit.loaders.axis.breaks import typical_step
from depinfit.loaders.axis.clocks import ClockStep
from depinfit.loaders.axis.evenness import finite_end, line_through_ends
from depinfit.loaders.axis.grid import AxisKind, Grid, Piece, Reversed, find_grid
from depinfit.loaders.labels import is_time_name, seconds_in
from depinfit.loaders.options import Options
from depinfit.loaders.table import MIN_SAMPLES, Channel, listing

_GIVE_STEP = {
    "time": "the seconds between samples as dt (--dt) or the samples per second as rate (--rate)",
    "drive": "the advance of the drive per sample as dw (--dw)",
}
# What was counted, and its sentence.
_FINDINGS = {
    "branches": ("time", "The drive rises {}, and each rise is a sweep."),
    "pauses": ("pause", "Split into sweeps at {}; max_gap (--max-gap) sets how long a pause is."),
    "restarts": ("place", "Split into sweeps at {} where time goes back."),
    "wild_stamps": ("lone stamp", "Passed over {} far from the others."),
    "unused": ("sample", "Left out {} outside the rising stretches."),
}
# So many pauses, which fill most of the time, may be those of a computer that stamps each buffer it gets.
_FEWEST_BURSTS = 8
# A burst of more samples is no buffer.
_LONGEST_BUFFER = 1024


@dataclass(frozen=True)
class Axis:
    """`origin` says where the step came from. `time_unit` is the label of time, whatever the `kind`.

    An axis that was measured has the `column` and its `grid`, whose numbers `scale` turns into the axis's.
    Any other starts anew at the rows `breaks`. If `backwards`, its pieces count their rows from the last.
    """

    kind: AxisKind
    step: float
    origin: str
    start: float = 0.0
    time_unit: str = "s"
    column: Channel | None = None
    grid: Grid | None = field(default=None, repr=False)
    scale: float = 1.0
    breaks: tuple[int, ...] = ()
    backwards: bool = False
    notes: tuple[Note, ...] = ()

    def pieces(self, n_samples: int) -> list[Piece]:
        if self.grid is None:
            edges = sorted(n_samples - row if self.backwards else row for row in (0, *self.breaks, n_samples))
            return [Piece(*span, self.start) for span in pairwise(edges)]
        return [replace(piece, start=piece.start * self.scale) for piece in self.grid.pieces]

    @property
    def resampled(self) -> bool:
        return self.grid is not None and self.grid.spread is not None


def find_axis(
    signal: Channel,
    times: tuple[Channel, ...],
    drive: Channel | None,
    options: Options,
    other_clocks: tuple[Channel, ...] = (),
) -> Axis:
    """The first of: a step that was given, a time column, a step that the format states, the drive.

    It is checked against the rest of them, and against `other_clocks`.
    """
    backwards = len(times) == 1 and options.v != 0 and options.dw is None and _is_newest_first(times[0])
    if backwards:
        times, other_clocks = (
            tuple(replace(c, series=Reversed(c.series)) for c in group) for group in (times, other_clocks)
        )
    # A step of 1 is what many programs write when they know none.
    stated = [ClockStep("the file's metadata", signal.step)] if signal.step and signal.step != 1 else []
    axis = _stated_axis(None if times else signal.step, drive, options)
    if axis is None and times and options.v != 0:
        axis = _time_axis(times, options, stated, clocks.steps_in_seconds(other_clocks))
        return replace(axis, backwards=backwards)
    if axis is None:
        if drive is None:
            raise InputError(
                f"There is no sampling step: no column is known to hold time. Give {_GIVE_STEP['time']}, or "
                "name the time column with time (--time) or that of the drive position with drive (--drive)."
            )
        return replace(measure_axis(drive, "drive", options), time_unit=time_label(options.time_unit))
    for name in ("resample_step", "max_gap"):
        if getattr(options, name) is not None:
            raise InputError(
                f"{name} (--{name.replace('_', '-')}) applies to a column of time or w, but the step is "
                f"taken {axis.origin}. Leave it out, or name the column with time (--time) and give no step."
            )
    if axis.kind == "time" and axis.time_unit == "s":
        used = ClockStep(f"the {'rate' if options.rate else 'dt'} given", axis.step)
        # Stamps without a unit may be in any, or may count the samples.
        bare = [pace for time in times if not time.unit and (pace := clocks.clock_step_of(time))]
        bare = [pace for pace in bare if pace.step != 1 and not clocks.fitting_unit(pace, used)]
        others = [*clocks.steps_in_seconds((*times, *other_clocks)), *stated, *bare]
        axis = replace(axis, notes=tuple(clocks.disagreements(used, others)))
    return replace(axis, breaks=signal.breaks, backwards=backwards)


def _is_newest_first(time: Channel) -> bool:
    """Only a column that is surely the time tells: "Time to failure (s)" falls too."""
    pace = clocks.clock_step_of(time) if time.clock or is_time_name(time.name) else None
    return pace is not None and pace.step < 0


def _stated_axis(file_step: float | None, drive: Channel | None, options: Options) -> Axis | None:
    dt = 1 / options.rate if options.rate else options.dt
    if options.dw is not None:
        _, start = (finite_end(drive.series) if drive else None) or (0, 0.0)
        return Axis("drive", options.dw, "as given", start, time_label(options.time_unit))
    if options.v == 0:
        if drive is None or dt is not None:
            raise InputError(
                "v = 0 is the quasi-static drive, which has no time axis. In place of a time step, "
                f"give {_GIVE_STEP['drive']}, or the column that holds w as drive (--drive)."
            )
    elif dt is not None:
        return Axis("time", dt, "as given", time_unit=time_label(options.time_unit))
    elif file_step is not None:
        return Axis("time", file_step, "as the file states")
    return None


def time_label(time_unit: str | None) -> str:
    """The label of time where there is no time column to convert."""
    seconds = seconds_in(time_unit)
    if seconds not in (None, 1.0):
        raise InputError(
            f"time_unit (--time-unit) is {time_unit!r}, but no time column is in use for it to convert. "
            "Leave it out, and give dt, rate and v in terms of seconds."
        )
    return "s" if seconds or time_unit is None else time_unit


def _time_axis(
    times: tuple[Channel, ...], options: Options, stated: list[ClockStep], others: list[ClockStep]
) -> Axis:
    """`stated` is the step in the metadata, if any, and `others` are those of other columns."""
    if len(times) > 1:
        raise InputError(
            f"Several columns could be the time: {listing(times)}. "
            f"Choose one with time (--time), or give {_GIVE_STEP['time']}."
        )
    (time,) = times
    if time.clock and time.unit and options.time_unit and seconds_in(options.time_unit) != 1:
        raise InputError(f"{time} holds dates or durations, which need no time_unit (--time-unit). Drop it.")
    pace = clocks.clock_step_of(time)
    unit, how, is_doubtful = _unit_of(time, pace, [*stated, *others], options)
    seconds = seconds_in(unit)
    axis = measure_axis(time, "time", options, seconds or 1.0)
    if seconds is None:
        return replace(axis, time_unit=unit)
    notes = [clocks.assumed_unit(time, unit, axis.step)] if is_doubtful else []
    pace = pace and pace.times(seconds)
    # Lost samples slow the pace of all columns alike, but leave the step as it is stated.
    against_stated = (
        [] if options.resample_step else clocks.disagreements(ClockStep(f"column {time}", axis.step), stated)
    )
    is_even = axis.grid is not None and not (axis.grid.counts or axis.resampled)
    if against_stated and pace and pace.agrees(stated[0]) and not (is_even or options.max_gap):
        origin = f"as the file states, with which the uneven stamps of column {time} agree on average"
        return Axis("time", stated[0].step, origin, axis.start)
    notes += against_stated or (clocks.disagreements(pace, others) if pace else [])
    notes += _burst_notes(axis) if options.max_gap is None else []
    return replace(axis, origin=axis.origin + how, notes=tuple(notes))


def _unit_of(
    time: Channel, pace: ClockStep | None, others: list[ClockStep], options: Options
) -> tuple[str, str, bool]:
    """The unit, the words for how it is known, and whether it is in doubt."""
    if unit := options.time_unit or time.unit:
        return unit, f", converted from {unit}" * (seconds_in(unit) != 1), False
    for other in others:
        if pace and (unit := clocks.fitting_unit(pace, other)):
            return unit, f", in {unit} to agree with {other.source}", False
    _, first = finite_end(time.series) or (0, 0.0)
    unit, is_doubtful = clocks.guess_unit(first, pace.step if pace else typical_step(time.head()))
    # An even rise alone made this column the time, though its heading may say otherwise, as "Angle" does.
    is_named = not is_time_name(time.name) and re.fullmatch(
        r"(?i)(?!.*(?:time|sec|date)).*[^\W\d]", time.name
    )
    is_doubtful |= bool(is_named) and unit == "s" and not time.clock and options.time is None
    return unit, f", taken to be in {clocks.WORDS.get(unit, unit)}", is_doubtful


def _burst_notes(axis: Axis) -> list[Note]:
    if axis.grid is None or axis.column is None or axis.grid.counts.get("pauses", 0) < _FEWEST_BURSTS:
        return []
    length = median(piece.stop - piece.first for piece in axis.grid.pieces)
    overall = line_through_ends(axis.column.series)
    if overall is None or overall.step < 2 * axis.grid.step or length > _LONGEST_BUFFER:
        return []
    message = (
        f"The stamps of column {axis.column} come in bursts of about {length:.0f} samples, "
        f"{axis.step:.3g} s apart within a burst and {overall.step * axis.scale:.4g} s on average. If they "
        f"tell when evenly spaced samples arrived, give {_GIVE_STEP['time']}. If each burst is a sweep, give "
        "the longest hole within one as max_gap (--max-gap)."
    )
    if length < MIN_SAMPLES:
        raise InputError(message)
    return [Warn.UNEVEN_SAMPLING.note(f"{message} Each is taken as a sweep.")]


def measure_axis(channel: Channel, kind: AxisKind, options: Options, scale: float = 1.0) -> Axis:
    """The even grid for a channel's samples, whose unit is `scale` times that of the axis."""
    step, max_gap = (value and value / scale for value in (options.resample_step, options.max_gap))
    grid = find_grid(channel.series, kind, step, max_gap)
    if grid is None and kind == "time" and typical_step(channel.head()) < 0:
        raise InputError(
            f"The time column {channel} falls, and does not rise. If the newest sample comes first, reverse "
            f"the rows. Only if the column counts down, give {_GIVE_STEP[kind]}."
        )
    if grid is None:
        raise InputError(
            f"The {kind} column {channel} does not rise, or too seldom to give a step. Name another with "
            f"{kind} (--{kind}). If the samples are evenly spaced, give {_GIVE_STEP[kind]}."
        )
    start = grid.pieces[0].start * scale
    return Axis(kind, grid.step * scale, f"from column {channel}", start, "s", channel, grid, scale)


def axis_step(axis: Axis) -> Step:
    counts = axis.grid.counts if axis.grid else {}
    unit = f" {axis.time_unit}" if axis.kind == "time" else ""
    sentences = [f"The {axis.kind} step is {axis.step:.6g}{unit}, {axis.origin}."]
    if axis.backwards:
        sentences.append("The newest sample comes first, so the rows were reversed.")
    if axis.resampled:
        sentences.append("The samples were interpolated onto it.")
    elif axis.grid and not (axis.grid.exact or counts):
        sentences.append("The stamps are rounded or jitter, and the samples count as evenly spaced.")
    sentences += [
        text.format(counted(counts[name], noun)) for name, (noun, text) in _FINDINGS.items() if name in counts
    ]
    details = {"axis": axis.kind, "step": axis.step, "start": axis.start, "origin": axis.origin}
    return Step("axis", " ".join(sentences), {**details, "resampled": axis.resampled, **counts})


def axis_notes(axis: Axis) -> list[Note]:
    notes = list(axis.notes)
    if axis.grid is None:
        return notes
    if "lost" in axis.grid.counts:
        message = (
            f"Column {axis.column} skips {counted(axis.grid.counts['lost'], 'sample')}, which became gaps. "
            "That costs statistics, and biases the result only if they went missing during events. If only "
            f"the stamps are wrong, give {_GIVE_STEP[axis.kind]}."
        )
        notes.append(Warn.GAPS.note(message))
    if axis.grid.spread:
        low, high = (value * axis.scale for value in axis.grid.spread)
        unit = f" {axis.time_unit}" if axis.kind == "time" else ""
        message = (
            f"The steps of column {axis.column} run from {low:.3g} to {high:.3g}{unit}, so the "
            f"samples were interpolated linearly onto a step of {axis.step:.3g}{unit}. That rounds the cusp "
            "over the length of the original steps and can pass for a response time: trust τ only if it is "
            "several times longer. Record at a fixed rate if you can. resample_step (--resample-step) sets "
            f"another step. If only the stamps are uneven, give {_GIVE_STEP[axis.kind]}."
        )
        notes.append(Warn.INTERPOLATED.note(message, high / axis.step))
    return notes
