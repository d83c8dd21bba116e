"""One table → a record of its sweeps."""

from __future__ import annotations

from dataclasses import dataclass, replace

from depinfit.core.errors import InputError
from depinfit.core.facts import Facts
from depinfit.core.notes import Step
from depinfit.core.record import SIGNAL_KINDS, Record, Sweep
from depinfit.core.series import Affine, Series
from depinfit.loaders.axis.evenness import finite_end
from depinfit.loaders.axis.finding import Axis, axis_notes, axis_step
from depinfit.loaders.axis.grid import Reversed
from depinfit.loaders.channels import simulation
from depinfit.loaders.channels.columns import Choice, choose
from depinfit.loaders.channels.samples import Census, screen, take_census
from depinfit.loaders.channels.units import Conversion, converted_axis, find_conversion, in_record_units
from depinfit.loaders.options import Options
from depinfit.loaders.table import Table

_NO_SIGNAL = f"The kind of signal is not known. Give signal (--signal), one of: {', '.join(SIGNAL_KINDS)}."


@dataclass(frozen=True, eq=False)
class Loaded:
    """One source's record, the census of its signal, and whether it was interpolated onto its step."""

    record: Record
    census: Census
    resampled: bool
    conversion: Conversion


def load_table(table: Table, options: Options, name: str) -> Loaded:
    stored = simulation.stored_parameters(table)
    if stored is not None:
        options, choice, axis = simulation.interpret(table, stored, options)
    elif options.signal is not None:
        choice = choose(table, options)
        axis = converted_axis(choice, options)
    if options.signal is None:
        raise InputError(_NO_SIGNAL)

    steps = [_read_step(table, choice), axis_step(axis)]
    if stored is not None:
        steps.append(Step("simulation", "Took the options not given from the simulation.", stored))
    notes = axis_notes(axis)
    if axis.column and axis.kind == "time" and not choice.signal.notes:
        notes += axis.column.notes
    conversion = find_conversion(choice.signal, choice.companions, options)
    units = conversion.labels(axis.time_unit)
    constants = in_record_units(options, units, axis.kind)
    notes += conversion.notes
    channels = {"signal": choice.signal, **choice.companions}
    series: dict[str, Series] = {}
    censuses: dict[str, Census] = {}
    for role, channel in channels.items():
        kind = options.signal if role == "signal" else role
        series[role], censuses[role], seen = screen(channel, kind)
        notes += [*channel.notes, *seen]
        if (gain := conversion.gains[role]) != 1:
            series[role] = Affine(series[role], gain)
        if kind == "velocity" and axis.time_unit == "s":
            series[role] = conversion.per_second(series[role], role, channel)

    sweeps = _sweeps(series, axis, name)
    record = Record(
        signal=options.signal,
        sweeps=sweeps,
        step=axis.step,
        axis=axis.kind,
        v=constants.v,
        m2=constants.m2,
        friction=constants.friction,
        units=units,
        facts=Facts(coil_unit=conversion.units.get("coil", "")),
        steps=(*steps, *conversion.steps),
        notes=tuple(notes),
    )
    if set(conversion.gains.values()) == {1}:
        record = replace(record, truth=simulation.stored_truth(table, stored, record))
    is_whole = sweeps[0].signal is series["signal"]
    census = censuses["signal"] if is_whole else take_census(*(sweep.signal for sweep in sweeps))
    return Loaded(record, census, axis.resampled, conversion)


def _sweeps(series: dict[str, Series], axis: Axis, name: str) -> tuple[Sweep, ...]:
    if axis.backwards:
        series = {role: Reversed(samples) for role, samples in series.items()}
    pieces = axis.pieces(len(series["signal"]))
    if len(pieces) > 1:
        pieces = [piece for piece in pieces if finite_end(piece.take(series["signal"]))] or pieces[:1]
    sweeps = []
    for number, piece in enumerate(pieces):
        taken = {role: piece.take(samples) for role, samples in series.items()}
        label = f"{name} part {number}" if len(pieces) > 1 else name
        sweeps.append(Sweep(taken.pop("signal"), piece.start, taken, label))
    return tuple(sweeps)


def _read_step(table: Table, choice: Choice) -> Step:
    details = {
        "format": table.format,
        "column": choice.signal.name,
        "unit": choice.signal.unit,
        "companions": {key: channel.name for key, channel in choice.companions.items()},
        "skipped_columns": list(table.skipped),
        **table.reading,
    }
    summary = f"Read the signal from column {choice.signal} ({table.format})."
    return Step("read", " ".join((summary, *table.remarks)), details)
