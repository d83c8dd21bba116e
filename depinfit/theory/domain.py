"""Where the closed forms are defined."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating[Any]]


def require_positive(**parameters: float) -> None:
    for name, value in parameters.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} is {value!r}, but it must be a positive number.")


def on_positive(x: ArrayLike, function: Callable[[Array], Array], at_infinity: float = 0.0) -> Array:
    """`function` where x is positive and finite, and 0 below. NaN stays NaN."""
    points = np.asarray(x, dtype=float)
    inside = (points > 0) & (points < math.inf)
    values = np.where(np.isnan(points), np.nan, np.where(points > 0, at_infinity, 0.0))
    with np.errstate(over="ignore", divide="ignore"):  # An exponent of −∞ is a density of 0.
        values[inside] = function(points[inside])
    return values
