"""Reducing a record to its preview."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from depinfit.conditioning.force import force_series, front_factor
from depinfit.core.arrays import Floats
from depinfit.core.record import Record, is_integrated
from depinfit.core.series import Affine, Series
from depinfit.results.preview import Preview

_COLUMNS, _SAMPLES_PER_COLUMN = 600, 4096
_DETAIL_LENGTHS, _DETAIL_POINTS = 10, 3000


def _envelope(sweeps: Sequence[Series]) -> Floats:
    ends = np.cumsum([len(sweep) for sweep in sweeps])
    width = -(-int(ends[-1]) // _COLUMNS)
    columns = []
    for place in range(0, ends[-1], width):
        number = int(np.searchsorted(ends, place, side="right"))
        start = place - int(ends[number]) + len(sweeps[number])
        values = sweeps[number].read(start, min(start + min(width, _SAMPLES_PER_COLUMN), len(sweeps[number])))
        columns.append((place, np.fmin.reduce(values), np.fmax.reduce(values)))
    return np.transpose(columns)


def preview(loaded: Record, conditioned: Record, length: float) -> Preview:
    """`length` is the correlation length in samples."""
    shown = (
        [sweep.signal for sweep in conditioned.sweeps]
        if is_integrated(conditioned)
        else [Affine(force, 1 / front_factor(conditioned)) for force in force_series(conditioned)]
    )
    longest = max(shown, key=len)
    size = min(len(longest), int(np.clip(_DETAIL_LENGTHS * length, 200, 1 << 21)))
    start, stride = (len(longest) - size) // 2, 1 + size // _DETAIL_POINTS
    detail = np.array(
        [np.arange(start, start + size, stride) * conditioned.dw, longest.read(start, start + size)[::stride]]
    )
    return Preview(_envelope([sweep.signal for sweep in loaded.sweeps]), _envelope(shown), detail)
