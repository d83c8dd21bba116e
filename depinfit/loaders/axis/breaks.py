"""Where a column of stamps stops rising steadily: at pauses, restarts and the turns of a drive."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.core.turns import find_turns

Span = tuple[int, int]
"""A first sample, and the one after the last."""

PAUSE_STEPS = 20
"""A hole this many steps long is a pause, and a shorter one is lost samples."""

# Two stamps that were swapped go back by one step.
_RESTART_STEPS = 2
# A drive that falls by this share of its travel has turned, however much it wanders.
_SURE_TURN = 0.05


def typical_step(stamps: Floats) -> float:
    """The median advance per finite stamp, in which repeats share a jump. 0 if none changes."""
    jumps = np.diff(stamps[np.isfinite(stamps)])
    changes = np.flatnonzero(jumps)
    if not changes.size:
        return 0.0
    return float(np.median(jumps[changes] / np.diff(changes, prepend=-1)))


def long_jumps(jumps: Floats, length: float) -> Bools:
    """The jumps that exceed `length` and stand out: slower sampling and a coarse clock have no holes."""
    long = np.zeros(jumps.size, dtype=bool)
    rising = np.flatnonzero(jumps > 0)
    suspects = np.flatnonzero(jumps[rising] > length)
    if suspects.size:
        around = sliding_window_view(np.pad(jumps[rising], 4, mode="reflect"), 9)[suspects]
        long[rising[suspects]] = jumps[rising[suspects]] > 3 * np.median(around, axis=1)
    return long


def wild_stamps(stamps: Floats, step: float) -> Ints:
    """The lone stamps that lie far from two neighbours which follow each other."""
    jumps = np.diff(stamps)
    across = jumps[:-1] + jumps[1:]
    leaves = np.minimum(jumps[:-1], jumps[1:]) < -_RESTART_STEPS * step
    return 1 + np.flatnonzero(leaves & (across >= 0) & (across < 4 * step))


def restarts(stamps: Floats, step: float) -> Bools:
    """The jumps at which a clock goes back."""
    return np.diff(stamps) < -_RESTART_STEPS * step


def cut(span: Span, breaks: Bools) -> list[Span]:
    """The parts of `span` between the marked jumps of the whole series."""
    first, stop = span
    return list(pairwise([first, *(first + 1 + np.flatnonzero(breaks[first : stop - 1])).tolist(), stop]))


def rising_branches(drive: Floats) -> list[Span]:
    """Each stretch from a low to the next high. A fall within the noise of the drive is no turn."""
    bends = np.abs(np.diff(drive, 2))
    # Five mean bends are ten standard deviations of white noise.
    reversal = min(5 * float(bends.mean()) if bends.size else 0.0, float(np.ptp(drive)) / 4)
    turns = find_turns(drive, reversal)
    falls = [drive[high] - drive[low] for high, low in pairwise(turns) if drive[high] > drive[low]]
    # Smooth noise shows only in bends over many samples. Unlike cycles, it falls by ever different depths.
    if falls and (len(falls) < 4 or np.median(falls) < 0.8 * np.percentile(falls, 90)):
        wander = 10 * float(np.median(np.abs(np.diff(drive[:: max(drive.size // 64, 1)], 2))))
        turns = find_turns(drive, max(reversal, min(wander, _SURE_TURN * float(np.ptp(drive)))))
    rises = [(low, high) for low, high in pairwise(turns) if drive[high] > drive[low]]
    # A drive that rests at its low starts to rise with the last sample there.
    return [(high - int(np.argmin(drive[low : high + 1][::-1])), high + 1) for low, high in rises]
