"""Lasting shifts in the level of a run: jumps within it, and ramps at its ends."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from depinfit.core.arrays import Floats, stretches
from depinfit.core.samples import coarsened

_SIDE = 16
"""The spacings over which a level is taken: a force recovers from its largest slip in about ten."""
SHORTEST = 6
"""Fewer spacings have no level at all."""
_SPREADS = 3.0
"""A shift by fewer spreads cannot be told from a large slip."""
_SCATTERS = 5.5
"""Nor one by fewer times the usual difference between adjacent levels from wander."""
_WALK = 7.0
"""Spreads per unit of power at long scales over that of the slips. The ratio is 1/4 for a force that
recovers, and up to 8 for a random walk (ABBM), which keeps slips of 30 spreads for good."""
_ROUNDS = 3
"""A jump can hide a neighbour until it is mended, so the search is repeated."""
_PLAIN = 2.5
"""A lasting step of this many times the least jump is one, whatever lies beside it."""
_STICK_SLOPES = 0.1, 5.0
"""In spreads per spacing. Between slips a force rises by about one."""


def _detrended(x: Floats, spacing: int) -> Floats:
    # A jump must spoil few of the differences.
    lag = max(min(_SIDE * spacing, len(x) // 6), 1)
    return np.asarray(x - x[0] - np.median(x[lag:] - x[:-lag]) / lag * np.arange(len(x)))


def local_spread(pieces: Sequence[Floats], spacing: int) -> float:
    """The standard deviation without trends, wander and jumps. Each piece holds `SHORTEST` spacings."""
    size = min(_SIDE * spacing, max(map(len, pieces)) // 3)
    blocks = np.concatenate([_detrended(x, spacing)[: len(x) // size * size] for x in pieces])
    return float(np.median(blocks.reshape(-1, size).std(axis=1)))


def _level_power(pieces: Sequence[Floats], size: int) -> float:
    """The variance of the difference between adjacent means over `size` points, less a slow trend."""
    size = min(size, max(map(len, pieces)) // 4)
    sums = [np.cumsum(x) for x in pieces if len(x) > 3 * size]
    bends = [s[3 * size :] - 3 * (s[2 * size : -size] - s[size : -2 * size]) - s[: -3 * size] for s in sums]
    return float(np.mean(np.concatenate(bends) ** 2)) / (3 * size**2)


def _deciles(x: Floats) -> Floats:
    """The first, fifth and ninth."""
    return np.sort(x)[[len(x) // 10, len(x) // 2, -1 - len(x) // 10]]


def _jump_near(x: Floats, at: int, spacing: int, least: float) -> tuple[int, float]:
    """The place of the likeliest jump, and the size that it has for certain."""
    side = _SIDE * spacing
    first = max(at - side, 0)
    near = x[first : at + side]
    before, after = _deciles(near[: at - first])[1], _deciles(near[at - first :])[1]
    sign, size = np.sign(after - before), abs(after - before)
    sharp = np.flatnonzero(sign * (near[2:] - near[:-2]) > max(size / 2, least)) + 1
    if not len(sharp):
        return at, 0.0
    # Of the sharp steps, that which best parts the two levels.
    parted = np.cumsum(np.clip(sign * (near - before), 0, size) - size / 2)
    at = int(first + sharp[parted[sharp].argmin()])
    step = sign * (x[at + 1] - x[at - 1])
    (early, late), (earlier, later) = (
        (_deciles(x[max(at - reach, 0) : at]), _deciles(x[at + 1 : at + 1 + reach]))
        for reach in (side, 3 * side)
    )
    # The rise to a large slip lifts some readings for a while. A jump moves their sharp edge too, and for
    # good.
    edge = 0 if np.diff(early + late, 2)[0] > 0 else 2
    moved = sign * (late - early)
    if (plain := min(step, moved[1], sign * (later - earlier)[1])) > _PLAIN * least:
        return at, float(plain)
    size = min(moved[1], moved[edge], 2 * moved.min(), 2 * sign * (later - earlier)[1])
    if np.ptp(early + late) / 2 > min(size, 2 * least):
        return at, 0.0  # Where the events are larger than elsewhere, this is one of them.
    # Near an end, the level and the trend are poorly known.
    return at, float(size * min(1, min(at, len(x) - at) / (2 * side)) ** 0.5)


def _suspects(x: Floats, spacing: int, least: float) -> dict[int, float]:
    edge, side = SHORTEST * spacing, _SIDE * spacing
    # The sums of the points before each place, continued beyond both ends.
    sums, at = np.pad(np.append(0.0, np.cumsum(x)), side, mode="edge"), np.arange(edge, len(x) - edge)
    first, middle, stop = (sums[edge + shift :][: len(at)] for shift in (0, side, 2 * side))
    change = np.abs((stop - middle) / np.minimum(len(x) - at, side) - (middle - first) / np.minimum(at, side))
    jumps = (
        _jump_near(x, at[a + change[a:b].argmax()], spacing, least) for a, b in stretches(change > least)
    )
    return {place: size for place, size in jumps if size > least}


def find_jumps(pieces: Sequence[Floats], spacing: int, spread: float) -> tuple[list[list[int]], float]:
    """Where the level of each piece changes at once and for good, and the most that it changes by itself."""
    mended = [_detrended(x, spacing) for x in pieces]
    suspects: list[dict[int, float]] = [{} for _ in mended]
    for x, known in zip(mended, suspects, strict=True):
        for _ in range(_ROUNDS):
            latest = _suspects(x, spacing, _SPREADS * spread)
            for at in latest.keys() - known.keys():
                x[at + 1 :] -= x[at + 1] - x[at - 1]
                x[at] = x[at - 1]
            known |= latest
            if not latest:
                break
    fast, slow = _level_power(mended, 2 * spacing), _level_power(mended, _SIDE * spacing)
    least = max(spread * max(_SPREADS, _WALK * slow / fast if fast else 0.0), _SCATTERS * slow**0.5)
    return [sorted(at for at, size in jumps.items() if size > least) for jumps in suspects], least


def until_first_slip(x: Floats, spread: float) -> int:
    """The points before a rise first falls back, or 0 if it never does."""
    return int(np.argmax(np.maximum.accumulate(x) - x > spread / 2))


def find_ramp(x: Floats, spacing: int, spread: float) -> tuple[int, float]:
    """The length and height of a rise without slips from far below the level that follows it, or zeros."""
    means = coarsened(x, spacing)
    if len(means) <= SHORTEST:
        return 0, 0.0
    end = until_first_slip(means, spread)
    after = means[end : end + 2 * _SIDE]
    if not end or len(after) < SHORTEST or after.max() - x[0] < _SPREADS * spread:
        return 0, 0.0
    half = len(after) // 2
    trend = max(float(np.median(after[half : 2 * half] - after[:half])) / half, 0.0)
    means = means[: end + _SIDE] - trend * np.arange(len(means[: end + _SIDE]))
    level = np.median(means[end:])
    rise, length = float(level - means[0]), min(int(np.argmax(means >= level)) + 1, end + 1)
    # A curved background goes on rising, and a slip or a jump is sudden.
    high = rise > max((_SPREADS + 1) * spread, trend * _SIDE, 3 * np.diff(x[: length * spacing + 1]).max())
    steady = _STICK_SLOPES[0] * spread < rise / length < _STICK_SLOPES[1] * spread
    return (length * spacing, rise) if high and steady else (0, 0.0)
