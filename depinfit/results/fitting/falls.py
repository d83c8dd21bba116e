"""Generalised least squares on a few falls of Δ.

The jackknife covariance of Δ has a rank under the number of blocks, so it cannot be inverted at all lags.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from depinfit.core.arrays import Floats, Ints
from depinfit.core.jackknife import jackknife_covariance

FARTHEST = 4.0
"""In correlation lengths. The slowest known shape is down to 2% there."""


def usual_count(n_blocks: float) -> int:
    """How many lags so many blocks can weigh against each other."""
    return min(9, 4 + int(n_blocks) // 12)


def most_freedom(n_blocks: float) -> int:
    """A test in more directions than this leaves too few blocks to tell the scatter in them."""
    return max(int(n_blocks - 1) // 2, 1)


def spaced(first: float, last: float, count: int) -> Floats:
    """Lags that lie closer where Δ falls faster."""
    return first + (last - first) * np.linspace(0, 1, count) ** 2


def nodes_between(w: Floats, first: float, last: float, count: int) -> Ints:
    """The indices of up to `count` such lags."""
    return np.unique(np.minimum(np.searchsorted(w, spaced(first, last, count)), len(w) - 1))


def falls_and_level(curves: Floats) -> Floats:
    """The changes from each lag to the next, followed by the last value."""
    return np.concatenate([np.diff(curves), curves[..., -1:]], axis=-1)


def whitening(falls: Floats, doubts: Floats | None = None) -> Floats:
    """The matrix that makes the errors of `falls` independent and one, with each row of `doubts` added."""
    scale = float(np.abs(falls[0]).max())
    covariance = jackknife_covariance(falls / scale) + 1e-14 * np.eye(falls.shape[1])
    if doubts is not None:
        covariance += (doubts / scale).T @ (doubts / scale)
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)) / scale)


def p_value(square: float, freedom: int, n_blocks: float) -> float:
    """The covariance is itself estimated from the blocks, so the misfit follows Hotelling's T², not χ²."""
    left = n_blocks - freedom
    return float(special.fdtrc(freedom, left, square * left / (freedom * (n_blocks - 1))))


def effective_blocks(records: Sequence[Floats]) -> float:
    """How many blocks of one record know a covariance as well as the deviations of several `records` do.

    This is Satterthwaite's count, in the form that Krishnamoorthy and Yu gave it for several dimensions.
    """
    parts = [changes.T @ changes for changes in records]
    inverse = np.linalg.pinv(np.sum(parts, axis=0), hermitian=True)
    shares = [part @ inverse for part in parts]
    spreads = [np.trace(share @ share) + np.trace(share) ** 2 for share in shares]
    rank = np.trace(np.sum(shares, axis=0))
    spread = sum(each / (len(changes) - 1) for each, changes in zip(spreads, records, strict=True))
    return round(float(1 + (rank + rank**2) / spread), 6)


def misfit(
    residuals: Floats, slopes: Floats, records: Sequence[Floats], doubts: Floats
) -> tuple[float, float]:
    """T² and its p-value, for that part of the `residuals` which no column of `slopes` can take up.

    `records` has the deviations of each independent record, and `doubts` has further errors as its rows.
    """
    freedom = len(residuals) - slopes.shape[1]
    if freedom < 1:
        return 0.0, math.nan
    left = np.linalg.qr(slopes, mode="complete")[0][:, -freedom:]
    changes, rest = np.vstack([*records, doubts]) @ left, residuals @ left
    square = float(rest @ np.linalg.pinv(changes.T @ changes, hermitian=True) @ rest)
    return square, p_value(square, freedom, effective_blocks([each @ left for each in records]))
