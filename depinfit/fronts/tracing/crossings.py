"""Where each column of a picture passes from the near side of a front, at row 0, to the far side.

A pixel's share is 1 on the near side and 0 on the far side. Its weight falls from 1 to 0 as dirt hides it.
Only a strip around the front is read pixel by pixel, and cells of a few pixels say where that strip lies.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats, Ints
from depinfit.core.compiled import compiled, inlined

OUTSIDE, HIDDEN, SINGLE, MULTIPLE = range(4)
"""What a column shows: no front, a front behind dirt, one crossing, or several."""

# With less of the edge in sight, the neighbouring columns say more about it than this one.
_LEAST_SIGHT = 0.2
# A cell this far on the wrong side may belong to an island, and has its pixels read.
_STRAY = 0.4
# In columns. A shorter sight is noise, and across a longer gap a straight line is no fair guess at the front.
_SHORTEST_SIGHT, _LONGEST_BRIDGE = 3, 12


@compiled
def locate(
    cells: Floats, far: Floats, inverse: Floats, weight: Floats, gain: float, offset: float, spans: Ints
) -> None:
    """For each column of cells, the first and last row that the front or an island may touch."""
    rows, columns = cells.shape
    total, best = np.zeros(columns, np.float32), np.zeros(columns, np.float32)
    step, first, last = np.zeros(columns, np.int32), np.zeros(columns, np.int32), np.zeros(columns, np.int32)
    scale, shift, half, stray = np.float32(1 / gain), np.float32(offset), np.float32(0.5), np.float32(_STRAY)
    for y in range(rows):
        row, rest = np.int32(y + 1), np.int32(rows - y)
        for x in range(columns):
            vote = ((cells[y, x] - shift) * scale - far[y, x]) * inverse[y, x] - half
            vote = min(max(vote, -half), half) * weight[y, x] if vote == vote else np.float32(0)
            total[x] += vote
            step[x] = row if total[x] > best[x] else step[x]
            best[x] = max(best[x], total[x])
            last[x] = row if vote > half - stray else last[x]
            first[x] = max(first[x], rest) if vote < stray - half else first[x]
    for x in range(columns):
        spans[x, 0], spans[x, 1] = min(step[x], rows - first[x]), max(step[x], last[x])


@compiled
def widen(spans: Ints, cell: int, room: int, rows: int) -> int:
    """Turn the spans into pixels, to cover their neighbours and `room` more. Returns their total length."""
    before, total = (spans[0, 0], spans[0, 1]), 0
    for x in range(len(spans)):
        here, after = (spans[x, 0], spans[x, 1]), min(x + 1, len(spans) - 1)
        spans[x, 0] = max(cell * min(before[0], here[0], spans[after, 0]) - room, 0)
        spans[x, 1] = min(cell * max(before[1], here[1], spans[after, 1]) + room, rows)
        before, total = here, total + spans[x, 1] - spans[x, 0]
    return total


@compiled
def gather(
    frame: NDArray[Any],
    turned: bool,
    levels: Floats,
    gain: float,
    offset: float,
    cell: int,
    spans: Ints,
    out: Floats,
) -> None:
    """Fill `out` [share or weight, column, row] with the strips, each with one more column on either side."""
    start, scale = 0, 1 / gain
    for strip in range(len(spans)):
        low, length = spans[strip, 0], spans[strip, 1] - spans[strip, 0]
        for j in range(cell + 2):
            x = np.uint64(min(max(strip * cell + j - 1, 0), levels.shape[1] - 1))
            for k in range(length):
                y, at = np.uint64(low + k), np.uint64(start + k)
                grey = frame[x, y] if turned else frame[y, x]
                share = ((grey - offset) * scale - levels[y, x, 0]) * levels[y, x, 1]
                # Noise stays within these bounds, and a spark does not.
                usable = -1.5 < share < 2.5
                out[0, j, at] = share if usable else 0.5
                out[1, j, at] = levels[y, x, 2] if usable else 0.0
        start += length


@inlined
def _template(d: float) -> tuple[float, float]:
    """The window and the edge, `d` reaches from their middle.

    Both are smooth and symmetric, so that they favour no place within a pixel, and the shape of the edge
    matters only where pixels are hidden.
    """
    e = min(max(1.5 * d, -1.0), 1.0)
    return (1 - d * d) ** 2, 0.5 - e * (15 - e * e * (10 - 3 * e * e)) / 16


@inlined
def _excess(share: Floats, weight: Floats, at: float, reach: float) -> float:
    """How far the shares around `at` lie above an edge there."""
    excess, scale = 0.0, 1 / reach
    for y in range(max(int(at - reach + 0.5), 0), min(int(at + reach + 0.5), len(share))):
        window, edge = _template((y + 0.5 - at) * scale)
        excess += window * weight[np.uint64(y)] * (share[np.uint64(y)] - edge)
    return excess


@compiled
def _taps(reach: float) -> Floats:
    """The template [row, window or edge] around a border between pixels, where most searching is done."""
    half = int(reach + 0.5)
    taps = np.empty((2 * half, 2))
    for k in range(2 * half):
        taps[k, 0], taps[k, 1] = _template((k - half + 0.5) / reach)
    return taps


@inlined
def _whole_excess(share: Floats, weight: Floats, at: int, taps: Floats) -> float:
    excess, first = 0.0, at - len(taps) // 2
    for y in range(max(first, 0), min(first + len(taps), len(share))):
        row, tap = np.uint64(y), np.uint64(y - first)
        excess += taps[tap, 0] * weight[row] * (share[row] - taps[tap, 1])
    return excess


@inlined
def _sight(weight: Floats, at: float, reach: float) -> float:
    """How much is in sight of the more hidden half of an edge at `at`.

    On one half alone, noise passes for an edge at the rim of whatever hides the front.
    """
    half, before, after = reach / 1.5, 0.0, 0.0
    scale = 1 / half
    for y in range(max(int(at - half + 0.5), 0), min(int(at + half + 0.5), len(weight))):
        seen = weight[np.uint64(y)] * (1 - ((y + 0.5 - at) * scale) ** 2) ** 2
        part = min(max(y + 1 - at, 0.0), 1.0)
        before += seen * (1 - part)
        after += seen * part
    return min(before, after) * scale * 15 / 8


@inlined
def _crossing(share: Floats, weight: Floats, reach: float, taps: Floats) -> tuple[float, float]:
    """The place of the best single step, to a fraction of a pixel, and how much of it is in sight."""
    total, best, step = np.float32(0), np.float32(0), 0
    for y in range(len(share)):
        total += weight[y] * (share[y] - np.float32(0.5))
        step = y + 1 if total > best else step
        best = max(best, total)
    at, here = step, _whole_excess(share, weight, step, taps)
    way = 1 if here > 0 else -1
    while 0 <= at + way <= len(share):
        there = _whole_excess(share, weight, at + way, taps)
        if there * way <= 0:
            part = here / (here - there) if here else 0.0
            middle = _excess(share, weight, at + way * part, reach)
            if middle * way > 0:
                part += (1 - part) * middle / (middle - there)
            elif middle:
                part *= here / (here - middle)
            return at + way * part, _sight(weight, at + way * part, reach)
        at, here = at + way, there
    return float(at), 0.0


@inlined
def _changes(votes: Floats, threshold: float, side: int, last_side: int, places: Ints) -> tuple[int, int]:
    """Note where the sum of three votes changes side for certain. Returns how often, and the final side."""
    count = certain = 0
    before = here = votes[0]
    for y in range(len(votes)):
        after = votes[np.uint64(min(y + 1, len(votes) - 1))]
        vote, before, here = before + here + after, here, after
        if vote * side < -threshold:
            places[count], places[count + 1] = certain, y
            count += 2
        is_certain = abs(vote) > threshold
        side = (1 if vote > 0 else -1) if is_certain else side
        certain = y if is_certain else certain
    if side * last_side < 0:
        places[count], places[count + 1] = certain, len(votes) - 1
        count += 2
    return count // 2, last_side if last_side else side


@compiled
def _area(share: Floats, weight: Floats, places: Ints, count: int, reach: int) -> float:
    """The length on the near side: grey levels count around each change, and whole pixels in between."""
    area, passed = 0.0, 0
    for y in range(len(share)):
        while passed < count and 2 * y > places[2 * passed] + places[2 * passed + 1]:
            passed += 1
        whole = 1.0 - passed % 2
        behind = passed > 0 and y < places[2 * passed - 1] + reach
        ahead = passed < count and y > places[2 * passed] - reach
        area += share[y] if (behind or ahead) and weight[y] > _LEAST_SIGHT else whole
    return area


@compiled
def _rim(share: Floats, weight: Floats, at: float, places: Ints, count: int, reach: int) -> float:
    """What a column that crosses once, `at`, has of the islands of a neighbour that changes at `places`."""
    front = 0
    for k in range(2, count, 2):
        if abs(places[2 * k] - at) < abs(places[2 * front] - at):
            front = k
    area, done = 0.0, 0
    for k in range(count - 1):
        if k % 2 == (k >= front):
            stop = min(places[2 * k + 3] + reach, len(share))
            for y in range(max(places[2 * k] - reach, done), stop):
                if abs(y + 0.5 - at) > reach and weight[y] > _LEAST_SIGHT:
                    area += share[y] - (y < at)
            done = max(stop, done)
    return area


@compiled
def _votes(strips: Floats, j: int, start: int, stop: int, votes: Floats) -> None:
    """The weighted shares less ½, summed over column `j` of a strip and its two neighbours."""
    half = np.float32(0.5)
    for y in range(stop - start):
        at = np.uint64(start + y)
        votes[y] = (
            strips[1, j, at] * (strips[0, j, at] - half)
            + strips[1, j + 1, at] * (strips[0, j + 1, at] - half)
            + strips[1, j + 2, at] * (strips[0, j + 2, at] - half)
        )


@compiled
def measure(
    strips: Floats, spans: Ints, rows: int, reach: float, certainty: float, heights: Floats, kinds: Ints
) -> None:
    """The height and the kind of each column. A side is certain where 3 × 3 shares are `certainty` off ½."""
    cell, start = strips.shape[1] - 2, 0
    votes, places = np.empty((cell, strips.shape[2]), np.float32), np.empty(2 * rows + 2, np.int64)
    for j in range(cell):
        _votes(strips, j, 0, strips.shape[2], votes[j])
    taps = _taps(reach)
    for strip in range(len(spans)):
        low, high = spans[strip, 0], spans[strip, 1]
        stop = start + high - low
        for j in range(min(cell, len(heights) - strip * cell)):
            column_votes = votes[j, start:stop]
            count, side = _changes(column_votes, 9 * certainty, min(low, 1), -min(rows - high, 1), places)
            share, weight = strips[0, j + 1, start:stop], strips[1, j + 1, start:stop]
            if count > 1 and count % 2 and side < 0:
                height, kind = _area(share, weight, places, count, int(reach)), MULTIPLE
            elif count > 1:
                height, kind = 0.0, OUTSIDE
            else:
                height, sight = _crossing(share, weight, reach, taps)
                kind = SINGLE if sight > _LEAST_SIGHT else HIDDEN
                # Nearer to the border, noise alone would pass for a front.
                if not reach / 3 < low + height < rows - reach / 3:
                    kind = OUTSIDE
            heights[strip * cell + j] = low + height if kind >= SINGLE else np.nan
            kinds[strip * cell + j] = kind
        start = stop


@compiled
def add_rims(
    strips: Floats, spans: Ints, rows: int, reach: float, certainty: float, heights: Floats, kinds: Ints
) -> None:
    """Count what blur has spread of each island into columns beside it, where no side is certain."""
    cell, starts = strips.shape[1] - 2, np.zeros(len(spans) + 1, np.int64)
    starts[1:] = np.cumsum(spans[:, 1] - spans[:, 0])
    votes, places = np.empty(rows, np.float32), np.empty(2 * rows + 2, np.int64)
    for x in range(len(heights)):
        if kinds[x] != SINGLE:
            continue
        beside = -1
        for away in range(int(reach) - 1, 0, -1):
            for other in (x - away, x + away):
                if 0 <= other < len(kinds) and kinds[other] == MULTIPLE:
                    beside = other
        if beside < 0:
            continue
        strip, home_strip = beside // cell, x // cell
        low, high = spans[strip, 0], spans[strip, 1]
        _votes(strips, beside % cell, starts[strip], starts[strip + 1], votes)
        count, _ = _changes(votes[: high - low], 9 * certainty, min(low, 1), -min(rows - high, 1), places)
        places[: 2 * count] += low - spans[home_strip, 0]
        column = strips[:, x % cell + 1, starts[home_strip] : starts[home_strip + 1]]
        heights[x] += _rim(column[0], column[1], heights[x] - spans[home_strip, 0], places, count, int(reach))


@compiled
def mend(heights: Floats, kinds: Ints) -> None:
    """Drop short sights, and bridge short hidden stretches."""
    n, start = len(kinds), 0
    for x in range(n + 1):
        if x == n or kinds[x] < SINGLE:
            for short in range(start, x if x - start < _SHORTEST_SIGHT else start):
                heights[short], kinds[short] = np.nan, HIDDEN
            start = x + 1
    start = 0
    for x in range(n + 1):
        if x < n and kinds[x] == HIDDEN:
            continue
        left, right = start > 0 and kinds[start - 1] >= SINGLE, x < n and kinds[x] >= SINGLE
        # One neighbour serves for a quarter of the distance.
        if (left or right) and (x - start) * (1 if left and right else 4) <= _LONGEST_BRIDGE:
            first, last = heights[start - 1 if left else x], heights[x if right else start - 1]
            for hidden in range(start, x):
                heights[hidden] = first + (last - first) * (hidden - start + 1) / (x - start + 1)
        start = x + 1
