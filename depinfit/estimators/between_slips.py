"""The stretches of a force in which nothing slipped, and what is left in them. Lags are in samples.

The motion is only forward, so a force that has risen by its most over a window rested all through it. Each
window gets the weight exp(θ × rise). That shuts out the slips, and it leaves the covariance of Gaussian noise
exactly as it is, which no threshold would.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.interpolate import BSpline

from depinfit.core.arrays import Floats
from depinfit.core.boxes import BoxMeans, excerpts
from depinfit.core.jackknife import ratio_rows
from depinfit.core.samples import (
    coarsened,
    running_mean,
)
from depinfit.core.series import Affine, Series
from depinfit.estimators.splines import trend_knots
from depinfit.estimators.variogram.block_sums import in_blocks
from depinfit.estimators.variogram.pair_sums import increment_sums

# Segments are read for so many blocks of the jackknife.
BLOCKS = 32
# A segment holds this many windows, within a bound on memory.
_WINDOWS_PER_SEGMENT, _SHORTEST_SEGMENT, _LONGEST_SEGMENT = 24, 1 << 15, 1 << 18
LONGEST_WINDOW = _LONGEST_SEGMENT // 16
# In correlation lengths. A trend with closer knots would follow the slips.
_KNOTS = 60
# θ is as large as leaves the weights this share of the windows. Less would be quieter, and less precise.
_REST_SHARE = 0.04
# Without noise the edge of the rises is sharp. θ stops where it resolves this share of their spread.
_SHARPEST = 0.02


def segments(
    sweeps: Sequence[Series],
    window: int,
    integrate: bool,
    length: float,
    *,
    detrend: bool = True,
    shortest: int = _SHORTEST_SEGMENT,
) -> list[Floats]:
    """Stretches of the force, spread over the record, each less its trend.

    `length` is the correlation length.
    """
    size = int(np.clip(_WINDOWS_PER_SEGMENT * window, shortest, _LONGEST_SEGMENT))
    size = max(min(size, sum(map(len, sweeps)) // BLOCKS), 4 * window)
    paths = []
    for piece in excerpts(sweeps, size, BLOCKS):
        valid = np.isfinite(piece)
        if valid.sum() >= 2 * window:
            path = np.where(valid, np.cumsum(np.where(valid, piece, 0.0)), np.nan) if integrate else piece
            paths.append(path)
    return [_detrended(path, length) for path in paths] if detrend else paths


@lru_cache(maxsize=8)
def _trend_basis(n_boxes: int, degree: int, spacing: float | None) -> Floats:
    """At the middles of the boxes, and half a box beyond both ends."""
    places = np.concatenate([[-0.5], np.arange(n_boxes), [n_boxes - 0.5]])
    return np.asarray(BSpline.design_matrix(places, trend_knots(n_boxes, degree, spacing), degree).toarray())


def _detrended(path: Floats, length: float) -> Floats:
    """A bend would change the slope at rest from one window to the next."""
    box = max(1, int(length / 2), len(path) // 256)
    means = _box_path(path, box)
    valid, degree = np.isfinite(means), int(np.clip(len(path) / (12 * length), 0, 3))
    basis = _trend_basis(len(means), degree, _KNOTS * length / box if degree == 3 else None)
    trend = basis @ np.linalg.lstsq(basis[1:-1][valid], means[valid])[0]
    places = np.concatenate([[-0.5], (np.arange(len(means)) + 0.5) * box - 0.5, [len(means) * box - 0.5]])
    return np.asarray(path[: len(means) * box] - np.interp(np.arange(len(means) * box), places, trend))


def _box_path(path: Floats, box: int) -> Floats:
    """The means of whole boxes, and NaN where under half of one is valid."""
    means = coarsened(path, box)
    return np.asarray(running_mean(path, box)[::box] if np.isnan(means).any() else means)


def boxed_segments(
    sweeps: Sequence[Series], window: int, integrate: bool, length: float, box: int, *, detrend: bool = True
) -> list[Floats]:
    """As `segments`, in means over `box` samples. Those too long to hold are averaged as they are read."""
    if window <= LONGEST_WINDOW:
        return [_box_path(path, box) for path in segments(sweeps, window, integrate, length, detrend=detrend)]
    boxed = [Affine(BoxMeans(sweep, box), box if integrate else 1) for sweep in sweeps if len(sweep) >= box]
    return (
        segments(boxed, window // box, integrate, length / box, detrend=detrend, shortest=0) if boxed else []
    )


def _weighted_sums(path: Floats, weights: Floats, reach: int) -> Floats:
    """Σ w, Σ w y and Σ w y² at each lag, where y is the increment from a weighted sample on."""
    size = fft.next_fast_len(len(weights) + reach, real=True)
    valid = np.isfinite(path[: len(weights) + reach])
    x = np.where(valid, path[: len(valid)], 0.0)
    weights, start = weights * valid[: len(weights)], x[: len(weights)]
    w0, w1 = fft.rfft([weights, weights * start], size).conj()
    x1, x2 = fft.rfft([x, x * x], size)
    if valid.all():
        first, second = fft.irfft([w0 * x1, w0 * x2 - 2 * w1 * x1], size)[:, : reach + 1]
        total = np.full(reach + 1, weights.sum())
        return np.array([total, first - weights @ start, second + weights @ start**2])
    x0, w2 = fft.rfft(valid, size), fft.rfft(weights * start**2, size).conj()
    return np.asarray(
        fft.irfft([w0 * x0, w0 * x1 - w1 * x0, w0 * x2 - 2 * w1 * x1 + w2 * x0], size)[:, : reach + 1]
    )


def rest_weights(
    rises: Sequence[Floats], strength: float = 1.0, share: float = _REST_SHARE
) -> list[Floats] | None:
    """exp(θ × rise) for each window. A `strength` below 1 lets more slips through."""
    sample = np.concatenate([rise[:: 1 + sum(map(len, rises)) // 20_000] for rise in rises])
    sample = sample[np.isfinite(sample)]
    if len(sample) < 64 or not (spread := float(sample.std())) > 0:
        return None
    # An outlier would take all the weight. For Gaussian noise this bound is some 4σ out.
    lower, upper = np.quantile(sample, [0.96, 0.99])
    top = upper + 3 * (upper - lower)
    sample = (sample[sample <= top] - top) / spread
    tilts = np.geomspace(0.5, 1 / _SHARPEST, 24)
    weights = np.exp(tilts[:, None] * (sample - sample.max()))
    shares = weights.sum(axis=1) ** 2 / np.einsum("ij,ij->i", weights, weights) / len(sample)
    theta = strength * math.exp(np.interp(-math.log(share), -np.log(shares), np.log(tilts))) / spread
    return [np.where(rise <= top, np.exp(theta * np.fmin(rise - top, 0)), 0.0) for rise in rises]


@dataclass(frozen=True)
class Window:
    """Pairs up to `reach` apart start within `spread`, after a `lead` in which earlier slips die out.

    Its ends are means over `box` samples.
    """

    reach: int
    lead: int
    spread: int
    box: int

    @classmethod
    def within(cls, length: float) -> Window:
        """About as long as the correlation `length`, so that a fifth of all windows have no slip."""
        return cls(*(max(1, round(share * length)) for share in (0.45, 0.35, 0.2, 0.1)))

    @property
    def span(self) -> int:
        return self.box + self.lead + self.spread + self.reach


@dataclass(frozen=True, eq=False)
class AtRest:
    """Rows of the variogram at rest and the mean `rise`, at lags from 0.

    The weights amount to `n_samples`.
    """

    rows: Floats
    rise: Floats
    n_samples: float


def variogram_at_rest(paths: Sequence[Floats], window: Window, strength: float = 1.0) -> AtRest | None:
    """None where too few windows are left to tell its error."""
    span = window.span
    paths = [path for path in paths if len(path) > span + window.box + window.spread]
    means = [running_mean(path, window.box) for path in paths]
    weights = (
        rest_weights([mean[span:] - mean[:-span] for mean in means], strength) if len(paths) >= 4 else None
    )
    if weights is None:
        return None
    # Sharing a window's weight among many starts keeps it from locking onto the phase of a ripple.
    weights = [running_mean(np.pad(weight, window.spread - 1), window.spread) for weight in weights]
    sums = [
        _weighted_sums(path[window.box + window.lead :], weight, window.reach)
        for path, weight in zip(paths, weights, strict=True)
    ]
    count, first, second = in_blocks(np.array(sums), BLOCKS).transpose(1, 0, 2)
    if not np.all(count.sum(axis=0) > 2 * count.max(axis=0)):
        return None
    rise = ratio_rows(first, count)
    rows = (ratio_rows(second, count) - rise**2) / 2
    rows[:, 0] = 0.0
    return AtRest(rows, rise[0], float(count[:, 0].sum() ** 2 / sum(weight @ weight for weight in weights)))


def total_variogram(paths: Sequence[Floats], reach: int) -> Floats:
    """Of the same paths, slips and all."""
    sums = sum(
        (np.array(increment_sums(path, len(path), reach, bool(np.isnan(path).any()))) for path in paths),
        np.zeros((2, reach + 1)),
    )
    return np.asarray(sums[0] / np.maximum(sums[1], 1))
