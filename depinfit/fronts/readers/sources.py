"""What the user gave → a film or heights for each sweep. A file's first bytes decide its reader."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from depinfit.core.errors import InputError
from depinfit.core.paths import files_in, full_path
from depinfit.core.warning_table import Warn
from depinfit.fronts.heights import Heights
from depinfit.fronts.readers.arrays import read_arrays
from depinfit.fronts.readers.tables import read_columns
from depinfit.loaders.checks import refusing_damage
from depinfit.loaders.formats import open_container, starts_as_container
from depinfit.loaders.images.film import Film
from depinfit.loaders.images.grey import in_grey
from depinfit.loaders.images.pictures import TIFF, by_name, read_pictures
from depinfit.loaders.images.tiff import read_tiff
from depinfit.loaders.images.video import read_video
from depinfit.loaders.memory import open_object
from depinfit.loaders.sources import read_table

Sweep = Film | Heights

_PICTURE = re.compile(
    rb"\x89PNG|\xff\xd8\xff|BM....\0\0\0\0|P[1-6]\s+[#\d]|RIFF....WEBP|\0\0\0\x0cjP  ", re.DOTALL
)
_VIDEO = re.compile(
    rb"....(?:ftyp|moov|mdat|wide)|RIFF....AVI |\x1a\x45\xdf\xa3|GIF8[79]a|\x30\x26\xb2\x75|FLV\x01|OggS"
    rb"|\0\0\0?\x01[\xba\xb3\x67\x40\x09]|YUV4MPEG2|\x89PNG.{4,200}acTL",
    re.DOTALL,
)
_SUFFIXES = {
    "video": ".mp4 .mov .avi .mkv .webm .mts .m2ts .ts .mpg .wmv .mjpg .mjpeg .h264 .cine .ser",
    "picture": ".png .jpg .jpeg .bmp",
    "tiff": ".tif .tiff",
}
_MOST_ALIKE = 8
"""More arrays than this, of one shape and a camera's type, are likelier frames than sweeps of heights."""


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which source an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__


def items_of(source: Any) -> list[Any]:
    """The sources in a list of them. Nested lists of numbers are one array."""
    if not isinstance(source, list | tuple):
        return [source]
    if not source:
        raise InputError("The list of sources is empty. Give at least one film or array.")
    is_nested = all(isinstance(item, list | tuple | int | float) for item in source)
    return [source] if is_nested else list(source)


def read_sweeps(items: list[Any], dataset: str | None) -> list[Sweep]:
    """Each has a name. Pictures that are listed one by one, as a shell lists them, are one film."""
    sweeps: list[Sweep] = []
    if all(isinstance(item, str | os.PathLike) for item in items):
        listed = [os.fsdecode(item) for item in items]
        if "" in listed:
            raise InputError("The name of the file is empty. Give a file, a folder or a pattern.")
        matches = [files_in(name) for name in listed]
        if not any(matches):
            return _checked(_read_files(listed, dataset, is_expanded=False))
        for name, files in zip(listed, matches, strict=True):
            sweeps += _read_files(files or [name], dataset, is_expanded=bool(files))
        return _checked(sweeps)
    for index, item in enumerate(items):
        if isinstance(item, str | os.PathLike):
            sweeps += read_sweeps([item], dataset)
        else:
            sweeps += _named(f"sweep {index}" if len(items) > 1 else "data", _read_object, item, dataset)
    return _checked(sweeps)


def _checked(sweeps: list[Sweep]) -> list[Sweep]:
    kinds = {(each.values.shape, each.values.dtype) if isinstance(each, Heights) else None for each in sweeps}
    if len(sweeps) > _MOST_ALIKE and len(kinds) == 1 and (kind := kinds.pop()) and kind[1].itemsize <= 2:
        raise InputError(
            f"The {len(sweeps)} arrays of {kind[1]} look like frames, but a 2-D array is heights [t, x]. "
            "Give frames as one array, with numpy.stack, and heights as floats."
        )
    return sweeps


