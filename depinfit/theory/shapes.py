"""The shapes of Δ that theory predicts, each at unit height and unit slope."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from depinfit.theory.line_shapes import long_range_line_shape, short_range_line_shape

_DPM_HEIGHT = math.pi**2 / 6


def exponential_shape(x: ArrayLike) -> NDArray[np.float64]:
    """exp(−|x|)."""
    return np.asarray(np.exp(-np.abs(np.asarray(x, dtype=float))))


def dpm_shape(x: ArrayLike) -> NDArray[np.float64]:
    """The discretized particle model: [Li₂(e⁻ˢ) − s ln(1 − e⁻ˢ)] / (π²/6), with s = |x| π²/6."""
    s = np.minimum(np.abs(np.asarray(x, dtype=float)) * _DPM_HEIGHT, 1e3)
    gap = -np.expm1(-s)
    near = special.spence(gap) - special.xlogy(s, gap)
    # Far out, 1 − e⁻ˢ rounds away the digits that matter, while the series converges fast.
    far = sum(np.exp(-n * s) * (1 / n**2 + s / n) for n in range(1, 14))
    return np.asarray(np.where(s < 3, near, far) / _DPM_HEIGHT)


def one_loop_shape(x: ArrayLike) -> NDArray[np.float64]:
    """The 1-loop fixed point of the functional renormalization group: y − ln y = 1 + x²/2."""
    size = np.minimum(np.abs(np.asarray(x, dtype=float)), 1e3)
    # Lambert's W loses half its digits at the branch point, which is x = 0.
    near = np.polynomial.polynomial.polyval(size, [1, -1, 1 / 3, -1 / 36, -1 / 270, -1 / 4320])
    far = -special.lambertw(-np.exp(-1 - np.maximum(size, 0.01) ** 2 / 2)).real
    return np.asarray(np.where(size < 0.01, near, far))


def abbm_shape(x: ArrayLike) -> NDArray[np.float64]:
    """1 − |x|: the ABBM model, whose Δ never levels off, so that only its slope has a meaning."""
    return np.asarray(1 - np.abs(np.asarray(x, dtype=float)))


SHAPES: Mapping[str, Callable[[ArrayLike], NDArray[np.float64]]] = MappingProxyType(
    {
        "exponential": exponential_shape,
        "dpm": dpm_shape,
        "one_loop": one_loop_shape,
        "abbm": abbm_shape,
        "short_range_line": short_range_line_shape,
        "long_range_line": long_range_line_shape,
    }
)
