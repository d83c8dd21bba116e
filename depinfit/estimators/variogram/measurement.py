"""From series to a variogram with its scales, in blocks as long as the correlations require."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.boxes import box_means, excerpts
from depinfit.core.samples import (
    finite,
    skewness,
)
from depinfit.core.series import Series
from depinfit.core.variogram import Profile, Scales, find_scales, interpolate_rows, scales_near
from depinfit.estimators.variogram.block_sums import (
    DENSE_LAGS,
    FEWEST_BLOCKS,
    MOST_BLOCKS,
    BlockSums,
    block_sums,
)

# Pairs that straddle two blocks tie them together. At this many correlation lengths, few do.
_BLOCK_LENGTH = 16
# The skew gives the correlation length to within a factor 2, once that spans enough samples. A rise of the
# variogram that ends this many times sooner is a ripple or noise.
_MISTAKEN, _CLEAR_LENGTH = 3.0, 20


@dataclass(frozen=True, eq=False)
class Measurement:
    """A profile and the sums behind it. With `has_known_noise`, that was measured and made white."""

    sums: BlockSums
    profile: Profile
    has_known_noise: bool = False


@dataclass(frozen=True, eq=False)
class _Validity(Series):
    source: Series

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        return np.isfinite(self.source.read(start, stop)).astype(np.float64)

    def part(self, start: int, stop: int) -> Series:
        return _Validity(self.source.part(start, stop))


def _increment_skew(sweeps: Sequence[Series], lag: int, integrate: bool) -> float:
    """The skewness of increments over `lag`, shrunk by twice its standard error."""
    box = max(1, lag // 4)
    if sum(map(len, sweeps)) < 20 * lag:
        return 0.0
    share = min(1.0, box * (1 << 14) / sum(map(len, sweeps)))
    heads = [sweep.part(0, max(1, int(share * len(sweep)))) for sweep in sweeps]
    pieces = excerpts(sweeps) if box < 64 else [boxes.means for boxes in box_means(heads, box)]
    span = lag if box < 64 else 4
    paths = [np.cumsum(np.nan_to_num(piece)) if integrate else piece for piece in pieces]
    steps = finite(np.concatenate([path[span:] - path[:-span] for path in paths]))
    if len(steps) < 8 * span:
        return 0.0
    return max(0.0, abs(skewness(steps)) - 2 * (6 * span / len(steps)) ** 0.5)


def _count_valid_pairs(lags: Ints, rows: Floats, validity: BlockSums) -> Floats:
    """The variogram of a running sum, as if built from the valid pairs of its terms alone.

    Its curvature at a lag is the mean product of two terms that far apart. Gaps entered that mean as
    zeros, so dividing by the share of valid pairs takes them out again.
    """
    share = validity.mean()[:, None] - interpolate_rows(validity.lags, validity.variogram(), lags[:-1])
    bends = np.diff(np.diff(rows) / np.diff(lags), prepend=0.0) / np.maximum(share, 0.01)
    return np.pad(np.cumsum(np.cumsum(bends, axis=1) * np.diff(lags), axis=1), ((0, 0), (1, 0)))


def _white_walk(rows: Floats) -> Floats:
    """Half the variance of the white part of the terms: their covariance at lag 0, less its trend."""
    covariance = np.diff(np.diff(rows[:, :4]), prepend=-rows[:, 1:2])
    if not covariance[0, 2] > 0.6 * covariance[0, 1] > 0:
        return np.zeros(len(rows))  # Events as short as a sample cannot be told from noise.
    walk = (covariance[:, 0] - covariance[:, 1] ** 2 / np.maximum(covariance[:, 2], covariance[0, 2] / 4)) / 2
    return np.asarray(walk if walk[0] > 0 else np.zeros(len(rows)))


def _is_white(variogram: Floats, n: float) -> bool:
    """Whether neighbouring terms of a running sum are uncorrelated."""
    return bool(np.all(np.abs(np.diff(variogram[:5], 2)) < 10 * variogram[1] / n**0.5))


def _as_whole_line(mean: BlockSums, halves: BlockSums, weight: float) -> BlockSums:
    """`halves` is valid wherever `mean` is."""
    shared = np.searchsorted(halves.lags, mean.lags)
    pairs = mean.pairs / np.maximum(halves.pairs[:, shared], 1)
    sizes = mean.sweep_sizes / np.maximum(halves.sweep_sizes, 1)

    def combined(of_mean: Floats, of_halves: Floats) -> Floats:
        return of_mean + weight * (of_mean - of_halves)

    return replace(
        mean,
        increments=combined(mean.increments, halves.increments[:, shared] * pairs),
        squares=combined(mean.squares, halves.squares * pairs[:, 0]),
        sweep_squares=combined(mean.sweep_squares, halves.sweep_squares * sizes),
    )


def measure(
    sweeps: Sequence[Series],
    *,
    halves: Sequence[Series] = (),
    weight: float = 0.0,
    integrate: bool = False,
    has_gaps: bool = False,
    noise_lags: int = 0,
    colour: Callable[[Ints, int], Floats] | None = None,
    precision: float | None = None,
    slip_length: float | None = None,
    dense_lags: int = DENSE_LAGS,
    executor: Executor | None = None,
) -> Measurement:
    """The profile of `sweeps`, or of their running sums.

    Only a running sum needs to be told of gaps. The noise is known to be correlated over `noise_lags`.
    `colour` gives rows to subtract, at some lags and for a number of blocks, which were measured on the share
    `precision` of the samples. `slip_length` is the correlation length as the skew shows it. The
    variogram V of a narrow view of a front becomes V + `weight` × (V − that of `halves`).
    """
    fine = block_sums(sweeps, integrate=integrate, dense_lags=dense_lags, executor=executor)
    if halves:
        fine = _as_whole_line(fine, block_sums(halves, dense_lags=dense_lags, executor=executor), weight)
    validity = None
    if integrate and has_gaps:
        validity = block_sums(
            [_Validity(sweep) for sweep in sweeps], dense_lags=dense_lags, executor=executor
        )

    def rows_in(n_blocks: int) -> Floats:
        rows = fine.merged(n_blocks).variogram()
        if validity is not None:
            rows = _count_valid_pairs(fine.lags, rows, validity.merged(n_blocks))
        if colour is not None:
            rows = rows - colour(fine.lags, len(rows) - 1)
        return rows - _white_walk(rows)[:, None] * fine.lags if integrate else rows

    rows = rows_in(2 * FEWEST_BLOCKS)
    scales = find_scales(
        fine.lags,
        rows,
        (precision or 1.0) * fine.pairs.sum(axis=0),
        lambda lag: _increment_skew(sweeps, lag, integrate),
    )
    if slip_length and slip_length > _CLEAR_LENGTH and (scales.decay or np.inf) < slip_length / _MISTAKEN:
        scales = scales_near(fine.lags, rows[0], slip_length) or scales
    elif slip_length and integrate and precision and (scales.decay or np.inf) > _MISTAKEN * slip_length:
        # Slow noise on a velocity keeps the variogram steep for ever.
        scales = Scales(scales.start, min(scales.steepest, slip_length / 6), slip_length)
    if integrate and _is_white(rows[0], fine.n_valid) and _increment_skew(sweeps, 1, integrate) < 0.3:
        # Its running sum is a random walk, which would pass for a cusp. Unresolved pulses are skewed.
        scales = Scales(1, 1.0, 1.0, flat=True)
    scales = replace(scales, start=max(scales.start, noise_lags + 1))
    n_blocks = MOST_BLOCKS
    while n_blocks > FEWEST_BLOCKS and fine.n_valid < n_blocks * _BLOCK_LENGTH * (scales.decay or np.inf):
        n_blocks //= 2
    profile = Profile(fine.lags, rows_in(n_blocks), scales, fine.pairs.sum(axis=0))
    return Measurement(fine.merged(n_blocks), profile, precision is not None)
