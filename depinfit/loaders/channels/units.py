"""One unit of force and one of length for a source, and its channels and the options converted to them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from depinfit.core.conversion import factor, is_label, require_factor
from depinfit.core.errors import InputError
from depinfit.core.notes import Note, Step
from depinfit.core.series import Affine, Series
from depinfit.core.units import Units, per
from depinfit.core.warning_table import Warn
from depinfit.loaders.axis.finding import Axis
from depinfit.loaders.channels.columns import Choice
from depinfit.loaders.labels import hertz_in, kind_in, seconds_in, split_quotient
from depinfit.loaders.options import Options
from depinfit.loaders.table import Channel

_MEASURES = {"force": "force", "disorder": "force", "coil": "coil", "acoustic": "force"}
_FLAGS = {"force": "unit (--unit)", "length": "length_unit (--length-unit)"}
# The extension of a spring may stand for its force.
_NEVER = {"velocity": ("force", "position"), "force": ("position", "velocity"), "position": ("velocity",)}
_CONSTANTS = ("v", "m2", "friction")
_RELABEL = "If only a label is wrong, correct it with unit (--unit) or length_unit (--length-unit)."


@dataclass
class Conversion:
    """How the channels of one source come to share their units.

    `stated` is the unit that the source gave its signal. `units` has that of "force", "length" and "coil",
    where one is known. `channel_units` has each role's unit, and `gains` the factor that converts it.
    """

    stated: str | None
    units: dict[str, str] = field(default_factory=dict)
    channel_units: dict[str, str | None] = field(default_factory=dict)
    gains: dict[str, float] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def labels(self, time: str) -> Units:
        return Units(self.units.get("force", Units.force), self.units.get("length", Units.length), time)

    def assume(self, message: str) -> None:
        self.notes.append(Warn.ASSUMED_UNIT.note(message))

    def per_second(self, velocity: Series, role: str, channel: Channel) -> Series:
        unit = self.channel_units[role]
        _, interval = split_quotient(unit or "") or ("", "s")
        subject = f"The time of the velocity in {unit!r}"
        if (gain := 1 / (seconds_in(interval) or require_factor(interval, "s", subject, _RELABEL))) == 1:
            return velocity
        summary = f"Multiplied {channel} by {gain:.6g}, to a velocity per second."
        self.steps.append(Step("velocity_unit", summary, {"role": role, "unit": unit, "gain": gain}))
        return Affine(velocity, gain)


def find_conversion(signal: Channel, companions: Mapping[str, Channel], options: Options) -> Conversion:
    """A unit is that of the other sweeps, else length_unit, the signal's, a companion's or an argument's."""
    conversion = Conversion(signal.unit)
    unit, conversion.gains["signal"] = _signal_unit(signal, options, conversion)
    if (seen := kind_in(unit)) and options.signal in _NEVER[seen]:
        raise InputError(
            f"The signal {signal} is in {unit!r}, as a {seen} is, but signal (--signal) is "
            f"{options.signal!r}. Give signal={seen!r}, or choose another column (--column). {_RELABEL}"
        )
    channels = {"signal": replace(signal, unit=unit), **companions}
    conversion.channel_units = {role: channel.unit for role, channel in channels.items()}
    kinds = {role: options.signal if role == "signal" else role for role in channels}
    base_units = {  # without the time of a velocity
        role: (split_quotient(unit or "") or [None])[0] if kinds[role] == "velocity" else unit
        for role, unit in conversion.channel_units.items()
    }
    measured = {role: _MEASURES.get(kind or "", "length") for role, kind in kinds.items()}
    for role in reversed(channels):
        conversion.units |= {measured[role]: unit} if (unit := base_units[role]) else {}
    conversion.units |= {"length": options.length_unit} if options.length_unit else {}
    conversion.units |= options.shared_units
    borrowed = _borrow_units(options, conversion.units)
    for role, channel in channels.items():
        target, gain = conversion.units.get(measured[role]), 1.0
        if (unit := base_units[role]) and target:
            is_told = role != "signal" and measured[role] == "length" and options.length_unit
            if is_told and not factor(unit, target):
                conversion.assume(
                    f"Column {channel} was relabelled {target}, with its numbers as they are. Check that."
                )
            else:
                gain = require_factor(unit, target, f"The {kinds[role]} {channel}", _RELABEL)
        elif measured[role] in borrowed:
            conversion.assume(
                f"Column {channel} states no unit, and was taken to be in {target}"
                f"{'/s' * (kinds[role] == 'velocity')}, after {borrowed[measured[role]]}. Results scale with "
                f"that guess. Confirm or correct it with {_FLAGS[measured[role]]}."
            )
        conversion.gains[role] = conversion.gains.get(role, 1.0) * gain
        if gain != 1:
            summary = f"Multiplied {channel} by {gain:.6g}, to {target}."
            conversion.steps.append(Step("unit", summary, {"role": role, "unit": channel.unit, "gain": gain}))
    bare = [name for name in (*_CONSTANTS, "dw") if getattr(options, name) and name not in options.measures]
    moved = any(
        base_units[role] not in (None, options.shared_units.get(measured[role], base_units[role]))
        for role in base_units
    )
    if bare and ("length" in borrowed or moved):
        conversion.assume(
            f"{' and '.join(bare)} came without a unit, and was taken to be in terms of "
            f"{', '.join(conversion.units.values())} and seconds. Results scale with that guess. "
            "Give each number with its unit, as in '5 mm/s' or '168 N/m'."
        )
    return conversion


