"""TIFF stacks. The place of every plane is found once, so that reading can start anywhere."""

from __future__ import annotations

import logging
import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Ints
from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra
from depinfit.loaders.checks import DamagedFileError, refusing_damage
from depinfit.loaders.images.film import Film, Frame
from depinfit.loaders.images.grey import Turn, cut_short, without_alpha
from depinfit.loaders.images.tiff_metadata import Stated, stated_in

_MINISWHITE, _PALETTE = 0, 3
# The values of the tag Orientation that ask for each part of a turn.
_ORIENTATIONS = ((5, 6, 7, 8), (3, 4, 7, 8), (2, 3, 6, 7))
# The tags that decide what a page's pixels are and how many bytes they take, and the types of an offset.
_LAYOUT = (254, 255, 256, 257, 258, 259, 262, 266, 277, 278, 279, 284, 317, 322, 323, 339, 530, 32997)
_STRIP_OFFSETS, _INTEGERS, _MOST_TAGS = 273, {3: "H", 4: "I", 16: "Q"}, 256


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    tifffile = require_extra("tifffile", "films")
    # These flavours would have tifffile read all pages, or other files, on opening.
    with _quiet(), refusing_damage("TIFF"), tifffile.TiffFile(path, is_ome=False, is_scanimage=False) as tiff:
        yield tiff


@contextmanager
def _quiet() -> Iterator[None]:
    """tifffile logs the damage for which we give a warning or an error."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    logging.getLogger("tifffile").addFilter(drop)
    try:
        yield
    finally:
        logging.getLogger("tifffile").removeFilter(drop)


def _page_at(tiff: Any, offset: int) -> Any:
    tiff.filehandle.seek(offset)
    return require_extra("tifffile", "films").TiffPage(tiff, index=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class TiffFilm(Film):
    """`offsets` [frame, channel] are those of bare pixels if `is_bare`, and else of the pages' headers."""

    path: Path
    offsets: Ints
    is_bare: bool

    def frames(self, start: int, stop: int, step: int = 1) -> Iterator[Frame]:
        with _opened(self.path) as tiff:
            first = tiff.pages.first
            turn = _turn_of(first)
            for offsets in self.offsets[start:stop:step].tolist():
                planes = [_levels(self._plane(tiff, offset), first) for offset in offsets]
                yield turn(np.dstack(planes) if len(planes) > 1 else planes[0])

    def _plane(self, tiff: Any, offset: int) -> NDArray[Any]:
        if not self.is_bare:
            return np.asarray(_page_at(tiff, offset).asarray(maxworkers=1))
        first = tiff.pages.first
        tiff.filehandle.seek(offset)
        values = tiff.filehandle.read_array(tiff.byteorder + first.dtype.char, first.size)
        return np.asarray(values.reshape(first.shape))


def _turn_of(page: Any) -> Turn:
    return Turn(*(page.tags.valueof(274) in values for values in _ORIENTATIONS))


def _levels(plane: NDArray[Any], page: Any) -> NDArray[Any]:
    """Brightness, whatever the stored numbers stand for."""
    if page.axes.startswith("S"):
        plane = np.moveaxis(plane, 0, -1)
    plane = without_alpha(plane.view(np.uint8) if plane.dtype == bool else plane)
    # ImageJ's palette only colours the display of measured levels.
    if page.photometric == _PALETTE and not page.is_imagej:
        return np.asarray(page.colormap.T[plane])
    if page.photometric == _MINISWHITE:
        return np.asarray((1 << page.bitspersample) - 1 - plane if plane.dtype.kind == "u" else -plane)
    return plane


def read_tiff(path: Path, dataset: str | None = None) -> Film:
    with _opened(path) as tiff:
        if not tiff.pages:
            raise DamagedFileError("The TIFF is cut short before its first header. Copy or export it again.")
        first = tiff.pages.first
        if first.dtype is None or first.dtype.kind not in "biuf" or first.imagedepth > 1:
            raise InputError("The TIFF's pages are no plain pictures. Save it as a stack of grey levels.")
        stated, turn = stated_in(first), _turn_of(first)
        if tiff.is_stk:
            stated.sizes = {"T": tiff.stk_metadata["NumberPlanes"]}
        n_stated = math.prod(stated.sizes.values()) if stated.sizes else 0
        offsets, is_bare, is_broken = _planes(tiff, n_stated)
    planes = _arranged(len(offsets), stated.sizes, dataset)
    if not len(planes):
        raise DamagedFileError(
            "The TIFF is cut short before the end of its first frame. Copy or export it again."
        )
    is_cut = len(offsets) < n_stated or (is_broken and len(offsets) != n_stated)
    n_all = len(_arranged(n_stated, stated.sizes, dataset))
    times = _times(stated, planes[:, 0])
    return TiffFilm(
        name=path.name,
        n_frames=len(planes),
        shape=turn.pair(first.imagelength, first.imagewidth),
        times=times,
        times_from=stated.origin,
        pixel=stated.pixel and turn.pair(*stated.pixel),
        pixel_unit=stated.unit,
        pixel_from=stated.origin,
        remarks=(f"TIFF of {first.bitspersample} bits", *turn.remarks),
        notes=(cut_short(len(planes), n_all),) if is_cut else (),
        path=path,
        offsets=np.array(offsets)[planes],
        is_bare=is_bare,
    )


