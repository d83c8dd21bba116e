"""Video, through PyAV. Frames are known by their stamps, so that a seek cannot miscount them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from depinfit.core.arrays import Ints
from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra
from depinfit.loaders.checks import refusing_damage
from depinfit.loaders.images.film import Film, Frame
from depinfit.loaders.images.grey import Turn, colour_weights, cut_short

_REORDERED = 16
"""The most frames that H.264 and its kin store out of order. Key frames this close make a start cheap."""
# Containers with an index, whose stamps are the order of display even when frames are stored out of order.
_INDEXED = ("mov", "matroska")
# Brightness is decoded several times faster than colour, so it is used if it keeps this much contrast.
_ENOUGH_CONTRAST = 0.8
_LUMA = np.array([0.299, 0.587, 0.114])
_NO_STAMPS = 0x80  # AVFMT_NOTIMESTAMPS
# What FFmpeg falls back on where a file states no rate. If other values change the stamps, it made them up.
_OTHER_DEFAULTS = {"framerate": "7", "default_fps": "7", "default_delay": "7"}


@contextmanager
def _opened(path: Path, **options: str) -> Iterator[tuple[Any, Any]]:
    av = require_extra("av", "films")
    # As an open file, since FFmpeg would take a name with a colon for an address.
    with (
        refusing_damage("video"),
        path.open("rb") as file,
        av.open(
            file, options={"protocol_whitelist": "none", **options}, metadata_errors="replace"
        ) as container,
    ):
        if not container.streams.video:
            raise InputError("The file holds no video. Give a film.")
        yield container, container.streams.video[0]


def _decoded(container: Any, stream: Any) -> Iterator[Any]:
    """The frames from here on, as far as they are whole."""
    with suppress(require_extra("av", "films").error.InvalidDataError, EOFError):
        for packet in container.demux(stream):
            if packet.is_corrupt or not packet.size:
                break
            yield from packet.decode()
    yield from stream.codec_context.decode(None)


@dataclass(frozen=True, eq=False, kw_only=True)
class VideoFilm(Film):
    """`keys` are the frames at which decoding can start. Without `stamps`, frames are counted from 0."""

    path: Path
    stamps: Ints | None
    keys: Ints
    pixel_format: str
    turn: Turn

    def frames(self, start: int, stop: int, step: int = 1) -> Iterator[Frame]:
        wanted, n_read = range(start, stop, step), 0
        with _opened(self.path) as (container, stream):
            if self.stamps is None:
                decoded = islice(_decoded(container, stream), start, stop, step)
            else:
                decoded = islice(self._sought(container, stream, self.stamps, wanted), len(wanted))
            for frame in decoded:
                picture = self.turn(frame.to_ndarray(format=self.pixel_format))
                if picture.shape[:2] != self.shape:
                    raise InputError("The size of the frames changes. Cut the video where it does.")
                n_read += 1
                yield picture
            if n_read < len(wanted):
                raise ValueError(f"frame {wanted[n_read]} cannot be decoded")

    def _sought(self, container: Any, stream: Any, stamps: Ints, wanted: range) -> Iterator[Any]:
        decoded, reached = _decoded(container, stream), 0
        for index in wanted:
            key = int(self.keys[np.searchsorted(self.keys, index, "right") - 1])
            if key > reached:
                container.seek(int(stamps[key]), stream=stream)
                decoded = _decoded(container, stream)
            frame = next((each for each in decoded if each.pts >= stamps[index]), None)
            if frame is None or frame.pts != stamps[index]:
                return
            reached = index + 1
            yield frame


def read_video(path: Path) -> Film:
    with _opened(path) as (container, stream):
        first = next(_decoded(container, stream), None)
        if first is None:
            raise InputError("The video has no whole frame. Copy or export it again.")
        turn, aspect = _turn_of(first), float(stream.sample_aspect_ratio or 1)
        bits, codec = max(part.bits for part in first.format.components), stream.codec_context.name
        is_grey = first.format.name.startswith(("gray", "mono", "ya"))
        tick, duration = float(stream.time_base or 0), _stated_duration(container, stream)
        rate, clock = stream.guessed_rate, (stream.time_base, stream.guessed_rate, stream.duration)
    with _opened(path, **_OTHER_DEFAULTS) as (container, stream):
        is_stated = (stream.time_base, stream.guessed_rate, stream.duration) == clock
        has_clock = is_stated and not container.format.flags & _NO_STAMPS
    stamps, keys, is_cut = _index(path)
    if np.ptp(stamps) and has_clock:
        steps = np.diff(stamps)
        is_cut = is_cut or duration > (stamps[-1] - min(stamps[0], 0) + 1.5 * steps.max()) * tick
        holes = np.flatnonzero(steps > 1.5 * np.median(steps))
        if is_cut and (holes := holes[holes >= len(steps) - _REORDERED]).size:
            stamps = stamps[: holes[0] + 1]
    run_up = None if keys is None else int(np.diff(keys, append=len(stamps)).max())
    film = VideoFilm(
        name=path.name,
        n_frames=len(stamps),
        shape=turn.pair(first.height, first.width),
        times=(stamps - stamps[0]) * tick if has_clock and np.ptp(stamps) else None,
        times_from="the video's own stamps, which are wrong if it plays faster or slower than it was filmed",
        nominal_step=float(1 / rate) if rate else None,
        pixel=None if aspect == 1 else turn.pair(aspect, 1.0),
        pixel_from="the video's aspect ratio",
        sequential=run_up is None or run_up > _REORDERED,
        run_up=run_up,
        remarks=(f"{codec} video of {bits} bits", *turn.remarks),
        notes=(cut_short(len(stamps)),) if is_cut else (),
        path=path,
        stamps=None if keys is None else stamps,
        keys=np.zeros(1, int) if keys is None else keys,
        pixel_format="rgb48le" if bits > 8 else "rgb24",
        turn=turn,
    )
    if is_grey or _brightness_suffices(film):
        return replace(film, pixel_format="gray16le" if bits > 8 else "gray")
    return film


def _stated_duration(container: Any, stream: Any) -> float:
    """In seconds, or 0. That of the container may be the sound's."""
    if container.format.name == "avi":
        return float(stream.frames * stream.time_base)
    if stream.duration:
        return float(stream.duration * stream.time_base)
    return float(container.duration or 0) / 1e6 if len(container.streams) == 1 else 0.0


