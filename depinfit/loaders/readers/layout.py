"""How a text file is laid out, judged from its first lines: separators, columns, and the header."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from depinfit.core.errors import InputError
from depinfit.loaders.labels import is_time_name, seconds_in

Kind = Literal["number", "date", "text", "missing"]

_MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"))
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*")
# A spreadsheet's #N/A or #DIV/0! stands for a sample, and is no comment.
_COMMENT = re.compile(r"\s*(?:%|#(?!N/A|[A-Z/0]+[!?]))")
_UNIT = re.compile(r"[(\[].*[)\]]|[kMmµμun]?(?:N|V|Pa|m)(?:/\w+)?|Volts?|lbf")
_HEADINGS = (
    re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?"),  # t (s) force (N)
    re.compile(r"\S+(?: \S+)*"),  # headings of several words, set apart by wider spaces
    re.compile(r"[^\s(\[][^(\[]*[(\[][^)\]]*[)\]]"),  # headings of several words, each ended by its unit
)
_SAMPLE_LINES = 100


@dataclass(frozen=True)
class Dialect:
    """A delimiter of None is any run of white space."""

    delimiter: str | None
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if '"' in line:
            text = line if self.delimiter else " ".join(line.split())
            cells = next(csv.reader([text], delimiter=self.delimiter or " ", skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value, NaN if it is marked as missing, and None if it is no number."""
        if "_" in cell or (self.decimal == "," and "." in cell):
            return None
        try:
            return float(cell.replace(self.decimal, "."))
        except ValueError:
            return float("nan") if cell.lower() in _MISSING else None

    def kind(self, cell: str) -> Kind:
        if cell.lower() in _MISSING:
            return "missing"
        if self.number(cell) is not None:
            return "number"
        return "date" if _DATE.fullmatch(cell) else "text"


# Of two dialects that explain a file equally well, the earlier is taken.
_DIALECTS = (
    *(Dialect(delimiter, decimal) for delimiter in "\t;" for decimal in ".,"),
    Dialect(","),
    Dialect(None),
    Dialect(None, ","),
)


@dataclass(frozen=True)
class Layout:
    """`kinds`, `labels` and `units` have one entry a column. The samples start after `header_lines`."""

    dialect: Dialect
    kinds: tuple[Kind, ...]
    labels: tuple[str, ...]
    units: tuple[str, ...]
    header_lines: int


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def find_layout(lines: Sequence[str]) -> Layout:
    content = [line for line in lines if line.strip() and not is_comment(line)]
    # The later half is the least likely to be header.
    sample = content[len(content) // 2 :][-_SAMPLE_LINES:]
    fits = [(dialect, *_fit(sample, dialect)) for dialect in _DIALECTS]
    dialect, score, kinds = max(fits, key=lambda fit: fit[1])
    start = _first_sample_line(lines, dialect, kinds) if score else None
    if start is None:
        raise InputError(
            f"No table of numbers was found in the first {len(lines)} lines. "
            "Save one sample a line, with commas, semicolons, tabs or spaces between the columns."
        )
    return Layout(dialect, kinds, *_header(lines[:start], dialect, kinds), start)


def _fit(sample: Sequence[str], dialect: Dialect) -> tuple[float, tuple[Kind, ...]]:
    """How much of the sample a dialect explains, and the kind of each column."""
    rows = [dialect.split(line) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    if width < (2 if dialect.delimiter else 1):
        return 0.0, ()
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    counts = [Counter(map(dialect.kind, column)) for column in columns]
    present: tuple[Kind, ...] = ("number", "date", "text")
    kinds: tuple[Kind, ...] = tuple(
        max(present, key=count.__getitem__) if count.keys() - {"missing"} else "missing" for count in counts
    )
    if "number" not in kinds and "missing" not in kinds:
        return 0.0, kinds
    return sum(count.total() - count["text"] for count in counts) / width, kinds


def _first_sample_line(lines: Sequence[str], dialect: Dialect, kinds: tuple[Kind, ...]) -> int | None:
    measured = [index for index, kind in enumerate(kinds) if kind in ("number", "date")] or [0]
    start = None
    for number, line in enumerate(lines):
        if not line.strip() or is_comment(line):
            continue
        cells = dialect.split(line)
        # pandas heads unnamed columns with ",0,1".
        if len(cells) != len(kinds) or (cells[1:] and cells == ["", *map(str, range(len(cells) - 1))]):
            start = None
            continue
        found = [dialect.kind(cells[index]) for index in measured]
        if "text" not in found and (len(cells) == 1 or any(cells[index] for index in measured)):
            return number if start is None else start
        # A line that starts with a number is a damaged sample, if good ones follow it directly.
        if found[0] not in ("number", "date"):
            start = None
        elif start is None:
            start = number
    return None


def _header(
    lines: Sequence[str], dialect: Dialect, kinds: tuple[Kind, ...]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The labels and the units, from the last lines that have a cell for each column."""
    rows = [cells for line in lines if (cells := _headings(line.lstrip("#% "), dialect, kinds))]
    blank = ("",) * len(kinds)
    if len(rows) > 1 and _are_units(rows[-1]):
        return rows[-2], tuple(
            cell[1:-1] if cell[:1] + cell[-1:] in ("()", "[]") else cell for cell in rows[-1]
        )
    return (rows[-1] if rows else blank), blank


def _headings(line: str, dialect: Dialect, kinds: tuple[Kind, ...]) -> tuple[str, ...] | None:
    if len(kinds) == 1:
        label = line.strip().strip('"')
        is_heading = dialect.kind(label) == "text" and not re.search("[:=]", label)
        return (label,) if is_heading else None
    # numpy.savetxt writes its header as it is given, so that may have another delimiter than the samples.
    splits = [Dialect(mark).split(line) for mark in (dialect.delimiter or "\t", ",", ";")]
    if dialect.delimiter is None or dialect.delimiter not in line:
        splits += [dialect.split(line)] if '"' in line else [pattern.findall(line) for pattern in _HEADINGS]
    for cells in splits:
        while len(cells) > len(kinds) and not cells[-1]:
            cells.pop()
        if any(cells) and len(cells) <= len(kinds) and set(kinds[len(cells) :]) <= {"missing"}:
            return (*cells, *[""] * (len(kinds) - len(cells)))
    return None


def _are_units(cells: Sequence[str]) -> bool:
    known = any(_UNIT.fullmatch(cell) or seconds_in(cell) for cell in cells)
    return known and not any(map(is_time_name, cells))
