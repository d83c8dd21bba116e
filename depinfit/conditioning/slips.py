"""The test for slips: whether a force looks the same backwards in time. Lags are in samples.

Slow loading and fast release skew its increments. Noise of any colour, lines and filters do not, so the skew
also shows the scale of the slips where the variogram is ruled by something else.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import chain, repeat

import numpy as np
from scipy import special

from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import rescaled
from depinfit.core.arrays import Bools, Floats
from depinfit.core.boxes import box_means, excerpts
from depinfit.core.facts import Slips
from depinfit.core.notes import Step
from depinfit.core.numbers import counted
from depinfit.core.record import Record, is_integrated, sweep_numbers
from depinfit.core.series import Series
from depinfit.core.variogram import where_fallen
from depinfit.estimators.force import force_series
from depinfit.estimators.variogram.block_sums import typical_length

LEVEL = 0.002
"""A signal that is the same backwards is taken for one with slips at most this often."""

# Each block is centred by itself, so that no smooth curve is skewed. Many short blocks give each of a few
# slips a vote of its own.
_SHORTEST_BLOCK, _MOST_BLOCKS, _FEWEST_BLOCKS = 16, 512, 16
# Blocks are smooth if a parabola explains this share of them.
_SMOOTH = 0.8
# The length and number of the stretches that are read, which bound the cost.
_EXCERPT, _EXCERPTS = 1 << 18, 4
# So few slips cannot be significant by their number. They count if they stand this many typical steps out,
# and nothing half as large goes the other way.
_FEWEST_LONE_SLIPS, _LONE = 3, 8.0


@dataclass(frozen=True)
class Asymmetry:
    """`sigmas` is the strongest skew in standard errors, negative for slow rises and fast drops.

    `p_value` bounds the chance of one as strong, over all lags tried. `direction` is the sign of the
    slips, or 0 for none. `length` is where their third moment stops growing, which is close to ρ.
    """

    sigmas: float
    p_value: float
    direction: int
    length: float | None


def _halved(path: Floats) -> Floats:
    first, second = path[: len(path) // 2 * 2].reshape(-1, 2).T
    return np.asarray((np.fmax(first, second) + np.fmin(first, second)) / 2)  # A gap yields to its neighbour.


def _blocks(paths: Sequence[Floats], lag: int) -> Floats:
    """Increments in rows, each centred, with 0 for a gap."""
    steps = [path[lag:] - path[:-lag] for path in paths]
    size = max(
        _SHORTEST_BLOCK, min(sum(map(len, steps)) // _MOST_BLOCKS, typical_length(list(map(len, steps))))
    )
    rows = np.concatenate([increments[: len(increments) // size * size] for increments in steps]).reshape(
        -1, size
    )
    valid = np.isfinite(rows)
    rows[~valid] = 0.0
    rows -= rows.sum(axis=1, keepdims=True) / np.maximum(valid.sum(axis=1, keepdims=True), 1)
    return np.asarray(rows * valid)


def _less_curve(rows: Floats) -> Floats:
    """The increments of a bending curve are skewed too. This leaves none of them, and most of any slips."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, rows.shape[1]), 3, increasing=True))[0].T
    parts = rows @ basis.T
    return rows * 0.0 if np.vdot(parts, parts) > _SMOOTH * rows.size else rows - parts[:, :2] @ basis[:2]


def _significance(sums: Floats) -> float:
    """Reversing time flips the sign of a block's sum, so this has tails no heavier than a normal law's."""
    return float(sums.sum() / (np.linalg.norm(sums) or 1.0))


def _lone_slips(rows: Floats) -> int:
    """The direction of a few isolated jumps, or 0."""
    rows = rows - np.median(rows, axis=1, keepdims=True)
    typical = float(np.median(np.abs(rows)))
    for sign in (-1, 1):
        peaks, contrary = np.sort((sign * rows).max(axis=1)), float((-sign * rows).max())
        if peaks[-_FEWEST_LONE_SLIPS] > max(_LONE * typical, 2 * contrary):
            return sign
    return 0


