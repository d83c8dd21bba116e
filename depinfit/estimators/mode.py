"""The most common value of a noisy sample."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats

HIDDEN_EVENTS = 0.5
"""Events too small to stand out of a peak shift it, by up to this share of its width.

`python -m synthetic.accuracy budget` measures that for a coil's baseline and for the slope while stuck.
"""


def mode(values: Floats) -> tuple[float, float]:
    """The peak of the distribution, and the half-width of the kernel that found it.

    The kernel is as wide as the densest quarter of the values. Mean shift then centres it, which is
    steadier than the interval's own middle.
    """
    ordered, count = np.sort(values), max(1, len(values) // 4)
    first = int(np.argmin(ordered[count:] - ordered[:-count]))
    low, high = float(ordered[first]), float(ordered[first + count])
    centre, width = (low + high) / 2, high - low
    if width == 0:
        return centre, 0.0
    near = (values[np.abs(values - centre) < 8 * width] - centre) / width
    shift = 0.0
    for _ in range(12):
        shift = float(np.average(near, weights=np.exp(-((near - shift) ** 2) / 2)))
    return centre + shift * width, width
