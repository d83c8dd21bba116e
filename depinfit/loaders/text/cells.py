"""The cells of a line, and the numbers in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from depinfit.loaders.text.stamps import is_stamp

Kind = Literal["number", "stamp", "text", "empty", "am/pm"]

MISSING = ("nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
_MISSING = frozenset(word.lower() for word in MISSING)
_BLANKS = " \t\xa0\u202f\u3000\u200b\ufeff\f\x1a"
_MINUSES = "−–‐‑‒－"
_GROUP_MARKS = " \xa0\u202f\u2009'’"
# A spreadsheet's #N/A or #DIV/0! stands for a sample, and is no comment. Nor is its ##### for "too wide".
_COMMENT = re.compile(r"\s*(?:%|//|#(?!N/A|NV\b|[A-Z/0]+[!?]|#{2,7}(?:[,;\t]|$)))")
_FAILED_READING = re.compile(r"#[A-Z/0]+[!?]|#{3,7}|OVER\w*|OVL\w*|ERR|-{1,2}|\?+")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．", "0123456789.")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
# A negative number as accounts write it. A row such as (1), (2) is a heading.
_ACCOUNTED = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_NUMBERED, _SPACES = re.compile(r"\(\d+\)"), re.compile(r"[ \t]+")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells without their quotes and padding. A delimiter of None is any run of spaces and tabs."""
    if delimiter is None:
        line, delimiter = _SPACES.sub(" ", line.strip(_BLANKS)), " "
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line.lstrip("\ufeff")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip(_BLANKS) for cell in cells]


@cache
def number_pattern(decimal: str, *, grouped: bool, barred: str = "") -> str:
    """A regular expression for a number in which the characters `barred` do not occur.

    The other of point and comma sets off thousands if a fraction follows, or else only if `grouped`.
    """
    other = "." if decimal == "," else ","
    sign = f"[-+{_MINUSES}]?"
    fraction = "(?!)" if decimal in barred else rf"[{decimal}][0-9]+"
    bare_point = r"|\." if decimal == "." else ""
    forms = [rf"(?:[0-9]+(?:{fraction}{bare_point}|)|{fraction})(?:[eEdD]{sign}[0-9]+)?"]
    marks = "".join(mark for mark in _GROUP_MARKS + other * grouped if mark not in barred)
    forms.append(rf"[1-9][0-9]{{0,2}}(?:[{marks}][0-9]{{3}})+(?:{fraction})?")
    if not grouped and other not in barred:
        forms.append(rf"[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+{fraction}")
    return f"{sign}(?:{'|'.join(forms)})"


# The parts of "F= 1.5 N", with either decimal mark.
_ANY_NUMBER = re.compile(
    r"(?P<prefix>[^\W\d][\w ]{0,30}[:=] *|['$€£])?"
    rf"(?P<number>{number_pattern('.', grouped=True)}|{number_pattern(',', grouped=True)})"
    r"(?P<tag>[ \xa0\u202f]*(?:[^\W\d_]|[°%€])[\w/°%^·]{0,11})??"
)
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)


