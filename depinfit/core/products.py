"""Matrix products for work that already runs on threads."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats

_MOST_TERMS = 1 << 17
"""A product of more terms leaves the cache, and BLAS starts threads of its own that compete with ours."""


def tall_product(tall: Floats, small: Floats, out: Floats | None = None) -> Floats:
    """`tall` @ `small`, a few rows at a time. `out` must be contiguous."""
    out = np.empty((len(tall), small.shape[1])) if out is None else out
    step = max(1, _MOST_TERMS // small.size)
    whole = len(tall) // step * step
    stacked = tall[:whole].reshape(-1, step, len(small))
    np.matmul(stacked, small, out=out[:whole].reshape(-1, step, small.shape[1]))
    np.matmul(tall[whole:], small, out=out[whole:])
    return out
