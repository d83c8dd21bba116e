"""LabVIEW's TDMS through npTDMS, with each channel scaled as the file prescribes."""

from __future__ import annotations

import logging
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from depinfit.core.extras import require_extra
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders import checks
from depinfit.loaders.containers.attributes import plain_value
from depinfit.loaders.containers.contents import Contents
from depinfit.loaders.containers.decoding import without_packing
from depinfit.loaders.containers.stored import StoredFile
from depinfit.loaders.instruments.segments import SegmentTimes, segment_times, with_clocks
from depinfit.loaders.instruments.tdms_history import History, read_histories
from depinfit.loaders.instruments.tdms_index import BIG_ENDIAN, TdmsIndex
from depinfit.loaders.labels import seconds_in
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.table import Channel, Table

_LEAD_IN = 28  # The bytes that start each segment.
_NEVER_CLOSED = 2**64 - 1


def read_tdms(path: Path, options: ReadOptions) -> Table:
    checks.refuse_options(options, "a TDMS file")
    nptdms = require_extra("nptdms", "tdms")
    for name in ("nptdms.reader", "nptdms.tdms_segment"):  # they would print what `truncated` says
        logging.getLogger(name).setLevel(logging.ERROR)
    file, contents = StoredFile.at(path), Contents("tdms")
    cut, by_label = _how_cut(file), {}
    # Given a path, npTDMS would trust a .tdms_index beside it, which may be out of date.
    with path.open("rb") as stream, nptdms.TdmsFile.open(stream) as tdms:
        contents.describe("", tdms.properties)
        groups = [group for group in tdms.groups() if group.channels()]
        histories, index = read_histories(path, tdms), TdmsIndex(file, tdms)
        for group in groups:
            scope = f"{group.name}/" if len(groups) > 1 else ""
            contents.describe(scope, group.properties)
            for channel in group.channels():
                history = histories[channel.path]
                array = index.array(group, channel, history)
                if isinstance(array, str):
                    contents.skip(scope, channel.name, array)
                else:
                    label = f"{group.name}/{channel.name}"
                    by_label[label] = history
                    notes = _change_notes(label, history)
                    contents.add(scope, channel.name, array, _attributes(channel), heading=label, notes=notes)
    table = contents.table()
    table = with_clocks(table, {c: _times(c, by_label[c.label]) for c in table.channels if c.step})
    return checks.truncated(table, cut) if cut else table


def _times(channel: Channel, history: History) -> SegmentTimes:
    firsts = np.array([first for first in history if first < len(channel.series)], float)
    states = list(history.values())[: len(firsts)]
    increments = np.array([state.get("wf_increment", 1) for state in states], float)
    seconds = (channel.step or 1) / [*history.values()][-1].get("wf_increment", 1)  # in the unit of x
    dates = np.array([state.get("wf_start_time", 0) for state in states], "M8[us]")
    offsets = np.array([state.get("wf_start_offset", 0) for state in states], float)
    starts = (dates - dates[0]) / np.timedelta64(1, "s") + seconds * offsets
    steps = seconds * increments
    for index in np.flatnonzero(np.diff(starts) == 0):  # a segment that states no new start follows on
        starts[index + 1] = starts[index] + (firsts[index + 1] - firsts[index]) * steps[index]
    return segment_times(firsts, starts, steps, len(channel.series))


def _change_notes(label: str, history: History) -> tuple[Note, ...]:
    names = [name for name in history[0] if not name.startswith("wf_start_")]
    if not names:
        return ()
    first = next(place for place, state in history.items() if any(state[n] != history[0][n] for n in names))
    message = (
        f"The segments of {label!r} differ in {', '.join(names)}, first at sample {first:,}. Each is read "
        "with its own value, whereas LabVIEW applies the last to all. If the last was a correction, the "
        "samples before it are wrong: rewrite the file with nptdms.TdmsWriter.defragment(old, new)."
    )
    return (Warn.CHANGED_SETTINGS.note(message),)


def _attributes(channel: Any) -> dict[str, Any]:
    attributes = {name: plain_value(value) for name, value in without_packing(channel.properties).items()}
    attributes.setdefault("unit", attributes.get("NI_UnitDescription"))
    x_unit = attributes.get("wf_xunit_string")
    if x_unit and seconds_in(x_unit):
        attributes["wf_increment_unit"] = x_unit
    elif x_unit:  # a spectrum, say
        attributes.pop("wf_increment", None)
    return attributes


def _how_cut(file: StoredFile) -> str | None:
    """A sentence on how the file is cut short, if it is. npTDMS would read what there is without a word."""
    lengths = list(_segment_lengths(file.path, b"TDSm"))
    if _NEVER_CLOSED in lengths:
        return "The last segment was never closed, as when LabVIEW crashes."
    if sum(lengths) + _LEAD_IN * len(lengths) != file.size:
        return "The last segment is cut short."
    index = file.path.with_name(f"{file.path.name}_index")
    if index.is_file():  # the only witness of a cut between two segments
        try:
            listed = list(_segment_lengths(index, b"TDSh"))
        except (ValueError, OSError):
            return None
        if len(listed) > len(lengths) and listed[: len(lengths)] == lengths:
            return f"The file has {len(lengths)} segments, and {index.name} lists {len(listed)}."
    return None


def _segment_lengths(path: Path, tag: bytes) -> Iterator[int]:
    """The bytes after each lead-in. An index file has the lead-ins and the metadata, without the samples."""
    position, size = 0, path.stat().st_size
    with path.open("rb") as stream:
        while position + _LEAD_IN <= size:
            stream.seek(position)
            lead_in = stream.read(_LEAD_IN)
            if not lead_in.startswith(tag):
                raise ValueError(f"no segment starts at byte {position}")
            order = ">" if lead_in[4] & BIG_ENDIAN else "<"
            length, metadata = struct.unpack(f"{order}12xQQ", lead_in)
            yield length
            position += _LEAD_IN + (metadata if tag == b"TDSh" else length)
