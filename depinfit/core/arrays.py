"""Names for the array types in our signatures, and for the contents of arrays."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Reals = NDArray[Any]
"""Floats, or integers whose own sums and differences may overflow."""


def fingerprint(*arrays: NDArray[Any]) -> str:
    """A name that equal arrays share, in any process and on any machine."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.nan_to_num(np.asarray(array, dtype="<f8")).tobytes())
    return digest.hexdigest()[:16]


def stretches(mask: Bools) -> Ints:
    """A row with the start and stop of each run of True."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
