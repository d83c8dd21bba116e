"""The unit labels of a record, which are carried to every output."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    """The labels of force, length and time. Brackets stand for a unit that was not named."""

    force: str = "[f]"
    length: str = "[w]"
    time: str = "s"


MODEL_UNITS = Units(time="[t]")


def _grouped(unit: str) -> str:
    return f"({unit})" if any(mark in unit for mark in "/ ·*^²") else unit


def squared(unit: str) -> str:
    """The label of a unit's square."""
    return f"{_grouped(unit)}²"


def per(numerator: str, denominator: str) -> str:
    """The label of a quotient, empty for a pure number."""
    if numerator == denominator:
        return ""
    if numerator == squared(denominator):
        return denominator
    return f"{numerator}/{_grouped(denominator)}"
