"""The delimiter, the columns and their way of writing numbers, judged from a sample of lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from depinfit.core.errors import InputError
from depinfit.loaders.text import limits
from depinfit.loaders.text.cells import (
    Column,
    Dialect,
    Kind,
    is_comment,
    is_remark,
    kind_of,
    number_parts,
    number_pattern,
    split,
)

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";"} | dict.fromkeys(
    ("whitespace", "white space", "space", "spaces", " ")
)
_SAMPLE_LINES = 150  # Each is split by every delimiter, so their number sets the time.
_SAMPLE_CHARACTERS = 200_000  # The same bound for very wide tables.
_DIGIT = re.compile("[0-9]")
_READS = {mark: re.compile(number_pattern(mark, grouped=True)).fullmatch for mark in ".,"}
_THOUSANDS = re.compile(r"\D?[1-9]\d{0,2}(?:([.,])\d{3})+")
_PREFIXED_UNIT = re.compile(r"[pnuµμmkM]?(N|V|A|g|m|s|Pa)")
_GIVE_DECIMAL = "give decimal=',' (--decimal ,)"


@dataclass(frozen=True)
class _Fit:
    """The rows of the table that a delimiter finds, and how many digits in them are read as numbers."""

    delimiter: str | None
    rows: list[list[str]]
    digits: int

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0


def find_dialect(lines: Sequence[str], delimiter: str | None, decimal: str | None) -> Dialect | None:
    """`delimiter` and `decimal` are the user's, if given. None if the lines hold no table."""
    sample = _sample(lines)
    if delimiter is None:
        fit = _best_fit(sample, lines, decimal)
    else:
        fit = _fit(sample, DELIMITER_NAMES.get(delimiter, delimiter))
    if not fit.digits:
        return None
    columns = [_column(cells) for cells in zip(*fit.rows, strict=True)]
    _hide_metadata_beside(columns, fit.rows)
    if not any(column.kind == "number" for column in columns):
        return None
    _require_one_unit(columns, fit.rows)
    numbers = [
        [parts[1] for row in fit.rows if (parts := number_parts(row[index]))] if column.is_numeric else []
        for index, column in enumerate(columns)
    ]
    marks = [decimal] * len(columns) if decimal else _decimal_marks(numbers, fit.delimiter)
    for index, (mark, column_numbers) in enumerate(zip(marks, numbers, strict=True)):
        # One stray 1,234 among 1.233 and 1.235 is a slip, not a thousand times larger.
        grouped = sum(mark not in number for number in column_numbers) * 10 > len(column_numbers)
        grouped |= any("." in number and "," in number for number in column_numbers)
        columns[index] = replace(columns[index], decimal=mark, grouped=grouped)
    return Dialect(fit.delimiter, tuple(columns))


