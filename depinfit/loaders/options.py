"""The options of `load`, checked before any file is read and kept as JSON values."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from depinfit.core.arguments import Measure, measure_in
from depinfit.core.errors import InputError, require_choice, require_finite, require_positive
from depinfit.core.option_schema import options_of
from depinfit.core.options import LoadOptions
from depinfit.core.record import SIGNAL_KINDS, SignalKind

Selector = str | int
"""A column, by name or by index from 0."""

COMPANION_KEYS = ("drive", "force", "position", "velocity", "disorder")


@dataclass(frozen=True)
class ReadOptions:
    """None leaves the choice to the reader. `checked_options` has checked the types and the counts.

    For text and spreadsheets: `skip_rows` lines are passed over, and the next `header_rows` hold names and
    units. For raw binary: `dtype` is a NumPy type, `n_channels` are interleaved, and `skip_bytes` come first.
    """

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    header_rows: int | None = None
    sheet: str | int | None = None
    dtype: str | None = None
    n_channels: int | None = None
    skip_bytes: int | None = None


NO_OPTIONS = ReadOptions()

_FIXES = {
    "dt": "Give the seconds between samples as dt (--dt).",
    "rate": "Give the samples per second as rate (--rate).",
    "dw": "Give the advance of the drive per sample as dw (--dw).",
    "v": "Give the speed of the drive without its sign as v (--v).",
    "m2": "Give the stiffness of the spring as m2 (--m2), or leave it out.",
    "friction": "Give the friction coefficient as friction (--friction), or leave it out.",
    "resample_step": "Give the step of the even grid as resample_step (--resample-step), or leave it out.",
    "max_gap": "Give the longest hole within a sweep as max_gap (--max-gap), or leave it out.",
}
_READING = tuple(option.name for option in fields(ReadOptions))
_LEAST_COUNTS = {"skip_rows": 0, "header_rows": 0, "skip_bytes": 0, "n_channels": 1}


@dataclass(frozen=True)
class Options:
    """The arguments of `load`, in which None stands for one that was not given.

    `measures` has those that came with a unit. `columns` are sweeps. `shared_units` has the unit of "force",
    "length" or "coil" to which a sweep is converted, so that it agrees with the others.
    """

    signal: SignalKind | None = None
    column: Selector | None = None
    columns: tuple[Selector, ...] = ()
    time: Selector | None = None
    dt: float | None = None
    rate: float | None = None
    dw: float | None = None
    v: float | None = None
    m2: float | None = None
    friction: float | None = None
    unit: str | None = None
    length_unit: str | None = None
    time_unit: str | None = None
    drive: Selector | None = None
    companions: Mapping[str, Selector] = field(default_factory=dict)
    resample_step: float | None = None
    max_gap: float | None = None
    scale: float | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    measures: Mapping[str, Measure] = field(default_factory=dict)
    shared_units: Mapping[str, str] = field(default_factory=dict)

    @property
    def has_step(self) -> bool:
        return any(step is not None for step in (self.dt, self.rate, self.dw))

    def given(self) -> dict[str, Any]:
        arguments = asdict(self)
        arguments.update(arguments.pop("reading"))
        arguments.update({name: f"{number!r} {unit}" for name, (number, unit) in self.measures.items()})
        arguments.update(
            column=list(self.columns) or self.column, columns=None, measures=None, shared_units=None
        )
        return {name: value for name, value in arguments.items() if value not in (None, {})}

    def companion_columns(self) -> dict[str, Selector]:
        """The column of every companion, the drive included."""
        return dict(self.companions) if self.drive is None else {"drive": self.drive, **self.companions}


def checked_options(**arguments: Any) -> Options:
    for name in arguments:
        require_choice("An option", name, options_of(LoadOptions))
    given = {name: value for name, value in arguments.items() if value is not None}
    measures = {
        name: measure for name in given.keys() & {*_FIXES, "scale"} if (measure := measure_in(given[name]))
    }
    given |= {name: measure.number for name, measure in measures.items()}
    measures = {name: measure for name, measure in sorted(measures.items()) if measure.unit}
    if isinstance(given.get("column"), list | tuple | range):
        given["columns"] = given.pop("column")
    given = {name: _checked(name, value) for name, value in given.items()}
    steps = [f"{name} (--{name})" for name in ("dt", "rate", "dw") if name in given]
    if len(steps) > 1:
        raise InputError(f"{' and '.join(steps)} each set the step between samples. Give only one of them.")
    if "drive" in given and "drive" in given.get("companions", ()):
        raise InputError("The drive is named both by drive (--drive) and in companions. Name it once.")
    reading = ReadOptions(**{name: given.pop(name) for name in _READING if name in given})
    return Options(**given, reading=reading, measures=measures)


def _checked(name: str, value: Any) -> Any:
    if name in _FIXES:
        return require_positive(name, value, or_zero=name in ("v", "friction"), fix=_FIXES[name])
    if name == "scale":
        if require_finite("scale (--scale)", value) == 0:
            raise InputError(
                "scale (--scale) is 0, which leaves no signal. Give the signal per count or volt."
            )
        return float(value)
    if name == "columns":
        return tuple(_selector("column (--column)", column) for column in value or [None])
    if name in _READING:
        return _reading_option(name, value)
    if name in ("column", "time", "drive"):
        return _selector(f"{name} (--{name})", value)
    if name == "companions":
        return _companions(value)
    if name == "signal":
        require_choice("signal (--signal)", value, SIGNAL_KINDS)
    elif not isinstance(value, str) or not value.strip():
        flag = name.replace("_", "-")
        raise InputError(f"{name} (--{flag}) is {value!r}. Give the unit as text, or leave it out.")
    return str(value).strip()


def _reading_option(name: str, value: Any) -> str | int:
    """The value as text or a whole number. What it means is for the reader to judge."""
    argument = f"{name} (--{name.replace('_', '-')}) is {value!r}"
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if name in _LEAST_COUNTS:
        if not is_whole or value < _LEAST_COUNTS[name]:
            raise InputError(f"{argument}. Give a whole number, {_LEAST_COUNTS[name]} or more.")
        return int(value)
    if name == "sheet" and is_whole:
        return int(value)
    if name == "dtype" and isinstance(value, np.dtype | type):
        return np.dtype(value).str
    if not isinstance(value, str) or not value:
        raise InputError(f"{argument}. Give it as text, or leave it out.")
    return str(value)


def _selector(argument: str, value: object) -> Selector:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    raise InputError(
        f"{argument} is of type {type(value).__name__}, but it selects a column of the source. Give a "
        "column's name or its index from 0. Separate arrays go together in a pandas DataFrame."
    )


def _companions(value: object) -> dict[str, Selector]:
    if not isinstance(value, Mapping):
        raise InputError('companions is not a mapping. Give it in the form {"velocity": "udot"}.')
    for key in value:
        require_choice("A key of companions", key, COMPANION_KEYS)
    return {str(key): _selector(f"companions[{key!r}]", column) for key, column in value.items()}
