"""The boundary-layer ansatz Δ_v(w) ≈ A_v Δ(√(w² + δ²))."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.unfolders.problem import Cusp, Problem, join_outside
from depinfit.unfolders.separable import fit_rounding

_WIDTHS = 20


def fit(problem: Problem, guide: Cusp) -> Cusp:
    """The ansatz is approximate, and overestimates δ and the slope even when the folding is exact.

    The same fit is therefore run on a folded model whose δ and slope are known, and its bias divided out.
    """
    profile, model, width = problem.profile, problem.model, float(guide.rounding[0])
    fit_range = problem.lag_range(width, _WIDTHS)
    slopes = problem.slopes(*fit_range, width)

    def design(rounding: float) -> Floats:
        return slopes.of(model.sharp(np.hypot(slopes.w, rounding)))

    known = guide.coefficients[:1] @ slopes.of(model.folded(slopes.w, width))
    found, bias = (fit_rounding(design, rows, 4 * width, 1.3 * width) for rows in (slopes.rows, known))
    rounding = found.rounding * width / bias.rounding[0] if problem.rounding is None else guide.rounding
    coefficients = found.coefficients + guide.coefficients[0] - bias.coefficients[0]

    # Δ(w) = Δ_v(√(w² − δ²))/A_v, continued to 0 by the model. A_v is 1 to within (δ/ρ)², and is kept
    # by handing over to the measured curvature, which conserves ∫Δ.
    inside = profile.lags[profile.lags <= fit_range[1]].astype(float)
    delta = max(float(rounding[0]), 1e-9)

    def signal(lags: Floats) -> Floats:
        return np.where(lags < profile.scales.start, 0.0, profile.at(lags) - guide.noise[:, None])

    correction: Floats = signal(inside) - signal(np.sqrt(np.maximum(inside**2 - delta**2, 0)))
    core = coefficients @ (model.sharp(np.array([delta])) - model.sharp(np.minimum(inside, delta)))
    correction += core * (rounding / delta)[:, None]
    correction = join_outside(profile, correction, rounding, fit_range[1])
    return Cusp(rounding, coefficients[:, 0], guide.noise, correction, coefficients, fit_range)
