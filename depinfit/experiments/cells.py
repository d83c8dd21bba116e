"""The variogram of the jerks in each stretch of the drive, for each branch and speed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy import interpolate

from depinfit.core.arrays import Floats, Ints
from depinfit.core.parallel import run_tasks
from depinfit.core.record import is_integrated
from depinfit.core.samples import bridged
from depinfit.core.series import Series
from depinfit.estimators.variogram.block_sums import MOST_BLOCKS
from depinfit.experiments.apparatus import Apparatus
from depinfit.experiments.separation import GRID, Jerks, Separated
from depinfit.experiments.sorting import Cycles, Ramp

NO_RHO = 1 / 6
"""The ρ that stands for none, as a share of the travel."""
# A cell spans at least two correlation lengths. More cells would show nothing that a smooth profile keeps.
_FEWEST_CELLS, _MOST_CELLS, _SHORTEST_CELL = 8, 32, 2.0
# Without a plateau, so many times the steepest lag stands in for that length.
_ROUNDINGS = 12.0
_LAG_RATIO = 1.15
# Pairs that start within this share of their lag say nearly the same.
_STRIDE = 0.25
# The places in a cell over which its lags in w are averaged, and the share of them that must have a pair.
_PLACES, _COVERED = 8, 0.3


@dataclass(frozen=True, eq=False)
class Cells:
    """Sweeps of one kind, like `ramp`, cut into cells of equal `travel` in w around the `shares`.

    Axes run over `blocks` of sweeps, cells and `lags`. A pair belongs to the cell of its middle. `values` is
    the variogram without the noise, whose colour lasts until the lag `start`, and `weights` counts the whole
    cells behind each value. `w` is the lag in the drive, and `reach` half of it as a share of the sweep.
    Taking out the mean curve has lowered the values by `loss` × Δ(0), if ρ is the rough `rho`.
    """

    ramp: Ramp
    shares: Floats
    edges: Floats
    travel: float
    blocks: Ints
    lags: Ints
    start: int
    w: Floats
    reach: Floats
    loss: Floats
    rho: float
    values: Floats
    weights: Floats

    @property
    def speeds(self) -> Floats:
        """Of the drive in each cell."""
        return self.w[:, 0] / self.ramp.tick


def blocks_of(cycles: Cycles) -> dict[int, int]:
    """The block of the jackknife for each kept sweep: itself, or a few that follow each other."""
    kept = cycles.kept
    return {ramp.number: place * min(len(kept), MOST_BLOCKS) // len(kept) for place, ramp in enumerate(kept)}


def _sums(task: tuple[Series, Floats, Ints, float | None]) -> Floats:
    """Half the sums of squared increments, and their pairs, each counted as the samples it stands for."""
    signal, edges, lags, tick = task
    first = max(math.ceil(edges[0]), 0)
    x = signal.read(first, min(int(edges[-1]), len(signal)))
    edges, valid = edges - first, np.isfinite(x)
    has_gaps, present = not valid.all(), 1.0
    if tick is not None:
        if has_gaps:  # A bridge has no pulses, so it does not count as travel.
            present = np.diff(np.interp(edges, np.arange(len(x)), np.cumsum(valid))) / np.diff(edges)
        x, has_gaps = np.cumsum(np.nan_to_num(bridged(x))) * tick, False
    sums, squares = np.zeros((2, len(edges) - 1, len(lags))), np.empty(len(x) + 1)
    for column, lag in enumerate(lags.tolist()):
        stride = max(int(_STRIDE * lag), 1)
        size = len(range(lag, len(x), stride))
        np.subtract(x[lag::stride], x[: size * stride : stride], out=squares[:size])
        terms = squares[: size + 1]
        terms[-1] = 0.0
        terms *= terms
        cuts = np.clip(np.ceil((edges - lag / 2) / stride), 0, size).astype(int)
        counts = np.diff(cuts)
        if has_gaps:
            counts = np.add.reduceat(np.isfinite(terms), cuts, dtype=int)[:-1] * (counts > 0)
            np.nan_to_num(terms, copy=False)
        sums[0, :, column] = np.add.reduceat(terms, cuts)[:-1] * (counts > 0) * (stride / 2)
        sums[1, :, column] = counts * stride * present
    return sums


def _geometry(jerks: Jerks, edges: Floats, reach: Floats, rho: float) -> tuple[Floats, Floats, Floats]:
    """For each cell and lag: the mean lag in w, the loss to the mean curve, and whether pairs cover it."""
    places = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_PLACES) + 0.5) / _PLACES
    before, after = places[:, :, None] - reach, places[:, :, None] + reach
    paired = (before >= edges[0]) & (after <= edges[-1])
    # Where no pair fits, the lags still rise, so that no later step divides by zero.
    counted = paired + 1e-9
    nodes = jerks.curve.shares
    columns = np.stack(jerks.curve.absorbed(np.interp(nodes, GRID, jerks.w), rho), axis=1)
    absorbed = interpolate.make_interp_spline(nodes, columns, k=1)
    losses = np.prod(absorbed(after) - absorbed(before), axis=-2).sum(axis=-1)
    lags = np.interp(after, GRID, jerks.w) - np.interp(before, GRID, jerks.w)
    w, loss = (np.average(values, axis=1, weights=counted) for values in (lags, losses))
    return (
        np.maximum.accumulate(w, axis=1) * (1 + 1e-9 * np.arange(len(reach))),
        loss,
        paired.mean(axis=1) > _COVERED,
    )


def _cells(
    separated: Separated, jerks: Jerks, chosen: Sequence[int], apparatus: Apparatus, executor: Executor | None
) -> Cells:
    cycles, ramps = separated.cycles, [jerks.ramps[index] for index in chosen]
    ramp, length = ramps[0], (apparatus.scales.decay or _ROUNDINGS * apparatus.scales.steepest) * apparatus.dw
    count = int(np.clip(jerks.travel / (_SHORTEST_CELL * length), _FEWEST_CELLS, _MOST_CELLS))
    first, last = np.interp(jerks.used, GRID, jerks.w)
    marks = np.asarray(np.interp(np.linspace(first, last, 2 * count + 1), jerks.w, GRID))
    edges, pace = marks[::2], float(np.mean([each.dw for each in ramps])) / cycles.travel
    longest = (edges[-1] - edges[0]) / pace / 3
    lags = np.unique(np.rint(_LAG_RATIO ** np.arange(math.log(max(longest, 8), _LAG_RATIO))).astype(int))
    tick = ramp.tick if is_integrated(apparatus.record) else None
    tasks = [
        (apparatus.filtered(jerks.signals[index]), cycles.samples(each, edges), lags, tick)
        for index, each in zip(chosen, ramps, strict=True)
    ]
    numbered = blocks_of(cycles)
    blocks, owners = np.unique([numbered[each.number] for each in ramps], return_inverse=True)
    totals = np.zeros((len(blocks), 2, count, len(lags)))
    for owner, sums in zip(owners, run_tasks(_sums, tasks, "Correlating the sweeps", executor), strict=True):
        totals[owner] += sums
    rho = min((apparatus.scales.decay or math.inf) * apparatus.dw, NO_RHO * jerks.travel)
    w, loss, covered = _geometry(jerks, edges, lags * pace / 2, rho)
    noise = apparatus.noise_at(lags.astype(float), separated.gains[ramp.record, ramp.speed])
    values = totals[:, 0] / np.maximum(totals[:, 1], 1e-9) - noise
    weights = totals[:, 1] * covered / (np.diff(edges) / pace)[:, None]
    start = min(int(np.searchsorted(lags, apparatus.scales.start)), len(lags) - 4)
    travel = jerks.travel / count
    return Cells(
        ramp, marks[1::2], edges, travel, blocks, lags, start, w, lags * pace / 2, loss, rho, values, weights
    )


def measure_cells(
    separated: Separated, by_record: Mapping[int, Apparatus], executor: Executor | None
) -> Iterator[Cells]:
    """`by_record` has one for each record."""
    for jerks in separated.jerks:
        for kind in dict.fromkeys(ramp.kind for ramp in jerks.ramps):
            chosen = [index for index, ramp in enumerate(jerks.ramps) if ramp.kind == kind]
            yield _cells(separated, jerks, chosen, by_record[kind[2]], executor)
