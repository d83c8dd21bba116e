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
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Ints
from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra
from depinfit.loaders.checks import DamagedFileError, refusing_damage
from depinfit.loaders.images.film import Film, Frame
from depinfit.loaders.images.grey import ORIENTATION, Turn, cut_short
from depinfit.loaders.images.tiff_metadata import Stated, ome_images, stated_in

_MINISWHITE, _PALETTE, _OPACITIES = 0, 3, (1, 2)
_ABSENT = -1  # The offset of a plane that the file lacks.


@contextmanager
def _opened(path: Path, **options: Any) -> Iterator[Any]:
    tifffile = require_extra("tifffile", "films")
    # These flavours would have tifffile read all pages, or other files.
    options |= {"is_scanimage": False, "is_mmstack": False, "is_ndtiff": False}
    with _quiet(), refusing_damage("TIFF"), tifffile.TiffFile(path, **options) as tiff:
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
    """`offsets` [frame, channel] are those of bare pixels if `is_bare`, and else of the pages' headers.

    `key` is that of a header which describes them all.
    """

    path: Path
    offsets: Ints
    is_bare: bool
    key: int

    def frames(self, start: int, stop: int, step: int = 1) -> Iterator[Frame]:
        with _opened(self.path) as tiff:
            first = _page_at(tiff, self.key)
            turn = Turn.of_flag(first.tags.valueof(ORIENTATION))
            for offsets in self.offsets[start:stop:step].tolist():
                planes = [_levels(self._plane(tiff, offset, first), first) for offset in offsets]
                yield turn(np.dstack(planes) if len(planes) > 1 else planes[0])

    def _plane(self, tiff: Any, offset: int, first: Any) -> NDArray[Any]:
        if not self.is_bare:
            return np.asarray(_page_at(tiff, offset).asarray(maxworkers=1))
        tiff.filehandle.seek(offset)
        values = tiff.filehandle.read_array(tiff.byteorder + first.dtype.char, first.size)
        return np.asarray(values.reshape(first.shape))


def _levels(plane: NDArray[Any], page: Any) -> NDArray[Any]:
    """Brightness, whatever the stored numbers stand for."""
    plane = plane.view(np.uint8) if plane.dtype == bool else plane
    if page.axes.startswith("S"):
        plane = np.moveaxis(plane, 0, -1)
    if opacities := [
        n for n, kind in enumerate(page.extrasamples, -len(page.extrasamples)) if kind in _OPACITIES
    ]:
        plane = np.delete(plane, opacities, axis=-1).squeeze()
    # ImageJ's palette only colours the display of measured levels.
    if page.photometric == _PALETTE and not page.parent.is_imagej:
        return np.asarray(page.colormap.T[plane])
    if page.photometric == _MINISWHITE:
        return np.asarray((1 << page.bitspersample) - 1 - plane if plane.dtype.kind == "u" else -plane)
    return plane


def read_tiff(path: Path, dataset: str | None = None) -> Film:
    chosen = {
        axis: int(index) for axis, index in re.findall(r"([A-Z])\s*=?\s*(\d+)", (dataset or "").upper())
    }
    with _opened(path) as tiff:
        if not tiff.pages:
            raise DamagedFileError("The TIFF is cut short before its first header. Copy or export it again.")
        root, images = ome_images(tiff)
    if len(images) > 1 and chosen.get("S") not in images:
        raise InputError(
            f"The TIFF has {len(images)} series. Choose one, from dataset='S={min(images)}' to "
            f"'S={max(images)}' (--dataset)."
        )
    chosen = {dataset: 0} if dataset and not chosen else chosen  # Refused below, with the choices.
    image, options = None, dict[str, Any](is_ome=False)
    if root is not None and images:
        root[:] = [image := images[chosen.pop("S") if chosen.get("S") in images else min(images)]]
        options = {"omexml": ElementTree.tostring(root, "unicode"), "is_shaped": False}
    with _opened(path, **options) as tiff:
        first = tiff.pages.first if image is None else tiff.series[0].keyframe
        if first.dtype is None or first.dtype.kind not in "biuf" or first.imagedepth > 1:
            raise InputError("The TIFF's pages are no plain pictures. Save it as a stack of grey levels.")
        stated, turn = stated_in(tiff, image), Turn.of_flag(first.tags.valueof(ORIENTATION))
        n_stated = math.prod(stated.sizes.values()) if stated.sizes else 0
        is_listed = image is not None and _is_listed(tiff, n_stated, is_alone=len(images) == 1)
        found, is_bare, is_broken = _listed(tiff.series[0]) if is_listed else _planes(tiff, n_stated)
    offsets = np.array(found + [_ABSENT] * (n_stated - len(found)), np.int64)
    planes = _arranged(len(offsets), stated.sizes, chosen)
    if is_split := image is not None and image.find(".//Elsewhere") is not None:
        planes = planes[:, (offsets[planes] != _ABSENT).any(axis=0)]
    whole = np.flatnonzero((offsets[planes] != _ABSENT).all(axis=1))
    if not planes[whole].size:
        raise DamagedFileError("The TIFF is cut short, and has no whole frame. Copy or export it again.")
    is_cut = (is_broken and len(found) != n_stated) or (whole[-1] < len(planes) - 1 and not is_split)
    return TiffFilm(
        name=path.name,
        n_frames=len(whole),
        shape=turn.pair(first.imagelength, first.imagewidth),
        times=_times(stated, planes[whole, 0], whole),
        times_from=stated.origin,
        numbers=whole.astype(np.float64) if np.ptp(whole) >= len(whole) else None,
        pixel=stated.pixel and turn.pair(*stated.pixel),
        pixel_unit=stated.unit,
        pixel_from=stated.origin,
        remarks=(f"TIFF of {first.bitspersample} bits", *turn.remarks),
        notes=(cut_short(len(whole), len(planes)),) if is_cut else (),
        path=path,
        offsets=offsets[planes[whole]],
        is_bare=is_bare,
        key=first.offset,
    )


