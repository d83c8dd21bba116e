"""Arguments that carry a unit: text such as "5 mm/min", pint quantities, durations and our own results."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from depinfit.core.conversion import require_factor
from depinfit.core.errors import InputError
from depinfit.core.option_schema import MEASURE, options_of
from depinfit.core.options import AllOptions
from depinfit.core.quantity import Quantity
from depinfit.core.units import Units, per

_Given = TypeVar("_Given", bound=Mapping[str, Any])


class Measure(NamedTuple):
    """A number and its unit, which is empty for a bare number."""

    number: float
    unit: str


def as_text(value: Any) -> Any:
    """A quantity or a duration as text, which a settings file can hold. Anything else stays as it is."""
    if isinstance(value, list | tuple):
        return type(value)(map(as_text, value)) if type(value) in (list, tuple) else value
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in ("generic", "M", "Y"):
        raise InputError(f"{value!r} is no definite time. Give it in seconds.")
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        second = np.timedelta64(1, "s")
        exact = value.to_timedelta64() if hasattr(value, "to_timedelta64") else np.timedelta64(value)
        return f"{float(exact / second)!r} s"
    if isinstance(value, Quantity):
        return f"{value.value!r} {value.unit}".strip()
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        if np.ndim(value.magnitude):
            return [as_text(item) for item in value]
        return f"{float(value.magnitude)!r} {value.units:~C}".strip()
    return value


def measure_in(value: Any) -> Measure | None:
    """The number and the unit of an argument, or None when it is a plain number, a word or nonsense."""
    text = as_text(value)
    match = MEASURE.fullmatch(text) if isinstance(text, str) else None
    return Measure(float(match[1]), re.sub(r"^/", "1/", match[2] or "")) if match else None


def number_in(name: str, value: Any, unit: str) -> Any:
    """An argument, or each of a list, as a number of `unit`. What carries no unit is left to be checked."""
    value = as_text(value)
    if isinstance(value, list | tuple):
        return [number_in(name, item, unit) for item in value] if any(map(measure_in, value)) else value
    measure = measure_in(value)
    if measure is None:
        return value
    what = f"{name} = {value!r}"
    return measure.number * (require_factor(measure.unit, unit, what) if measure.unit else 1.0)


def with_text(given: _Given) -> _Given:
    """The options, with each quantity as text."""
    known = options_of(AllOptions)
    texts = {name: as_text(value) for name, value in given.items() if name in known and known[name].measures}
    return cast(_Given, {**given, **texts})


def in_units(given: _Given, units: Units, **more: str) -> _Given:
    """The options as numbers in `units`. `more` has the units of other things that options measure."""
    targets = {
        "force": units.force,
        "length": units.length,
        "time": units.time,
        "speed": per(units.length, units.time),
        "frequency": per("1", units.time),
        **more,
    }
    known = options_of(AllOptions)
    numbers = {
        name: number_in(name, value, targets[known[name].measures])
        for name, value in given.items()
        if name in known and known[name].measures in targets
    }
    return cast(_Given, {**given, **numbers})
