"""The one exception and the one warning category that users need to know."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

EXTREME = 1e50
"""The largest size of a number, and the inverse of the smallest. Errors of Δ are sums of fourth powers, and
floats end near 1e±308. In SI units, no measurement comes close."""


class InputError(ValueError):
    """The input cannot be used. The message gives the cause and the fix."""


class DepinfitWarning(UserWarning):
    """A result needs care. The message starts with the warning's code."""


@contextmanager
def within_limits() -> Iterator[None]:
    """Refuse work that memory or floating point cannot hold. Also a decorator."""
    try:
        yield
    except MemoryError as error:
        size = f" ({error})" if str(error) else ""
        raise InputError(
            f"There is not enough memory{size}. Check the arguments, or use a part of the record, or store "
            "it uncompressed as .npy or HDF5, which are read piece by piece."
        ) from error
    except (OverflowError, FloatingPointError, ZeroDivisionError) as error:
        raise InputError(
            f"A number became too large or too small to compute with ({error}). Check the arguments and "
            "the data for extreme values, or use other units."
        ) from error


def require_moderate(name: str, number: float) -> float:
    """Return `number`, or refuse it when its powers would overflow or vanish."""
    if number and not 1 / EXTREME <= abs(number) <= EXTREME:
        raise InputError(
            f"{name} is {number:.3g}, which is too {'small' if abs(number) < 1 else 'large'} to compute "
            f"with. Correct it, or use units in which it is between {1 / EXTREME:g} and {EXTREME:g}."
        )
    return number


def _as_float(value: object) -> float:
    """NaN for what is no real number, or an integer beyond all floats."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            return float(value)
    return math.nan


def require_positive(name: str, value: float, *, or_zero: bool = False, fix: str = "") -> float:
    """Return `value` as a float, or refuse it when it is not a finite positive number."""
    number = _as_float(value)
    if math.isfinite(number) and (number > 0 or (or_zero and number == 0)):
        return require_moderate(name, number)
    allowed = "zero or a positive number" if or_zero else "a positive number"
    raise InputError(f"{name} is {value!r}, but it must be {allowed}. {fix or f'Correct {name}.'}")


def require_finite(name: str, value: object) -> float:
    """Return `value` as a float, or refuse it when it is not a finite number."""
    if math.isfinite(number := _as_float(value)):
        return number if abs(number) < 1 else require_moderate(name, number)
    raise InputError(f"{name} is {value!r}, but it must be a finite number. Correct {name}.")


def require_range(name: str, value: Any) -> tuple[float, float]:
    """Return `value` as two floats, or refuse it when it is not a start and a larger end."""
    try:
        first, last = (float(end) for end in value)
    except (TypeError, ValueError, OverflowError):
        first = last = math.nan
    if isinstance(value, str) or not first < last:
        raise InputError(f"{name} is {value!r}, which is no range. Give two numbers, the smaller first.")
    return first, last


def kind_of(value: object) -> str:
    """What a value is, for a message."""
    name = type(value).__name__
    return "None" if value is None else f"{'an' if name[0] in 'AEIOUaeiou' else 'a'} {name}"


def require_kind(function: str, value: object, kind: Any, wanted: str) -> None:
    """Refuse an argument that is not of `kind`. `wanted` names that kind, and where to get one."""
    if not isinstance(value, kind):
        raise InputError(f"{function} cannot take {kind_of(value)}. Give {wanted}.")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse `value` when it is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}, which is unknown. Use one of: {', '.join(choices)}.")
