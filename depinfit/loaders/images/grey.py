"""Stored pictures → upright grey levels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders.images.film import Film, Frame

ORIENTATION = 274  # The tag of TIFF and EXIF.
_SAMPLED_PIXELS = 1 << 16  # They give the mix of colours to better than 1%.


class Turn(NamedTuple):
    """What sets a picture upright, in this order."""

    transpose: bool = False
    flip_rows: bool = False
    flip_columns: bool = False

    @classmethod
    def of_flag(cls, orientation: int | None) -> Turn:
        return cls(*(orientation in values for values in ((5, 6, 7, 8), (3, 4, 7, 8), (2, 3, 6, 7))))

    def __call__(self, picture: NDArray[Any]) -> NDArray[Any]:
        picture = picture.swapaxes(0, 1) if self.transpose else picture
        return picture[:: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]

    def pair(self, first: Any, second: Any) -> tuple[Any, Any]:
        return (second, first) if self.transpose else (first, second)

    @property
    def remarks(self) -> tuple[str, ...]:
        return ("turned upright, as the file's flag asks",) if any(self) else ()


def colour_weights(picture: NDArray[Any]) -> Floats:
    """The mix of channels that varies most, since dye on paper may differ in hue and not in brightness."""
    colours = picture.reshape(-1, picture.shape[2])
    colours = colours[:: 1 + len(colours) // _SAMPLED_PIXELS].astype(np.float64)
    colours = colours[np.isfinite(colours).all(axis=1)]
    if len(colours) < 2 or not np.ptp(colours, axis=0).any():
        return np.full(picture.shape[2], 1 / picture.shape[2])
    axis = np.linalg.eigh(np.atleast_2d(np.cov(colours.T)))[1][:, -1]
    return np.asarray(axis / np.copysign(np.abs(axis).sum(), axis.sum()))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Mixed(Film):
    source: Film
    weights: NDArray[np.float32]
    offset: float

    @property
    def is_held(self) -> bool:
        return self.source.is_held

    def frames(self, start: int, stop: int, step: int = 1) -> Iterator[Frame]:
        for picture in self.source.frames(start, stop, step):
            yield picture.astype(np.float32) @ self.weights + self.offset


def in_grey(film: Film) -> Film:
    """A film of grey levels, from one whose frames may be [row, column, channel]."""
    (picture,) = film.frames(film.n_frames // 2, film.n_frames // 2 + 1)
    if picture.ndim == 2:
        return film
    # An array does not say whether a second or fourth channel is opacity, but opacity does not change.
    has_extra = picture.shape[2] in (2, 4) and film.n_frames > 1
    is_opacity = has_extra and np.array_equal(picture[..., -1], next(film.frames(0, 1))[..., -1])
    weights = np.r_[colour_weights(picture[..., :-1]), 0] if is_opacity else colour_weights(picture)
    # A channel that counts against the others is inverted, so that levels stay positive as light is.
    offset = -float(np.minimum(weights, 0).sum()) * float(np.nanmax(picture))
    remark = f"channels mixed as {' : '.join(f'{weight:.2f}' for weight in weights)}, for the most contrast"
    facts = {each.name: getattr(film, each.name) for each in fields(Film)}
    facts["remarks"] = (*film.remarks, remark)
    return _Mixed(**facts, source=film, weights=weights.astype(np.float32), offset=offset)


def cut_short(n_whole: int, n_stated: int | None = None) -> Note:
    stated = f" of its {n_stated:,}" if n_stated and n_stated > n_whole else ""
    return Warn.TRUNCATED.note(
        f"The film is cut short, and {n_whole:,}{stated} frames are whole. Those are read. If the recording "
        "did not stop there, copy or export it again."
    )
