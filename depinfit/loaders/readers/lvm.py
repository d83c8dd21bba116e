"""LabVIEW measurement files: text whose header states the layout."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from depinfit.core.errors import InputError
from depinfit.loaders.readers.binary.checks import refuse_options
from depinfit.loaders.readers.options import NO_OPTIONS, ReadOptions
from depinfit.loaders.readers.table import Table
from depinfit.loaders.readers.text.body import Body, read_body
from depinfit.loaders.readers.text.cells import Column, Dialect
from depinfit.loaders.readers.text.layout import HEAD_LINES, Layout, check_options
from depinfit.loaders.readers.text.limits import require_columns
from depinfit.loaders.readers.text.reader import build_table, describe
from depinfit.loaders.readers.text.source import Source, open_source

_AXIS = "X_Value"
_AS_TEXT = "To read it as it is, give format='text' (--format text)."

Tags = dict[str, list[str]]
"""The cells of each header line, by the first of them. They stand above the columns that they describe."""


def read_lvm(path: Path, options: ReadOptions = NO_OPTIONS) -> Table:
    refuse_options(options, "a LabVIEW file", but=("encoding", "decimal"))
    check_options(options)
    source = open_source(path, options.encoding)
    lines = source.lines(HEAD_LINES)
    start = next((number + 1 for number, line in enumerate(lines) if line.startswith(_AXIS)), len(lines))
    if not any(lines[start:]):
        raise InputError(
            f"The LabVIEW file has no samples under a line that starts with {_AXIS}. "
            f"It may be cut short: copy it again. {_AS_TEXT}"
        )
    delimiter = "," if lines[start - 1].startswith(f"{_AXIS},") else "\t"
    tags = {cells[0]: cells for cells in (line.split(delimiter) for line in lines[:start])}
    # Files from before LabVIEW 8.6 do not state their decimal mark.
    has_commas = delimiter != "," and any(re.match(r"\t?[-+]?\d+,\d", line) for line in lines[start:][:100])
    decimal = options.decimal or ("," if has_commas or _tag(tags, "Decimal_Separator", 1) == "," else ".")
    layout = _layout(lines[:start], tags, delimiter, decimal)
    body = read_body(source, layout)
    _require_whole(body, tags)
    if body.repeats:
        _require_like_segments(source)
    reading = {
        key: value
        for key, value in describe(source, layout).items()
        if key in ("encoding", "decimal", "compression")
    }
    table = build_table("lvm", layout, body, reading)
    # The first X column is the time of all channels, unless they have their own and differ in their steps.
    if layout.labels.count(_AXIS) > 1 and len({channel.step for channel in table.channels}) > 1:
        return replace(table, channels=table.channels[1:])
    return table


def _layout(preamble: Sequence[str], tags: Tags, delimiter: str, decimal: str) -> Layout:
    names = tags[_AXIS]
    require_columns(len(names))
    has_axes = _tag(tags, "X_Columns", 1) != "No"
    columns, labels, units, steps = [], [], [], []
    for index, name in enumerate(names):
        is_axis = name == _AXIS
        channel = index + is_axis
        is_time = _tag(tags, "X_Dimension", channel) in ("Time", "")
        is_unused = (
            not name
            or (name == "Comment" and not any(names[index + 1 :]))
            or _tag(tags, "Samples", channel) == "0"
        )
        if is_axis and index == 0 and not has_axes:
            columns.append(Column("empty"))
            name = ""
        else:
            is_unused = index > 0 and (is_unused or is_axis)
            columns.append(Column("text") if is_unused else Column("number", decimal))
        labels.append(_unescaped(name))
        unit = (
            _tag(tags, "X_Unit_Label", channel) or "s" * is_time
            if is_axis
            else _tag(tags, "Y_Unit_Label", index)
        )
        units.append(_unescaped(unit))
        step = Column("number", decimal).number(_tag(tags, "Delta_X", channel))
        steps.append(step if is_time and step and 0 < step < math.inf else None)
    dialect = Dialect(delimiter, tuple(columns), keyed=True)
    if not dialect.measured:
        raise InputError("The LabVIEW file has no channel with samples. Export it again.")
    return Layout(dialect, preamble, len(preamble) - 1, tuple(labels), tuple(units), tuple(steps))


def _tag(tags: Tags, name: str, column: int) -> str:
    return "".join(tags.get(name, [])[column : column + 1]).strip()


def _unescaped(text: str) -> str:
    """LabVIEW writes a separator within a name as a backslash and its code."""
    return re.sub(r"\\(2C|09|0A|0D|5C)", lambda match: chr(int(match[1], 16)), text)


def _require_whole(body: Body, tags: Tags) -> None:
    """LabVIEW writes whole segments and ends each line."""
    count = len(next(iter(body.values.values())))
    stated = max((int(cell) for cell in tags.get("Samples", []) if cell.isdecimal()), default=0)
    if count < stated or (body.ends_in_line and stated and count % stated):
        raise InputError(
            f"The LabVIEW file is cut short after {count:,} samples, within a segment of {stated:,}. "
            f"Copy it again. {_AS_TEXT}"
        )


def _require_like_segments(source: Source) -> None:
    """Segments are joined, so they must agree in their steps and units."""
    for tag in (b"Delta_X", b"Y_Unit_Label"):
        pattern = re.compile(tag + rb"[^\r\n]*")
        if len({line for block in source.blocks() for line in pattern.findall(block)}) > 1:
            raise InputError(
                f"The segments of the LabVIEW file differ in {tag.decode()}. Save each in a file of its own."
            )
