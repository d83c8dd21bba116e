"""What a heading says: a name, a unit, and whether either means time."""

from __future__ import annotations

import re

_SPELLINGS = {
    1e-12: "ps psec picosecond",
    1e-9: "ns nsec nanosecond",
    1e-6: "us usec microsecond",
    1e-3: "ms msec millisecond",
    1.0: "s sec second",
    60.0: "min minute",
    3600.0: "h hr hour",
    86400.0: "d day",
}
_SECONDS = {
    spelling: seconds
    for seconds, words in _SPELLINGS.items()
    for word in words.split()
    for spelling in ([word, f"{word}s"] if len(word) > 2 else [word])
}
_RATE = re.compile(r"([mkKMG]?)(?:[Hh][Zz]|(?i:hertz|sps)|(?:S|Sa|[Ss]amples|pts|points)/s(?:ec(?:ond)?)?)")
_RATE_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_BRACKETED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_TIME_NAME = re.compile(r"t|(?i:(?:elapsed|total|test|run|rel|relative)?[ _]?times?|zeit|temps|tiempo|czas)")
# Symbols that are as often names, such as F, T and h, are left out.
_SYMBOL = (
    r"(?:[pnµμumckMG]?(?:N|V|A|Pa|m|g|s|Hz|J|Ω|Ohm)|[µμumk][TW]|in|lbf?|kips?|[pk]si|[kg]f|Oe|rad|min|sec)"
)
_UNIT = re.compile(
    rf"{_SYMBOL}(?:\^?-?\d|[²³])?(?:[/·*]{_SYMBOL}(?:\^?-?\d|[²³])?)+|{_SYMBOL}(?:\^-?\d|[²³])?|%|°[CF]?|Nm|-"
    r"|(?i:(?:milli|micro|kilo)?(?:volt|newton|amp|ampere|met(?:er|re)|gram|count|degree)s?)"
    r"|deg ?[CF]?|a\.u\."
)
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[_/,\s]\s*)(\w+)")
_SLASHED = re.compile(r"(.+?)\s+(?:/|in)\s+(\S+)")
_QUOTIENT = re.compile(r"(.+?)\s*/\s*([^/]+)|(.+?)[\s·*.]+(\w+?)(?:\^?-1|⁻¹)")


def seconds_in(unit: str | None, *, any_case: bool = True) -> float | None:
    """The seconds in one `unit`, or None when it is no unit of time.

    Without `any_case`, short symbols must be in lower case: mS and H are not times.
    """
    word = (unit or "").split(" since ")[0].strip().replace("µ", "u").replace("μ", "u")
    return _SECONDS.get(word.lower() if any_case or len(word) > 2 else word)


def hertz_in(unit: str) -> float | None:
    """The hertz in one `unit`, such as "kHz" or "MS/s", or None when it is no unit of a sampling rate."""
    if match := _RATE.fullmatch(unit.strip()):
        return _RATE_PREFIXES[match[1]]
    counted, time = split_quotient(unit) or ("", "")
    seconds = seconds_in(time) if counted.lower() in ("1", "samples", "points") else None
    return seconds and 1 / seconds


def is_unit(text: str) -> bool:
    """Whether a cell is surely a unit, and no name."""
    return _UNIT.fullmatch(text) is not None or (
        len(text) > 1 and seconds_in(text, any_case=False) is not None
    )


def is_time_name(name: str) -> bool:
    """Whether a column of this name holds time. A capital T is as often a temperature."""
    return _TIME_NAME.fullmatch(name.strip()) is not None


def split_label(label: str) -> tuple[str, str | None]:
    """The name and unit in "Load (N)", "Load [N]", "Load / N" or, for times alone, "time_ms" and "t/s"."""
    label = label.translate(_WIDE_BRACKETS).strip()
    if (match := _BRACKETED.fullmatch(label)) and match[1]:
        return match[1], (match[2] or match[3] or "").strip() or None
    if (match := _SUFFIXED.fullmatch(label)) and is_time_name(match[1]) and seconds_in(match[2]):
        return match[1], match[2]
    if (match := _SLASHED.fullmatch(label)) and is_unit(match[2]):
        return match[1], match[2]
    return label, None


def split_quotient(unit: str) -> tuple[str, str] | None:
    """The numerator and the denominator of "mm/s" or "mm s-1"."""
    match = _QUOTIENT.fullmatch(unit.strip())
    return (match[1] or match[3], match[2] or match[4]) if match else None
