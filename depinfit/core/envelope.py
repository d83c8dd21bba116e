"""The outline of a signal, in a time that does not grow with its length."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.series import Series


def envelope(sweeps: Sequence[Series], columns: int = 600, most: int = 4096) -> Floats:
    """Rows of sample number, least and greatest value, over the sweeps end to end.

    Of each column only the first `most` samples are read. A column never spans two sweeps.
    """
    ends = np.cumsum([len(sweep) for sweep in sweeps])
    width = max(1, -(-int(ends[-1]) // columns))
    extremes = []
    for place in range(0, ends[-1], width):
        number = int(np.searchsorted(ends, place, side="right"))
        start = place - int(ends[number]) + len(sweeps[number])
        values = sweeps[number].read(start, min(start + min(width, most), len(sweeps[number])))
        extremes.append((place, np.fmin.reduce(values), np.fmax.reduce(values)))
    return np.transpose(extremes).reshape(3, -1)


def zigzag(outline: Floats) -> tuple[Floats, Floats]:
    """One line through the extremes of an envelope, which looks as all samples would."""
    return np.repeat(outline[0], 2), outline[1:].T.ravel()
