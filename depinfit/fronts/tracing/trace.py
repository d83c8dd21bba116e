"""What tracing a film gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from depinfit.core.notes import Note
from depinfit.results.fronts import Direction, Snapshot


@dataclass(frozen=True, eq=False)
class Trace:
    """`heights` [frame, x] are in pixels from the edge that the front moves away from, and NaN without one.

    x runs left to right for a front that moves up or down, and otherwise top to bottom. `swept_is_dark` is
    the contrast, and `overhang_share` the share of columns that cross the front more than once. `repeated`
    marks each frame that is an exact copy of the one before.
    """

    heights: NDArray[np.float32]
    direction: Direction
    swept_is_dark: bool
    overhang_share: float
    repeated: NDArray[np.bool_]
    snapshots: tuple[Snapshot, ...]
    notes: tuple[Note, ...] = ()
