"""Least squares for curves that are linear in all but the rounding δ."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from depinfit.core.arrays import Floats

SMALLEST_ROUNDING = 0.2
"""Below this many samples, the rounding leaves no trace beyond lag 1."""


@dataclass(frozen=True, eq=False)
class SeparableFit:
    """Rows of δ and of the linear coefficients."""

    rounding: Floats
    coefficients: Floats


def solve_rows(design: Floats, rows: Floats) -> Floats:
    """For each row, the coefficients c that bring c @ design closest to it."""
    norms = np.linalg.norm(design, axis=1)
    norms[norms == 0] = 1.0
    return np.asarray(rows @ np.linalg.pinv(design / norms[:, None], rcond=1e-10) / norms)


def fit_rounding(
    design: Callable[[float], Floats], rows: Floats, largest: float, guess: float | None = None
) -> SeparableFit:
    """Fit c @ design(δ) to the first row, and carry the other rows through the fit to first order.

    A scan first finds the best valley, since a local search alone can run off to a large δ.
    """
    target = rows[0] / (np.linalg.norm(rows[0]) or 1.0)

    def residual(log_rounding: float) -> Floats:
        matrix = design(math.exp(log_rounding))
        return np.asarray(solve_rows(matrix, target) @ matrix - target)

    low, high = math.log(SMALLEST_ROUNDING), math.log(max(largest, 2 * SMALLEST_ROUNDING))
    grid = np.linspace(low, high, 2 + int((high - low) / 0.35))
    if guess is not None:
        grid = grid[np.abs(grid - np.clip(math.log(guess), low, high)) < 1.2]
    best = float(grid[np.argmin([np.sum(residual(point) ** 2) for point in grid])])
    start = float(np.clip(best, low + 0.05, high - 0.05))
    valley = max(low, start - 0.5), min(high, start + 0.5)
    found = optimize.minimize_scalar(
        lambda point: np.sum(residual(point) ** 2), bounds=valley, method="bounded", options={"xatol": 1e-6}
    )
    best = float(found.x)
    matrix = design(math.exp(best))
    coefficients = solve_rows(matrix, rows)
    if best < low + 0.1:
        return SeparableFit(np.full(len(rows), math.exp(best)), coefficients)
    tangent = coefficients[0] @ (design(math.exp(best + 1e-4)) - design(math.exp(best - 1e-4))) / 2e-4
    changes = solve_rows(np.vstack([matrix, tangent]), rows - rows[0])
    return SeparableFit(math.exp(best) * (1 + changes[:, -1]), coefficients[0] + changes[:, :-1])
