"""Single pictures, and numbered ones as a film."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra
from depinfit.loaders.checks import DamagedFileError, refusing_damage
from depinfit.loaders.images.film import Film, Frame
from depinfit.loaders.images.grey import ORIENTATION, Turn, cut_short
from depinfit.loaders.images.order import NUMBER, in_order
from depinfit.loaders.images.tiff import read_tiff

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_COMPARED = 32  # Pictures are compared on this many squares a side, whose means have little noise.


def _picture(path: Path, dataset: str | None) -> NDArray[Any]:
    with refusing_damage("a picture"):
        with path.open("rb") as file:
            head = file.read(26)
        if head.startswith(TIFF):
            film = read_tiff(path, dataset)
            if film.n_frames > 1:
                raise InputError("It is a stack among single pictures. Give a pattern that leaves it out.")
            return next(film.frames(0, 1))
        with require_extra("PIL.Image", "films").open(path) as image:
            if image.format != "MPO" and getattr(image, "n_frames", 1) > 1:  # MPO has only previews.
                raise InputError("It is an animation. Save its frames as numbered PNGs or as a TIFF stack.")
            if image.format == "PNG" and head[24] == 16:  # Pillow keeps 8 bits of each colour.
                picture = require_extra("imagecodecs", "films").png_decode(path.read_bytes())
            else:
                mode = {"1": "L", "P": "RGB", "PA": "RGB", "CMYK": "RGB"}.get(image.mode)
                picture = np.asarray(image.convert(mode) if mode else image)
            picture = (
                picture if picture.ndim == 2 else picture[..., : 3 if picture.shape[2] > 2 else 1].squeeze()
            )
            return Turn.of_flag(image.getexif().get(ORIENTATION))(picture)


@dataclass(frozen=True, eq=False, kw_only=True)
class PictureFilm(Film):
    """`layout` is the shape and the type of a picture, with any channels."""

    paths: tuple[Path, ...]
    layout: tuple[tuple[int, ...], np.dtype[Any]]
    dataset: str | None

    def frames(self, start: int, stop: int, step: int = 1) -> Iterator[Frame]:
        for path in self.paths[start:stop:step]:
            try:
                picture = _picture(path, self.dataset)
            except InputError as error:
                raise InputError(f"{path.name}: {error} If it is removed, it counts as a gap.") from error
            if (picture.shape, picture.dtype) != self.layout:
                raise InputError(
                    f"{path.name} has {picture.shape} pixels of {picture.dtype}, and {self.paths[0].name} "
                    f"{self.layout[0]} of {self.layout[1]}. Give a pattern that matches only the frames."
                )
            yield picture


def by_name(paths: Sequence[Path]) -> list[list[Path]]:
    """The files of each folder whose names differ only in their numbers."""
    groups = defaultdict(list)
    for path in paths:
        groups[path.parent, NUMBER.sub("#", path.stem.casefold()), path.suffix.casefold()].append(path)
    return list(groups.values())


def read_pictures(paths: Sequence[Path], dataset: str | None = None) -> Film:
    """One film of pictures whose names differ only in their numbers."""

    @cache
    def coarse(index: int) -> NDArray[Any]:
        picture = _picture(paths[index], dataset).astype(np.float32)
        for axis, side in enumerate(picture.shape[:2]):
            picture = np.add.reduceat(picture, np.arange(0, side, max(side // _COMPARED, 4)), axis)
        return picture

    def distance(first: int, second: int) -> float:
        with suppress(InputError, ValueError):  # A bad picture is named when it is read as a frame.
            return float(np.var(coarse(first) - coarse(second)))
        return np.nan

    order, numbers, notes = in_order([path.stem for path in paths], distance)
    paths = [paths[index] for index in order]
    first = _picture(paths[0], dataset)
    film = PictureFilm(
        name=paths[0].name,
        n_frames=len(paths),
        shape=(first.shape[0], first.shape[1]),
        numbers=numbers,
        notes=notes,
        remarks=(f"pictures {paths[0].name} to {paths[-1].name}",) if len(paths) > 1 else (),
        paths=tuple(paths),
        layout=(first.shape, first.dtype),
        dataset=dataset,
    )
    with paths[0].open("rb") as file:
        if file.read(4) in TIFF:
            one = read_tiff(paths[0], dataset)
            film = replace(film, pixel=one.pixel, pixel_unit=one.pixel_unit, pixel_from=one.pixel_from)
    try:
        _picture(paths[-1], dataset)
    except DamagedFileError:
        count = len(paths) - 1
        numbers = None if numbers is None else numbers[:count]
        return replace(film, n_frames=count, numbers=numbers, notes=(*notes, cut_short(count, len(paths))))
    return film
