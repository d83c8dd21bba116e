"""Where the samples of each TDMS channel lie.

npTDMS parses the metadata and scales the samples. Its own reads do not suit a long record: they need the
file kept open, and they load a whole chunk, which can be the whole channel. So this module, alone, looks
into its list of segments.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from io import BufferedIOBase
from itertools import pairwise
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from depinfit.loaders.containers.stored import Box, StoredArray, StoredFile, read_strided
from depinfit.loaders.instruments.tdms_history import History

BIG_ENDIAN = 1 << 6
_INTERLEAVED = 1 << 5
_TIMESTAMP = {
    False: np.dtype([("fraction", "<u8"), ("seconds", "<i8")]),
    True: np.dtype([("seconds", ">i8"), ("fraction", ">u8")]),
}
_EPOCH = np.datetime64("1904-01-01", "ns")
_ALL_BITS = -1
_LAYOUT = attrgetter("length", "stride", "big_endian", "bit")


class _Place(NamedTuple):
    """Where a channel starts within a chunk, and the bytes between its samples. A digital line is one bit."""

    path: str
    offset: int
    stride: int
    scaler: int | None = None
    bit: int = _ALL_BITS


class _Run(NamedTuple):
    """From sample `first` on, `n_chunks` chunks that are `period` bytes apart, of `length` samples each."""

    first: int
    offset: int
    length: int
    n_chunks: int
    period: int
    stride: int
    big_endian: int
    bit: int

    @property
    def end(self) -> int:
        return self.first + self.length * self.n_chunks


@dataclass(frozen=True, eq=False)
class _Track:
    """The stored numbers of a channel, or of one of its DAQmx scalers. Each row of `runs` is a _Run."""

    dtype: np.dtype[Any]
    runs: NDArray[np.int64]

    def within(self, samples: range) -> _Track:
        first, last = (bisect_right(self.runs[:, 0], sample) for sample in (samples.start, samples.stop - 1))
        return _Track(self.dtype, self.runs[max(first - 1, 0) : last])

    def read(self, stream: BufferedIOBase, samples: range) -> NDArray[Any]:
        values = np.empty(len(samples), self.dtype)
        for run in map(_Run._make, self.within(samples).runs.tolist()):
            position, stop = max(samples.start, run.first), min(samples.stop, run.end)
            while position < stop:  # the end of a chunk, whole chunks, and the start of one
                chunk, skipped = divmod(position - run.first, run.length)
                length = min(run.length - skipped, stop - position)
                n_chunks = (stop - position) // length if length == run.length else 1
                stored = _TIMESTAMP[bool(run.big_endian)] if self.dtype.kind == "M" else self.dtype
                block = np.empty((n_chunks, length), stored.newbyteorder(">" if run.big_endian else "<"))
                offset = run.offset + chunk * run.period + skipped * run.stride
                read_strided(stream, offset, (run.period, run.stride), block)
                values[position - samples.start :][: block.size] = _plain(block.reshape(-1), run.bit)
                position += block.size
        return values


def _plain(stored: NDArray[Any], bit: int) -> NDArray[Any]:
    if bit != _ALL_BITS:
        return np.asarray((stored >> bit) & 1)
    if not stored.dtype.names:
        return stored
    nanoseconds = stored["seconds"] * 10**9 + np.rint(stored["fraction"] * (1e9 / 2**64)).astype(np.int64)
    return np.asarray(_EPOCH + nanoseconds.astype("m8[ns]"))


@dataclass(frozen=True, eq=False)
class TdmsArray(StoredArray):
    """`tracks` has the key None for plain samples, and otherwise the numbers of the DAQmx scalers.

    `scalings` has the scale that holds from each sample on, or None for none.
    """

    tracks: Mapping[int | None, _Track]
    scalings: Mapping[int, Any]

    def fetch(self, box: Box) -> NDArray[Any]:
        start, stop = box[0].start, box[0].stop
        values = np.empty(stop - start, self.dtype)
        with self.file.path.open("rb") as stream:
            for first, end in pairwise([*self.scalings, self.shape[0]]):
                if samples := range(max(first, start), min(end, stop)):
                    stored = {key: track.read(stream, samples) for key, track in self.tracks.items()}
                    raw = SimpleNamespace(data=stored.pop(None, None), scaler_data=stored)
                    scaled = raw.data if (scaling := self.scalings[first]) is None else scaling.scale(raw)
                    values[samples.start - start : samples.stop - start] = scaled
        return values

    def narrowed(self, box: Box) -> StoredArray:
        return replace(self, tracks={key: track.within(box[0]) for key, track in self.tracks.items()})


class TdmsIndex:
    """The runs of all channels of an open TdmsFile."""

    def __init__(self, file: StoredFile, tdms: Any) -> None:
        self._file, self._properties = file, tdms.properties
        self._runs: defaultdict[str, dict[int | None, list[_Run]]] = defaultdict(dict)
        for segment in tdms._reader._segments:
            for place, run in _runs_in(segment):
                _extend(self._runs[place.path].setdefault(place.scaler, []), run)
        self._surplus = _surplus(tdms._reader._segments[-1]) if self._runs else {}

    def array(self, group: Any, channel: Any, history: History) -> TdmsArray | str:
        """The channel's samples, or the reason why it is not read."""
        from nptdms.scaling import get_scaling
        from nptdms.types import TimeStamp

        length, runs = len(channel) - self._surplus.get(channel.path, 0), self._runs[channel.path]
        if not length:
            return "it is empty"
        if not runs or channel.dtype.kind in "bc":
            return "it does not hold real numbers"
        scalings, last = {}, None
        for first, state in history.items():
            if (scale := {name: value for name, value in state.items() if name.startswith("NI_")}) != last:
                properties, last = (channel.properties | scale, group.properties, self._properties), scale
                scalings[first] = get_scaling(*properties)
                if scalings[first] is None and (
                    None not in runs or any(map(_prescribes_scaling, properties))
                ):
                    return "its scale is missing or unknown to npTDMS: export it scaled"
        tracks, is_dated = {}, channel.data_type == TimeStamp
        for key, scaler_runs in runs.items():
            if scaler_runs[-1].end != len(channel):
                raise ValueError(f"the segments of {channel.path} do not add up to its length")
            stored = channel.data_type if key is None else channel.scaler_data_types[key]
            dtype = _EPOCH.dtype if is_dated else np.dtype(stored.nptype)
            tracks[key] = _Track(dtype, np.array(scaler_runs, np.int64))
        if is_dated or not any(scalings.values()):
            return TdmsArray(self._file, (length,), tracks[None].dtype, tracks, {0: None})
        return TdmsArray(self._file, (length,), np.dtype(np.float64), tracks, scalings)


