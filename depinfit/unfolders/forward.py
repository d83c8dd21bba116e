"""The forward fit: fold a flexible Δ, and fit the measured Δ_v. Nothing noisy is differentiated twice."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error
from depinfit.core.variogram import Profile, spread_nodes
from depinfit.unfolders.family_fit import refit
from depinfit.unfolders.model import Kernel
from depinfit.unfolders.outer import fit_outer
from depinfit.unfolders.problem import Cusp, Problem, join_outside
from depinfit.unfolders.separable import SeparableFit, fit_rounding, solve_rows

_WIDTHS = 20
_FEWEST_LENGTHS = 50
# Folding halves the steepest slope at δ = ρ/4. A fit that claims much more has traded δ against Δ.
_MOST_FLATTENING = 2.6


def _fit_once(problem: Problem, rounding: float, is_close: bool) -> tuple[SeparableFit, tuple[float, float]]:
    fit_range = problem.lag_range(rounding, _WIDTHS)
    slopes = problem.slopes(*fit_range, rounding)

    def design(trial: float | Kernel) -> Floats:
        return slopes.of(problem.model.folded(slopes.w, trial))

    if problem.rounding is not None:
        coefficients = solve_rows(design(problem.kernel or problem.rounding), slopes.rows)
        return SeparableFit(np.full(len(coefficients), problem.rounding), coefficients), fit_range
    largest = min(1.2 * problem.profile.scales.steepest, 0.3 * problem.model.length, fit_range[1] / 2)
    return fit_rounding(design, slopes.rows, largest, rounding if is_close else None), fit_range


def _cusp(problem: Problem, found: SeparableFit, fit_range: tuple[float, float]) -> Cusp:
    profile, model, rounding = problem.profile, problem.model, float(found.rounding[0])
    response = problem.kernel or rounding
    near = profile.scales.start + np.arange(1.0 + min(int(rounding / 5), 32))
    inside = profile.lags[profile.lags <= fit_range[1]].astype(float)
    folded = found.coefficients @ model.folded(near, response)
    correction: Floats = found.coefficients @ model.correction(inside, response)
    if problem.rounding is None:
        # The other rows differ in δ too, to first order.
        change, shifted = (found.rounding / rounding - 1)[:, None] / 1e-4, rounding * (1 + 1e-4)
        folded += change * (found.coefficients[0] @ model.folded(near, shifted) - folded[0])
        correction += change * (found.coefficients[0] @ model.correction(inside, shifted) - correction[0])
    noise = (
        (profile.at(near) - folded).mean(axis=1)
        if problem.noise is None
        else np.full(len(folded), problem.noise)
    )
    width = found.rounding
    if problem.kernel is not None:
        # Far from the cusp, any response acts through its variance alone.
        width = np.full(len(width), abs(problem.kernel[0] ** 2 @ problem.kernel[1] / 2) ** 0.5)
    correction = join_outside(profile, correction, width, fit_range[1])
    return Cusp(found.rounding, found.coefficients[:, 0], noise, correction, found.coefficients, fit_range)


def _from_outer_curve(problem: Problem, cusp: Cusp) -> Cusp:
    """The fallback when the fit runs away: take the slope and δ = vτ̃ from the outer curve."""
    outer = fit_outer(problem, problem.profile.scales.steepest)
    width = outer.width(cusp.noise)
    if not (outer.slope[0] > 0 and 0 < width[0] < cusp.rounding[0]):
        return replace(cusp, runaway=True)
    lags = problem.profile.lags
    correction = (outer.slope * width)[:, None] * np.exp(-lags / width[0])
    coefficients = outer.slope[:, None] * np.eye(problem.model.terms)[0]
    return Cusp(width, outer.slope, cusp.noise, correction, coefficients, outer.fit_range, runaway=True)


def falls_short(profile: Profile, cusp: Cusp) -> bool:
    """Whether the fitted cusp is clearly less steep than the measured curve. Folding can only flatten."""
    if profile.n_lengths < _FEWEST_LENGTHS:
        return False  # A few large events that happen to be neighbours do the same.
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
    if problem.response is not None:
        return refit(problem)
    if problem.rounding is not None or guide is not None:
        rounding = float(guide.rounding[0]) if problem.rounding is None and guide else problem.rounding or 0.0
        found, fit_range = _fit_once(problem, rounding, is_close=True)
    else:
        found, fit_range = _fit_once(problem, profile.scales.steepest / 4, is_close=False)
        for _ in range(3):
            if abs(problem.lag_range(found.rounding[0], _WIDTHS)[1] / fit_range[1] - 1) < 0.05:
                break
            found, fit_range = _fit_once(problem, found.rounding[0], is_close=False)
    cusp = _cusp(problem, found, fit_range)
    nodes = spread_nodes(profile.lags, profile.scales.start, 2 * profile.scales.steepest + 2, 1.3)
    steepest = np.max(np.diff(profile.rows[0, nodes]) / np.diff(profile.lags[nodes]), initial=0.0)
    plausible = 0 < cusp.slope[0] < _MOST_FLATTENING * steepest and cusp.rounding[0] < max(
        profile.scales.steepest, 1
    )
    return cusp if plausible or problem.rounding is not None else _from_outer_curve(problem, cusp)