def _named(
    name: str, read: Callable[[Any, str | None], list[Sweep]], item: Any, dataset: str | None
) -> list[Sweep]:
    with blaming(name):
        sweeps = [in_grey(each) if isinstance(each, Film) else each for each in read(item, dataset)]
    return [replace(each, name=name) for each in sweeps]


def _read_object(source: Any, dataset: str | None) -> list[Sweep]:
    if isinstance(source, Film):
        return [source]
    contents = open_object(source)
    return (read_arrays(contents, dataset) if contents else []) or [read_columns(read_table(source))]


def _head(path: Path) -> bytes:
    """Empty for what cannot be read, for which the reader of tables has the words."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(256)
    except OSError:
        pass
    return b""


def _kind(path: Path) -> str:
    head = _head(path)
    named = next(
        (kind for kind, suffixes in _SUFFIXES.items() if path.suffix.lower() in suffixes.split()), ""
    )
    if head.startswith(TIFF):
        return "tiff"
    if _VIDEO.match(head) or (named == "video" and head.startswith(b"\xff\xd8")):
        return "video"
    if _PICTURE.match(head):
        return "picture"
    return named if path.is_file() and not starts_as_container(head) else ""


def _read_files(names: list[str], dataset: str | None, *, is_expanded: bool) -> list[Sweep]:
    """`is_expanded` says that a folder or a pattern stood for the files, so that some may be no sweeps."""
    shown = {
        full_path(name): name for name in names if len(names) == 1 or not Path(name).name.startswith("._")
    }
    groups = [(group, _kind(group[0])) for group in by_name(list(shown))]
    # Beside films lie their notes, and beside films or tables lie backgrounds and previews.
    moving: list[list[Path]] = []
    tables: list[list[Path]] = []
    stills: list[list[Path]] = []
    for group, kind in groups:
        with blaming(shown[group[0]]):
            is_stack = kind == "tiff" and (len(shown) == 1 or read_tiff(group[0], dataset).n_frames > 1)
        if kind in ("picture", "tiff") and not is_stack:
            (moving if len(group) > 1 else stills).append(group)
        else:
            (moving if kind else tables).extend([path] for path in group)
    films = [*moving, *tables, *stills]
    left: list[Path] = []
    if is_expanded or any(len(film) > 1 for film in films):
        wanted = moving or [each for each in tables if not stills or _holds_numbers(each[0])] or stills
        left, films = [film[0] for film in films if film not in wanted], wanted
    else:
        films = [[path] for path in shown]
    sweeps: list[Sweep] = []
    for film in films:
        name = shown[film[0]] if len(film) == 1 else os.path.dirname(shown[film[0]]) or "pictures"
        sweeps += _named(name, _read_file, film, dataset)
    if left:
        remark = f"left out: {', '.join(path.name for path in left[:10])}{' …' * (len(left) > 10)}"
        note = Warn.GAPS.note(f"Some files are unlike the others, and are {remark}. Check that none belongs.")
        notes = (note,) if any(map(_kind, left)) or not is_expanded else ()
        sweeps[0] = replace(sweeps[0], remarks=(*sweeps[0].remarks, remark), notes=sweeps[0].notes + notes)
    return sweeps


def _holds_numbers(path: Path) -> bool:
    try:
        return bool(_read_file([path], None))
    except InputError:
        return False


def _read_file(paths: list[Path], dataset: str | None) -> list[Sweep]:
    path = paths[0]
    kind = _kind(path)
    if kind == "tiff":
        return [read_tiff(path, dataset) if len(paths) == 1 else read_pictures(paths, dataset)]
    if not kind and (contents := open_container(path)):
        with refusing_damage("a file of arrays"), warnings.catch_warnings(action="ignore"):
            if sweeps := read_arrays(contents, dataset):
                return sweeps
    if dataset is not None:
        raise InputError("The file holds no named arrays, so there is no dataset (--dataset). Leave it out.")
    if kind:
        return [read_video(path) if kind == "video" else read_pictures(paths)]
    return [read_columns(read_table(path))]