def _surplus(segment: Any) -> dict[str, int]:
    """The samples by which each channel outlasts the others in a chunk that is cut short."""
    lengths = segment.final_chunk_lengths_override
    if not (segment.segment_incomplete and lengths):
        return {}
    whole = {item.path: item.number_values for item in segment.ordered_objects if item.has_data}
    share = min(Fraction(lengths.get(path, 0), count) for path, count in whole.items() if count)
    return {path: length - int(share * whole[path]) for path, length in lengths.items()}


def _prescribes_scaling(properties: Mapping[str, Any]) -> bool:
    if properties.get("NI_Scaling_Status") == "scaled" or properties.get("NI_Number_Of_Scales") == 0:
        return False
    return any(name.endswith("]_Scale_Type") for name in properties)


def _extend(runs: list[_Run], run: _Run) -> None:
    """Append `run`. Segments that follow at even distances become one run, so the index stays small."""
    if runs:
        last = runs[-1]
        period = last.period if last.n_chunks > 1 else run.offset - last.offset
        is_alike = _LAYOUT(run) == _LAYOUT(last)
        is_next = run.offset == last.offset + last.n_chunks * period
        if is_alike and is_next and (run.n_chunks == 1 or run.period == period):
            runs[-1] = last._replace(n_chunks=last.n_chunks + run.n_chunks, period=period)
            return
    runs.append(run._replace(first=runs[-1].end if runs else 0))


def _runs_in(segment: Any) -> Iterator[tuple[_Place, _Run]]:
    channels = [item for item in segment.ordered_objects if item.has_data]
    if not channels or not segment.num_chunks:
        return
    period, big_endian = segment._get_chunk_size(), int(bool(segment.toc_mask & BIG_ENDIAN))
    is_daqmx, interleaved = hasattr(channels[0], "daqmx_metadata"), bool(segment.toc_mask & _INTERLEAVED)
    last = segment.final_chunk_lengths_override
    n_whole = segment.num_chunks - (last is not None)
    pieces = [(segment.data_position, n_whole, {item.path: item.number_values for item in channels})]
    if last is not None:
        pieces.append((segment.data_position + n_whole * period, 1, last))
    for start, n_chunks, lengths in pieces:
        for place in _daqmx_places(channels) if is_daqmx else _places(channels, lengths, interleaved):
            if n_chunks and (length := lengths.get(place.path)):
                offset = start + place.offset
                yield place, _Run(0, offset, length, n_chunks, period, place.stride, big_endian, place.bit)


def _places(channels: list[Any], lengths: Mapping[str, int], interleaved: bool) -> Iterator[_Place]:
    row, offset = sum(item.data_type.size or 0 for item in channels), 0
    for item in channels:
        size = item.data_type.size
        if size is None:  # text
            offset += item.data_size
        else:
            yield _Place(item.path, offset, row if interleaved else size)
            offset += size if interleaved else size * lengths.get(item.path, 0)


def _daqmx_places(channels: list[Any]) -> Iterator[_Place]:
    """A DAQmx chunk holds one interleaved buffer for each card."""
    from nptdms import daqmx, types

    buffers = [(int(length), int(width)) for length, width in daqmx.get_buffer_dimensions(channels)]
    for item in channels:
        for scaler in item.daqmx_metadata.scalers:
            start = sum(length * width for length, width in buffers[: scaler.raw_buffer_index])
            yield _Place(
                item.path,
                offset=start + scaler.byte_offset(),
                stride=buffers[scaler.raw_buffer_index][1],
                scaler=scaler.scale_id if item.data_type == types.DaqMxRawData else None,
                bit=scaler.raw_bit_offset % 8 if isinstance(scaler, daqmx.DigitalLineScaler) else _ALL_BITS,
            )
