"""The ratio δ ≈ Δ′(0⁺)/Δ_v″(0), with the slope taken from outside the boundary layer."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.unfolders.outer import fit_outer
from depinfit.unfolders.problem import Cusp, Problem, join_outside
from depinfit.unfolders.separable import SMALLEST_ROUNDING, solve_rows


def fit(problem: Problem, guide: Cusp) -> Cusp:
    """The ratio is right to first order in δ/ρ. The curve is then corrected with that δ."""
    profile, width = problem.profile, float(guide.rounding[0])
    outer = fit_outer(problem, width)
    first = problem.lag_range(width, 1)[0]
    rounding = guide.rounding
    if problem.rounding is None:
        w = np.unique(np.rint(np.linspace(first, first + max(1.5 * width * problem.reach, 4), 200)))
        # Δ_v is not analytic at 0: it has a term in |w|³. The constant is the white noise.
        curvature = 2 * solve_rows(w ** np.array([2, 0, 3, 4])[:, None], profile.at(w))[:, 0]
        rounding = np.maximum(outer.slope / curvature, SMALLEST_ROUNDING)
    last = outer.fit_range[1]
    inside = profile.lags[profile.lags <= last].astype(float)
    correction: Floats = outer.coefficients @ outer.model.correction(
        inside, min(float(rounding[0]), 2 * width)
    )
    correction = join_outside(profile, correction * (rounding / rounding[0])[:, None], rounding, last)
    return Cusp(rounding, outer.slope, guide.noise, correction, guide.coefficients, (first, last))
