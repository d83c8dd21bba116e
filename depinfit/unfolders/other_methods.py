"""The paper's three other unfolders. Each assumes one exponential, and takes its range from the `guide`."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.unfolders.forward import WIDTHS
from depinfit.unfolders.least_squares import SMALLEST_ROUNDING, fit_rounding, solve_rows
from depinfit.unfolders.outer import fit_outer
from depinfit.unfolders.problem import Cusp, Problem

# In boundary layers. It is shorter than the forward fit's, since second differences are mostly noise beyond.
_ODE_WIDTHS = 14


def ode(problem: Problem, guide: Cusp) -> Cusp:
    """The differential equation Δ = Δ_v − δ² Δ_v″, which is exact.

    When δ is unknown, it is the one for which the right side keeps no trace of the boundary layer.
    """
    profile, model, width = problem.profile, problem.model, float(guide.rounding[0])
    first, last = problem.lag_range(width, _ODE_WIDTHS)
    step = max(1, round(width / 3))
    last = min(max(last, first + 8 * step), profile.lags[-1] - step)

    w = np.unique(np.rint(np.linspace(first + step, last, 400)))
    smooth = np.vstack([model.sharp(w), np.ones(len(w))])
    values, bends = profile.at(w), problem.bend(w, step)
    # A second difference of exp(−w/δ) is that function over `factor`, at any step.
    if problem.rounding is None:
        # Regressing on the noisy bends would bias δ low. Project both sides on the layer's shape instead.
        layer = np.exp(-(w - w[0]) / width)
        layer -= solve_rows(smooth, layer) @ smooth
        factor = (values @ layer) / (bends @ layer)
        rounding = np.maximum(
            step / (2 * np.arcsinh(0.5 / np.sqrt(np.maximum(factor, 1e-12)))), SMALLEST_ROUNDING
        )
    else:
        rounding = guide.rounding
        factor = 0.25 / np.sinh(np.minimum(step / (2 * rounding), 50)) ** 2
    coefficients = solve_rows(smooth, values - factor[:, None] * bends)

    inside = problem.lags_up_to(last)
    correction = factor[:, None] * problem.bend(np.maximum(inside, w[0]), step)
    # Differences cannot reach across lag 0, where the noise sits. There the smooth curve stands in.
    blind = inside[inside < w[0]]
    measured = np.where(blind < profile.scales.start, guide.noise[:, None], profile.at(blind))
    correction[:, : len(blind)] = measured - coefficients[:, :-1] @ model.sharp(blind) - coefficients[:, -1:]
    correction = problem.join_outside(correction, rounding, last)
    return Cusp(rounding, coefficients[:, :-1], guide.noise, correction, (first, last))


def boundary_layer(problem: Problem, guide: Cusp) -> Cusp:
    """The ansatz Δ_v(w) ≈ A_v Δ(√(w² + δ²)).

    It overestimates δ and the slope even when the folding is exact. The same fit is therefore run on a folded
    model whose δ and slope are known, and its bias divided out.
    """
    profile, model, width = problem.profile, problem.model, float(guide.rounding[0])
    fit_range = problem.lag_range(width, WIDTHS)
    slopes = problem.slopes(*fit_range, width)

    def design(rounding: float) -> Floats:
        return slopes.of(model.sharp(np.hypot(slopes.w, rounding)))

    known = guide.coefficients[:1] @ slopes.of(model.folded(slopes.w, width))
    biased_rounding, biased = fit_rounding(design, slopes.rows, 4 * width, 1.3 * width)
    known_rounding, known_fit = fit_rounding(design, known, 4 * width, 1.3 * width)
    rounding = biased_rounding * width / known_rounding[0] if problem.rounding is None else guide.rounding
    coefficients = biased + guide.coefficients[0] - known_fit[0]

    # Δ(w) = Δ_v(√(w² − δ²))/A_v, continued to 0 by the model. A_v is 1 to within (δ/ρ)², and is kept
    # by handing over to the measured curvature, which conserves ∫Δ.
    inside = problem.lags_up_to(fit_range[1])
    delta = max(float(rounding[0]), 1e-9)

    def signal(lags: Floats) -> Floats:
        return np.where(lags < profile.scales.start, 0.0, profile.at(lags) - guide.noise[:, None])

    correction: Floats = signal(inside) - signal(np.sqrt(np.maximum(inside**2 - delta**2, 0)))
    core = coefficients @ (model.sharp(np.array([delta])) - model.sharp(np.minimum(inside, delta)))
    correction += core * (rounding / delta)[:, None]
    correction = problem.join_outside(correction, rounding, fit_range[1])
    return Cusp(rounding, coefficients, guide.noise, correction, fit_range)


def ratio(problem: Problem, guide: Cusp) -> Cusp:
    """The ratio δ ≈ Δ′(0⁺)/Δ_v″(0), with the slope taken from outside the boundary layer.

    It is right to first order in δ/ρ. The curve is then corrected with that δ.
    """
    profile, width = problem.profile, float(guide.rounding[0])
    outer = fit_outer(problem, width)
    first = problem.lag_range(width, 1)[0]
    rounding = guide.rounding
    if problem.rounding is None:
        w = np.unique(np.rint(np.linspace(first, first + max(1.5 * width * problem.range_factor, 4), 200)))
        # Δ_v is not analytic at 0: it has a term in |w|³. The constant is the white noise.
        curvature = 2 * solve_rows(w ** np.array([2, 0, 3, 4])[:, None], profile.at(w))[:, 0]
        rounding = np.maximum(outer.slope / curvature, SMALLEST_ROUNDING)
    last = outer.fit_range[1]
    inside = problem.lags_up_to(last)
    correction: Floats = outer.coefficients @ outer.model.correction(
        inside, min(float(rounding[0]), 2 * width)
    )
    correction = problem.join_outside(correction * (rounding / rounding[0])[:, None], rounding, last)
    return Cusp(rounding, outer.coefficients, guide.noise, correction, (first, last))
