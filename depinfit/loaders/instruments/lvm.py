"""LabVIEW measurement files: text whose header states the layout."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.series import ArraySeries
from depinfit.loaders.checks import truncated
from depinfit.loaders.instruments.segments import segment_times, with_clocks
from depinfit.loaders.labels import seconds_in
from depinfit.loaders.options import NO_OPTIONS, ReadOptions
from depinfit.loaders.table import Channel, Table
from depinfit.loaders.text.cells import Column, Dialect
from depinfit.loaders.text.layout import HEAD_LINES, Layout, check_options
from depinfit.loaders.text.limits import require_columns
from depinfit.loaders.text.reader import build_table, reading_of
from depinfit.loaders.text.source import Source, open_source, plain_line_ends

_OPTIONS = ("encoding", "decimal")
_AXIS = "X_Value"
_AS_TEXT = "To read it as it is, give format='text' (--format text)."

Tags = dict[str, list[str]]
"""The cells of each header line, by the first of them. They stand above the columns that they describe."""


@dataclass
class _Segment:
    """A header, and the number of lines under it."""

    tags: Tags
    rows: int = 0

    @property
    def stated_rows(self) -> int:
        return max((int(cell) for cell in self.tags.get("Samples", []) if cell.isdecimal()), default=0)


def read_lvm(path: Path, options: ReadOptions = NO_OPTIONS) -> Table:
    check_options(options, "a LabVIEW file", _OPTIONS)
    source = open_source(path, options.encoding)
    lines = source.lines(HEAD_LINES)
    start = next((number + 1 for number, line in enumerate(lines) if line.startswith(_AXIS)), len(lines))
    if not any(lines[start:]):
        raise InputError(
            f"The LabVIEW file has no samples under a line that starts with {_AXIS}. "
            f"It may be cut short: copy it again. {_AS_TEXT}"
        )
    delimiter = lines[start - 1].removeprefix(_AXIS)[:1] or "\t"
    tags = _tags(lines[:start], delimiter)
    # Files from before LabVIEW 8.6 do not state their decimal mark.
    has_commas = delimiter != "," and any(re.match(r"\W?[-+]?\d+,\d", line) for line in lines[start:][:100])
    decimal = options.decimal or ("," if has_commas or _tag(tags, "Decimal_Separator", 1) == "," else ".")
    layout = _layout(lines[:start], tags, delimiter, decimal)
    samples, segments, is_cut = _split(source, layout, tags)
    _require_alike(segments)
    reading = reading_of(source, layout, _OPTIONS)
    reading |= {"repeated_headers": len(segments) - 1} if segments[1:] else {}
    table = _with_times(build_table("lvm", samples, layout, reading), segments, decimal)
    rows, stated = segments[-1].rows, segments[-1].stated_rows
    if is_cut or rows % (stated or 1):
        count = sum(segment.rows for segment in segments)
        seen = f"The LabVIEW file ends after {count:,} rows, within a segment of {stated:,}."
        return truncated(table, seen)
    return table


def _tags(lines: Sequence[str], delimiter: str) -> Tags:
    return {cells[0]: cells for cells in (line.rstrip(" ").split(delimiter) for line in lines)}


def _split(source: Source, layout: Layout, tags: Tags) -> tuple[Source, list[_Segment], bool]:
    """The text with comments in place of its later headers, the segments, and whether its end is cut off."""
    delimiter, start = layout.dialect.delimiter or "", len(layout.preamble)
    text = b"".join([b"\n", *map(plain_line_ends, source.blocks(start))])
    before, last = (
        text[text.rfind(b"\n", 0, text.rfind(b"\n")) + 1 :].decode(errors="replace").split("\n")[-2:]
    )
    whole_part = rf"[-+]|\d+(?={re.escape(layout.dialect.decimal)})"
    shapes = [re.sub(r"\d", "0", re.sub(whole_part, "", line)) for line in (before, last)]
    is_cut = bool(last.strip()) and shapes[0] != shapes[1]  # LabVIEW ends each line, but an editor may not
    if last:
        text = text[: text.rfind(b"\n") + 1] if is_cut else text + b"\n"
    no_sample = rf"\*\*\*Start_Special(?s:.*?)End_Special.*|(?!NaN|Inf)[A-Za-z*].*|[ {re.escape(delimiter)}]*"
    segments, parts, position = [_Segment(tags)], [b"#\n" * start], 1
    for run in re.finditer(rf"\n((?:(?:{no_sample})\n)++)".encode(), text):
        lines = run[1].decode(errors="replace").split("\n")[:-1]
        header = _tags(lines, delimiter)
        if header.keys() & {
            "",
            "Channels",
            _AXIS,
            "***Start_Special***",
        }:  # other words are unreadable samples
            segments[-1].rows += text.count(b"\n", position, run.start(1))
            parts += [text[position : run.start(1)], b"#\n" * len(lines)]
            position = run.end()
            if _AXIS in header:
                segments.append(_Segment(header))
            is_cut |= position == len(text) and bool(header.keys() & {"Channels", _AXIS})
    segments[-1].rows += text.count(b"\n", position)
    if not (segments := [segment for segment in segments if segment.rows]):
        raise InputError("The LabVIEW file is cut short before its first sample. Copy it again.")
    if position > 1 or last:
        text = b"".join([*parts, text[position:]])
        source = Source(lambda: io.BytesIO(text))
    return source, segments, is_cut


def _require_alike(segments: list[_Segment]) -> None:
    """Segments are joined, so they must hold the same channels, in the same units and at the same steps."""
    for tag in (_AXIS, "Y_Unit_Label", "X_Unit_Label", "Delta_X"):
        values = (", ".join(filter(None, segment.tags.get(tag, [])[1:])) for segment in segments)
        first, *others = dict.fromkeys(value.removesuffix(", Comment") for value in values)
        if others:
            raise InputError(
                f"The segments of the LabVIEW file differ in {'their channels' if tag == _AXIS else tag}: "
                f"{first!r} and {others[0]!r}. Save each in a file of its own."
            )


def _with_times(table: Table, segments: list[_Segment], decimal: str) -> Table:
    """Each channel with only its own rows, and with its X column or else the times that the headers give."""
    axes = [channel for channel in table.channels if channel.label == _AXIS]
    is_multi = segments[0].tags[_AXIS].count(_AXIS) > 1
    channels, times = [], {}
    unpadded = {
        c: _without_padding(c, segments, (c.index or 0) + (c in axes and is_multi)) for c in table.channels
    }
    longest = max(len(channel.series) for channel, _ in unpadded.values())
    steps = {c.step for c, _ in unpadded.values() if c.label != _AXIS and len(c.series) == longest}
    # A single X column is that of the first longest channel, and would be taken for that of the others.
    has_axis = bool(axes) and (is_multi or len(steps) == 1)
    last_axis: Floats = np.empty(0)
    for channel, counts in unpadded.values():
        if channel.label == _AXIS:
            if not has_axis or np.array_equal(last_axis, channel.series.values(), equal_nan=True):
                continue
            last_axis = channel.series.values()
        elif channel.step and not (has_axis and (is_multi or len(channel.series) == longest)):
            starts = _starts(segments, channel.index or 0, decimal)
            if channel.step == 1 and segments[0].stated_rows == 1 and not np.ptp(starts) > 0:
                channel = replace(channel, step=None)  # what LabVIEW writes for points that have no time
            else:
                firsts, stated = np.cumsum(counts) - counts, np.full(len(counts), channel.step)
                times[channel] = segment_times(firsts, starts, stated, len(channel.series))
        channels.append(channel)
    return with_clocks(replace(table, channels=tuple(channels)), times)


def _without_padding(channel: Channel, segments: list[_Segment], column: int) -> tuple[Channel, Floats]:
    """The channel without the empty cells that pad it to the longest, and its samples in each segment."""
    values, masks = channel.series.values(), []
    for segment in segments:
        count, stated = _tag(segment.tags, "Samples", column), segment.stated_rows or 1
        masks.append(np.arange(segment.rows) % stated < (int(count) if count.isdecimal() else stated))
    keep = np.concatenate(masks)
    if keep.all() or len(keep) != len(values) or not np.isnan(values[~keep]).all():
        return channel, np.array([segment.rows for segment in segments], float)
    return replace(channel, series=ArraySeries(values[keep])), np.array([*map(np.sum, masks)], float)


def _starts(segments: list[_Segment], column: int, decimal: str) -> Floats:
    """In seconds: X0, or where that stays the same, Date and Time. NaN where they cannot be read."""
    number = Column("number", decimal).number
    starts = np.array([number(_tag(segment.tags, "X0", column)) for segment in segments], float)
    if np.ptp(starts) > 0:
        starts *= seconds_in(_tag(segments[0].tags, "X_Unit_Label", column)) or 1
        return starts
    with suppress(ValueError):
        stamps = (
            f"{_tag(s.tags, 'Date', column) or '2000/01/01'} {_tag(s.tags, 'Time', column)}" for s in segments
        )
        dates = [datetime.fromisoformat(stamp.replace("/", "-")) for stamp in stamps]
        starts = np.array([(date - dates[0]).total_seconds() for date in dates])
    return starts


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
            is_unused = index > 0 and (is_unused or (is_axis and not is_time))
            columns.append(Column("text") if is_unused else Column("number", decimal))
        labels.append(_unescaped(name))
        x_unit = _tag(tags, "X_Unit_Label", channel) or "s" * is_time
        units.append(_unescaped(x_unit if is_axis else _tag(tags, "Y_Unit_Label", index)))
        step = Column("number", decimal).number(_tag(tags, "Delta_X", channel))
        seconds = seconds_in(x_unit) if is_time else None
        steps.append(step * seconds if seconds and step and 0 < step < math.inf else None)
    dialect = Dialect(delimiter, tuple(columns), keyed=True)
    if not dialect.measured:
        raise InputError("The LabVIEW file has no channel with samples. Export it again.")
    return Layout(dialect, preamble, len(preamble) - 1, tuple(labels), tuple(units), tuple(steps))


def _tag(tags: Tags, name: str, column: int) -> str:
    return "".join(tags.get(name, [])[column : column + 1]).strip()


def _unescaped(text: str) -> str:
    """LabVIEW writes a separator within a name as a backslash and its code."""
    return re.sub(r"\\(2C|3B|09|0A|0D|5C)", lambda match: chr(int(match[1], 16)), text)