def _sample(lines: Sequence[str]) -> list[str]:
    """Lines with digits, from all over. The stride is odd, so that it does not follow a pattern of two."""
    lines = lines[:: len(lines) // (10 * _SAMPLE_LINES) | 1]
    content = [line for line in lines if _DIGIT.search(line) and not is_comment(line)]
    size = sum(map(len, content))
    stride = max(len(content) // _SAMPLE_LINES, min(size // _SAMPLE_CHARACTERS, len(content) // 4))
    return content[:: stride | 1]


def _best_fit(sample: list[str], lines: Sequence[str], decimal: str | None) -> _Fit:
    spaces = _fit(sample, None)
    fits = [_fit(sample, mark) for mark in "\t;|," if any(mark in line for line in sample)]
    best = max([spaces, *fits], key=lambda fit: fit.digits)
    # Spaces and commas also occur within cells, so they may find numbers in what is text.
    plausible = [fit for fit in fits if fit.width > 1 and fit.digits >= 0.7 * best.digits]
    if sure := [fit for fit in plausible if fit.delimiter != ","]:
        return max(sure, key=lambda fit: fit.digits)
    if plausible and spaces.digits >= 0.9 * best.digits:
        (commas,) = plausible
        if any("," in cell and kind_of(cell) != "text" for cell in spaces.rows[len(spaces.rows) // 2]):
            return commas if _commas_delimit(commas, spaces, lines, decimal) else spaces
        return commas if commas.digits >= spaces.digits else spaces
    return best


def _commas_delimit(commas: _Fit, spaces: _Fit, lines: Sequence[str], decimal: str | None) -> bool:
    """Whether lines such as 1,5 are two columns. The header tells, or else the digits."""
    if decimal == ",":
        return False
    if spaces.width > 1 and all(number_parts(row[0]) for row in spaces.rows):
        return False
    for line in filter(lambda line: "," in line, lines[:100]):
        names = split(line, ",")
        if len(names) == commas.width and all(kind_of(name) != "number" for name in names):
            return True
    firsts, seconds = ([row[index] for row in commas.rows] for index in (0, 1))
    if any(re.match(r"0\d", cell) for cell in seconds) or "-0" in firsts:
        return False
    counts = [int(match[1]) for line in lines[-50:] if (match := re.match(r"(\d{1,18}),", line))]
    steps = {later - earlier for earlier, later in pairwise(counts)}
    if len(counts) > 3 and len(steps) == 1 and min(steps) > 0:
        return True
    raise InputError(
        f"A line such as {','.join(commas.rows[len(firsts) // 2])!r} could be two columns, or have a decimal "
        f"comma. For columns give delimiter=',' (--delimiter ,). For a decimal comma {_GIVE_DECIMAL}."
    )


def _fit(sample: list[str], delimiter: str | None) -> _Fit:
    """The table starts at the first row with the commonest pattern of numbers and text."""
    rows = [split(line, delimiter) for line in sample]
    limits.require_columns(max(map(len, rows), default=0))
    digits = [[_digits_read(cell) for cell in row] for row in rows]
    patterns = [tuple(map(bool, counts)) for counts in digits]
    weights: Counter[tuple[bool, ...]] = Counter()
    for pattern, counts in zip(patterns, digits, strict=True):
        weights[pattern] += sum(counts)
    if not weights.total():
        return _Fit(delimiter, [], 0)
    commonest = max(weights, key=weights.__getitem__)
    width = len(commonest)
    # Metadata to the right may fill most rows, but the last ones show where the table ends.
    last = rows[-1]
    is_narrower = 1 < len(last) < width and patterns[-1] == commonest[: len(last)]
    if is_narrower and not rows[patterns.index(commonest)][len(last)]:
        commonest, width = patterns[-1], len(last)
    full_rows = [i for i, row in enumerate(rows) if len(row) >= width and is_remark(row[width:], delimiter)]
    first = patterns.index(commonest)
    return _Fit(
        delimiter,
        [rows[i][:width] for i in full_rows if i >= first],
        sum(sum(digits[i][:width]) for i in full_rows),
    )


def _digits_read(cell: str) -> int:
    parts = number_parts(cell)
    return len(_DIGIT.findall(parts[1] if parts else cell)) if parts or kind_of(cell) == "stamp" else 0


def _column(cells: Sequence[str]) -> Column:
    if {cell.upper() for cell in cells} <= {"AM", "PM"}:
        return Column("am/pm")
    counts = Counter(map(kind_of, cells))
    filled = len(cells) - counts["empty"]
    kind: Kind = (
        "stamp" if 2 * counts["stamp"] > filled else "number" if 5 * counts["number"] > filled else "text"
    )
    if not filled or (kind == "number" and 2 * filled < len(cells)):
        kind = "empty"
    affixes = Counter((parts[0].strip(), parts[2].strip()) for parts in map(number_parts, cells) if parts)
    prefix, tag = max(affixes, key=affixes.__getitem__, default=("", ""))
    return Column(kind, prefix=prefix, tag=tag) if kind == "number" else Column(kind)


def _hide_metadata_beside(columns: list[Column], rows: list[list[str]]) -> None:
    """Count as text the values next to a column of keys that ends above the end of the table."""
    for index in range(1, len(columns)):
        is_confined = not rows[-1][index - 1] and all(row[index - 1] for row in rows if row[index])
        if columns[index - 1].kind == "text" and is_confined:
            columns[index] = Column("text")


def _require_one_unit(columns: list[Column], rows: list[list[str]]) -> None:
    """A meter that changes its range writes 900 mV and then 1.1 V."""
    for index, column in enumerate(columns):
        if column.kind == "number":
            tags = {parts[2].strip() for row in rows if (parts := number_parts(row[index]))}
        elif index and column.kind == "text" and columns[index - 1].kind == "number":
            tags = {row[index] for row in rows}
        else:
            continue
        units = {match[0]: match[1] for match in map(_PREFIXED_UNIT.fullmatch, sorted(tags)) if match}
        if len(set(units.values())) < len(units):
            raise InputError(
                f"The unit after the values changes from line to line ({', '.join(units)}). "
                "Convert the samples to one unit, or record them in a fixed range."
            )


def _decimal_marks(numbers: list[list[str]], delimiter: str | None) -> list[str]:
    """Each column's decimal mark: the one that reads more of it, or else more of the whole table."""
    votes = [sum(bool(_READS["."](n)) - bool(_READS[","](n)) for n in column) for column in numbers]
    usual = "," if sum(votes) < 0 else "."
    for column in (column for column, vote in zip(numbers, votes, strict=True) if not vote):
        if (match := next(filter(None, map(_THOUSANDS.fullmatch, column)), None)) is None:
            continue
        # 1,234 is in doubt unless other columns tell. So is 1.234 between semicolons, or beside 987.
        has_hundreds = any(re.fullmatch(r"\D?\d{3}", number) for number in column)
        is_open = not any(votes) and (match[1] == "," or delimiter == ";" or has_hundreds)
        if is_open or (has_hundreds and match[1] == usual == ","):
            whole, other = match[0].replace(match[1], ""), "." if match[1] == "," else ","
            raise InputError(
                f"{match[0]} could be a decimal fraction or {whole}, and no other number tells which. "
                f"For the fraction give decimal={match[1]!r} (--decimal {match[1]}), and for {whole} give "
                f"decimal={other!r} (--decimal {other})."
            )
    return [usual if not vote else "." if vote > 0 else "," for vote in votes]
