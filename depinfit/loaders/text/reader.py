"""A text file → the channels of a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders.builder import TableBuilder
from depinfit.loaders.labels import is_unit, split_label
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.table import Channel, Table
from depinfit.loaders.text.body import Body, read_body
from depinfit.loaders.text.layout import Layout, check_options, find_layout
from depinfit.loaders.text.rows import samples_along_rows
from depinfit.loaders.text.source import Source, refuse_binary_body

_OPTIONS = ("encoding", "delimiter", "decimal", "skip_rows", "header_rows")
_MOST_METADATA_LINES = 200  # Of the header and of the footer, so that a log does not fill memory.
_COUNTER_UNITS = ("sequence", "index", "sample", "samples", "points")
_UNREAD = (
    "Column {label!r} cannot be read on {lines}. Each such line counts as one missing sample. Correct it, or "
    "delete it if it is no sample."
)
_PASSED = (
    "No sample can be read on {lines}. Each such line is left out and makes no gap, because it comes after "
    "the last sample or the time runs on evenly across it. Correct it if it is a sample."
)
_CUT = (
    "The file seems cut short within {lines}. That line has no end, and is left out. If the recording went "
    "on, copy or export the file again. If the line is whole, end it."
)


def read_text(source: Source, options: ReadOptions) -> Table:
    check_options(options, "text", _OPTIONS)
    turned = None
    if options.format is None:
        refuse_binary_body(source)
        turned = samples_along_rows(source, options.delimiter)
    layout = find_layout(turned or source, options)
    table = build_table("text", turned or source, layout, reading_of(source, layout, _OPTIONS))
    remark = "The samples run along the rows, so each row is read as a column."
    return replace(table, remarks=(remark, *table.remarks)) if turned else table


def reading_of(source: Source, layout: Layout, options: Sequence[str]) -> dict[str, Any]:
    """The guesses, under the names of the `options` that override them."""
    guesses = {
        "encoding": source.encoding,
        "delimiter": layout.dialect.delimiter or "whitespace",
        "decimal": layout.dialect.decimal,
        "skip_rows": layout.skip_rows,
        "header_rows": len(layout.preamble) - layout.skip_rows,
    }
    reading = {name: guess for name, guess in guesses.items() if name in options}
    return reading | ({"compression": source.compression} if source.compression else {})


def build_table(format: str, source: Source, layout: Layout, reading: Mapping[str, Any]) -> Table:
    builder, body = TableBuilder(), read_body(source, layout)
    shared = _line_notes(Warn.GAPS, _PASSED, body.passed) + _line_notes(Warn.TRUNCATED, _CUT, body.cut_lines)
    too_few = _count_notes(layout, len(next(iter(body.values.values()))))
    for index, (label, unit) in enumerate(zip(layout.labels, layout.units, strict=True)):
        values = body.values.get(index)
        if values is None or _holds_no_channel(index, layout, body):
            builder.skip(label)
            continue
        gaps = _line_notes(Warn.GAPS, _UNREAD, body.gaps[index], label or str(index))
        notes = (*layout.notes, *shared, *gaps, *too_few)
        # pandas and R leave the column of row labels without a name.
        labels_rows = (index == 0 and not label and any(layout.labels)) or unit.lower() in _COUNTER_UNITS
        is_coordinate = labels_rows and _rises(values)
        traits: dict[str, Any] = {"step": layout.steps[index], "notes": notes, "breaks": body.breaks}
        builder.add(label, values, unit or None, coordinate=is_coordinate, **traits)
    metadata = {"header": list(layout.preamble[-_MOST_METADATA_LINES:])}
    if body.footer:
        metadata["footer"] = body.footer[:_MOST_METADATA_LINES]
    repeats = {"repeated_headers": body.repeats} if body.repeats else {}
    table = builder.table(format, metadata, {**reading, **repeats})
    return replace(table, channels=tuple(map(_with_whole_name, table.channels)), remarks=_block_remarks(body))


def _block_remarks(body: Body) -> tuple[str, ...]:
    sweeps = f"Each of the {len(body.breaks) + 1} blocks of samples is a sweep."
    short = f"Left out the short table that starts on {_lines(body.short_tables)}, as one of results."
    return (sweeps,) * bool(body.breaks) + (short,) * bool(body.short_tables)


def _with_whole_name(channel: Channel) -> Channel:
    """Where the unit is stated apart, the brackets of "Excitation (Trigger)" belong to the name."""
    if "=" in (channel.unit or ""):  # a setting, as in "Force (m=100 g)"
        return replace(channel, unit=None)
    _, bracketed = split_label(channel.label)
    is_name = bracketed and bracketed != channel.unit and not (is_unit(bracketed) or channel.clock)
    return replace(channel, name=channel.label) if is_name else channel


def _holds_no_channel(index: int, layout: Layout, body: Body) -> bool:
    """Whether a mostly empty column is padding, remarks, or metadata beside the samples.

    A named column without values stays, so that another is not taken for the signal in its place.
    """
    columns = layout.dialect.columns
    if columns[index].kind != "empty":
        return False
    count = int(np.count_nonzero(~np.isnan(body.values[index])))
    unread = min(map(len, body.gaps.values()))
    words = len(body.gaps[index]) - unread
    keys = len(body.gaps[index - 1]) - unread if index and columns[index - 1].kind == "empty" else 0
    if count < words or 0 < count <= keys:
        return True
    is_apart = any(
        columns[i].kind == "empty" and not layout.labels[i] for i in range(layout.dialect.measured[-1], index)
    )
    return not count and (is_apart or layout.labels[index][-1:] in ("", ":"))


def _rises(values: NDArray[Any]) -> bool:
    head = values[:1000]
    return bool(np.count_nonzero(head[1:] > head[:-1]) >= 0.9 * (len(head) - 1))


def _lines(numbers: Sequence[int]) -> str:
    shown = ", ".join(map(str, numbers[:10])) + (f" and {len(numbers) - 10} more" if numbers[10:] else "")
    return f"line{'s' if numbers[1:] else ''} {shown}"


def _line_notes(warn: Warn, message: str, lines: Sequence[int], label: str = "") -> list[Note]:
    return [warn.note(message.format(lines=_lines(lines), label=label))] if lines else []


def _count_notes(layout: Layout, count: int) -> list[Note]:
    if layout.stated_count is None or count >= layout.stated_count:
        return []
    message = (
        f"The header states {layout.stated_count:,} samples, but the file holds {count:,}. "
        "If it was not shortened on purpose, it is cut short: copy or export it again."
    )
    return [Warn.GAPS.note(message)]