def _index(path: Path) -> tuple[Ints, Ints | None, bool]:
    """The stamp of each frame, the key frames if seeking is safe, and whether the last packet is broken."""
    packets, is_cut = [], False
    with _opened(path) as (container, stream):
        for packet in container.demux(stream):
            is_cut = is_cut or packet.is_corrupt
            if packet.size and not is_cut and not packet.is_discard:
                packets.append((packet.pts, packet.is_keyframe))
        name = container.format.name
        is_indexed = name.startswith(_INDEXED) or (name == "avi" and all(key for _, key in packets))
    stamps = {stamp for stamp, _ in packets}
    if is_indexed and None not in stamps and len(stamps) == len(packets) and packets[0][1]:
        ordered = np.array(sorted(stamps))
        keys = np.searchsorted(ordered, [stamp for stamp, is_key in packets if is_key])
        return ordered[keys[0] :], keys - keys[0], is_cut
    with _opened(path) as (container, stream):
        shown_stamps = [frame.pts for frame in _decoded(container, stream)]
    is_cut = is_cut or len(shown_stamps) < len(packets) - _REORDERED
    return np.zeros(len(shown_stamps), int) if None in shown_stamps else np.sort(shown_stamps), None, is_cut


def _turn_of(frame: Any) -> Turn:
    """The display matrix sends (x, y) to (a x + c y, b x + d y)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return Turn()
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    return Turn(False, d < 0, a < 0) if abs(a) >= abs(b) else Turn(True, b < 0, c < 0)


def _brightness_suffices(film: Film) -> bool:
    (picture,) = film.frames(film.n_frames // 2, film.n_frames // 2 + 1)
    best = colour_weights(picture)
    return bool(np.std(picture @ _LUMA) >= _ENOUGH_CONTRAST * np.std(picture @ best))
