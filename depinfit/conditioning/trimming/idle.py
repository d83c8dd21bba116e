"""Stretches in which a series is quiet for longer than its own events can explain."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from depinfit.conditioning.trimming.event_scale import without_accidents
from depinfit.core.arrays import Bools, Floats, stretches

_LEVELS = (0.02, 0.08, 0.18, 0.35)
"""Shares of the run's rms below which it is quiet. The lowest above the noise finds the briefest pause."""
_RARITY = 9.0
"""Lulls have exponential lengths. Chance gives a record one that passes for a pause with odds of e⁻⁹."""
_WINDOW = 3
"""In spacings: long enough to steady the rms of noise."""
_NEAR = 30
"""The spacings of the run beside a pause with which it is compared, since events may grow along a record."""
_CONTRAST = 6.0
"""The run has this many times the power of noise whose rms is 30% of its spread, whatever the colour."""
_UNEVEN = 16.0
"""The noise of one instrument is the same at every rest. This many times its power is a weak signal."""
_SILENT = 1e-8
"""Below this share of the run's power a reading is frozen, and says nothing of the noise."""
_USUAL_OVER_MEDIAN = 3.0
"""For events of exponential sizes. With a broader law, the rare large ones must not set the scale."""


def activity(x: Floats, spacing: int, order: int) -> Floats:
    """Around each point, the mean square of that difference between the means over adjacent spacings."""
    change = np.convolve(x, np.full(spacing, 1 / spacing), mode="valid")
    for _ in range(order):
        change = change[spacing:] - change[:-spacing]
    power = np.convolve(change**2, np.full(_WINDOW * spacing, 1 / (_WINDOW * spacing)), mode="valid")
    lost = len(x) - len(power)
    return np.pad(power, (lost // 2, lost - lost // 2), mode="edge")


def _long_lulls(quiet: Bools, valid: Bools, spacing: int, shortest: int) -> Bools:
    lulls = stretches(quiet)
    # A slip shows for a whole window. What is briefer is noise.
    close = np.flatnonzero(lulls[1:, 0] - lulls[:-1, 1] < _WINDOW * spacing)
    lulls = np.column_stack([np.delete(lulls[:, 0], close + 1), np.delete(lulls[:, 1], close)])
    lengths = np.diff(lulls - np.searchsorted(np.flatnonzero(~valid), lulls))[:, 0]
    others = lengths[lengths < shortest]
    limit = max(shortest, others.sum() / (len(others) + 1) * (np.log(len(others) + 1) + _RARITY))
    long = np.zeros(len(quiet), dtype=bool)
    for start, stop in lulls[lengths >= limit]:
        long[start:stop] = True
    return long


def find_standstills(
    power: Floats, valid: Bools, spacing: int, shortest: int, is_still: Callable[[slice, Bools], bool]
) -> Bools:
    """Where the activity `power` is too low for too long, and for `shortest` valid points at least.

    `is_still` may reject a stretch. It is given the stretch and the points of the run.
    """
    capped = without_accidents(power, spacing * _WINDOW)
    at_rest = np.zeros(len(power), dtype=bool)
    # Weighted by its square, the mean is that of the run, however long the idle time.
    weight = np.sum(capped**2)
    usual = float(capped**2 @ capped / weight) if weight else 0.0
    running = valid & ~_long_lulls(power < _LEVELS[-1] ** 2 * usual, valid, spacing, shortest)
    if not running.any():
        return at_rest
    usual = min(usual, _USUAL_OVER_MEDIAN * float(np.median(power[running])))
    candidates: list[tuple[float, slice]] = []
    for level in _LEVELS:
        long = _long_lulls(power < level**2 * usual, valid, spacing, shortest)
        if not long.any():
            continue
        places = np.flatnonzero(valid & ~long)
        for start, stop in stretches(long):
            at = np.searchsorted(places, start)
            sides = places[max(at - _NEAR * spacing, 0) : at], places[at : at + _NEAR * spacing]
            beside = [np.median(power[side]) for side in sides if len(side) > shortest]
            noise = float(np.median(power[start:stop][valid[start:stop]]))
            even = start + np.flatnonzero(power[start:stop] <= _UNEVEN * max(noise, _SILENT * usual))
            span = slice(even[0], even[-1] + 1)
            if min(beside, default=0) > _CONTRAST * noise and is_still(span, running):
                candidates.append((noise, span))
    floor = min((noise for noise, _ in candidates if noise > _SILENT * usual), default=np.inf)
    for noise, span in candidates:
        at_rest[span] |= noise < _UNEVEN * floor
    if floor < np.inf:
        # Strong noise breaks a long rest into parts, and what lies between them is noise as well.
        for start, stop in stretches(~at_rest):
            at_rest[start:stop] = power[start:stop].mean() < _CONTRAST / 2 * floor
    return at_rest


def quietest_part(power: Floats) -> slice:
    """The part of a rest that is left without the small slips and the ringing at its ends."""
    quietest = np.flatnonzero(power <= 2 * np.median(power))
    return slice(int(quietest[0]), int(quietest[-1]) + 1)