def _times(stated: Stated, planes: Ints) -> NDArray[np.float64] | None:
    if stated.stamps is not None and planes[-1] < len(stated.stamps):
        stamps = np.asarray(stated.stamps[planes], np.float64)
        if len(np.unique(stamps[np.isfinite(stamps)])) > max(1, len(stamps) // 2):
            return stamps
    return stated.interval * np.arange(len(planes), dtype=np.float64) if stated.interval else None


def _planes(tiff: Any, n_stated: int) -> tuple[list[int], bool, bool]:
    """The offsets of the whole planes, whether those are of bare pixels, and whether the file breaks off."""
    first, size = tiff.pages.first, tiff.filehandle.size
    pages, is_broken = [], False
    is_bare, offset, seen = first.is_contiguous, first.offset, set()
    is_bare = bool(is_bare and first.predictor == first.fillorder == 1 and not first.is_subsampled)
    model = None
    while offset and offset not in seen:
        seen.add(offset)
        header = _header(tiff, offset)
        if header and model and header.layout == model[0] and header.start + model[1] <= size:
            pages.append((offset, header.start))
            offset = header.following
            continue
        try:
            page, following = _page_at(tiff, offset), _following(tiff, offset)
            ends = [start + count for start, count in zip(page.dataoffsets, page.databytecounts, strict=True)]
            is_broken = max(ends) > size or not page.size
        except (ValueError, struct.error, require_extra("tifffile", "films").TiffFileError):
            is_broken = True
        if is_broken:
            break
        if (page.shape, page.dtype) == (first.shape, first.dtype):
            pages.append((offset, page.dataoffsets[0]))
            is_bare = is_bare and page.is_contiguous
            model = header and (header.layout, page.databytecounts[0])
        elif not page.is_reduced and not page.is_mask:
            raise InputError(
                f"Page {len(seen)} has {page.shape} pixels of {page.dtype}, and the first {first.shape} of "
                f"{first.dtype}. Save the film alone, as a stack of equal pictures."
            )
        offset = following
    # Most writers put all pixels behind the first header, and the other headers, if any, at the end.
    start = pages[0][1] if pages else size
    if is_bare and all(not start < header < start + 2 * first.nbytes for header in seen):
        end = min([size, *(header for header in seen if header > start)])
        room = (end - start) // first.nbytes
        count = min(room, n_stated) if n_stated > 1 else room * (is_broken and first.offset < start)
        if count > len(pages):
            return list(range(start, start + count * first.nbytes, first.nbytes)), True, is_broken
    return [page[is_bare] for page in pages], is_bare, is_broken


class _Header(NamedTuple):
    layout: list[bytes]
    start: int
    following: int


def _header(tiff: Any, offset: int) -> _Header | None:
    """That of a page in one strip, unparsed. Parsing costs a third of reading a frame, and most are alike."""
    form, file = tiff.tiff, tiff.filehandle
    try:
        file.seek(offset)
        (n_tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
        raw = file.read(min(n_tags, _MOST_TAGS) * form.tagsize + form.offsetsize)
        tags = dict(struct.iter_unpack(f"{tiff.byteorder}H{form.tagsize - 2}s", raw[: -form.offsetsize]))
        kind, count, value = struct.unpack(
            f"{tiff.byteorder}H{form.offsetformat[1]}{form.offsetsize}s", tags[_STRIP_OFFSETS]
        )
        (start,) = struct.unpack_from(tiff.byteorder + _INTEGERS[kind], value)
        (following,) = struct.unpack(form.offsetformat, raw[-form.offsetsize :])
    except (KeyError, OSError, OverflowError, ValueError, struct.error):
        return None
    is_plain = count == 1 and len(tags) == n_tags and start > 0
    return _Header([tags.get(code, b"") for code in _LAYOUT], start, following) if is_plain else None


def _following(tiff: Any, offset: int) -> int:
    """Where the next header is."""
    layout, file = tiff.tiff, tiff.filehandle
    file.seek(offset)
    (n_tags,) = struct.unpack(layout.tagnoformat, file.read(layout.tagnosize))
    file.seek(offset + layout.tagnosize + n_tags * layout.tagsize)
    return int(struct.unpack(layout.offsetformat, file.read(layout.offsetsize))[0])


def _arranged(n_planes: int, sizes: dict[str, int], dataset: str | None) -> Ints:
    """The planes [frame, channel]. A stack with one axis is a film, whatever that axis is called."""
    others = max(math.prod(size for axis, size in sizes.items() if axis != "T"), 1)
    sizes = {axis: size or n_planes // others for axis, size in sizes.items() if size != 1}
    sizes = sizes if len(sizes) > 1 else {"T": n_planes}
    along = "T" if "T" in sizes else max(sizes, key=lambda axis: (axis not in "SC", sizes[axis]))
    choices = {axis: size for axis, size in sizes.items() if axis != along}
    chosen = {
        axis: int(index) for axis, index in re.findall(r"([A-Z])\s*=?\s*(\d+)", (dataset or "").upper())
    }
    is_wrong = any(index >= choices.get(axis, 0) for axis, index in chosen.items())
    if is_wrong or (dataset and not chosen) or choices.keys() - chosen.keys() - {"C"}:
        if not choices:
            raise InputError("The TIFF holds one film, so there is no dataset (--dataset). Leave it out.")
        raise InputError(
            f"The TIFF has {', '.join(f'{size} planes along {axis}' for axis, size in choices.items())} for "
            f"each frame. Choose from 0, as in dataset={','.join(f'{axis}=0' for axis in choices)!r} "
            "(--dataset)."
        )
    planes = np.arange(math.prod(sizes.values())).reshape(tuple(sizes.values()))
    planes = planes[tuple(chosen.get(axis, slice(None)) for axis in sizes)]
    planes = np.moveaxis(planes, [axis for axis in sizes if axis not in chosen].index(along), 0)
    planes = planes.reshape(len(planes), math.prod(planes.shape[1:]))
    return np.asarray(planes[(planes < n_planes).all(axis=1)])
