"""The variogram D(k) = ½⟨(x[i + k] − x[i])²⟩ of a record, block by block, in one pass.

D(k) is Δ_v(0) − Δ_v(k). It needs no mean, so slow wander barely touches it near the cusp.
Short lags use every sample. Longer lags use every 32nd, and so on: the expected value is the same,
and the cost and memory do not depend on the correlation length, which need not be known beforehand.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.jackknife import ratio_rows
from depinfit.core.parallel import run_tasks
from depinfit.core.series import CHUNK, ArraySeries, Series
from depinfit.estimators.variogram.pair_sums import increment_sums

# Up to this lag every sample is used.
DENSE_LAGS = 2048
# Of the jackknife, whose error is then itself good to 9% and to 27%.
MOST_BLOCKS, FEWEST_BLOCKS = 64, 8
# From this many sweeps on, blocks are whole sweeps, so that errors include their differences.
_SWEEPS_AS_BLOCKS = 16
# Thinned lags start at this many strides, where they are under 2% apart.
_THINNED_LAGS_PER_STRIDE = 64
# The same for every record, so that the correlators of different records can be merged.
_THINNED_LAGS = np.unique(np.rint(np.geomspace(1, DENSE_LAGS, 382)).astype(int))
# They are held in memory.
_MOST_THINNED_SAMPLES = 1 << 22


def in_blocks(terms: Floats, most: int) -> Floats:
    """The sums over `most` runs of nearly equally many neighbours, or the terms if they are fewer."""
    count = min(most, len(terms))
    return np.add.reduceat(terms, np.arange(count) * len(terms) // count)


@dataclass(frozen=True, eq=False)
class BlockSums:
    """Sums for each block (first axis) at each of `lags`, and the moments of blocks and sweeps.

    `squares` is taken about the mean of each sample's own sweep.
    """

    lags: Ints
    increments: Floats
    pairs: Floats
    totals: Floats
    squares: Floats
    sweep_sizes: Floats
    sweep_squares: Floats

    @property
    def n_blocks(self) -> int:
        return len(self.totals)

    @property
    def n_valid(self) -> float:
        return float(self.sweep_sizes.sum())

    def variogram(self) -> Floats:
        return ratio_rows(self.increments, self.pairs)

    def mean(self) -> Floats:
        return ratio_rows(self.totals, self.pairs[:, 0])

    def variance(self) -> Floats:
        return ratio_rows(self.squares, self.pairs[:, 0])

    def merged(self, n_blocks: int) -> BlockSums:
        """The same sums in fewer blocks, all made of nearly the same number of neighbours."""
        if n_blocks >= self.n_blocks:
            return self
        increments, pairs, totals, squares = (
            in_blocks(sums, n_blocks) for sums in (self.increments, self.pairs, self.totals, self.squares)
        )
        return replace(self, increments=increments, pairs=pairs, totals=totals, squares=squares)


@dataclass(frozen=True)
class _Piece:
    """Samples `start` to `stop` of a sweep, all in one block."""

    sweep: int
    block: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class _Task:
    samples: Series
    piece: _Piece
    max_lag: int
    stride: int
    integrate: bool


@dataclass(frozen=True, eq=False)
class _PieceSums:
    increments: Floats
    pairs: Floats
    mean: float
    squares: float
    thinned: Floats
    advance: float


def _sum_piece(task: _Task) -> _PieceSums:
    x = task.samples.values()
    size = task.piece.stop - task.piece.start
    mean = float(x[:size].mean())
    has_gaps = not np.isfinite(mean + x[size:].sum())
    if task.integrate:
        x = np.cumsum(np.nan_to_num(x) if has_gaps else x)
        mean, has_gaps = float(x[:size].mean()), False
    thinned = x[-task.piece.start % task.stride : size : task.stride].copy()
    advance = float(x[size - 1]) if task.integrate else 0.0
    if has_gaps:
        valid = x[:size][np.isfinite(x[:size])]
        mean = float(valid.mean()) if len(valid) else 0.0
    x = x - mean
    in_piece = np.nan_to_num(x[:size]) if has_gaps else x[:size]
    increments, pairs = increment_sums(x, size, task.max_lag, has_gaps)
    return _PieceSums(increments, pairs, mean, float(np.einsum("i,i", in_piece, in_piece)), thinned, advance)


def _sum_pieces(tasks: Sequence[_Task]) -> list[_PieceSums]:
    return [_sum_piece(task) for task in tasks]


def _block_cuts(lengths: Sequence[int]) -> Ints:
    """Where each block starts and the last one ends, counted over the sweeps laid end to end."""
    ends = np.concatenate([[0], np.cumsum(lengths)])
    if len(lengths) >= _SWEEPS_AS_BLOCKS:
        n_blocks = min(MOST_BLOCKS, len(lengths))
        return np.asarray(ends[np.arange(n_blocks + 1) * len(lengths) // n_blocks])
    return np.unique(np.arange(MOST_BLOCKS + 1) * ends[-1] // MOST_BLOCKS)


def _cut(lengths: Sequence[int]) -> list[_Piece]:
    cuts = _block_cuts(lengths)
    pieces, offset = [], 0
    for sweep, length in enumerate(lengths):
        inner = cuts[(cuts > offset) & (cuts < offset + length)] - offset
        for first, last in zip([0, *inner], [*inner, length], strict=True):
            block = int(np.searchsorted(cuts, offset + first, side="right")) - 1
            pieces += [
                _Piece(sweep, block, int(at), int(min(at + CHUNK, last))) for at in range(first, last, CHUNK)
            ]
        offset += length
    return pieces


def _batches(tasks: Sequence[_Task]) -> list[list[_Task]]:
    """Small tasks grouped, since handing one to a worker costs as much as doing it."""
    batches: list[list[_Task]] = [[]]
    load = 0
    for task in tasks:
        if load >= CHUNK // 4:
            batches.append([])
            load = 0
        batches[-1].append(task)
        load += len(task.samples)
    return batches


def _sum_level(
    sweeps: Sequence[Series],
    pieces: Sequence[_Piece],
    n_blocks: int,
    max_lag: int,
    stride: int,
    integrate: bool,
    executor: Executor | None,
) -> tuple[BlockSums, list[Series]]:
    """Sums at lags up to `max_lag`, and every `stride`-th sample of each sweep."""
    tasks = []
    for piece in pieces:
        sweep = sweeps[piece.sweep]
        samples = sweep.part(piece.start, min(piece.stop + max_lag, len(sweep)))
        tasks.append(_Task(samples, piece, max_lag, stride, integrate))
    increments, pairs = np.zeros((2, n_blocks, max_lag + 1))
    thinned: list[list[Floats]] = [[np.empty(0)] for _ in sweeps]
    carried = np.zeros(len(sweeps))
    moments = []
    outcomes = (
        sums for batch in run_tasks(_sum_pieces, _batches(tasks), "Correlating", executor) for sums in batch
    )
    for sums, piece in zip(outcomes, pieces, strict=True):
        increments[piece.block] += sums.increments
        pairs[piece.block] += sums.pairs
        thinned[piece.sweep].append(sums.thinned + carried[piece.sweep])
        moments.append((sums.pairs[0], sums.mean + carried[piece.sweep], sums.squares))
        carried[piece.sweep] += sums.advance
    size, mean, squares = np.transpose(moments)
    sweep_of, block_of = np.transpose([(piece.sweep, piece.block) for piece in pieces])
    sweep_sizes = np.bincount(sweep_of, size, len(sweeps)).astype(float)
    sweep_means = np.bincount(sweep_of, size * mean, len(sweeps)) / np.maximum(sweep_sizes, 1)
    squares = squares + size * (mean - sweep_means[sweep_of]) ** 2
    block_sums = BlockSums(
        lags=np.arange(max_lag + 1),
        increments=increments,
        pairs=pairs,
        totals=np.bincount(block_of, size * mean, n_blocks).astype(float),
        squares=np.bincount(block_of, squares, n_blocks).astype(float),
        sweep_sizes=sweep_sizes,
        sweep_squares=np.bincount(sweep_of, squares, len(sweeps)).astype(float),
    )
    return block_sums, [ArraySeries(np.concatenate(parts)) for parts in thinned]


def typical_length(lengths: Sequence[int]) -> int:
    """The length of the sweep that holds the median sample."""
    ordered = np.sort(lengths)
    return int(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def block_sums(
    sweeps: Sequence[Series],
    *,
    integrate: bool = False,
    dense_lags: int = DENSE_LAGS,
    executor: Executor | None = None,
) -> BlockSums:
    """Sum the increments of `sweeps`, or of their running sums, out to half a sweep.

    Every lag up to `dense_lags` is present, and longer ones are about 2% apart. When integrating,
    a gap adds nothing to the running sum.
    """
    lengths = [len(sweep) for sweep in sweeps]
    longest = typical_length(lengths) // 2
    pieces = _cut(lengths)
    n_blocks = pieces[-1].block + 1
    needed_stride = 1 << (sum(lengths) // _MOST_THINNED_SAMPLES).bit_length()
    dense_lags = max(dense_lags, 16 * needed_stride)
    stride = max(1 << (dense_lags // _THINNED_LAGS_PER_STRIDE - 1).bit_length(), needed_stride)
    sums, sweeps = _sum_level(sweeps, pieces, n_blocks, min(dense_lags, longest), stride, integrate, executor)
    spacing = stride
    while longest // spacing > sums.lags[-1] // spacing:
        pieces = [replace(p, start=-(-p.start // stride), stop=-(-p.stop // stride)) for p in pieces]
        pieces = [piece for piece in pieces if piece.stop > piece.start]
        first, last = sums.lags[-1] // spacing + 1, min(DENSE_LAGS, longest // spacing)
        stride = DENSE_LAGS // _THINNED_LAGS_PER_STRIDE
        coarse, sweeps = _sum_level(sweeps, pieces, n_blocks, last, stride, False, None)
        new_lags = _THINNED_LAGS[(first <= _THINNED_LAGS) & (last >= _THINNED_LAGS)]
        if not len(new_lags):
            break
        sums = replace(
            sums,
            lags=np.concatenate([sums.lags, new_lags * spacing]),
            increments=np.hstack([sums.increments, coarse.increments[:, new_lags]]),
            pairs=np.hstack([sums.pairs, coarse.pairs[:, new_lags]]),
        )
        spacing *= stride
    paired = sums.pairs.sum(axis=0) > 0
    return replace(
        sums, lags=sums.lags[paired], increments=sums.increments[:, paired], pairs=sums.pairs[:, paired]
    )
