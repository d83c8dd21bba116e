"""The one exception and the one warning category that users need to know."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection
from typing import Any


class InputError(ValueError):
    """The input cannot be used. The message gives the cause and the fix."""


class DepinfitWarning(UserWarning):
    """A result needs care. The message starts with the warning's code."""


def require_positive(name: str, value: float, *, or_zero: bool = False, fix: str = "") -> float:
    """Return `value` as a float, or refuse it when it is not a finite positive number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return number
    allowed = "zero or a positive number" if or_zero else "a positive number"
    raise InputError(f"{name} is {value!r}, but it must be {allowed}. {fix or f'Correct {name}.'}")


def require_finite(name: str, value: object) -> float:
    """Return `value` as a float, or refuse it when it is not a finite number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise InputError(f"{name} is {value!r}, but it must be a finite number. Correct {name}.")


def require_range(name: str, value: Any) -> tuple[float, float]:
    """Return `value` as two floats, or refuse it when it is not a start and a larger end."""
    try:
        first, last = (float(end) for end in value)
    except (TypeError, ValueError):
        first = last = math.nan
    if isinstance(value, str) or not first < last:
        raise InputError(f"{name} is {value!r}, which is no range. Give two numbers, the smaller first.")
    return first, last


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse `value` when it is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}, which is unknown. Use one of: {', '.join(choices)}.")
