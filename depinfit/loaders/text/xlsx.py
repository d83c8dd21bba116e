"""Excel workbooks. A sheet is written out as tab-separated text, so it has the layout rules of text."""

from __future__ import annotations

import io
import re
import zipfile
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import compress, groupby, islice, pairwise
from pathlib import Path
from typing import Any

from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra
from depinfit.loaders import checks
from depinfit.loaders.options import NO_OPTIONS, ReadOptions
from depinfit.loaders.table import Table
from depinfit.loaders.text import limits
from depinfit.loaders.text.dialects import find_dialect
from depinfit.loaders.text.layout import HEAD_LINES, NoTableError, check_options, find_layout
from depinfit.loaders.text.reader import build_table, reading_of
from depinfit.loaders.text.source import Source

MAX_ROWS = 1_048_576  # As in Excel.
_OPTIONS = ("sheet", "decimal", "skip_rows", "header_rows")
_POINT = "\x01"
"""Stands for the point in a cell of numeric type, until the decimal mark of the text cells is known."""

_TABLE_ROWS = 10
"""A sheet with fewer rows of numbers holds notes or results."""

_FAR_COLUMNS, _FAR_ROWS = 64, 1000
"""Longer runs of empty columns and rows are closed up, so that a far note does not make the table vast."""

_EMPTY_SCANNED, _EMPTY_PARSED, _EMPTY_PER_FILLED = 30_000_000, 2_000_000, 30
"""Empty cells that take a few seconds to pass over and to parse, and those allowed for each filled one."""

_ROWS_PROBED = 500  # Of each sheet, to find the one that holds the table.
_NUMBER_CELL = re.compile(r"(?:^|\t)\W?\d")


def read_xlsx(path: Path, options: ReadOptions = NO_OPTIONS) -> Table:
    check_options(options, "a workbook", _OPTIONS)
    openpyxl = require_extra("openpyxl", "xlsx")
    # Given a file object, openpyxl does not insist on the suffix.
    with path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.require_unpacked_size(unpacked, path.stat().st_size, "Save the sheet as CSV.")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            title = _only_table(sheets) if options.sheet is None else _named_sheet([*sheets], options.sheet)
            used: Counter[int] = Counter()
            lines = _without_wide_gaps(list(_lines(sheets[title], used)), sorted(used))
    width = max((line.count("\t") for line in lines), default=0)
    _require_dense(title, len(lines) * width - _EMPTY_PARSED, used.total())
    text, delimiter, decimal = _as_text(lines, width, options)
    source = Source(lambda: io.BytesIO(text))
    try:
        layout = find_layout(source, replace(options, delimiter=delimiter, decimal=decimal))
    except NoTableError:
        raise InputError(
            f"No table of numbers was found in sheet {title!r}. Put one sample in each row. If the cells are "
            "formulas, open and save the workbook in a spreadsheet program, which stores their values."
        ) from None
    table = build_table("xlsx", source, layout, {"sheet": title, **reading_of(source, layout, _OPTIONS)})
    return replace(table, metadata={**table.metadata, "sheets": list(sheets)})


def _named_sheet(titles: list[str], wanted: str | int) -> str:
    """A name wins over an index, and an exact name over one in another case."""
    for spelt in (str, lambda name: name.strip().casefold()):
        matches = [title for title in titles if isinstance(wanted, str) and spelt(title) == spelt(wanted)]
        if matches:
            return matches[0]
    if str(wanted).isdecimal() and int(wanted) < len(titles):
        return titles[int(wanted)]
    raise InputError(f"sheet (--sheet) is {wanted!r}, but the workbook has only {_listing(titles, titles)}.")


def _only_table(sheets: dict[str, Any]) -> str:
    if not sheets:
        raise InputError("The workbook has no sheet with cells. Export it again.")
    counts = {
        title: sum(bool(_NUMBER_CELL.search(line)) for line in islice(_lines(sheet, Counter()), _ROWS_PROBED))
        for title, sheet in sheets.items()
    }
    most = max(counts, key=counts.__getitem__)
    tables = [
        title for title, count in counts.items() if count >= max(_TABLE_ROWS, min(counts[most] / 4, 64))
    ]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets hold a table: {_listing(tables, list(sheets))}. "
            "Choose one by name or index with sheet (--sheet)."
        )
    return most


