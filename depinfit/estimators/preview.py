"""Reducing a record to its preview."""

from __future__ import annotations

import numpy as np

from depinfit.core.envelope import envelope
from depinfit.core.record import Record, is_integrated, sweep_numbers
from depinfit.core.series import Affine
from depinfit.estimators.force import force_series, front_factor
from depinfit.results.preview import Preview

# The close-up spans so many correlation lengths, in as many points as a figure can show.
_DETAIL_LENGTHS, _DETAIL_POINTS = 10, 3000


def _left_out(loaded: Record, conditioned: Record) -> list[list[float]]:
    """In sample numbers over the loaded sweeps. Cycles and a plateau have their own origin, and get none."""
    settings = conditioned.settings
    if conditioned is loaded or settings.get("cycles") or settings.get("window") == "flat":
        return []
    chosen = {*sweep_numbers(conditioned.sweeps), *(trim.sweep for trim in conditioned.facts.trims)}
    spans, offset = [], 0.0
    for number, sweep in enumerate(loaded.sweeps):
        end = sweep.start + len(sweep) * loaded.step
        if number not in chosen:
            cuts = [(sweep.start, end)]
        elif conditioned.facts.window:
            cuts = [(sweep.start, conditioned.facts.window[0]), (conditioned.facts.window[1], end)]
        else:
            cuts = [(trim.start, trim.end) for trim in conditioned.facts.trims if trim.sweep == number]
        places = np.clip((np.reshape(cuts, (-1, 2)) - sweep.start) / loaded.step, 0, len(sweep)) + offset
        spans += [[low, high] for low, high in places.tolist() if high - low > 1]
        offset += len(sweep)
    return spans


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
    return Preview(
        envelope([sweep.signal for sweep in loaded.sweeps]),
        envelope(shown),
        detail,
        loaded.sweeps[0].start / loaded.step * (conditioned.dt or conditioned.dw) * (loaded.n_sweeps == 1),
        _left_out(loaded, conditioned),
    )
