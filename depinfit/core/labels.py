"""Users' text, made safe for a terminal and for the labels of a figure."""

from __future__ import annotations

from dataclasses import astuple

from depinfit.core.numbers import with_micro
from depinfit.core.units import MODEL_UNITS, Units, per


def printable(text: str) -> str:
    """Names come from users' files, and a control character in one could drive the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return printable(text).replace("$", r"\$")


def is_named(unit: str) -> bool:
    """Whether `unit` does more than stand in for one that was not given."""
    return bool(unit) and not any(placeholder in unit for placeholder in astuple(MODEL_UNITS))


def axis_label(name: str, unit: str) -> str:
    return f"{name} ({literal(with_micro(unit))})" if is_named(unit) else name


def signal_label(signal: str, units: Units) -> str:
    """A coil's signal has no unit among them."""
    known = {"force": units.force, "position": units.length, "velocity": per(units.length, units.time)}
    known["acoustic"] = units.force
    return axis_label(signal, known.get(signal, ""))
