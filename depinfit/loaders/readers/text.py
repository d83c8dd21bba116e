"""Delimited text. A clean table goes through pandas' compiled parser, any other line by line."""

from __future__ import annotations

import codecs
import io
import math
from array import array
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.loaders.readers.builder import TableBuilder
from depinfit.loaders.readers.layout import Layout, find_layout, is_comment
from depinfit.loaders.table import Table

HEAD_LINES = 2000
"""The lines from which the layout is judged."""

Columns = dict[int, NDArray[Any]]
"""The samples, by the index of their column."""


def read_text(path: Path) -> Table:
    content, encoding = _as_utf8(path.read_bytes())
    stream = io.BytesIO(content)
    head = [line for _, line in zip(range(HEAD_LINES), stream, strict=False)]
    lines = [line.decode().rstrip("\n") for line in head]
    layout = find_layout(lines)
    body = sum(map(len, head[: layout.header_lines]))
    stream.seek(body)
    columns = _parse_clean(stream, layout)
    unreadable: dict[int, list[int]] = {}
    if columns is None:
        stream.seek(body)
        columns, unreadable = _parse_lines(stream, layout)

    builder = TableBuilder()
    for index, (label, unit) in enumerate(zip(layout.labels, layout.units, strict=True)):
        values = columns.get(index)
        if values is None or (not label and layout.kinds[index] == "missing" and np.isnan(values).all()):
            builder.skip(label)
            continue
        if layout.kinds[index] == "date":
            values = _dates(values)
        # An unnamed first column beside named ones is the row index that pandas and R write.
        is_index = index == 0 and not label and any(layout.labels)
        notes = (_gap_note(label or str(index), unreadable[index]),) if unreadable.get(index) else ()
        builder.add(label, values, unit or None, coordinate=is_index, notes=notes)
    reading = {
        "encoding": encoding,
        "delimiter": layout.dialect.delimiter or "white space",
        "decimal": layout.dialect.decimal,
        "header_lines": layout.header_lines,
    }
    return builder.table("text", {"header": lines[: layout.header_lines]}, reading)


def _as_utf8(content: bytes) -> tuple[bytes, str]:
    """The text in UTF-8 with plain line ends and no blank lines at its end, and the encoding it had."""
    encoding = "utf-8"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content, encoding = content.decode("utf-16").encode(), "utf-16"
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\0" in content:
        raise InputError(
            "The file holds zero bytes, so it is damaged or in a binary format that cannot be read. "
            "Export the samples as delimited text, .npy, .mat or netCDF."
        )
    if not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            content, encoding = content.decode("cp1252", errors="replace").encode(), "cp1252"
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\n \x1a"), encoding


def _parse_clean(stream: io.BytesIO, layout: Layout) -> Columns | None:
    """The columns, or None if any line needs a closer look."""
    import pandas as pd

    numeric = [index for index, kind in enumerate(layout.kinds) if kind in ("number", "missing")]
    try:
        frame = pd.read_csv(
            stream,
            sep=layout.dialect.delimiter or r"\s+",
            decimal=layout.dialect.decimal,
            header=None,
            dtype={index: np.float64 if index in numeric else str for index in range(len(layout.kinds))},
            skip_blank_lines=len(layout.kinds) > 1,
            float_precision="round_trip",  # the default drops the last digits of 0.000…
        )
    except ValueError:
        return None
    if frame.shape[1] != len(layout.kinds):
        return None
    for index, kind in enumerate(layout.kinds):
        if kind != "missing" and frame[index].hasnans:
            return None
    return {index: frame[index].to_numpy() for index, kind in enumerate(layout.kinds) if kind != "text"}


def _parse_lines(stream: io.BytesIO, layout: Layout) -> tuple[Columns, dict[int, list[int]]]:
    """The columns, with a gap for each cell that cannot be read, and the line numbers of those cells."""
    dialect, width = layout.dialect, len(layout.kinds)
    numbers = {index: array("d") for index, kind in enumerate(layout.kinds) if kind in ("number", "missing")}
    dates: dict[int, list[str]] = {index: [] for index, kind in enumerate(layout.kinds) if kind == "date"}
    unreadable: dict[int, list[int]] = {index: [] for index in numbers}
    blank_is_gap = width == 1 and not _is_double_spaced(stream)
    for number, raw in enumerate(stream, start=layout.header_lines + 1):
        line = raw.decode().rstrip("\n")
        if is_comment(line) or not (line.strip() or blank_is_gap):
            continue
        cells = dialect.split(line)
        # With a cell too many or too few, there is no telling which value belongs to which column.
        fits = not any(cells[width:]) and all(kind == "missing" for kind in layout.kinds[len(cells) :])
        cells += [""] * (width - len(cells))
        for index, values in numbers.items():
            value = dialect.number(cells[index]) if fits else None
            values.append(math.nan if value is None else value)
            if value is None:
                unreadable[index].append(number)
        for index, stamps in dates.items():
            stamps.append(cells[index] if fits else "")
    columns: Columns = {index: np.array(values) for index, values in (numbers | dates).items()}
    return columns, unreadable


def _is_double_spaced(stream: io.BytesIO) -> bool:
    """Whether most lines are followed by a blank one, as when line ends were converted twice."""
    content = stream.getvalue()
    return 3 * content.count(b"\n\n") > content.count(b"\n")


def _dates(cells: NDArray[Any]) -> NDArray[Any]:
    import pandas as pd

    return pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce").tz_convert(None).to_numpy()


def _gap_note(label: str, lines: list[int]) -> Note:
    shown = ", ".join(map(str, lines[:10])) + (f" and {len(lines) - 10} more" if lines[10:] else "")
    return Note(
        "gaps",
        f"Column {label!r} cannot be read on line{'s' if lines[1:] else ''} {shown}. Each such line counts "
        "as one missing sample. Correct it, or delete it if it is no sample.",
    )
