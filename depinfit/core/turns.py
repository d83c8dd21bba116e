"""Where a series turns back by more than its noise."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats


def find_turns(values: Floats, reversal: float) -> list[int]:
    """The indices of alternate lows and highs that differ by more than `reversal`; of equals, the first."""
    ahead, behind = -values, values
    stop = _next_fall(ahead, 0, reversal)
    if (fall := _next_fall(values[:stop], 0, reversal)) < stop:
        ahead, behind, stop = behind, ahead, fall
    turns = [int(np.argmax(ahead[:stop]))] if stop < values.size else []
    while stop < values.size:
        ahead, behind = behind, ahead
        start, stop = stop, _next_fall(ahead, stop, reversal)
        turns.append(start + int(np.argmax(ahead[start:stop])))
    return turns


def _next_fall(values: Floats, first: int, depth: float) -> int:
    """The first sample more than `depth` below the highest since `first`, or the length if there is none."""
    size = 256
    while first < values.size:
        ahead = values[first : first + size]
        fallen = np.maximum.accumulate(ahead) - ahead > depth
        if fallen.any():
            return first + int(fallen.argmax())
        if first + size >= values.size:
            break
        size *= 4
    return values.size
