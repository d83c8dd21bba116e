"""What every reader of frames returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.notes import Note

Frame = NDArray[Any]
"""Grey levels [row, column] of any real type, upright as a player shows them. It must not be written to."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Film(ABC):
    """Frames that are read as they are needed. A film holds no open file, and can be pickled.

    `times` has the seconds of each frame, and `pixel` the width and the height of a pixel in `pixel_unit`,
    where the file states them. `times_from` and `pixel_from` say where, and `remarks` how the frames were
    read. `nominal_step` is that of the stated frame rate, and `numbers` show which frames were lost. A
    `sequential` film is slow to start in the middle, so it is best read in one pass. To start there, it
    decodes up to `run_up` frames in vain, or all earlier ones if that is None.
    """

    name: str
    n_frames: int
    shape: tuple[int, int]
    times: Floats | None = None
    nominal_step: float | None = None
    pixel: tuple[float, float] | None = None
    pixel_unit: str = ""
    times_from: str = ""
    pixel_from: str = ""
    numbers: Floats | None = None
    sequential: bool = False
    run_up: int | None = None
    remarks: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()

    @property
    def is_held(self) -> bool:
        """Whether the frames come from an object of this process, so that a worker must be sent them."""
        return False

    @abstractmethod
    def frames(self, start: int, stop: int, step: int = 1) -> Iterator[Frame]:
        """The frames of that range, which lies within the film."""
