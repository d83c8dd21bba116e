"""Where the samples start. Metadata and names may be numbers too, and the first samples may be damaged."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders.table import FEWEST_ROWS
from depinfit.loaders.text.cells import Dialect, is_comment, is_failed_reading, kind_of, split
from depinfit.loaders.text.header import find_header
from depinfit.loaders.text.stamps import is_stamp

_LONG_RUN = 50
"""So many samples in a row are surely the table, and no summary above it."""

_MOST_CELLS = 50_000  # A very wide table is judged from fewer rows, to save time.
_WHOLE = re.compile(r"\d+")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+(?![.\d])")


def find_first_sample(lines: Sequence[str], skip: int, dialect: Dialect) -> tuple[int, tuple[Note, ...]]:
    """The index of the first line of samples, and a note if a line before it may be one too."""
    *earlier, run = _runs(lines, skip, dialect)
    while earlier and _is_same_table(earlier[-1], run, lines, skip, dialect):
        run = earlier.pop() + run
    start, first = run[0], lines[run[0]]
    rest = _Rows([lines[number] for number in run[1:_LONG_RUN]], dialect)
    after = earlier[-1][-1] + 1 if earlier else skip
    if find_header(lines[after:start], dialect).line is None:
        if rest.are_numbered_by(first):
            return start + 1, ()
        if (
            rest.have_fractions
            and _is_whole(first, dialect)
            and rest.are_far_from(first)
            and not rest.lead_back_to(first)
        ):
            return start + 1, (_doubt(start, lines),)
        if earlier:
            return start, (_doubt(earlier[-1][0], lines),)
    while start > skip and _is_damaged_sample(start - 1, lines, rest):
        start -= 1
    return start, ()


def _doubt(number: int, lines: Sequence[str]) -> Note:
    return Warn.GAPS.note(
        f"Line {number + 1} ({lines[number][:40]!r}) is unlike the samples after it, and is taken as header. "
        f"If it is a sample, give skip_rows={number} and header_rows=0 (--skip-rows, --header-rows)."
    )


def _runs(lines: Sequence[str], skip: int, dialect: Dialect) -> list[list[int]]:
    """The runs of lines that read as samples, up to the first long one, or else the longest."""
    runs: list[list[int]] = [[]]
    for number in range(skip, len(lines)):
        line = lines[number]
        if dialect.is_sample(line):
            runs[-1].append(number)
            if len(runs[-1]) == min(_LONG_RUN, max(_MOST_CELLS // len(dialect.columns), FEWEST_ROWS + 1)):
                break
        elif runs[-1] and line.strip() and not is_comment(line):
            runs.append([])
    return runs[: runs.index(max(runs, key=len)) + 1]


def _is_same_table(
    above: list[int], below: list[int], lines: Sequence[str], skip: int, dialect: Dialect
) -> bool:
    """Whether the text between two runs interrupts one table. Otherwise the upper run is metadata."""
    between = lines[above[-1] + 1 : below[0]]
    names = find_header(between, dialect).names
    if names and len(dialect.measured) > 1:
        upper_names = find_header(lines[skip : above[0]], dialect).names
        if upper_names == names or any(
            find_header([line], dialect).names == names for line in lines[skip : above[0]]
        ):
            return True
        if not upper_names or len(between) > 1:
            return False
    elif len(above) > 2:
        return True
    rest = _Rows([lines[number] for number in below[:_LONG_RUN]], dialect)
    last = lines[above[-1]]
    is_count = rest.have_fractions and _is_whole(last, dialect) and any(_values(last, dialect))
    return not (is_count or rest.are_far_from(last))


class _Rows:
    """The first samples, against which a doubtful line is compared. Too few of them show nothing."""

    def __init__(self, lines: Sequence[str], dialect: Dialect) -> None:
        self.dialect = dialect
        enough = len(lines) >= FEWEST_ROWS
        unknown = np.full((2, len(dialect.measured)), np.nan)
        self._values = np.array([_values(line, dialect) for line in lines]) if enough else unknown
        self.have_fractions = enough and not any(_is_whole(line, dialect) for line in lines)
        steps = np.diff(self._values[:FEWEST_ROWS], axis=0)
        is_even = (np.abs(steps - steps[0]) < 0.1 * steps[0]).all(axis=0)
        self._steps = np.where(is_even, steps[0], np.nan)

    def are_far_from(self, line: str) -> bool:
        """Whether a value lies several ranges outside the range of its column."""
        values = _values(line, self.dialect)
        low, high = np.fmin.reduce(self._values), np.fmax.reduce(self._values)
        margin = np.where(high > low, 5 * (high - low), np.inf)
        return bool(((values < low - margin) | (values > high + margin)).any())

    def lead_back_to(self, line: str, following: str | None = None) -> bool:
        """Whether a column that rises evenly takes one step from `line` to the line that follows it."""
        after = self._values[0] if following is None else _values(following, self.dialect)
        return bool((np.abs(after - self._steps - _values(line, self.dialect)) < 0.1 * self._steps).any())

    def are_numbered_by(self, line: str) -> bool:
        """Whether a line is the 0, 1, 2 with which pandas and others head columns that have no names."""
        cells = split(line, self.dialect.delimiter)
        names = [cell for cell in cells if cell]
        counts = any(names == [str(first + n) for n in range(len(names))] for first in (0, 1))
        if not counts or len(cells) < 2 or self.lead_back_to(line):
            return False
        return not cells[0] or (len(names) > 1 and (self.have_fractions or not np.isnan(self._steps).all()))


def _cells(line: str, dialect: Dialect) -> list[str]:
    cells = split(line, dialect.delimiter)
    return [cells[index] if index < len(cells) else "" for index in dialect.measured]


def _values(line: str, dialect: Dialect) -> NDArray[np.float64]:
    pairs = zip(dialect.measured, _cells(line, dialect), strict=True)
    values = np.array([dialect.columns[index].number(cell) for index, cell in pairs], dtype=float)
    return np.where(np.abs(values) < 1e300, values, np.nan)


def _is_whole(line: str, dialect: Dialect) -> bool:
    return all(_WHOLE.fullmatch(cell) for cell in _cells(line, dialect) if cell)


def _is_damaged_sample(number: int, lines: Sequence[str], rest: _Rows) -> bool:
    dialect, line = rest.dialect, lines[number]
    if is_comment(line) or dialect.is_sample(line) or rest.are_far_from(line):
        return False
    cells = _cells(line, dialect)
    if len(cells) == 1:
        return is_failed_reading(cells[0]) or (bool(_FRACTION.match(cells[0])) and not is_stamp(cells[0]))
    has_value = not np.isnan(_values(line, dialect)).all()
    if rest.lead_back_to(line, lines[number + 1]) or (has_value and any(map(is_failed_reading, cells))):
        return True
    # Names may be numbers too, but seldom fractions, and not under other names.
    has_fraction = any(_FRACTION.match(cell) and kind_of(cell) == "number" for cell in cells)
    if dialect.starts_as_sample(line):
        return dialect.cells(line) is not None and (has_fraction or is_stamp(cells[0]))
    return has_fraction and find_header(lines[number - 1 : number], dialect).line is not None
