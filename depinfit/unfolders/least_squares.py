"""Least squares: linear, linear in all but the rounding δ, and in named and bounded parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import lmfit
import numpy as np
from scipy import optimize

from depinfit.core.arrays import Floats

SMALLEST_ROUNDING = 0.2
"""Below this many samples, the rounding leaves no trace beyond lag 1."""

# χ² need only be near its least, since one linear step follows. A fit that takes more steps is creeping along
# a flat valley.
_STOPPING: Mapping[str, Any] = {"ftol": 3e-3, "max_nfev": 20}


def solve_rows(design: Floats, rows: Floats) -> Floats:
    """For each row, the coefficients c that bring c @ design closest to it."""
    norms = np.linalg.norm(design, axis=1)
    norms[norms == 0] = 1.0
    return np.asarray(rows @ np.linalg.pinv(design / norms[:, None], rcond=1e-10) / norms)


def fit_rounding(
    design: Callable[[float], Floats], rows: Floats, largest: float, guess: float | None = None
) -> tuple[Floats, Floats]:
    """Rows of δ and of c: c @ design(δ) is fitted to the first row, and follows the others to first order.

    A scan first finds the best valley, since a local search alone can run off to a large δ.
    """
    target = rows[0] / (np.linalg.norm(rows[0]) or 1.0)

    def cost(log_rounding: float) -> float:
        matrix = design(math.exp(log_rounding))
        return float(np.sum((solve_rows(matrix, target) @ matrix - target) ** 2))

    low, high = math.log(SMALLEST_ROUNDING), math.log(max(largest, 2 * SMALLEST_ROUNDING))
    grid = np.linspace(low, high, 2 + int((high - low) / 0.35))
    if guess is not None:
        grid = grid[np.abs(grid - np.clip(math.log(guess), low, high)) < 1.2]
    start = float(np.clip(min(grid, key=cost), low + 0.05, high - 0.05))
    valley = max(low, start - 0.5), min(high, start + 0.5)
    best = float(optimize.minimize_scalar(cost, bounds=valley, method="bounded", options={"xatol": 1e-6}).x)
    matrix = design(math.exp(best))
    coefficients = solve_rows(matrix, rows)
    if best < low + 0.1:
        return np.full(len(rows), math.exp(best)), coefficients
    tangent = coefficients[0] @ (design(math.exp(best + 1e-4)) - design(math.exp(best - 1e-4))) / 2e-4
    changes = solve_rows(np.vstack([matrix, tangent]), rows - rows[0])
    return math.exp(best) * (1 + changes[:, -1]), coefficients[0] + changes[:, :-1]


def minimise(
    residual: Callable[[Mapping[str, float]], Floats],
    start: Mapping[str, float],
    bounds: Mapping[str, Floats],
) -> dict[str, float]:
    """The best parameters, by name. Errors come from the replicates, since the points are correlated."""
    parameters = lmfit.Parameters()
    for name, (low, high) in bounds.items():
        parameters.add(name, start[name], min=low, max=high)
    minimizer = lmfit.Minimizer(
        lambda trial: residual(trial.valuesdict()), parameters, scale_covar=False, nan_policy="propagate"
    )
    # Given to lmfit itself, `max_nfev` would end the fit on its last trial rather than on its best.
    minimizer.kws.update(_STOPPING)
    with np.errstate(invalid="ignore", divide="ignore"):  # The covariance of a degenerate fit has no root.
        return dict(minimizer.least_squares().params.valuesdict())
