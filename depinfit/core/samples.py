"""Small operations on samples in memory, in which NaN marks a gap."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from depinfit.core.arrays import Floats

SIGMA_PER_MEDIAN = 1.48
"""The standard deviation of Gaussian noise over its median distance from the mean."""
HIDDEN_EVENTS = 0.5
"""Events too small to stand out of a peak shift it, by up to this share of its width.

`python -m synthetic.accuracy budget` measures that for the slope while stuck.
"""


def finite(x: Floats) -> Floats:
    """The samples without their gaps."""
    return np.asarray(x[np.isfinite(x)])


def bridged(x: Floats) -> Floats:
    """With a straight line across each gap. Without any valid sample, `x` itself."""
    valid = np.isfinite(x)
    if valid.all() or not valid.any():
        return x
    return np.asarray(np.interp(np.arange(len(x)), np.flatnonzero(valid), x[valid]))


def coarsened(x: Floats, box: int) -> Floats:
    """The means of whole boxes, and NaN for one with a gap."""
    return x if box == 1 else np.add.reduceat(x, np.arange(0, len(x), box))[: len(x) // box] / box


def running_mean(x: Floats, box: int, least_share: float = 0.5) -> Floats:
    """Of the valid samples in each run of `box`, and NaN where they are under `least_share` of it."""
    if box == 1:
        return x
    valid = np.isfinite(x)
    sums = np.concatenate([[0.0], np.cumsum(np.where(valid, x, 0.0))])
    if valid.all():
        return np.asarray((sums[box:] - sums[:-box]) / box)
    counts = np.concatenate([[0], np.cumsum(valid)])
    count = counts[box:] - counts[:-box]
    return np.asarray((sums[box:] - sums[:-box]) / np.where(count >= least_share * box, count, np.nan))


def skewness(x: Floats) -> float:
    """Of the valid samples, and 0 where they do not vary."""
    x = finite(x)
    if not len(x) or not (spread := x.std()) > 0:
        return 0.0
    scaled = (x - x.mean()) / spread
    return float(np.mean(scaled * scaled * scaled))


def scatter_below(heights: Floats) -> float:
    """The noise about a floor at zero, from below it, where there are no pulses."""
    below = heights[heights <= 0]
    return -SIGMA_PER_MEDIAN * float(np.median(below)) if len(below) else 0.0


def filter_gain(taps: Floats, frequency: Floats) -> Floats:
    """The factor by which a filter changes the power at each frequency, in cycles per sample."""
    return np.asarray(np.abs(np.polyval(taps, np.exp(2j * np.pi * frequency))) ** 2)


def converter_step(pieces: Sequence[Floats]) -> float:
    """The step between readings, or 0 where they are not so coarse that it shows."""
    steps = np.abs(np.concatenate([np.diff(piece) for piece in pieces]))
    if len(steps := steps[steps > 0]) < 32:
        return 0.0
    step = float(np.median(steps[steps < 1.5 * np.quantile(steps, 0.02)]))
    small = steps[steps < 20 * step] / step
    # A few digits in a text file blur the multiples a little.
    on_grid = np.mean(np.abs(small - np.rint(small)) < 0.1) > 0.98
    # A step that matters repeats readings. A ramp without noise has one step too, and repeats none.
    repeats = len(steps) < 0.95 * sum(map(len, pieces))
    return step if on_grid and repeats else 0.0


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
