"""Sums over all pairs of samples at each lag, by blocked FFTs."""

from __future__ import annotations

import numpy as np
from scipy import fft

from depinfit.core.arrays import Floats

# A row and its transform stay in the processor's cache.
_ROW = 1 << 15


def _power(spectra: np.ndarray) -> Floats:
    parts = spectra.view(np.float64)
    squares: Floats = np.einsum("ij,ij->j", parts, parts)
    return squares[::2] + squares[1::2]


def lag_products(x: Floats, max_lag: int) -> Floats:
    """Σᵢ x[i] x[i + k] for k = 0 … max_lag."""
    row = max(_ROW, fft.next_fast_len(4 * max_lag, real=True))
    if len(x) < 2 * row:
        size = fft.next_fast_len(len(x) + max_lag + 1, real=True)
        return np.asarray(fft.irfft(_power(fft.rfft(x[None, :], size)), size)[: max_lag + 1])
    n_rows = len(x) // row
    rows, rest = x[: n_rows * row].reshape(n_rows, row), x[n_rows * row :]
    products = fft.irfft(_power(fft.rfft(rows)), row)[: max_lag + 1]
    # A circular transform pairs each row's tail with its own head. Swap that for the head of the next row.
    swap = -rows[:, :max_lag]
    swap[:-1] += rows[1:, :max_lag]
    swap[-1, : len(rest)] += rest[:max_lag]
    size = fft.next_fast_len(2 * max_lag, real=True)
    cross = (fft.rfft(rows[:, -max_lag:], size).conj() * fft.rfft(swap, size)).sum(axis=0)
    products[1:] += fft.irfft(cross, size)[np.arange(1 - max_lag, 1)]
    return np.asarray(products + lag_products(rest, max_lag) if len(rest) else products)


def _sums_within(x: Floats, max_lag: int, has_gaps: bool) -> tuple[Floats, Floats]:
    if has_gaps:
        valid = np.isfinite(x).astype(np.float64)
        x = np.where(valid > 0, x, 0.0)
        squares = x * x
        scale = float(squares.mean()) or 1.0
        squares /= scale
        # The symmetric cross-correlation of the squares with the mask, from two autocorrelations.
        ends = scale * (lag_products(valid + squares, max_lag) - lag_products(valid - squares, max_lag)) / 4
        return ends - lag_products(x, max_lag), np.rint(lag_products(valid, max_lag))
    products = lag_products(x, max_lag)
    reach = min(max_lag, len(x))
    sums = np.zeros(max_lag + 1)
    unpaired = np.cumsum(x[:reach] ** 2 + x[: -reach - 1 : -1] ** 2) / 2
    sums[1 : reach + 1] = products[0] - unpaired - products[1 : reach + 1]
    return sums, np.maximum(len(x) - np.arange(max_lag + 1.0), 0)


def increment_sums(x: Floats, n_starts: int, max_lag: int, has_gaps: bool) -> tuple[Floats, Floats]:
    """Σ ½ (x[i + k] − x[i])² over i < n_starts, and the number of valid pairs, for k = 0 … max_lag.

    Samples past `n_starts` serve only as partners, so sums over adjacent pieces add up to the whole.
    Centre `x` first: the result does not depend on its mean, but the rounding error does.
    """
    sums, counts = _sums_within(x, max_lag, has_gaps)
    if len(x) > n_starts:
        later_sums, later_counts = _sums_within(x[n_starts:], max_lag, has_gaps)
        sums, counts = sums - later_sums, counts - later_counts
    sums[0] = 0.0
    return np.where(counts > 0, sums, 0.0), counts
