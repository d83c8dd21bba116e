"""Smoothing a long series with a Gaussian."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_REACH = 4
"""In widths."""
_SHORTEST_ROW = 16


def gaussian_blur(x: NDArray[Any], width: float) -> NDArray[Any]:
    """The real or complex `x` under a Gaussian of standard deviation `width`, with zeros beyond its ends.

    As matrix products it is ten times as quick as a loop over the taps. Unlike a Fourier transform, it leaves
    a long gap at exactly zero.
    """
    if np.iscomplexobj(x):
        blurred = np.empty_like(x)
        blurred.real, blurred.imag = gaussian_blur(x.real, width), gaussian_blur(x.imag, width)
        return blurred
    reach = int(_REACH * width + 0.5)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    # In rows as long as the reach, each row of the result draws on its own and on its two neighbours.
    size = max(reach, _SHORTEST_ROW)
    rows = np.zeros((-(-len(x) // size) + 2, size))
    rows.ravel()[size : size + len(x)] = x
    wide = np.pad(taps / taps.sum(), 2 * size - reach)
    before, within, after = np.split(wide[size + np.subtract.outer(np.arange(3 * size), np.arange(size))], 3)
    blurred = rows[1:-1] @ within
    blurred += rows[:-2] @ before
    blurred += rows[2:] @ after
    return np.asarray(blurred.ravel()[: len(x)])
