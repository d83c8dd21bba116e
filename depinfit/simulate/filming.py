"""Simulated fronts as the TIFF stack that a camera would have written."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.errors import InputError
from depinfit.core.extras import require_extra
from depinfit.core.progress import progress_bar
from depinfit.output.files import staged_file
from depinfit.results.fronts import Fronts
from depinfit.simulate.camera import Camera

_HEADER_BYTES = 512
"""The most that a page takes beside its pixels."""


def check_film_path(path: str | os.PathLike[str]) -> None:
    """Raise what `save_film` would for this name, so that a caller can ask before a long simulation."""
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"The film (--film) is a TIFF stack, but its name is {path}. End it in .tif.")
    require_extra("tifffile", "films")


def save_film(
    fronts: Fronts, path: str | os.PathLike[str], *, camera: Camera | None = None, comoving: bool = False
) -> None:
    """Film simulated fronts, and write the frames to a TIFF stack one by one.

    Parameters
    ----------
    fronts : Fronts
        From `line`.
    path : str or path
        The file, which ends in .tif or .tiff.
    camera : Camera, optional
        The faults of the film. By default those of `Camera()`.
    comoving : bool, default False
        Whether the camera follows the drive. One that stands still needs a row for each unit of travel.

    Examples
    --------
    >>> import depinfit as dpf
    >>> fronts = dpf.simulate.line(sites=64, m2=0.1, length=20, dw=1)
    >>> dpf.simulate.save_film(fronts, "film.tif")
    >>> dpf.load_fronts("film.tif", dw=1).u.shape
    (21, 64)
    """
    check_film_path(path)
    if not isinstance(fronts, Fronts) or "simulation" not in fronts.source:
        raise InputError("Only the fronts from depinfit.simulate.line can be filmed. Use Camera for others.")
    camera, heights = camera or Camera(), fronts.sweeps[0].heights
    if comoving:
        heights = heights - fronts.step * (fronts.v or 1) * np.arange(len(heights))[:, None]
    low, high = camera.view(heights)
    picture = (high - low, fronts.n_columns)[:: 1 if camera.direction in ("up", "down") else -1]
    dtype = np.dtype(np.uint8 if camera.bits == 8 else np.uint16)
    size = len(heights) * (math.prod(picture) * dtype.itemsize + _HEADER_BYTES)

    def frames() -> Iterator[NDArray[Any]]:
        with progress_bar(len(heights), "Filming") as bar:
            for frame in camera.frames(heights):
                bar.update(1)
                yield frame

    with staged_file(path, fronts.inputs) as scratch:
        if size > (free := shutil.disk_usage(scratch.parent).free):
            raise InputError(
                f"The film would take {size / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f} GB free. "
                "Lower length (--length)"
                + ("." if comoving else ", or follow the drive with comoving (--comoving).")
            )
        require_extra("tifffile", "films").imwrite(
            scratch,
            frames(),
            shape=(len(heights), *picture),
            dtype=dtype,
            photometric="minisblack",
            bigtiff=size >= 2**32,
        )
