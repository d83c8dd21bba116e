"""The names and the units of the columns, from the lines above the samples."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from depinfit.loaders.labels import is_time_name, is_unit, seconds_in, split_label
from depinfit.loaders.text.cells import Dialect, is_comment, kind_of, split
from depinfit.loaders.text.metadata import is_key

_HEADINGS = (
    re.compile(r"[^\s(\[]+(?:\s{0,9}[(\[][^)\]]{0,40}[)\]])?"),  # t (s) force (N)
    re.compile(r"\S+(?: \S+)*"),  # headings of several words, set apart by wider spaces
    re.compile(r"[^\s(\[][^(\[]{0,80}[(\[][^)\]]{0,40}[)\]]"),  # the same, each ended by its unit
)
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_ASIDE = re.compile(r"(?<=\w)\s*[(\[][^)\]]*[)\]]")
_LOG_LINE = re.compile(r"\W*(?:INFO|WARN(?:ING)?|DEBUG|ERROR|NOTE)\b|\[?(?:\d{4}-\d\d-\d\d|\d\d:\d\d)|sep=.$")
_RULE = re.compile(r"[-=_*~+|\s]*[-=_*~]{3}[-=_*~+|\s]*")
_LINES_SEARCHED = 60  # Names stand close above the samples.
_LONGEST_HEADING = 200  # A line with more characters a column is prose.

Row = tuple[str, ...]


@dataclass(frozen=True)
class Header:
    """`line` is the index of the line of names. The rows may be longer than those of the samples."""

    names: Row = ()
    units: Row = ()
    line: int | None = None


def find_header(lines: Sequence[str], dialect: Dialect, *, given: bool = False) -> Header:
    """The last row with a heading for each column, or the last two if they are names and units.

    If the lines are `given` as the header, the first holds the names whatever it looks like.
    """
    candidates = [
        (number, row)
        for number, line in _joined_lines(lines)
        if (row := _headings(line, dialect, given)) and (given or _could_be_names(row, line, dialect))
    ]
    # A spreadsheet pads a title with empty cells.
    full = [(number, row) for number, row in candidates if any(row[1:]) or is_unit(row[0])]
    if not given and len(dialect.measured) > 1 and full:
        candidates = full
    if not candidates:
        return Header()
    rows = [row for _, row in candidates]
    for index in range(len(rows) - 1, max(len(rows) - 4, 0), -1):
        if _are_units(rows[index], rows[index - 1], strictly=index < len(rows) - 1):
            return Header(rows[index - 1], _bare(rows[index]), candidates[index - 1][0])
    if given:
        return Header(rows[0], _bare(rows[1]) if rows[1:] else (), candidates[0][0])
    if rows[1:] and _are_units(rows[-2], rows[-1], strictly=True):
        return Header(rows[-1], _bare(rows[-2]), candidates[-2][0])
    if all(_BRACKETED.fullmatch(cell) for cell in rows[-1] if cell):
        return Header((), _bare(rows[-1]), candidates[-1][0])
    # A log line between the names and the samples may happen to have a cell for each column.
    if rows[1:] and candidates[-2][0] == candidates[-1][0] - 1 and _are_surely_names(rows[-2]):
        is_sentence = len(rows[-1]) > 1 or " " in rows[-1][0]
        if is_sentence and not _are_surely_names(rows[-1]):
            candidates.pop()
    return Header(candidates[-1][1], (), candidates[-1][0])


def _are_surely_names(row: Row) -> bool:
    labels = list(map(split_label, row))
    is_text = all(kind_of(cell) != "number" for cell in row)
    return is_text and any(is_time_name(name) or is_unit(unit or "") for name, unit in labels)


def _joined_lines(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The last lines and their indices. A heading in quotes may run over a line end."""
    number = max(len(lines) - _LINES_SEARCHED, 0)
    while number < len(lines):
        line, count = lines[number], 1
        if re.search(r'(?:^|[,;\t])"[^"]*$', line) and line.count('"') % 2:
            longer = (" ".join(lines[number : number + more]) for more in range(2, 12))
            line, count = next(((j, n) for n, j in enumerate(longer, 2) if not j.count('"') % 2), (line, 1))
        yield number, line
        number += count


