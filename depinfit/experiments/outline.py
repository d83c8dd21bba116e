"""Each sweep as a few hundred means on one grid of the drive, and where along that grid there are slips."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.parallel import run_tasks
from depinfit.core.samples import bridged
from depinfit.core.series import Series
from depinfit.experiments.sorting import Cycles, Ramp

# On a sweep of a hundred correlation lengths, most boxes then hold no slip.
_MOST_BOXES = 512
# In shares of a sweep: the longest stretch without slips, and that over which activities are compared.
_LONGEST_QUIET, _COMPARED = 0.45, 0.1
# A sample does not change by this factor within a tenth of a sweep. The onset of slips does.
_ONSET = 3.0
# Half the sweeps slip by the onset. The others follow within half as far again, or this share of a sweep.
_SETTLING = 0.05


def _means(task: tuple[Series, Floats]) -> Floats:
    signal, edges = task
    values = np.nan_to_num(bridged(signal.values()))
    cuts = np.clip(np.ceil(edges), 0, len(values) - 1).astype(int)
    # Each edge lies within a sample, which it shares out between its two boxes.
    overhang = (cuts - edges) * values[np.maximum(cuts - 1, 0)]
    return np.asarray((np.add.reduceat(values, cuts)[:-1] - np.diff(overhang)) / np.diff(edges))


def outlines(cycles: Cycles, ramps: Sequence[Ramp], executor: Executor | None, boxes: int = 0) -> Floats:
    """For each ramp, the means of its signal in equal boxes over the span."""
    boxes = boxes or min(_MOST_BOXES, *(len(ramp.signal) // 4 for ramp in cycles.kept))
    edges = np.linspace(0, 1, boxes + 1)
    tasks = [(ramp.signal, cycles.samples(ramp, edges)) for ramp in ramps]
    return np.array(list(run_tasks(_means, tasks, "Averaging the sweeps", executor)))


def centres(boxes: int) -> Floats:
    """The share of the sweep at the middle of each box."""
    return (np.arange(boxes) + 0.5) / boxes


def bends(paths: Floats) -> Floats:
    """Second differences, which hold the jerks and next to nothing of a smooth curve."""
    return np.pad(np.diff(paths, 2), ((0, 0), (1, 1)), mode="edge")


def _quiet_start(activity: Floats) -> float:
    """The share of a sweep before its slips set in, at the sharpest rise of the `activity`."""
    size, total = len(activity), np.pad(np.cumsum(activity + 1e-9 * activity.mean()), (1, 0))
    onsets, reach = np.arange(1, int(_LONGEST_QUIET * size)), max(int(_COMPARED * size), 2)
    after = (total[onsets + reach] - total[onsets]) / reach
    before = (total[onsets] - total[np.maximum(onsets - reach // 2, 0)]) / np.minimum(onsets, reach // 2)
    is_quiet = after > _ONSET * np.maximum(before, total[onsets] / onsets)
    if not is_quiet.any():
        return 0.0
    # The first slips are small, so go on to where the activity has half the level that follows.
    onset = int(onsets[is_quiet][-1])
    level = activity[onset + reach // 2 : onset + reach].mean()
    half = (onset + int(np.argmin(np.cumsum(activity[onset : onset + reach] - level / 2)))) / size
    return half + min(_SETTLING, max(half / 2, _SETTLING / 2))


def slipping_part(paths: Floats) -> tuple[float, float]:
    """The shares between which the sweeps of one branch slip."""
    # Unlike their squares, the sizes of the bends do not depend on a few large slips.
    activity = np.mean(np.abs(bends(paths)), axis=0)
    return _quiet_start(activity), 1 - _quiet_start(activity[::-1])
