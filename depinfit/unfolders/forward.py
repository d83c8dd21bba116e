"""The forward fit: fold a flexible Δ, and fit the measured Δ_v. Nothing noisy is differentiated twice."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error
from depinfit.core.variogram import Profile, spread_nodes
from depinfit.unfolders.cusp_model import Rounding
from depinfit.unfolders.least_squares import fit_rounding, solve_rows
from depinfit.unfolders.outer import fit_outer
from depinfit.unfolders.problem import Cusp, Problem

WIDTHS = 20
"""The range of the fit in boundary layers, which leaves a straight flank well beyond the rounding."""
# In a shorter record, a few large events that happen to be neighbours steepen the curve.
_FEWEST_LENGTHS = 50
# Folding halves the steepest slope at δ = ρ/4. A fit that claims much more has traded δ against Δ.
_MOST_FLATTENING = 2.6


def _fit_once(problem: Problem, scale: float, *, is_close: bool) -> Cusp:
    """Over the range of a layer of width `scale`. If that `is_close` to δ, the search stays near it."""
    fit_range = problem.lag_range(scale, WIDTHS)
    slopes = problem.slopes(*fit_range, scale)

    def design(trial: Rounding) -> Floats:
        return slopes.of(problem.model.folded(slopes.w, trial))

    if problem.rounding is None:
        largest = min(1.2 * problem.profile.scales.steepest, 0.3 * problem.model.length, fit_range[1] / 2)
        rounding, coefficients = fit_rounding(design, slopes.rows, largest, scale if is_close else None)
    else:
        coefficients = solve_rows(design(problem.kernel or problem.rounding), slopes.rows)
        rounding = np.full(len(coefficients), problem.rounding)
    best, width = float(rounding[0]), rounding

    def rows_of(curves: Callable[[Rounding], Floats]) -> Floats:
        rows: Floats = coefficients @ curves(problem.kernel or best)
        if problem.rounding is None:
            # The other rows differ in δ too, to first order.
            change = (coefficients[0] @ curves(best * (1 + 1e-4)) - rows[0]) / 1e-4
            rows += (rounding / best - 1)[:, None] * change
        return rows

    if problem.kernel is not None:
        # Far from the cusp, any response acts through its variance alone.
        width = np.full(len(rounding), abs(problem.kernel[0] ** 2 @ problem.kernel[1] / 2) ** 0.5)
    correction = problem.correction_rows(rows_of, width, fit_range[1])
    return Cusp(rounding, coefficients, problem.noise_rows(rows_of, best), correction, fit_range)


def _from_outer_curve(problem: Problem, cusp: Cusp) -> Cusp:
    """The fallback when the fit runs away: take the slope and δ = vτ̃ from the outer curve."""
    outer = fit_outer(problem, problem.profile.scales.steepest)
    width = outer.width(cusp.noise)
    if not (outer.slope[0] > 0 and 0 < width[0] < cusp.rounding[0]):
        return replace(cusp, runaway=True)
    lags = problem.profile.lags
    correction = (outer.slope * width)[:, None] * np.exp(-lags / width[0])
    coefficients = outer.slope[:, None] * np.eye(problem.model.terms)[0]
    return Cusp(width, coefficients, cusp.noise, correction, outer.fit_range, runaway=True)


def falls_short(profile: Profile, cusp: Cusp) -> bool:
    """Whether the fitted cusp is clearly less steep than the measured curve. Folding can only flatten."""
    if profile.n_lengths < _FEWEST_LENGTHS:
        return False
    ends = profile.scales.steepest * np.array([0.8, 1.3])
    steepest = np.diff(profile.at(ends))[:, 0] / np.diff(ends)
    lack = 0.97 * steepest - cusp.slope
    return bool(profile.scales.steepest > 4 * profile.scales.start and lack[0] > 4 * jackknife_error(lack))


def past_correlated_noise(problem: Problem, cusp: Cusp) -> tuple[Problem, Cusp]:
    """The fit, started later if noise that is correlated over many samples has filled in the rounding."""
    scales = problem.profile.scales
    if problem.fit_range is None and problem.rounding is None and falls_short(problem.profile, cusp):
        start = max(scales.start, round(scales.steepest / 3))
        later = replace(problem, profile=replace(problem.profile, scales=replace(scales, start=start)))
        if not (second := fit(later)).runaway and second.rounding[0] > start / 3:
            return later, second
    return problem, cusp


def fit(problem: Problem, guide: Cusp | None = None) -> Cusp:
    """The range depends on δ, so without a `guide` the fit is repeated until the two agree."""
    profile = problem.profile
    if problem.rounding is not None:
        return _fit_once(problem, problem.rounding, is_close=True)
    if guide is not None:
        cusp = _fit_once(problem, float(guide.rounding[0]), is_close=True)
    else:
        cusp = _fit_once(problem, profile.scales.steepest / 4, is_close=False)
        for _ in range(3):
            if abs(problem.lag_range(cusp.rounding[0], WIDTHS)[1] / cusp.fit_range[1] - 1) < 0.05:
                break
            cusp = _fit_once(problem, cusp.rounding[0], is_close=False)
    return cusp if is_plausible(profile, cusp) else _from_outer_curve(problem, cusp)


def is_plausible(profile: Profile, cusp: Cusp) -> bool:
    """Whether the fit has kept the rounding apart from the decay of Δ."""
    nodes = spread_nodes(profile.lags, profile.scales.start, 2 * profile.scales.steepest + 2, 1.3)
    steepest = np.max(np.diff(profile.rows[0, nodes]) / np.diff(profile.lags[nodes]), initial=0.0)
    is_narrow = cusp.rounding[0] < max(profile.scales.steepest, 1)
    return bool(is_narrow and 0 < cusp.slope[0] < _MOST_FLATTENING * steepest)
