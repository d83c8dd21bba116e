"""The axis of a source: time or the drive position, its step and sweeps, and what is logged of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from depinfit.core.errors import InputError
from depinfit.core.notes import Note, Step
from depinfit.loaders.axis.evenness import finite_end
from depinfit.loaders.axis.grid import AxisKind, Grid, Piece, find_grid
from depinfit.loaders.options import Options
from depinfit.loaders.readers.labels import seconds_in
from depinfit.loaders.readers.table import Channel, listing

_GIVE_STEP = {
    "time": "the seconds between samples as dt (--dt) or the samples per second as rate (--rate)",
    "drive": "the advance of the drive per sample as dw (--dw)",
}
_FINDINGS = {
    "branches": "The drive goes up and down, and each of its {} rising branches is a sweep.",
    "pauses": "Split into sweeps at {} pause(s); max_gap (--max-gap) sets how long a pause is.",
    "restarts": "Split into sweeps at {} place(s) where time goes back.",
    "wild_stamps": "Passed over {} lone stamp(s) far from their neighbours.",
    "unused": "Left out {} sample(s) that belong to no rising stretch.",
}
# Seconds since 1970, from 2001 to 2096. No record lasts a thousand times as long.
_EPOCH = (1e9, 4e9)


@dataclass(frozen=True)
class Axis:
    """`origin` says where the step came from. `time_unit` is the label of time, whatever the `kind`.

    An axis that was measured has the `column` and its `grid`, whose numbers `scale` turns into the axis's.
    """

    kind: AxisKind
    step: float
    origin: str
    start: float = 0.0
    time_unit: str = "s"
    column: Channel | None = None
    grid: Grid | None = field(default=None, repr=False)
    scale: float = 1.0

    def pieces(self, n_samples: int) -> list[Piece]:
        if self.grid is None:
            return [Piece(0, n_samples, self.start)]
        return [replace(piece, start=piece.start * self.scale) for piece in self.grid.pieces]

    @property
    def resampled(self) -> bool:
        return self.grid is not None and self.grid.spread is not None


def find_axis(signal: Channel, times: tuple[Channel, ...], drive: Channel | None, options: Options) -> Axis:
    """The first of: a step that was given, a time column, a step that the format states, the drive."""
    axis = _stated_axis(None if times else signal.step, drive, options)
    if axis is None:
        return _measured_axis(times, drive, options)
    for name in ("resample_step", "max_gap"):
        if getattr(options, name) is not None:
            raise InputError(
                f"{name} (--{name.replace('_', '-')}) applies to a column of time or w, but the step is "
                f"taken {axis.origin}. Leave it out, or name the column with time (--time) and give no step."
            )
    return axis


def _stated_axis(file_step: float | None, drive: Channel | None, options: Options) -> Axis | None:
    dt = 1 / options.rate if options.rate else options.dt
    if options.dw is not None:
        first = finite_end(drive.series) if drive else None
        return Axis(
            "drive", options.dw, "as given", first[1] if first else 0.0, time_label(options.time_unit)
        )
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


def _measured_axis(times: tuple[Channel, ...], drive: Channel | None, options: Options) -> Axis:
    if times and options.v != 0:
        return _time_axis(times, options)
    if drive is None:
        raise InputError(
            f"There is no sampling step: no column is known to hold time. Give {_GIVE_STEP['time']}, "
            "or name the time column with time (--time) or that of the drive position with drive (--drive)."
        )
    return replace(measure_axis(drive, "drive", options), time_unit=time_label(options.time_unit))


def time_label(time_unit: str | None) -> str:
    """The label of time where there is no time column to convert."""
    seconds = seconds_in(time_unit)
    if seconds not in (None, 1.0):
        raise InputError(
            f"time_unit (--time-unit) is {time_unit!r}, but no time column is in use for it to convert. "
            "Leave it out, and give dt, rate and v in terms of seconds."
        )
    return "s" if seconds or time_unit is None else time_unit


def _time_axis(times: tuple[Channel, ...], options: Options) -> Axis:
    if len(times) > 1:
        raise InputError(
            f"Several columns could be the time: {listing(times)}. "
            f"Choose one with time (--time), or give {_GIVE_STEP['time']}."
        )
    (time,) = times
    if time.clock and time.unit and options.time_unit and seconds_in(options.time_unit) != 1:
        raise InputError(f"{time} holds dates or durations, which need no time_unit (--time-unit). Drop it.")
    stated = options.time_unit or time.unit
    unit = stated or _epoch_unit(time)
    seconds = seconds_in(unit)
    axis = measure_axis(time, "time", options, seconds or 1.0)
    if seconds is None:
        return replace(axis, time_unit=unit)
    if stated is None:
        return replace(axis, origin=f"{axis.origin}, taken to be in {'seconds' if seconds == 1 else unit}")
    return axis if seconds == 1 else replace(axis, origin=f"{axis.origin}, converted from {unit}")


def _epoch_unit(time: Channel) -> str:
    """The unit in which the first stamp is a date counted from 1970, and otherwise seconds."""
    _, first = finite_end(time.series) or (0, 0.0)
    units = {"ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
    return next((unit for unit, seconds in units.items() if _EPOCH[0] < first * seconds < _EPOCH[1]), "s")


def measure_axis(channel: Channel, kind: AxisKind, options: Options, scale: float = 1.0) -> Axis:
    """The even grid for a channel's samples, whose unit is `scale` times that of the axis."""
    step, max_gap = (value and value / scale for value in (options.resample_step, options.max_gap))
    grid = find_grid(channel.series, kind, step, max_gap)
    if grid is None:
        raise InputError(
            f"The {kind} column {channel} does not rise, or too seldom to give a step. Name another with "
            f"{kind} (--{kind}). If the samples are evenly spaced, give {_GIVE_STEP[kind]}."
        )
    start = grid.pieces[0].start * scale
    return Axis(kind, grid.step * scale, f"from column {channel}", start, "s", channel, grid, scale)


def axis_step(axis: Axis) -> Step:
    counts = axis.grid.counts if axis.grid else {}
    sentences = [f"The {axis.kind} step is {axis.step:.6g}, {axis.origin}."]
    if axis.resampled:
        sentences.append("The samples were interpolated onto it.")
    elif axis.grid and not (axis.grid.exact or counts):
        sentences.append("The stamps are rounded or jitter, and the samples count as evenly spaced.")
    sentences += [text.format(counts[name]) for name, text in _FINDINGS.items() if name in counts]
    details = {"axis": axis.kind, "step": axis.step, "start": axis.start, "origin": axis.origin}
    return Step("axis", " ".join(sentences), {**details, "resampled": axis.resampled, **counts})


def axis_notes(axis: Axis) -> list[Note]:
    if axis.grid is None:
        return []
    notes = []
    if "lost" in axis.grid.counts:
        message = (
            f"Column {axis.column} skips {axis.grid.counts['lost']} sample(s), which are kept as gaps. That "
            "costs statistics, and biases the result only if they went missing during events. If only the "
            f"stamps are wrong, give {_GIVE_STEP[axis.kind]}."
        )
        notes.append(Note("gaps", message))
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
        notes.append(Note("uneven_sampling", message))
    return notes