def number_parts(cell: str) -> tuple[str, str, str] | None:
    """The text before a number, the number, and the text after it."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return "", cell, ""
    accounted = _ACCOUNTED.fullmatch(cell) if "." in cell or "," in cell else None
    match = _ANY_NUMBER.fullmatch(f"-{accounted[1] or accounted[2]}" if accounted else cell)
    return match and (match["prefix"] or "", match["number"], match["tag"] or "")


def kind_of(cell: str) -> Kind:
    if not cell:
        return "empty"
    if number_parts(cell) or cell.lower() in _MISSING or _INFINITY.fullmatch(cell):
        return "number"
    return "stamp" if is_stamp(cell) else "text"


@dataclass(frozen=True)
class Column:
    """What a column holds, and how it writes numbers. One that is mostly empty may hold some too."""

    kind: Kind
    decimal: str = "."
    grouped: bool = False
    prefix: str = ""
    tag: str = ""

    @property
    def is_measured(self) -> bool:
        return self.kind in ("number", "stamp")

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "empty")

    def pattern(self, barred: str = "") -> str:
        """A regular expression for a cell that holds a number or says that it is missing."""
        number = number_pattern(self.decimal, grouped=self.grouped, barred=barred)
        gap = "" if " " in barred else "[ \xa0\u202f]*"
        prefix = self.prefix and f"(?:{re.escape(self.prefix)}{gap})?"
        tag = self.tag and f"(?:{gap}{re.escape(self.tag)})?"
        return f"{prefix}(?:{number}|{'|'.join(MISSING)}){tag}"

    def number(self, cell: str) -> float | None:
        """The cell's value, NaN if it is empty or marked as missing, and None if it cannot be read."""
        if self.decimal == "." and _PLAIN_NUMBER.fullmatch(cell):  # the common case, ten times as fast
            return float(cell)
        if not cell or cell.lower() in _MISSING:
            return math.nan
        cell = cell.translate(_FULL_WIDTH)
        if self._cell.fullmatch(cell):
            return float(self._plain(cell))
        if (match := _ACCOUNTED.fullmatch(cell)) and self._cell.fullmatch(size := match[1] or match[2]):
            return -float(self._plain(size))
        return float(cell) if _INFINITY.fullmatch(cell) else None

    def numbers(self, cells: Iterable[str]) -> NDArray[np.float64]:
        """The values of many cells, with no loop in Python. Each must match `pattern` or be empty."""
        return np.array([*map(float, self._plain("\n".join(cells)).split("\n"))])

    def reads(self, cell: str) -> bool:
        if self.kind == "stamp":
            return not cell or is_stamp(cell)
        return self.number(cell) is not None

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        return re.compile(self.pattern())

    @cached_property
    def _translation(self) -> dict[int, str | None]:
        dropped = dict.fromkeys(_GROUP_MARKS + _BLANKS + ".,")
        return str.maketrans(dropped | dict.fromkeys(_MINUSES, "-") | {self.decimal: ".", "d": "e", "D": "e"})

    def _plain(self, text: str) -> str:
        """Lines of cells as Python spells numbers."""
        text = f"\n{text}\n"
        if self.prefix:
            text = text.replace(f"\n{self.prefix}", "\n")
        # The markers go first, because a tag such as N or A ends some of them.
        for word in MISSING:
            text = text.replace(word, "\0")
        if self.tag:
            text = re.sub(f"{re.escape(self.tag)}[ \t]*\n", "\n", text)
        text = text.translate(self._translation).replace("\n\n", "\n\0\n").replace("\n\n", "\n\0\n")
        return text[1:-1].replace("\0", "nan")


@dataclass(frozen=True)
class Dialect:
    """How the lines of samples are written. A delimiter of None is any run of spaces and tabs.

    If `keyed`, a line that starts with a letter is a key and its values, though they look like samples.
    """

    delimiter: str | None
    columns: tuple[Column, ...]
    keyed: bool = False

    @cached_property
    def measured(self) -> tuple[int, ...]:
        return tuple(index for index, column in enumerate(self.columns) if column.is_measured)

    @cached_property
    def decimal(self) -> str:
        return next((column.decimal for column in self.columns if column.kind == "number"), ".")

    def cells(self, line: str) -> list[str] | None:
        """A cell for each column. With too many or too few, there is no telling which value belongs where."""
        cells, width = split(line, self.delimiter), len(self.columns)
        if self.keyed and line[:1].isalpha():
            return None
        if len(cells) <= self.measured[-1] or not is_remark(cells[width:], self.delimiter):
            return None
        return cells[:width] + [""] * (width - len(cells))

    def is_sample(self, line: str) -> bool:
        cells = None if is_comment(line) else self.cells(line)
        return (
            cells is not None
            and all(self.columns[index].reads(cells[index]) for index in self.measured)
            and any(cells[index] and not _NUMBERED.fullmatch(cells[index]) for index in self.measured)
        )

    def starts_as_sample(self, line: str) -> bool:
        first = self.measured[0]
        cells = split(line, self.delimiter)[first:]
        return bool(cells and cells[0]) and (
            self.columns[first].reads(cells[0]) or is_failed_reading(cells[0])
        )


def is_remark(extra: list[str], delimiter: str | None) -> bool:
    """Whether the cells to the right of a table are empty, or start with words that stand apart from it."""
    first = next(filter(None, extra), None)
    if first is None:
        return True
    return delimiter is not None and (not extra[0] or (first[0].isalpha() and kind_of(first) == "text"))


def is_failed_reading(cell: str) -> bool:
    """Whether a cell is what a meter or a spreadsheet writes in place of a value."""
    return _FAILED_READING.fullmatch(cell) is not None
