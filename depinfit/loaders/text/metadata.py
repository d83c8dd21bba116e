"""What the text above and beside the samples states: the step, the count, a channel's name and unit."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from depinfit.loaders.labels import hertz_in, seconds_in
from depinfit.loaders.text.cells import Column, Dialect, split

# Keys are compared in lower case, without spaces and punctuation.
_STEP = re.compile(
    r"(?:sampl(?:e|ing)|time|scan|log(?:ging)?|acquisition)(?:interval|period|step|increment)|sampl(?:e|ing)time"
    r"|x?dt|δt|delta[tx]|[xt]inc(?:r|rement)?|hresolution|abtast(?:intervall|zeit)"
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)|acquisition)(?:rate|freq(?:uency)?)|fs|samplespersec(?:ond)?|abtast(?:rate|frequenz)"
    r"|messrate|fréquencedéchantillonnage"
)
# These also name other things, such as the speed of a crosshead, so they count only with a fitting unit.
_VAGUE_STEP = re.compile("interval|increment|step")
_VAGUE_RATE = re.compile("(?:data|scan|log(?:ging)?)?rate")
_COUNT = re.compile("recordlength|(?:numberof|num|noof|n)(?:data)?(?:points|samples)")
_NAME = re.compile("source|channel(?:name)?")
_UNIT = re.compile("(?:vertical|y|v)units?")
_AXIS_UNIT = re.compile("(?:horizontal|x|h)units?")
_KEY_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|(?:_| in )(s|[mµun]s|[kM]?[Hh]z))?[\s:=]*")
_VALUE_AND_UNIT = re.compile(
    r"([-+]?[\d.,]*\d(?:[ '’\xa0\u202f]\d{3})*(?:[eE][-+]?\d+)?)\s*[(\[]?([^\s,;)\]]*).*"
)
_IN_TEXT = re.compile(
    r"([^\W\d][^:=,;\t]{0,60}?)\s*[:=]\s*([^\s:=]+(?: \d{3}\b)*(?: (?![^\s:=]+ ?[:=])[^\s:=]+)?)"
)
_WITHOUT_COLON = re.compile(r"([^\W\d][^\d:=]{0,60}?)\s+([-+.]?\d.*)")
_MOST_CHARACTERS = 2000  # Of a line, so that the search for keys stays quick.


@dataclass(frozen=True)
class Stated:
    """`step` is in seconds. `name`, `unit` and `axis_unit` are for a table of one channel."""

    step: float | None = None
    count: int | None = None
    name: str = ""
    unit: str = ""
    axis_unit: str = ""


def is_key(cell: str) -> bool:
    key, _ = _key_and_unit(cell)
    return any(keys.fullmatch(key) for keys in (_STEP, _RATE, _VAGUE_RATE, _VAGUE_STEP, _COUNT))


def pairs_in(lines: Iterable[str], delimiter: str | None) -> Iterator[tuple[str, str]]:
    """Each key with its value and unit, whether they share a cell or have one each."""
    for line in lines:
        line = line[:_MOST_CHARACTERS].lstrip("#%/ ")
        mark = delimiter or next((mark for mark in "\t;," if re.search(rf"[^\d\s] *{mark}", line)), "\t")
        cells = [*split(line, mark), "", ""]
        for cell, value, after in zip(cells, cells[1:], cells[2:], strict=False):
            if pairs := _IN_TEXT.findall(cell) or _WITHOUT_COLON.findall(cell):
                *whole, (key, last) = pairs
                yield from whole
                if not _is_cut(last, value, mark):
                    yield key, f"{last} {value}"
            elif cell[:1].isalpha() and value and not _is_cut(value, after, mark):
                yield cell, f"{value} {after}" if value[-1].isdigit() and not after[:1].isdigit() else value


def find_stated(pairs: Sequence[tuple[str, str]], dialect: Dialect) -> Stated:
    entries = [(*_key_and_unit(key), value.strip()) for key, value in pairs]

    def text_of(keys: re.Pattern[str]) -> str:
        return next((value.split("  ")[0] for key, _, value in entries if keys.fullmatch(key)), "")

    axis_unit, count = text_of(_AXIS_UNIT), text_of(_COUNT)
    has_start = any(key == "start" for key, _, _ in entries)
    steps = []
    for key, unit, text in entries:
        number, after = _number_and_unit(text, dialect.decimal)
        key = "xincrement" if key == "increment" and has_start else key
        if 0 < number < math.inf and (step := _step(key, number, unit or after, axis_unit)):
            steps.append(step)
    # A rate and a step that are both stated may differ by their rounding.
    agree = steps and max(steps) <= 1.01 * min(steps)
    number, _ = _number_and_unit(count, dialect.decimal)
    return Stated(
        steps[0] if agree else None,
        int(number) if math.isfinite(number) else None,
        text_of(_NAME),
        text_of(_UNIT),
        axis_unit,
    )


def _is_cut(value: str, after: str, delimiter: str) -> bool:
    """Whether the delimiter may have cut a number such as 1,000 or 0,5 in two."""
    return delimiter == "," and value.isdigit() and after[:1].isdigit() and after != value


def _key_and_unit(cell: str) -> tuple[str, str]:
    match = _KEY_AND_UNIT.fullmatch(cell[-100:])
    key, unit = (match[1], match[2] or match[3] or "") if match else (cell, "")
    return re.sub(r"[\W_]", "", key.lower()), unit


def _number_and_unit(text: str, decimal: str) -> tuple[float, str]:
    """NaN for what is no number, and for 1,000 or 1.000 where the samples have the other decimal mark."""
    match = _VALUE_AND_UNIT.fullmatch(text)
    if match is None:
        return math.nan, ""
    as_samples, other = (
        Column("number", mark, grouped=True).number(match[1]) for mark in (decimal, ",."[decimal == ","])
    )
    if decimal == "," and None not in (as_samples, other) and "." in match[1]:
        return math.nan, ""
    number = other if as_samples is None else as_samples
    return math.nan if number is None else number, match[2]


def _step(key: str, number: float, unit: str, axis_unit: str) -> float | None:
    if _STEP.fullmatch(key) or (unit and _VAGUE_STEP.fullmatch(key)):
        seconds = seconds_in(unit or axis_unit or "s")
        return seconds and number * seconds
    if _RATE.fullmatch(key) or (unit and _VAGUE_RATE.fullmatch(key)):
        if hertz := hertz_in(unit or "Hz"):
            return 1 / (number * hertz)
        seconds = seconds_in(unit) if _RATE.fullmatch(key) else None  # "Sampling rate: 10 ms"
        return seconds and number * seconds
    return None