def _times(stated: Stated, planes: Ints, frames: Ints) -> NDArray[np.float64] | None:
    if stated.stamps is not None and planes[-1] < len(stated.stamps):
        stamps = np.asarray(stated.stamps[planes], np.float64)
        if len(np.unique(stamps[np.isfinite(stamps)])) > max(1, len(stamps) // 2):
            return stamps
    return stated.interval * frames.astype(np.float64) if stated.interval else None


def _is_whole(page: Any) -> bool:
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    return bool(page.size and max(ends) <= page.parent.filehandle.size)


def _is_listed(tiff: Any, n_stated: int, *, is_alone: bool) -> bool:
    """Whether OME metadata name the planes. They do not if headers were cut off, or pages were added."""
    series = tiff.series[0]
    if not is_alone and series.kind != "ome":
        raise DamagedFileError("The TIFF lacks the planes of that series. Copy or export it again.")
    if not tiff.pages.is_multipage:
        return not _following(tiff, tiff.pages.first.offset)
    is_in_order = all(page is not None and page.index == place for place, page in enumerate(series))
    return not (is_alone and is_in_order and len(tiff.pages) > n_stated)


def _listed(series: Any) -> tuple[list[int], bool, bool]:
    """As `_planes`, in the order that the metadata give."""
    pages = [page if page is not None and _is_whole(page) else None for page in series]
    is_bare = series.keyframe.is_final and all(page is None or len(page.dataoffsets) == 1 for page in pages)
    offsets = [_ABSENT if page is None else page.dataoffsets[0] if is_bare else page.offset for page in pages]
    return offsets, is_bare, False


def _planes(tiff: Any, n_stated: int) -> tuple[list[int], bool, bool]:
    """The offsets of the whole planes, whether those are of bare pixels, and whether the file breaks off."""
    first, size = tiff.pages.first, tiff.filehandle.size
    # Most writers put all pixels behind the first header, and the other headers, if any, at the end.
    start, headers = first.dataoffsets[0], (first.offset, _following(tiff, first.offset))
    end = min([size, *(header for header in headers if header > start)])
    block = range(start, end - first.nbytes + 1, first.nbytes) if first.is_final else range(0)
    if len(block) >= n_stated == len(tiff.pages) and tiff.pages[-1].dataoffsets[0] == block[n_stated - 1]:
        return list(block[:n_stated]), True, False
    pages, is_bare, offset, seen = [], first.is_final, first.offset, set()
    while offset and offset not in seen:
        seen.add(offset)
        try:
            page, following = _page_at(tiff, offset), _following(tiff, offset)
            if not _is_whole(page):
                break
        except (ValueError, struct.error, require_extra("tifffile", "films").TiffFileError):
            break
        if (page.shape, page.dtype) == (first.shape, first.dtype):
            pages.append((offset, page.dataoffsets[0]))
            is_bare = is_bare and page.is_final
        elif not page.is_reduced and not page.is_mask:
            raise InputError(
                f"Page {len(seen)} has {page.shape} pixels of {page.dtype}, and the first {first.shape} of "
                f"{first.dtype}. Save the film alone, as a stack of equal pictures."
            )
        offset = following
    count = min(len(block), n_stated) if n_stated > 1 else len(block) * bool(offset and first.offset < start)
    if count > len(pages):
        return list(block[:count]), True, bool(offset)
    return [page[is_bare] for page in pages], is_bare, bool(offset)


def _following(tiff: Any, offset: int) -> int:
    """Where the next header is."""
    layout, file = tiff.tiff, tiff.filehandle
    file.seek(offset)
    (n_tags,) = struct.unpack(layout.tagnoformat, file.read(layout.tagnosize))
    file.seek(offset + layout.tagnosize + n_tags * layout.tagsize)
    return int(struct.unpack(layout.offsetformat, file.read(layout.offsetsize))[0])


def _arranged(n_planes: int, sizes: dict[str, int], chosen: dict[str, int]) -> Ints:
    """The planes [frame, channel]. A stack with one axis is a film, whatever that axis is called."""
    sizes = {axis: size for axis, size in sizes.items() if size != 1}
    sizes = sizes if len(sizes) > 1 else {"T": n_planes}
    along = "T" if "T" in sizes else max(sizes, key=lambda axis: (axis not in "SC", sizes[axis]))
    choices = {axis: size for axis, size in sizes.items() if axis != along}
    is_wrong = any(index >= choices.get(axis, 0) for axis, index in chosen.items())
    if is_wrong or choices.keys() - chosen.keys() - {"C"}:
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
    return planes.reshape(len(planes), math.prod(planes.shape[1:]))
