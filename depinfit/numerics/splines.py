"""The basis of trends: a polynomial, or polynomial pieces joined smoothly."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats


def trend_knots(length: float, degree: int, spacing: float | None) -> Floats:
    """B-spline knots over a sweep of `length` samples, in pieces about `spacing` long, or in one."""
    pieces = max(1, round(length / spacing)) if spacing else 1
    return np.pad(np.linspace(-0.5, length - 0.5, pieces + 1), degree, mode="edge")
