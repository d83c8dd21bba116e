"""Simulated files, which carry their own options."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from depinfit.core.errors import InputError
from depinfit.core.record import GroundTruth, Record, SignalKind
from depinfit.core.series import Affine, Difference
from depinfit.core.units import MODEL_UNITS, Units
from depinfit.loaders.axis.evenness import line_through_ends
from depinfit.loaders.axis.finding import Axis, measure_axis, time_label
from depinfit.loaders.channels.columns import Choice, choose, find_column
from depinfit.loaders.channels.units import in_record_units
from depinfit.loaders.options import Options, checked_options
from depinfit.loaders.table import Channel, Table

ATTRIBUTE = "depinfit_simulation"
TRUTH_ATTRIBUTE = "depinfit_truth"

_COMPANIONS = {"drive": "w", "position": "u", "velocity": "udot", "disorder": "F"}
_SIGNALS: dict[str, SignalKind] = {"u": "position", "udot": "velocity"}
_FORCE = "m2*(w-u)"


def stored_parameters(table: Table) -> dict[str, Any] | None:
    """The parameters of the simulation, or None for any other source."""
    if ATTRIBUTE not in table.metadata:
        return None
    try:
        stored: dict[str, Any] = json.loads(table.metadata[ATTRIBUTE])
        checked_options(**{name: stored[name] for name in ("v", "m2", "friction")})
        step = _step_name(stored)
        checked_options(**{step: float(stored[step])})
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"The attribute {ATTRIBUTE} is damaged: it must be a JSON object with valid v, m2, friction, "
            "and dt or dw. Simulate again, or remove the attribute and give the options yourself."
        ) from error
    return stored


def stored_truth(table: Table, stored: dict[str, Any] | None, record: Record) -> GroundTruth | None:
    """The truth in the file, unless the record was given other constants than it holds for."""
    if stored is None or TRUTH_ATTRIBUTE not in table.metadata:
        return None
    if (record.v, record.m2, record.step) != (stored["v"], stored["m2"], stored[_step_name(stored)]):
        return None
    try:
        fields = json.loads(table.metadata[TRUTH_ATTRIBUTE])
        return GroundTruth(**fields | {name: np.array(fields[name], float) for name in ("w", "delta")})
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"The attribute {TRUTH_ATTRIBUTE} is damaged. Simulate again, or remove the attribute."
        ) from error


def interpret(table: Table, stored: dict[str, Any], given: Options) -> tuple[Options, Choice, Axis]:
    """The options completed by the stored ones, and the channels and the axis that they select."""
    empty = ("t", "udot") if stored["v"] == 0 else ()
    channels = tuple(replace(channel, unit=None) for channel in table.channels if channel.name not in empty)
    table = replace(table, channels=channels)
    labels = Units(
        given.unit or Units.force, given.length_unit or Units.length, given.time_unit or MODEL_UNITS.time
    )
    given = in_record_units(given, labels, None)
    constants = {name: stored[name] for name in ("v", "m2", "friction") if getattr(given, name) is None}
    options = replace(given, **constants, time_unit=labels.time)
    if options.column is None and options.signal == "force":
        table = replace(table, channels=(*channels, _force(table, options.m2)))
        options = replace(options, column=_FORCE)
    elif options.column is None:
        wants_velocity = options.signal in ("velocity", "coil")
        if wants_velocity and empty:
            raise InputError(
                'A simulation at v = 0 has no velocity. Use "position" or "force" as signal (--signal).'
            )
        options = replace(options, column="udot" if wants_velocity else "u")
    options = _with_roles(table, options)
    choice = choose(table, options)
    return options, choice, _axis(choice, stored, options)


def _step_name(stored: dict[str, Any]) -> str:
    return "dt" if stored["v"] != 0 and stored.get("dt") is not None else "dw"


def _force(table: Table, m2: float | None) -> Channel:
    series = {channel.name: channel.series for channel in table.channels}
    if m2 is None or "w" not in series or "u" not in series or len(series["w"]) != len(series["u"]):
        raise InputError(
            "The force of a simulation needs m2 and the variables w and u, of equal length. "
            "Load the whole simulation, or name a column (--column)."
        )
    return Channel(_FORCE, Affine(Difference(series["w"], series["u"]), m2))


def _with_roles(table: Table, options: Options) -> Options:
    """Name the kind of signal, and make a companion of each variable that has no other role."""
    assert options.column is not None
    signal = find_column(table, options.column, "column (--column)")
    given = options.companion_columns()
    taken = {signal.name, *(find_column(table, column, key).name for key, column in given.items())}
    if signal.name == _FORCE:
        taken.add("u")  # it is no measurement of its own beside a force that was computed from it
    free = {channel.name for channel in table.channels} - taken
    defaults = {key: name for key, name in _COMPANIONS.items() if name in free and key not in given}
    kind = options.signal or _SIGNALS.get(signal.name)
    return replace(options, signal=kind, companions={**defaults, **options.companions})


def _axis(choice: Choice, stored: dict[str, Any], options: Options) -> Axis:
    name = _step_name(stored)
    overridden = options.has_step or options.time is not None or options.resample_step or options.max_gap
    if overridden or (options.v == 0 and name == "dt"):
        return choice.axis(options)
    step, unit = float(stored[name]), time_label(options.time_unit)
    axis = Axis("time" if name == "dt" else "drive", step, "as the simulation states", time_unit=unit)
    channel = next(iter(choice.times), None) if name == "dt" else choice.companions.get("drive")
    line = line_through_ends(channel.series) if channel else None
    if channel is None or line is None:
        return axis
    if math.isclose(line.step, step, rel_tol=1e-6):
        return replace(axis, start=line.start)
    # A Dataset that was thinned keeps its attributes, and with them a step that is no longer true.
    return replace(measure_axis(channel, axis.kind, options), time_unit=unit)
