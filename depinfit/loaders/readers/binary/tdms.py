"""LabVIEW's TDMS through npTDMS, with each channel scaled as the file prescribes."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra
from depinfit.loaders.readers.binary import checks
from depinfit.loaders.readers.binary.attributes import plain_value
from depinfit.loaders.readers.binary.contents import Contents
from depinfit.loaders.readers.binary.stored import StoredFile
from depinfit.loaders.readers.binary.tdms_index import BIG_ENDIAN, index_channels
from depinfit.loaders.readers.labels import seconds_in
from depinfit.loaders.readers.options import ReadOptions
from depinfit.loaders.readers.table import Table

_LEAD_IN = 28
_NEVER_CLOSED = 2**64 - 1


def read_tdms(path: Path, options: ReadOptions) -> Table:
    checks.refuse_options(options, "a TDMS file")
    nptdms = require_extra("nptdms", "tdms")
    file, contents = StoredFile.at(path), Contents()
    _require_whole(file)
    # Given a path, npTDMS would trust a .tdms_index beside it, which may be out of date.
    with path.open("rb") as stream, nptdms.TdmsFile.open(stream) as tdms:
        contents.describe("", tdms.properties)
        groups = [group for group in tdms.groups() if group.channels()]
        arrays = index_channels(file, tdms)
        for group in groups:
            scope = f"{group.name}/" if len(groups) > 1 else ""
            contents.describe(scope, group.properties)
            for channel in group.channels():
                array = arrays[channel.path]
                if isinstance(array, str):
                    contents.skip(scope, channel.name, array)
                else:
                    label = f"{group.name}/{channel.name}"
                    contents.add(scope, channel.name, array, _attributes(channel), heading=label)
    return contents.table("tdms")


def _attributes(channel: Any) -> dict[str, Any]:
    attributes = {name: plain_value(value) for name, value in channel.properties.items()}
    attributes.setdefault("unit", attributes.get("NI_UnitDescription"))
    x_unit = attributes.get("wf_xunit_string")
    if x_unit and seconds_in(x_unit):
        attributes["wf_increment_unit"] = x_unit
    elif x_unit:  # a spectrum, say
        attributes.pop("wf_increment", None)
    return attributes


def _require_whole(file: StoredFile) -> None:
    """npTDMS reads as much as there is of a cut file, so the segments' lengths are checked first."""
    lengths = list(_segment_lengths(file.path, b"TDSm"))
    if _NEVER_CLOSED in lengths:
        raise InputError(
            "The last segment of the file was never closed, as when LabVIEW crashes, so the record is cut "
            "short. To keep what was written, copy it with nptdms.TdmsWriter.defragment(old, new)."
        )
    checks.require_length(sum(lengths) + _LEAD_IN * len(lengths), file.size)
    index = file.path.with_name(f"{file.path.name}_index")
    if index.is_file():  # the only witness of a cut between two segments
        try:
            listed = list(_segment_lengths(index, b"TDSh"))
        except (ValueError, OSError):
            return
        if len(listed) > len(lengths) and listed[: len(lengths)] == lengths:
            raise InputError(
                f"The file is cut short: it has {len(lengths)} segments, and {index.name} lists "
                f"{len(listed)}. Copy it again, or delete the index if that is out of date."
            )


def _segment_lengths(path: Path, tag: bytes) -> Iterator[int]:
    """The bytes after each lead-in. An index file has the lead-ins and the metadata, without the samples."""
    position, size = 0, path.stat().st_size
    with path.open("rb") as stream:
        while position < size:
            checks.require_length(position + _LEAD_IN, size)
            stream.seek(position)
            lead_in = stream.read(_LEAD_IN)
            if not lead_in.startswith(tag):
                raise ValueError(f"no segment starts at byte {position}")
            order = ">" if lead_in[4] & BIG_ENDIAN else "<"
            length, metadata = struct.unpack(f"{order}12xQQ", lead_in)
            yield length
            position += _LEAD_IN + (metadata if tag == b"TDSh" else length)
