"""Numbers as people write them: 8.13 ms, and not 8.13e-3 s."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

_EXPONENTS = {"p": -12, "n": -9, "µ": -6, "μ": -6, "u": -6, "m": -3, "c": -2, "": 0, "k": 3, "M": 6}
# Nobody times a run in ks or measures its travel in km.
_OFFERED = {"s": "pnµm", "m": "pnµm", "N": "pnµmkM", "V": "nµmk", "Hz": "mkM", "Pa": "kM"}
_LEADING = re.compile(rf"([{''.join(_EXPONENTS)}]?)({'|'.join(_OFFERED)})([²³]?)((?:[/·].+)?)")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def with_micro(unit: str) -> str:
    """µm for um."""
    return re.sub(r"\bu(?=[msNV]\b|[msNV][²³])", "µ", unit)


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """The factor and the unit in which `size` reads best. A unit that reads well already is kept."""
    unit = with_micro(unit)
    size, match = abs(size), _LEADING.fullmatch(unit)
    if not match or not 0 < size < math.inf or 0.1 <= size < 1000:
        return 1.0, unit
    prefix, base, power, rest = match.groups()
    degree = {"": 1, "²": 2, "³": 3}[power]
    choices = [(1.0, unit)] + [
        (10.0 ** ((_EXPONENTS[prefix] - _EXPONENTS[other]) * degree), f"{other}{base}{power}{rest}")
        for other in ("", *_OFFERED[base])
    ]
    # The prefixes of a square are 10⁶ apart, so it needs a wider range.
    for low, high in ((1, 1000), (0.001, 1000 if degree > 1 else math.inf)):
        if fitting := [choice for choice in choices if low <= size * choice[0] < high]:
            return fitting[0]
    return 1.0, unit


def amount(value: float, unit: str = "", digits: int = 3) -> str:
    """A number without an error, with its unit."""
    gain, unit = prefixed(value, unit)
    mantissa, _, power = f"{value * gain:.{digits}g}".partition("e")
    if power and 0 < int(power) < 6:
        mantissa, power = f"{float(f'{mantissa}e{power}'):,.0f}", ""
    return f"{mantissa.replace('-', '−')}{times_ten(int(power or 0))} {unit}".rstrip()


def times_ten(power: int) -> str:
    return f" × 10{str(power).translate(_SUPERSCRIPTS)}" if power else ""


def rounded(value: float, errors: Sequence[float], unit: str) -> tuple[list[str], int, str]:
    """The digits of a value and of its errors, their power of ten, and their unit."""
    gain, unit = prefixed(max(abs(value), *errors), unit)
    value, errors = value * gain, [error * gain for error in errors]
    magnitude = math.floor(math.log10(max(abs(value), *errors)))
    power = 0 if -4 < magnitude < 5 else magnitude
    # Two digits of the larger error, and one more at most so that the smaller does not print as zero.
    last = math.floor(math.log10(max(errors))) - 1
    last -= 0 < errors[0] < 10.0**last
    digits = max(0, power - last)
    return [f"{round(number, -last) / 10.0**power:.{digits}f}" for number in (value, *errors)], power, unit


def with_errors(value: float, errors: Sequence[float], unit: str) -> str:
    """As "8.13 ± 0.33 ms", or with two errors "8.13 ± 0.14 (stat) ± 0.30 (syst) ms"."""
    if not (math.isfinite(value) and all(map(math.isfinite, errors)) and max(errors) > 0):
        return amount(value, unit, 4)
    (number, *bars), power, unit = rounded(value, errors, unit)
    if len(bars) == 2:
        bars = [f"{bars[0]} (stat)", f"{bars[1]} (syst)"]
    text = " ± ".join([number.replace("-", "−"), *bars])
    return f"{f'({text}){times_ten(power)}' if power else text} {unit}".rstrip()


def percent(share: float) -> str:
    return f"{100 * share:.{0 if share >= 0.0995 else 1 if share >= 0.00095 else 2}f}%"


def duration(time: float, unit: str) -> str:
    """A time to plan by."""
    for name, seconds in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if unit == "s" and time >= 2 * seconds:
            return amount(time / seconds, name, 2)
    return amount(time, unit, 2)


def counted(number: int | str, noun: str) -> str:
    """As in "1 sweep" and "2 to 4 sweeps"."""
    return f"{number} {noun}{'s' * (str(number) != '1')}"


def listed(words: Sequence[str], joint: str = "and") -> str:
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)
