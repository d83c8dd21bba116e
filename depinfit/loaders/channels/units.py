"""The record's unit labels, from the options and the channels."""

from __future__ import annotations

from collections.abc import Mapping

from depinfit.core.errors import InputError
from depinfit.core.units import Units
from depinfit.loaders.options import Options
from depinfit.loaders.readers.labels import seconds_in, split_quotient


def find_units(by_role: Mapping[str, str | None], options: Options, time: str) -> Units:
    """The labels, given the unit of the "signal" and of each companion."""
    kinds = {role: options.signal if role == "signal" else role for role in by_role}
    forces = [unit for role, unit in by_role.items() if unit and kinds[role] in ("force", "disorder")]
    lengths = {role: _length_in(unit, kinds[role]) for role, unit in by_role.items()}
    if options.length_unit:
        lengths = {"signal": lengths["signal"], "drive": options.length_unit}
    named = {role: unit for role, unit in lengths.items() if unit}
    if len({unit.replace("μ", "u").replace("µ", "u") for unit in named.values()}) > 1:
        found = " and ".join(f"{unit!r} for the {role}" for role, unit in named.items())
        raise InputError(
            f"Lengths are in {found}, but u and w must share one unit. Convert the samples, or, if only "
            "a label is wrong, correct it with unit (--unit) or length_unit (--length-unit)."
        )
    return Units(next(iter(forces), Units.force), next(iter(named.values()), Units.length), time)


def velocity_gain(unit: str | None, time: str) -> float:
    """The factor that turns a velocity in `unit` into one per second, where time is in seconds."""
    quotient = split_quotient(unit or "")
    seconds = seconds_in(quotient[1]) if quotient and time == "s" else None
    return 1 / seconds if seconds else 1.0


def _length_in(unit: str | None, kind: str | None) -> str | None:
    if kind == "velocity":
        quotient = split_quotient(unit or "")
        return quotient[0] if quotient else None
    return unit if kind in ("position", "drive") else None