def _listing(titles: list[str], every: list[str]) -> str:
    return ", ".join(f"{every.index(title)}: {title!r}" for title in titles)


def _lines(sheet: Any, used: Counter[int]) -> Iterator[str]:
    """Each row as text. `used` counts the filled cells of each column."""
    sheet.reset_dimensions()  # some programs state a wrong size
    size = scanned = filled = 0
    epoch = sheet.parent.epoch
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        line = ""
        if row:
            limits.require_columns(len(row))
            cells = ["" if value is None else _cell_text(value, epoch) for value in row]
            columns = list(compress(range(len(cells)), cells))
            used.update(columns)
            scanned, filled = scanned + len(cells), filled + len(columns)
            _require_dense(sheet.title, scanned - _EMPTY_SCANNED, filled)
            line = "\t".join(cells).rstrip("\t")
        size += len(line)
        if number > MAX_ROWS or size > checks.MAX_UNPACKED:
            raise InputError(
                f"Sheet {sheet.title!r} is beyond the limit of {MAX_ROWS:,} rows or "
                f"{checks.MAX_UNPACKED // limits.MIB:,} MiB. Save it as CSV."
            )
        yield line


def _require_dense(title: str, n_cells: int, n_filled: int) -> None:
    if n_cells > _EMPTY_PER_FILLED * n_filled:
        raise InputError(
            f"Sheet {title!r} is very wide and nearly empty. Copy the table alone to a new sheet."
        )


def _without_wide_gaps(lines: list[str], columns: list[int]) -> list[str]:
    runs = (run if is_filled else islice(run, _FAR_ROWS) for is_filled, run in groupby(lines, bool))
    lines = [line for run in runs for line in run]
    shown: list[int] = []
    for last, column in pairwise([-1, *columns]):
        shown += range(last + 1 if column - last <= _FAR_COLUMNS else column - 1, column + 1)
    if shown and len(shown) <= shown[-1]:
        rows = (line.split("\t") for line in lines)
        lines = [
            "\t".join(cells[index] for index in shown[: bisect_left(shown, len(cells))]) for cells in rows
        ]
    return lines


def _cell_text(value: object, epoch: datetime) -> str:
    if isinstance(value, datetime) and value.year <= epoch.year + 1:  # a time of day that ran past midnight
        from openpyxl.utils.datetime import to_excel

        value = timedelta(days=to_excel(value, epoch))  # type: ignore[no-untyped-call]
    if isinstance(value, float):
        return repr(value).replace(".", _POINT)
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    text = " ".join(str(value).splitlines()).replace("\t", " ")
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _as_text(lines: list[str], width: int, options: ReadOptions) -> tuple[bytes, str | None, str | None]:
    """The sheet as text, with its delimiter and decimal mark."""
    head = lines[(options.skip_rows or 0) :][:HEAD_LINES]
    if not width and not any(_POINT in line for line in head):
        # A text file that was opened with the wrong delimiter has each line in one cell.
        return "\n".join([*lines, ""]).encode(), None, options.decimal
    padded = "".join([line + "\t" * (width - line.count("\t")) + "\n" for line in lines])
    decimal = options.decimal
    if decimal is None:
        # Cells of numeric type say nothing about how the text cells write numbers.
        typed = re.compile(rf"\d*{_POINT}\d+(?:e[-+]\d+)?")
        neutral = [typed.sub("0", line) + "\t" * (width - line.count("\t")) for line in head]
        dialect = find_dialect(neutral, "tab", None)
        decimal = "," if dialect and any(column.decimal == "," for column in dialect.columns) else "."
    return padded.replace(_POINT, decimal).encode(), "tab", decimal
