"""Single pictures, and numbered ones as a film."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra
from depinfit.loaders.checks import DamagedFileError, refusing_damage
from depinfit.loaders.images.film import Film, Frame
from depinfit.loaders.images.grey import cut_short, without_alpha
from depinfit.loaders.images.tiff import read_tiff

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_DECIMAL = re.compile(r"(?:(?<![^_= ])-)?\d+(?:\.\d+)?")
_WHOLE = re.compile(r"\d+")
_CLOCK = re.compile(r"(?<!\d)[0-2]\d([-_.:h])[0-5]\d(?:\1|m)[0-5]\d|\d{8}[-_T][0-2]\d[0-5]\d[0-5]\d")


def _picture(path: Path, dataset: str | None) -> NDArray[Any]:
    with refusing_damage("a picture"):
        with path.open("rb") as file:
            head = file.read(26)
        if head.startswith(TIFF):
            film = read_tiff(path, dataset)
            if film.n_frames > 1:
                raise InputError("It is a stack among single pictures. Give a pattern that leaves it out.")
            return next(film.frames(0, 1))
        if head.startswith(b"\x89PNG") and head[24:25] == b"\x10":  # Pillow keeps 8 bits of each colour.
            return without_alpha(require_extra("imagecodecs", "films").png_decode(path.read_bytes()))
        read = require_extra("imageio.v3", "films").imread
        picture = read(path.read_bytes(), plugin="pillow", index=0, rotate=True)
        return without_alpha(picture.astype(np.uint8) if picture.dtype == bool else picture)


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
        groups[path.parent, _DECIMAL.sub("#", path.stem.casefold()), path.suffix.casefold()].append(path)
    return list(groups.values())


def read_pictures(paths: Sequence[Path], dataset: str | None = None) -> Film:
    """One film of pictures whose names differ only in their numbers."""
    paths, numbers = _in_order(paths)
    first = _picture(paths[0], dataset)
    film = PictureFilm(
        name=paths[0].name,
        n_frames=len(paths),
        shape=(first.shape[0], first.shape[1]),
        numbers=numbers,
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
        return replace(film, n_frames=count, numbers=numbers, notes=(cut_short(count, len(paths)),))
    return film


def _in_order(paths: Sequence[Path]) -> tuple[list[Path], Floats | None]:
    """The pictures by their numbers, and the number that counts them, if one does."""
    if len(paths) == 1:
        return list(paths), None
    for pattern in (_DECIMAL, _WHOLE):  # 0.25 comes before 0.5, but run1.9 before run1.10.
        keys = [tuple(map(float, pattern.findall(path.stem))) for path in paths]
        if len(set(keys)) == len(keys):
            break
    order = sorted(range(len(paths)), key=keys.__getitem__)
    ordered = [paths[index] for index in order]
    columns = [np.array(column) for column in zip(*sorted(keys), strict=False)]
    rising = [column for column in columns if (np.diff(column) > 0).all()]
    if _CLOCK.search(ordered[0].stem) and len(set(keys)) == len(keys):
        return ordered, None
    if rising:
        return ordered, min(rising, key=lambda column: float(np.std(np.diff(column)) / np.ptp(column)))
    raise InputError(
        f"No one number counts the pictures {ordered[0].name}, {ordered[1].name} … {ordered[-1].name}, so "
        "they may be several films or channels. Give a pattern for each film, such as 'run1_*.png'."
    )
