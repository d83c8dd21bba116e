"""What a heading says: a name, a unit, and whether either means time."""

from __future__ import annotations

import re

DAY_SECONDS = 86_400

_SPELLINGS = {
    1e-12: "ps psec picosecond",
    1e-9: "ns nsec nanosecond nano",
    1e-6: "us usec microsecond micro",
    1e-3: "ms msec millisecond milli millisec",
    1.0: "s sec second",
    60.0: "min minute",
    3600.0: "h hr hour",
    float(DAY_SECONDS): "d day",
}
_SECONDS = {
    spelling: seconds
    for seconds, words in _SPELLINGS.items()
    for word in words.split()
    for spelling in ([word, f"{word}s"] if len(word) > 2 else [word])
}
_RATE = re.compile(
    r"([mkKMGg]?)(?:[Hh][Zz]|(?i:hertz|sps)|(?:[Ss]|Sa|[Ss]amples|pts|points)/s(?:ec(?:ond)?)?)"
)
_RATE_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "g": 1e9}
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_BRACKETED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_TIME_NAME = re.compile(r"t|(?i:(?:elapsed|total|test|run|rel|relative)?[ _]?times?|zeit|temps|tiempo|czas)")
# Symbols that are as often names, such as F, T and h, are left out.
_SYMBOL = (
    r"(?:[pnµμumckMG]?(?:N|V|A|Pa|m|g|s|Hz|J|Ω|Ohm)|[µμumk][TW]|in|lbf?|kips?|[pk]si|k?gf|lbs|Oe|rad|min|sec)"
)
_UNIT = re.compile(
    rf"{_SYMBOL}(?:\^?-?\d|[²³])?(?:[/·*]{_SYMBOL}(?:\^?-?\d|[²³])?)+|{_SYMBOL}(?:\^-?\d|[²³])?|%|°[CF]?|Nm|-"
    r"|(?i:(?:milli|micro|kilo)?(?:volt|newton|amp|ampere|met(?:er|re)|gram|count|degree)s?)"
    r"|deg ?[CF]?|a\.u\."
)
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[_/,\s]\s*)(\w+)")
_SLASHED = re.compile(r"(.+?)\s+(?:/|in)\s+(\S+)")
_INNER_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}|<([^<>]*)>")
_WORDS = re.compile(r"[^\s_,:;()\[\]-]+")
_CAMEL = re.compile(r"(?<=[a-z]{3})(?=[A-Z])")
_LENGTH = r"(?i:[nµμumc]m|microns?)"
# A word in a heading, and the units that may then end it. Elsewhere F_s is static and x_m measured.
_ENDINGS = {
    r"time|stamp|elapsed|clock|zeit|temps|^t$|^ts$": None,
    r"veloc|speed|^vel$|^v$|udot": rf"(?:{_LENGTH}|m|in)/\w+",
    r"force|load|kraft|weight|friction": r"[nµμumkM]?N|k?gf?|lb[fs]?|(?i:newtons?|grams?|volts?)|m?V",
    r"pos|disp|exten|drive|depth|travel|stroke|dist|height|^[uw]$": rf"{_LENGTH}|m|inch",
}
_SURE_TIME = r"[nµμm]s|[nµμum]sec|(?i:(?:milli|micro|nano)(?:second)?s)"
_SURE_UNIT = rf"us|[nµμumk]N|[µμum]V|[kMG]Pa|{_LENGTH}(?:/\w+)?"
_QUOTIENT = re.compile(r"(.+?)(?:\s*/\s*|[\s_]per[\s_])([^/]+)|(.+?)[\s·*.]+(\w+?)(?:\^?-1|⁻¹)")


def seconds_in(unit: str | None, *, any_case: bool = True) -> float | None:
    """The seconds in one `unit`, or None when it is no unit of time.

    Without `any_case`, short symbols must be in lower case: mS and H are not times.
    """
    word = (unit or "").split(" since ")[0].strip().removesuffix(".").replace("µ", "u").replace("μ", "u")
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


def kind_in(unit: str | None) -> str | None:
    """The kind of signal that surely has this unit."""
    amount, per = split_quotient(unit or "") or (unit or "", "")
    if re.fullmatch(rf"{_LENGTH}|m|in|inch", amount):
        return "velocity" if seconds_in(per) else None if per else "position"
    is_force = re.fullmatch(r"[pnµμumckM]?N|k?gf|lbf|(?i:newtons?)", amount)
    return "force" if is_force and not per else "velocity" if is_force and seconds_in(per) else None


def is_time_name(name: str) -> bool:
    """Whether a column of this name holds time. A capital T is as often a temperature."""
    return _TIME_NAME.fullmatch(name.strip()) is not None


def split_label(label: str) -> tuple[str, str | None]:
    """The name and unit in "Load (N)", "Load [N]", "Load / N", "time_ms" or "t/s".

    Where the unit stands less plainly, as in "Force_kN" or "Time (ms) - Plot 0", the name is the whole label.
    """
    label = label.translate(_WIDE_BRACKETS).strip()
    inner = [match[match.lastindex or 0].strip() for match in _INNER_BRACKETS.finditer(label)]
    units = [text for text in inner if is_unit(text) and text != "A"]  # as likely a sample's name
    if (match := _BRACKETED.fullmatch(label)) and match[1] and (last := (match[2] or match[3] or "").strip()):
        return (label, units[-1]) if units and last not in units and last[0].isalnum() else (match[1], last)
    if (match := _SUFFIXED.fullmatch(label)) and is_time_name(match[1]) and seconds_in(match[2]):
        return match[1], match[2]
    if (match := _SLASHED.fullmatch(label)) and is_unit(match[2]):
        return match[1], match[2]
    if units and len(label) > len(units[-1]) + 2:
        return label, units[-1]
    return re.sub(r"(?<=.)\s*(?:\(\s*\)|\[\s*\])$", "", label), _ending_unit(label)


def _ending_unit(label: str) -> str | None:
    """The unit that ends "timestamp_ms", "elapsedMillis", "Load,kN" or "speed_mm_per_min"."""
    words: list[str] = [word for word in _WORDS.findall(_CAMEL.sub(" ", label)) if word.lower() != "per"]
    *name, last = words or [""]
    if len(name) > 1 and re.fullmatch(f"{_LENGTH}|m", name[-1]) and seconds_in(last):
        last = f"{name.pop()}/{last}"
    elif "/" in last and not is_unit(last):
        before, _, last = last.rpartition("/")
        name.append(before)
    for hint, units in _ENDINGS.items():
        if any(re.search(hint, word, re.IGNORECASE) for word in name):
            fits = re.fullmatch(units, last) if units else seconds_in(last, any_case=len(last) > 1)
            return last if fits else None
    return last if re.fullmatch(_SURE_TIME + (f"|{_SURE_UNIT}" if name else ""), last) else None


def split_quotient(unit: str) -> tuple[str, str] | None:
    """The numerator and the denominator of "mm/s" or "mm s-1"."""
    match = _QUOTIENT.fullmatch(unit.strip())
    return (match[1] or match[3], match[2] or match[4]) if match else None
