"""What comes before a force's run and after it: slack and loading, a fracture, or a tip that hits the ground.

These moves dwarf the slips and would set the scale of the events, so they are found without that scale.
"""

from __future__ import annotations

import numpy as np

from depinfit.conditioning.trimming.event_scale import find_event_scale, has_slips, step_powers
from depinfit.core.arrays import Floats

_SPREADS = 10.0
"""The height of such a move, in spreads of the run beside it. A random walk seldom reaches half of that."""
_HEIGHTS = (1.0, 0.25)
"""Shares of the range at which a move is sought. A background may rise by more than a fracture falls."""
_KNEE = 0.25
"""A move ends where it has slowed to this share of its pace."""
_NOISY_STEPS = 2
"""So many points may fall behind without ending a sudden move."""
_SPACINGS = 32
"""The spread is taken over so many spacings at least, or one long stick could stand out from it."""
_BRIEF = 0.05
"""A move within this share of the sweep is too short to show that it is quiet, and costs little to lose."""
_CONTRAST = 3.0
"""At coarse scales a run has this many times the power of slack. Either side of a tare has the same."""
_FEWEST = 64
"""Fewer points have no level and no spread."""


def _slope(x: Floats) -> float:
    half = len(x) // 2
    return float(np.median(x[half : 2 * half] - x[:half])) / half


def _knee(x: Floats, height: float) -> int:
    """Where a rise from zero that passes half the `height` gives way to a run, or 0 if it does not."""
    quarter, half = (int(np.argmax(x >= share * height)) for share in (0.25, 0.5))
    stride = max(half - quarter, 1)
    slowest = _KNEE * height / 4 / stride
    ahead = x[half:] - slowest * np.arange(len(x) - half)
    records = np.flatnonzero(ahead == np.maximum.accumulate(ahead))
    # What rises again after a stall is a bump of the run.
    knee = half + int(records[np.argmax(np.diff(records, append=np.inf) > stride + _NOISY_STEPS)])
    # A curved background only slows down bit by bit.
    return knee if len(x) - knee >= _FEWEST and _slope(x[knee:]) < _KNEE * slowest else 0


def _stands_clear(run: Floats, fewest: int) -> bool:
    """Whether a run starts far above zero, for its scatter about a line. A bump changes neither."""
    x = run[: max(len(run) // 3, fewest)]
    level = x - _slope(x) * np.arange(len(x))
    middle = float(np.median(level))
    return bool(0 < _SPREADS * 1.48 * np.median(np.abs(level - middle)) < min(middle, run[0]))


def _is_quieter(lead: Floats, run: Floats) -> bool:
    pairs = np.array(list(zip(step_powers(lead), step_powers(run), strict=False)))[-3:]
    return bool(len(pairs)) and np.median(pairs[:, 1] - _CONTRAST * pairs[:, 0]) > 0


def _lead_in(x: Floats) -> int:
    """The number of points in which a force comes from afar, without slips, to the level of its run."""
    if len(x) < 2 * _FEWEST:
        return 0
    x = x - np.median(x[:3])
    x = x / (np.abs(x).max() or 1.0)
    for rise, share in ((sign * x, share) for share in _HEIGHTS for sign in (1, -1)):
        if rise.max() <= 0 or not (knee := _knee(rise, share * rise.max())):
            continue
        lead, run = rise[:knee], rise[knee:]
        if not _stands_clear(run, _FEWEST):
            continue
        is_foreign = (knee < _BRIEF * len(x) or _is_quieter(lead, run)) and not has_slips(lead, 0.0)
        if (
            is_foreign
            and (events := find_event_scale(run))
            and _stands_clear(run, _SPACINGS * events.spacing)
        ):
            return knee
    return 0


def between_ends(x: Floats) -> tuple[int, int]:
    """The start and the stop of the run within one sweep."""
    start = _lead_in(x)
    stop = len(x) - _lead_in(x[start:][::-1])
    # A long tail after a fracture hides the run from its start.
    return start or (_lead_in(x[:stop]) if stop < len(x) else 0), stop
