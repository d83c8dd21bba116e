"""The curve outside the boundary layer, extrapolated to lag 0. It needs no model of the response."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.unfolders.cusp_model import CuspModel
from depinfit.unfolders.least_squares import solve_rows
from depinfit.unfolders.problem import Problem


@dataclass(frozen=True, eq=False)
class Outer:
    """Rows of the outer curve's coefficients, the first being its slope at 0, and of its value at 0."""

    model: CuspModel
    coefficients: Floats
    intercept: Floats
    fit_range: tuple[float, float]

    @property
    def slope(self) -> Floats:
        return self.coefficients[:, 0]

    def width(self, noise: Floats) -> Floats:
        """v τ̃: the gap between the outer curve and Δ_v(0), over the slope."""
        return (noise - self.intercept) / np.where(self.slope == 0, np.inf, self.slope)


def fit_outer(problem: Problem, rounding: float) -> Outer:
    """Fit from where the boundary layer of width `rounding` has died out."""
    profile, model = problem.profile, problem.model
    first = max(
        min(6 * rounding, 1.7 * profile.scales.steepest),
        3 * min(rounding, profile.scales.steepest / 2),
        profile.scales.start,
    )
    last = problem.lag_range(rounding, 30)[1]
    first = min(first * problem.range_factor**0.5, profile.lags[-1] / 3)
    if last < 2.5 * first:
        # Too little room for a curved slope, which would swing wildly on its way to 0: a straight one.
        model, last = CuspModel(1e3 * profile.length, 2), 2 * first
    last = min(max(last, first + 6, 1.5 * first), float(profile.lags[-1]))
    slopes = problem.slopes(first, last, rounding)
    sharp = model.sharp(slopes.w)
    coefficients = solve_rows(slopes.of(sharp), slopes.rows)
    return Outer(
        model, coefficients, (profile.at(slopes.w) - coefficients @ sharp).mean(axis=1), (first, last)
    )
