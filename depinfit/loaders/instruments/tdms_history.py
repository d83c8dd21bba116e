"""The properties of a TDMS channel from segment to segment. npTDMS keeps only the last value of each."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Any

from depinfit.core.errors import InputError

History = dict[int, dict[str, Any]]
"""The properties that change, as they stand from each sample on."""

_HAS_METADATA = 1 << 1
_FOLLOWED = ("wf_increment", "wf_start_", "NI_Scal")
_FIXED = ("unit_string", "NI_UnitDescription", "wf_xunit_string")


def read_histories(path: Path, tdms: Any) -> dict[str, History]:
    """By the path of each channel, how its start, step or scale changes between its samples."""
    from nptdms.reader import TdmsReader
    from nptdms.timestamp import TdmsTimestamp

    stated: defaultdict[tuple[str, str], dict[int, Any]] = defaultdict(dict)
    channels = {channel.path: channel for group in tdms.groups() for channel in group.channels()}

    class Recorder(TdmsReader):  # type: ignore[misc]
        def _read_segment_metadata(self, *arguments: Any) -> Any:
            segment, properties = super()._read_segment_metadata(*arguments)
            for owner, pairs in (properties or {}).items():
                known = self.object_metadata.get(owner) if owner in channels else None
                place = known.num_values if known else 0 if owner in channels else segment.position
                for name, value in pairs:
                    if name.startswith(_FOLLOWED + _FIXED):
                        is_date = isinstance(value, TdmsTimestamp)
                        stated[owner, name][place] = value.as_datetime64("us") if is_date else value
            return segment, properties

    if any(segment.toc_mask & _HAS_METADATA for segment in tdms._reader._segments[1:]):
        with path.open("rb") as stream:
            Recorder(stream).read_metadata()
    changes: defaultdict[str, History] = defaultdict(lambda: defaultdict(dict))
    for (owner, name), values in stated.items():
        places, last = list(values), max(values)
        changed = [b for a, b in pairwise(places) if str(values[a]) != str(values[b])]
        # What is first changed after the last sample is a correction, and holds for all.
        end = len(channels[owner]) if owner in channels else tdms._reader._segments[-1].position
        is_correction = changed == [last] and last >= end
        if not changed or is_correction or (owner not in channels and name.startswith("wf_start_")):
            continue
        if name in _FIXED or owner not in channels:
            raise InputError(f"The segments of {owner} differ in {name}. Save each in a file of its own.")
        for place in (places[0], *(place for place in changed if place < end)):
            changes[owner][0 if place == places[0] else place][name] = values[place]
    histories: dict[str, History] = {owner: {0: {}} for owner in channels}
    for owner, history in changes.items():
        state: dict[str, Any] = {}
        histories[owner] = {place: (state := state | history[place]) for place in sorted(history)}
    return histories
