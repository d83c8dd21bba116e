"""`load_fronts`, which reads heights, or reads films and traces them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Unpack

from depinfit.core.errors import InputError, within_limits
from depinfit.core.inputs import inputs_of
from depinfit.core.notes import emit
from depinfit.core.option_schema import takes
from depinfit.core.options import FrontOptions
from depinfit.core.paths import full_path
from depinfit.core.repeats import find_repeats, repeat_notes
from depinfit.core.series import ArraySeries
from depinfit.fronts.heights import PIXEL, Heights, checked, growing
from depinfit.fronts.joining import joined
from depinfit.fronts.readers.sources import blaming, items_of, read_sweeps
from depinfit.fronts.scales import STEPS, checked_options, with_options
from depinfit.fronts.timing import copies_in
from depinfit.fronts.tracing.whole_film import trace
from depinfit.loaders.images.film import Film
from depinfit.results.fronts import Fronts, open_fronts

_OF_TRACING = ("direction", "crop")


@takes(FrontOptions)
def load_fronts(
    source: object,
    *,
    executor: Executor | None = None,
    keep: str | os.PathLike[str] | None = None,
    **arguments: Unpack[FrontOptions],
) -> Fronts:
    """Read the heights u(t, x) of a front, or trace them in a film.

    Parameters
    ----------
    source : source
        A film: a TIFF stack, a video, a folder or a pattern of numbered pictures, or frames [t, row, column]
        as an array or in an HDF5, netCDF, NumPy or MATLAB file. Or heights [t, x]: an array, a pandas or
        xarray object, or a table in any format that `load` reads. A list of these is the sweeps of one
        experiment. Fronts, or a file of saved ones, are returned with the options applied.
    executor : concurrent.futures.Executor, optional
        Where to trace the frames. Workers read their own from a file. By default they are traced here.
    keep : str or path, optional
        A folder for each traced stretch of frames. A later call takes a stretch from there if the film,
        `crop`, `direction` and depinfit are unchanged. By default nothing is kept.
    {options}

    Returns
    -------
    Fronts
        `steps` says how they were read and where each scale came from, and `notes` what was wrong. `source`
        holds "files" and the options given.

    Raises
    ------
    InputError
        The input cannot be used, or can be read in more than one way. The message gives the fix.

    Examples
    --------
    >>> import numpy as np
    >>> import depinfit as dpf
    >>> heights = np.linspace(10, 50, 20)[:, None] + 3 * np.sin(np.arange(64) / 5)
    >>> film = dpf.simulate.Camera(direction="left").film(heights)
    >>> fronts = dpf.load_fronts(film, pixel="0.25 um", rate=50)
    >>> fronts.u.shape, fronts.direction
    ((20, 64), 'left')
    """
    given, items = checked_options(arguments), items_of(source)
    with within_limits():
        ready = _ready(items)
        running = {"executor": executor, "keep": keep}
        fronts = _read(items, given, running) if ready is None else _amended(ready, given)
    emit(note for note in fronts.notes if not isinstance(source, Fronts) or note not in source.notes)
    return fronts


def _ready(items: list[Any]) -> Fronts | None:
    """The source, if it is fronts already or a file of them."""
    for item in items:
        if isinstance(item, str | os.PathLike) and full_path(item).suffix.lower() == ".nc":
            item = open_fronts(item) if full_path(item).is_file() else None
        if isinstance(item, Fronts) and len(items) > 1:
            raise InputError("Fronts that were loaded or saved cannot be joined. Give their films as a list.")
        if isinstance(item, Fronts):
            return item
    return None


def _amended(fronts: Fronts, given: Mapping[str, Any]) -> Fronts:
    before = {"direction": fronts.direction, **fronts.source}
    new = {name: value for name, value in given.items() if value != before.get(name)}
    for name in sorted(new.keys() & {*_OF_TRACING, "dataset"}):
        raise InputError(
            f"These fronts are traced already, so {name} (--{name}) comes too late. Give the film."
        )
    if not new:
        return fronts
    still_valid = {
        name: value for name, value in fronts.source.items() if not (name in STEPS and new.keys() & STEPS)
    }
    return replace(with_options(fronts, new), source=still_valid | new)


def _read(items: list[Any], given: Mapping[str, Any], running: Mapping[str, Any]) -> Fronts:
    parts = []
    for sweep in read_sweeps(items, given.get("dataset")):
        with blaming(sweep.name):
            parts.append(
                _traced(sweep, given, running) if isinstance(sweep, Film) else _as_stored(sweep, given)
            )
    files = [os.fsdecode(item) if isinstance(item, str | os.PathLike) else None for item in items]
    source = {"files": files if any(files) else [], **given}
    repeats = find_repeats([ArraySeries(part.values.ravel()) for part in parts if len(parts) > 1])
    fronts = joined(parts, given)  # A repeat must agree too, or it is not known which of the two is right.
    if repeats:
        fronts = joined([part for place, part in enumerate(parts) if place not in repeats], given)
    notes = (*fronts.notes, *repeat_notes(repeats, [part.name for part in parts]))
    return replace(fronts, notes=notes, source=source, inputs=inputs_of(items))


def _as_stored(heights: Heights, given: Mapping[str, Any]) -> Heights:
    for name in sorted(given.keys() & _OF_TRACING):
        raise InputError(
            f"{name} (--{name}) is for films, and these are heights [t, x]. Leave it out, or give one "
            "picture as picture[None]."
        )
    # Seen from the drive, a front neither rises nor falls.
    return checked(heights) if given.get("comoving") else growing(checked(heights))


def _traced(film: Film, given: Mapping[str, Any], running: Mapping[str, Any]) -> Heights:
    crop = tuple(given["crop"]) if "crop" in given else None
    traced = trace(film, direction=given.get("direction"), crop=crop, **running)
    across, along = (film.pixel or (1.0, 1.0))[:: 1 if traced.direction in ("up", "down") else -1]
    has_size = bool(film.pixel and film.pixel_unit)
    contrast = f"moving {traced.direction}, and {'dark' if traced.swept_is_dark else 'bright'} behind"
    return Heights(
        name=film.name,
        values=traced.heights,
        unit=film.pixel_unit if has_size else PIXEL,
        pixel=along if has_size else None,
        dx=across if has_size else None if across == along else across / along,
        dx_unit=film.pixel_unit if has_size else PIXEL,
        scale_from=film.pixel_from,
        times=film.times,
        nominal_step=film.nominal_step,
        times_from=film.times_from,
        numbers=film.numbers,
        copies=copies_in(film, traced.repeated),
        trace=traced,
        remarks=(*film.remarks, contrast),
        notes=(*film.notes, *traced.notes),
    )
