"""The values in a block of lines. pandas' compiled parser reads all but the lines that need a closer look."""

from __future__ import annotations

import io
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depinfit.loaders.text.cells import MISSING, Column, Dialect, is_comment
from depinfit.loaders.text.source import plain_line_ends

Values = dict[int, NDArray[Any]]
"""Numbers, or dates and times as text, by the index of their column. They have a row for every line."""


@dataclass
class Block:
    """`blank` and the keys of `strays` are the rows that are no samples. `faults` are rows by column."""

    values: Values
    blank: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    strays: dict[int, str] = field(default_factory=dict)
    faults: defaultdict[int, list[int]] = field(default_factory=lambda: defaultdict(list))

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))


@dataclass(frozen=True)
class BlockParser:
    """`heading` is a line of names that would pass for a sample where it repeats."""

    dialect: Dialect
    heading: str | None = None

    def __call__(self, block: bytes) -> Block:
        if not block.endswith(b"\n"):
            block += b"\n"
        try:
            return Block(self._read_clean(block))
        except ValueError:
            return self._read_closely(plain_line_ends(block))

    def read_whole(self, path: Path, skip: int, first_lines: list[str]) -> Block | None:
        """A clean file of numbers, or None. Given the path, pandas maps the file and uses threads."""
        columns = self.dialect.columns
        is_plain = all(column.is_numeric and self._is_plain(column) for column in columns)
        if self.heading is not None or not is_plain or _is_old_pandas():
            return None
        first_lines = [line for line in first_lines if line.strip()]
        try:
            frame = self._frame(path, range(len(columns)), checked=False, skip=skip)
        except ValueError:
            return None
        if frame.shape[1] != len(columns):
            return None
        values = {index: frame[index].to_numpy() for index in range(len(columns))}
        # pandas counts the lines to skip in its own way where they hold quotes or stray line ends.
        start = self("\n".join(first_lines).encode()).values
        agrees = all(np.array_equal(values[i][: len(first_lines)], start[i], equal_nan=True) for i in start)
        return Block(values) if agrees else None

    def _read_clean(self, block: bytes) -> Values:
        """Raises ValueError if a line needs a closer look, or if pandas might misread one in silence."""
        columns = self.dialect.columns
        if (
            b"\0" in block
            or (self.heading is not None and f"\n{self.heading}".encode() in b"\n" + block)
            or (not columns[0].is_numeric and (b"#" in block or b"%" in block or b"//" in block))
        ):
            raise ValueError("a damaged line, a heading or a comment")
        if any(column.tag for column in columns):
            bare = replace(self.dialect, columns=tuple(replace(column, tag="") for column in columns))
            return BlockParser(bare)._read_clean(self._without_tags(plain_line_ends(block)))
        if not all(self._is_plain(column) for column in columns if column.is_numeric):
            raise ValueError("numbers that pandas cannot read")
        return self._read(block, checked=False)

    def _without_tags(self, block: bytes) -> bytes:
        counts = Counter(column.tag.encode() for column in self.dialect.columns if column.tag)
        lines = block.count(b"\n")
        for tag in sorted(counts, key=len, reverse=True):
            expected = len(block) - len(tag) * counts[tag] * lines
            for end in (self.dialect.delimiter or " \t").encode() + b"\n":
                block = block.replace(tag + bytes([end]), bytes([end]))
            if len(block) != expected:
                raise ValueError("a line with other tags")
        return block

    def _is_plain(self, column: Column) -> bool:
        return not (column.prefix or column.tag) and column.decimal == self.dialect.decimal

    def _read_closely(self, block: bytes) -> Block:
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        blank = np.flatnonzero(np.diff(ends, prepend=-1) == 1)
        text = block.decode(errors="replace")
        odd: dict[int, str] = {}
        plain_parts, row, position = [], 0, 0
        for match in self._odd_lines.finditer(text):
            row += text.count("\n", position, match.start())
            odd[row] = match[0]
            plain_parts.append(text[position : match.start()])
            position = match.end()
        clean = "".join([*plain_parts, text[position:]]).encode()
        try:
            values = self._read(clean, checked=True)
        except ValueError:
            values = self._read(clean, checked=True, as_text=True)
        result = Block(values, blank)
        for row, line in odd.items():
            self._read_line(line, row, result)
        return result

    def _read_line(self, line: str, row: int, result: Block) -> None:
        dialect = self.dialect
        cells = None if is_comment(line) or line == self.heading else dialect.cells(line)
        # A line such as "Mean, 1.2" is no sample, though it has a number where the signal is.
        if cells is None or not (dialect.starts_as_sample(line) or dialect.is_sample(line)):
            result.strays[row] = line
            return
        for index, values in result.values.items():
            column, cell = dialect.columns[index], cells[index]
            value = column.number(cell) if column.is_numeric else cell
            if value is None:
                result.faults[index].append(row)
            else:
                values[row] = value

    def _frame(
        self, source: Path | io.BytesIO, floats: Collection[int], *, checked: bool, skip: int = 0
    ) -> pd.DataFrame:
        """Unless the lines have been `checked`, an empty cell raises ValueError as any other fault does."""
        columns = dict(enumerate(self.dialect.columns))
        markers = {i: [*MISSING, ""] if checked or columns[i].kind == "empty" else MISSING for i in floats}
        options: dict[str, Any] = {
            "sep": self.dialect.delimiter or r"\s+",
            "decimal": self.dialect.decimal,
            "dtype": {
                i: float if i in markers else "S1" if c.kind == "text" else object for i, c in columns.items()
            },
            "na_values": markers,
            "keep_default_na": False,
            # A block needs a row for every line. In a lone column, a blank line is a gap.
            "skip_blank_lines": isinstance(source, Path) and len(self.dialect.measured) > 1,
            "skipinitialspace": not isinstance(source, Path),  # it costs a fifth of the time
            "encoding_errors": "replace",
            "compression": None,
        }
        # Settings by column cost pandas a time that grows as the square of their number.
        if len(floats) == len(columns) and all(words == markers[0] for words in markers.values()):
            options |= {"dtype": float, "na_values": markers[0]}
        if _is_old_pandas():
            options["float_precision"] = "round_trip"
        frame: pd.DataFrame = pd.read_csv(source, header=None, skiprows=skip, **options)
        return frame

    def _read(self, block: bytes, *, checked: bool, as_text: bool = False) -> Values:
        columns = dict(enumerate(self.dialect.columns))
        floats = {i for i, c in columns.items() if c.is_numeric and self._is_plain(c) and not as_text}
        wanted = [index for index, column in columns.items() if column.kind != "text"]
        if not block.isascii():
            block = block.replace("−".encode(), b"-")
        # A first line of the full width keeps pandas from taking the width from the block.
        ruler = (self.dialect.delimiter or " ").join("0" * len(columns)).encode() + b"\n"
        frame = self._frame(io.BytesIO(ruler + block), floats, checked=checked)
        if b'"' in block and len(frame) != block.count(b"\n") + 1:
            raise ValueError("an open quote has swallowed lines")
        values: Values = {}
        for index in wanted:
            cells = frame[index].to_numpy()[1:]
            if index not in floats and columns[index].is_numeric:
                values[index] = columns[index].numbers(cells)
            else:
                values[index] = cells.copy() if checked else cells
        return values

    @cached_property
    def _odd_lines(self) -> re.Pattern[str]:
        """Matches each line that is neither empty nor plainly a sample."""
        dialect = self.dialect
        mark = dialect.delimiter
        between = re.escape(mark) if mark else "[ \t]+"
        needed = dialect.measured[-1] + 1
        first, *cells = (self._cell_pattern(column) for column in dialect.columns)
        line = first
        for or_end, group in (("", cells[: needed - 1]), ("| *$", cells[needed - 1 :])):
            for cell, same in groupby(group):
                line += f"(?:{between}{cell}{or_end}){{{len(list(same))}}}"
        edge = "" if mark else "[ \t]*"
        heading = "" if self.heading is None else f"(?!{re.escape(self.heading)}$)"
        # The first measured cell must not be empty, or a row of delimiters would pass.
        filled = (
            f'(?!(?:[^{between}\n]*{between}){{{dialect.measured[0]}}}[ "]*(?:{between}|$))'
            if mark
            else r'(?![ \t]*"")'
        )
        comment = "" if dialect.columns[0].is_measured else r"(?!\s*(?:[#%]|//))"
        return re.compile(f"^(?!{heading}{comment}{filled}{edge}{line}{edge}$).+", re.MULTILINE)

    def _cell_pattern(self, column: Column) -> str:
        mark = self.dialect.delimiter
        barred = mark or " \t"
        if column.is_numeric:
            bare, quoted = column.pattern(barred), f"(?:{column.pattern()})?"
        else:
            start = "(?=[0-9])" if column.kind == "stamp" else ""
            bare, quoted = f'{start}[^{re.escape(barred)}"\n\0]+', f'{start}(?:[^"\n\0]|"")*'
        cell = f'(?:{bare}|"{quoted}")' if mark is None else f' *(?:{bare} *|"{quoted}"|)'
        # Atomic, or a bad line would be tried again in every way that each of its cells can match.
        return f"(?>{cell}(?![^{re.escape(barred)}\n]))"


def _is_old_pandas() -> bool:
    """Before 3.1 it has one thread, ends a number at a zero byte, and drops the last digits of 0.000…"""
    return tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