def _headings(line: str, dialect: Dialect, given: bool) -> Row | None:
    if len(line) > _LONGEST_HEADING * (len(dialect.columns) + 20):
        return None
    if is_comment(line):
        line = line.lstrip("#%/ ")
    line = line.lstrip("\ufeff")
    delimiter, needed = dialect.delimiter, dialect.measured[-1] + 1
    if len(dialect.columns) == 1 and delimiter is None and not re.search(r'\t|  |"', line.strip()):
        return (line.strip(),) if line.strip() else None
    splits = [split(line, delimiter or "\t")]
    if delimiter is None or delimiter not in line:
        # numpy.savetxt writes its header as it is given, so that may have another delimiter than the samples.
        splits += [split(line, mark) for mark in ",;"]
        splits += [] if '"' in line else [pattern.findall(line) for pattern in _HEADINGS]
        splits += [split(line, None)] if '"' in line or line.lstrip().startswith(("(", "[")) else []
    if delimiter is None:  # a split with a heading for every column goes first
        splits.sort(key=lambda cells: sum(map(bool, cells)) != len(dialect.columns))
    for cells in filter(any, splits):
        while len(cells) > needed and not cells[-1]:
            cells.pop()
        may_be_longer = delimiter is not None and cells is splits[0]
        if needed <= len(cells) <= len(dialect.columns) or (may_be_longer and len(cells) > needed):
            return tuple(cells)
    for cells in filter(any, splits):
        if row := _spread(cells, dialect):
            return row
    return tuple(splits[0] if delimiter else split(line, None)) if given and line.strip() else None


def _spread(cells: list[str], dialect: Dialect) -> Row | None:
    """Too few headings, where it is clear which columns have none: tags, or the date before a time."""
    columns = dialect.columns
    places = [
        i
        for i in dialect.measured
        if not (columns[i].kind == "stamp" and i + 1 < len(columns) and columns[i + 1].kind == "stamp")
    ]
    if dialect.delimiter is not None or len(cells) != len(places):
        return None
    by_place = dict(zip(places, cells, strict=True))
    return tuple(by_place.get(index, "") for index in range(len(columns)))


def _could_be_names(row: Row, line: str, dialect: Dialect) -> bool:
    is_named = row[0].isalpha() and _are_surely_names(row)  # A column may be called NOTE or ERROR.
    if (_LOG_LINE.match(line.lstrip('"')) and not is_named) or _RULE.fullmatch(" ".join(row)[:200]):
        return False
    # What stands in brackets, or over a column without samples, does not make a line one of keys and values.
    over_samples = [row[index] for index in dialect.measured if index < len(row)]
    if len(over_samples) > 1 and all(kind_of(cell) == "text" for cell in over_samples):
        row = tuple(over_samples)
    row = tuple(_ASIDE.sub("", cell) if re.search("[:=]", cell) else cell for cell in row)
    first = row[0]
    if len(dialect.measured) == 1 and not any(row[1:]):
        return kind_of(first) == "text" and not re.search("[:=]", first)
    has_time = any(is_time_name(split_label(cell)[0]) for cell in row)
    if any(cell in (":", "=") or (re.search(r"=\s*[-+]?\d", cell) and not has_time) for cell in row):
        return False
    if any(kind_of(cell) == "stamp" for cell in row):
        return False
    # A key and its value look like two names.
    filled = [cell for cell in row if cell]
    if any(cell.endswith((":", "=")) for cell in filled) and not all(cell.endswith(":") for cell in filled):
        return False
    has_value = len(filled) in (2, 3) and kind_of(filled[1]) == "number" and kind_of(first) == "text"
    return not (
        has_value and (is_key(first) or not filled[1].isdigit()) and not is_time_name(split_label(first)[0])
    )


def _are_units(row: Row, names: Row, *, strictly: bool) -> bool:
    """Unless `strictly`, half of the cells suffice. But "w, N" are two names, though one could be a unit."""
    cells = [cell for cell in row if kind_of(cell) == "text" and not re.fullmatch("(?i)units?:?", cell)]
    known = [cell for cell in cells if _BRACKETED.fullmatch(cell) or is_unit(cell)]
    if not known or any(map(is_time_name, cells)):
        return False
    if any(is_time_name(name) and seconds_in(unit) for name, unit in zip(names, row, strict=False)):
        return True
    is_clear = len(known) > 1 or len(known[0]) > 1 or known == ["s"]
    return known == cells or (not strictly and is_clear and 2 * len(known) >= len(cells))


def _bare(units: Row) -> Row:
    bare = (unit[1:-1].strip() if _BRACKETED.fullmatch(unit) else unit for unit in units)
    return tuple("" if unit == "-" else unit for unit in bare)
