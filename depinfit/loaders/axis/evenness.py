"""Whether stamps lie on an even grid, but for rounding and jitter. Long series are read in chunks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Bools, Floats
from depinfit.core.series import CHUNK, Series

# Offsets from the grid, in steps. One lost sample leaves a lasting offset of 0.5 or more.
_EXACT = 0.1
_ROUNDED = 0.55
_REPEATING = 0.8  # the fit is less sure of a slow beat between clock and samples
_JITTER = 0.3
_LATEST_STAMP = 3.0
# Doubled steps that are rarer than this are lost samples, even if rounding could explain them.
_RAREST_ROUNDING = 0.02
# A clock must tick this often to give a step.
FEWEST_TICKS = 4


@dataclass(frozen=True)
class Line:
    """start + step × index. `exact` is False for stamps that are rounded or jitter."""

    start: float
    step: float
    exact: bool = True


def even_line(stamps: Series) -> Line | None:
    """The rising grid on which the finite stamps lie, or None if there is none."""
    ends = line_through_ends(stamps)
    if ends is None or not 0 < ends.step < math.inf:
        return None
    if _is_exact(stamps, ends):
        return ends
    fitted = _fit(stamps, ends)
    if fitted is None or not _scatters_about(stamps, fitted, ends):
        return None
    return Line(ends.start, fitted.step, exact=False)


def line_through_ends(series: Series) -> Line | None:
    """The line through the first and last finite samples."""
    first, last = finite_end(series), finite_end(series, last=True)
    if first is None or last is None or first[0] == last[0]:
        return None
    step = (last[1] - first[1]) / (last[0] - first[0])
    return Line(first[1] - first[0] * step, step)


def finite_end(series: Series, *, last: bool = False) -> tuple[int, float] | None:
    """The index and value of the first or last finite sample."""
    starts = range(0, len(series), CHUNK)
    for start in reversed(starts) if last else starts:
        chunk = series.read(start, min(start + CHUNK, len(series)))
        finite = np.flatnonzero(np.isfinite(chunk))
        if finite.size:
            index = int(finite[-1 if last else 0])
            return start + index, float(chunk[index])
    return None


def _is_exact(stamps: Series, line: Line) -> bool:
    for first, chunk in zip(range(0, len(stamps), CHUNK), stamps.chunks(), strict=True):
        offsets = np.abs(chunk - line.start - line.step * np.arange(first, first + chunk.size))
        if offsets.max(where=np.isfinite(offsets), initial=0) > _EXACT * line.step:
            return False
    return True


def _ticks(stamps: Series, line: Line) -> Iterator[tuple[Floats, Floats, Floats, int]]:
    """Wherever the stamp changes: the index, the offset from `line` and the jump, both in steps.

    Index and offset are taken halfway through the jump, where a rounded clock is right however coarse it is.
    The last item of each chunk counts the stamps that repeat.
    """
    for first in range(0, len(stamps) - 1, CHUNK):
        chunk = stamps.read(first, min(first + CHUNK + 1, len(stamps)))
        steps = np.where(np.isfinite(chunk), chunk - line.start, np.nan) / line.step
        jumps = np.diff(steps)
        changed: Bools = np.abs(jumps) > 0
        places = first + 0.5 + np.flatnonzero(changed)
        if places.size:
            offsets = steps[:-1][changed] + jumps[changed] / 2 - places
            yield places, offsets, jumps[changed], int((jumps == 0).sum())


def _fit(stamps: Series, ends: Line) -> Line | None:
    """Least squares through the ticks, as a correction to `ends`, so that a large offset costs no digits."""
    middle, sums = len(stamps) / 2, np.zeros(5)
    for places, offsets, _, _ in _ticks(stamps, ends):
        x = places - middle
        sums += (x.size, x.sum(), (x * x).sum(), offsets.sum(), (x * offsets).sum())
    n, sx, sxx, sy, sxy = map(float, sums)
    if n < FEWEST_TICKS:
        return None
    slope = (n * sxy - sx * sy) / (n * sxx - sx * sx)
    offset = (sy - slope * sx) / n - slope * middle
    return Line(ends.start + offset * ends.step, (1 + slope) * ends.step) if slope > -1 else None


def _scatters_about(stamps: Series, line: Line, ends: Line) -> bool:
    """Whether the offsets from `line` are those of rounding, or are small and do not last."""
    block = min(max(len(stamps) // 16, 1), 32)
    count = repeats = odd_jumps = 0
    squares = largest = lasting = tick = 0.0
    outermost = []
    for _, offsets, jumps, repeated in _ticks(stamps, line):
        count, repeats = count + offsets.size, repeats + repeated
        odd_jumps += int((np.abs(jumps - 1) > 0.5).sum())
        squares += float((offsets * offsets).sum())
        largest, tick = max(largest, float(np.abs(offsets).max())), max(tick, float(jumps.max()))
        totals = np.r_[0.0, np.cumsum(offsets)]
        lasting = max(lasting, float(np.abs(totals[block:] - totals[:-block]).max(initial=0)) / block)
        outermost += [abs(float(offsets[0])), abs(float(offsets[-1]))]
    # Ticks do not see stamps that stand still before the first of them or after the last.
    before = (ends.start - line.start) / line.step
    after = before + (ends.step / line.step - 1) * (len(stamps) - 1)
    if max(abs(before), abs(after)) > tick + _LATEST_STAMP:
        return False
    if repeats and largest <= _REPEATING:
        return True
    if odd_jumps >= max(FEWEST_TICKS, _RAREST_ROUNDING * count) and largest <= _ROUNDED:
        return True
    scatter = math.sqrt(squares / count)
    return (
        max(scatter, lasting) <= _JITTER
        and largest <= _LATEST_STAMP
        and max(outermost[0], outermost[-1]) <= _EXACT + 4 * scatter
    )