def _scan(paths: Sequence[Floats], box: int) -> Iterator[tuple[int, float, float, float, int]]:
    """At doubling lags: the lag, the third moment, two tests of the skew, and the direction of lone slips."""
    for lag in chain([1], repeat(2)):
        rows = _blocks(paths, lag)
        if len(rows) < _FEWEST_BLOCKS:
            return
        spread = math.sqrt(np.vdot(rows, rows) / rows.size)
        # What is left of a smooth curve at this size is rounding.
        if spread > 1e-11 * max(
            float(np.nanmax(np.abs(path[:: 1 + len(path) // 64]), initial=0)) for path in paths
        ):
            rows /= spread
            moment = spread**3 * float(np.einsum("ij,ij,ij", rows, rows, rows)) / rows.size
            lone = _lone_slips(rows) if rows.size < _SHORTEST_BLOCK * _MOST_BLOCKS * 4 else 0
            rows = _less_curve(rows)
            # The cube is best for many weak slips at once, and the clipped sum for a few strong ones.
            limited = np.clip(rows, -4, 4)
            cubes = np.einsum("ij,ij,ij->i", limited, limited, limited)
            clipped = np.clip(rows, -1, 1).sum(axis=1)
            yield box * lag, moment, _significance(cubes), -_significance(clipped), lone
        if lag == 2:
            paths, box = [_halved(path) for path in paths], 2 * box


def _length(lags: Floats, growth: Floats, credible: Bools) -> float | None:
    if not credible.any():
        return None
    peak = int(np.argmax(np.where(credible, growth, -np.inf)))
    log_length = where_fallen(np.log(lags), growth, peak)
    return None if log_length is None else math.exp(log_length)


def _judge(scanned: Sequence[tuple[int, float, float, float, int]]) -> Asymmetry:
    if not scanned:
        return Asymmetry(0.0, 1.0, 0, None)
    table = np.transpose(sorted(scanned))
    lags, moments, tests, lone = table[0], table[1], table[2:4], table[4]
    sigmas = float(tests.flat[np.argmax(np.abs(tests))])
    p_value = min(1.0, 2 * tests.size * float(special.ndtr(-abs(sigmas))))
    if p_value < LEVEL:
        # A sensor's overshoot or a converter's steps can skew small increments. Slips rule the large ones.
        skewed = np.abs(tests).max(axis=0) > min(abs(sigmas), 4.0) - 1e-9
        direction = int(np.sign(tests[:, skewed].sum(axis=0)[np.argmax(np.abs(moments / lags)[skewed])]))
    else:
        direction = int(np.sign(lone.sum()))
    credible = ((direction * tests).max(axis=0) > 2.5) | (direction * lone > 0)
    return Asymmetry(sigmas, p_value, direction, _length(lags, direction * moments / lags, credible))


def measure_asymmetry(
    sweeps: Sequence[Series], integrate: bool, executor: Executor | None = None
) -> Asymmetry:
    """Of `sweeps`, or of their running sums."""

    def paths(pieces: Iterable[Floats]) -> list[Floats]:
        return [np.cumsum(np.nan_to_num(piece)) if integrate else piece for piece in pieces]

    scanned = list(_scan(paths(excerpts(sweeps, _EXCERPT, _EXCERPTS)), 1))
    asymmetry, box = _judge(scanned), sum(map(len, sweeps)) // _EXCERPT
    if asymmetry.length is None and box > _EXCERPTS:
        # The slips may be too far apart for the excerpts.
        outline = (boxes.means * (box if integrate else 1) for boxes in box_means(sweeps, box, executor))
        longest = max((lag for lag, *_ in scanned), default=0)
        asymmetry = _judge([*scanned, *(row for row in _scan(paths(outline), box) if row[0] > longest)])
    return asymmetry


def turned_over(record: Record, numbers: frozenset[int]) -> Record:
    """With the opposite sign in the sweeps that have these `numbers`, and in all their pieces."""
    pairs = zip(sweep_numbers(record.sweeps), record.sweeps, rescaled(record, -1.0), strict=True)
    sweeps = tuple(opposite if number in numbers else sweep for number, sweep, opposite in pairs)
    return replace(record, sweeps=sweeps).knowing(turned=record.facts.turned ^ numbers)


def _lean(pieces: Sequence[Series], lag: int) -> float:
    """The third moment of the increments over `lag`, in a part of a sweep."""
    steps = np.concatenate([np.diff(path[::lag]) for path in excerpts(pieces, _EXCERPT, 1)])
    steps = steps[np.isfinite(steps)]
    return float(np.mean((steps - steps.mean()) ** 3)) if len(steps) else 0.0


def _contrary_sweeps(record: Record, overall: Asymmetry, executor: Executor | None) -> frozenset[int]:
    """The numbers of those sweeps of a force that slip the other way than the rest."""
    numbers = sweep_numbers(record.sweeps)
    if record.signal != "force" or len(set(numbers)) < 2:
        return frozenset()
    pieces: dict[int, list[Series]] = {}
    for number, series in zip(numbers, force_series(record), strict=True):
        pieces.setdefault(number, []).append(series)
    if overall.direction:
        # The full test is dear, so only sweeps that lean the other way get it. A few jumps do not outweigh
        # the other sweeps, and among many sweeps one is skewed by chance.
        lag = max(round((overall.length or 0) / 8), 1)
        suspects = (number for number, series in pieces.items() if overall.direction * _lean(series, lag) < 0)
        tests = {number: measure_asymmetry(pieces[number], False, executor) for number in suspects}
        sure = (number for number, test in tests.items() if test.p_value < LEVEL / len(pieces))
        return frozenset(number for number in sure if tests[number].direction == -overall.direction)
    # The two directions may have cancelled. If both are common, each sweep goes by its own skew.
    tests = {number: measure_asymmetry(series, False, executor) for number, series in pieces.items()}
    directions = [test.direction for test in tests.values()]
    if min(directions.count(1), directions.count(-1)) < len(tests) / 8:
        return frozenset()
    return frozenset(number for number, test in tests.items() if (test.direction or test.sigmas) > 0)


def check_slips(record: Record, plan: Plan) -> Record:
    """A calibrated record with `facts.slips` set. A force whose slips go up is turned over."""
    asymmetry = measure_asymmetry(force_series(record), is_integrated(record), plan.executor)
    if contrary := _contrary_sweeps(record, asymmetry, plan.executor):
        summary = f"Mirrored {counted(len(contrary), 'sweep')} whose slips go the opposite way."
        record = turned_over(record, contrary).logged(Step("sign", summary))
        asymmetry = measure_asymmetry(force_series(record), False, plan.executor)
    # Only a force has no sign of its own. Any other signal that jerks backwards is not depinning.
    turned = asymmetry.direction > 0 and record.signal == "force"
    overruled = not plan.options["slip_test"]
    slips = Slips(
        asymmetry.direction < 0 or turned,
        abs(asymmetry.sigmas),
        asymmetry.p_value,
        asymmetry.length,
        turned,
        overruled,
    )
    record = record.knowing(slips=slips)
    if not turned:
        return record
    summary = "The force falls slowly and jumps up, as in compression, so its sign was reversed."
    return turned_over(record, frozenset(sweep_numbers(record.sweeps))).logged(Step("sign", summary))