def converted_axis(choice: Choice, options: Options) -> Axis:
    """The axis, with the drive and the steps that were given in the record's units."""
    conversion = find_conversion(choice.signal, choice.companions, options)
    if (drive := choice.companions.get("drive")) and (gain := conversion.gains["drive"]) != 1:
        choice = replace(choice, companions={"drive": replace(drive, series=Affine(drive.series, gain))})
    steps = {name: measure for name, measure in options.measures.items() if name not in _CONSTANTS}
    time = options.time_unit if options.time_unit and not seconds_in(options.time_unit) else "s"
    return choice.axis(in_record_units(replace(options, measures=steps), conversion.labels(time), None))


def _signal_unit(signal: Channel, options: Options, conversion: Conversion) -> tuple[str | None, float]:
    """The signal's unit after `unit` and `scale`, and the factor that `scale` stands for."""
    unit, gain = signal.unit, options.scale or 1.0
    if "scale" in options.measures:
        written = options.measures["scale"].unit
        result, raw = split_quotient(written) or (written, None)
        if raw and options.signal == "force" and factor(raw, "N"):
            raise InputError(
                f"scale (--scale) is in {written!r}, but it multiplies the signal. Give its inverse."
            )
        names_result = (
            options.unit and factor(result, options.unit) and not (raw and factor(options.unit, raw))
        )
        unit = unit if names_result else options.unit or unit
        if raw and unit and not (is_label(raw) and is_label(unit)):
            gain *= require_factor(unit, raw, f"The signal {signal}", "Give scale (--scale) per that unit.")
        unit = options.unit if names_result and options.unit else result
        gain *= factor(result, unit) or 1.0
    elif options.scale is not None:
        unit = options.unit
    elif options.unit:
        if unit and factor(unit, options.unit) != 1:
            conversion.assume(
                f"The source has the signal in {unit}, but unit (--unit) says {options.unit}. It was "
                "relabelled, with its numbers as they are. To convert, leave unit out and use .to() on the "
                "results."
            )
        unit = options.unit
    if options.scale is not None:
        conversion.steps.append(
            Step("scale", f"Multiplied {signal} by {gain:.6g}.", {"gain": gain, "unit": unit})
        )
    return unit, gain


def _borrow_units(options: Options, units: dict[str, str]) -> dict[str, str]:
    """Take the units that the source leaves open from the arguments. Says which argument gave each."""
    parts = {name: split_quotient(unit) or (unit, "") for name, (_, unit) in options.measures.items()}
    offers = [
        ("length", "v", 0, "m"),
        ("length", "dw", 0, "m"),
        ("length", "m2", 1, "m"),
        ("force", "m2", 0, "N"),
    ]
    borrowed = {}
    for measured, name, side, model in offers:
        if name in parts and measured not in units:
            unit = parts[name][side] if parts[name][1] or name == "dw" else model
            is_plain = re.fullmatch(f"[nµμumck]?{model}", unit)
            # Whatever advances in time is the drive, be it a field or an angle.
            is_drive = name == "v" and unit != "1" and seconds_in(parts[name][1])
            units[measured] = unit if is_plain or is_drive or is_label(unit) or factor(unit, model) else model
            borrowed[measured] = name
    return borrowed


def in_record_units(options: Options, units: Units, axis: str | None) -> Options:
    """The options with plain numbers. Until the `axis` is known, a step may be a time or a length."""
    stiffness = per(units.force, units.length) or "1"
    targets = {"dt": units.time, "rate": per("1", units.time), "dw": units.length, "m2": stiffness}
    targets |= {"v": per(units.length, units.time), "friction": f"({stiffness})*{units.time}"}
    numbers = {}
    for name, (number, unit) in options.measures.items():
        is_time = axis == "time" if axis else seconds_in(unit) or unit == units.time
        target = targets.get(name, units.time if is_time else units.length)
        known = {"s": seconds_in(unit, any_case=False), "1/s": hertz_in(unit)}.get(target)
        if name != "scale":
            fix = f"Give it in a unit of that kind, or name the record's with {' or '.join(_FLAGS.values())}."
            gain = known or require_factor(unit, target, f"{name} = '{number:g} {unit}'", fix)
            numbers[name] = number * gain
    return replace(options, **numbers)  # type: ignore[arg-type]
