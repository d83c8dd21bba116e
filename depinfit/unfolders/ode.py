"""The differential equation Δ = Δ_v − δ² Δ_v″, exact for an exponential response."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.unfolders.problem import Cusp, Problem, join_outside
from depinfit.unfolders.separable import SMALLEST_ROUNDING, solve_rows

_WIDTHS = 14


def fit(problem: Problem, guide: Cusp) -> Cusp:
    """When δ is unknown, it is the one for which Δ_v − δ² Δ_v″ keeps no trace of the boundary layer."""
    profile, model, width = problem.profile, problem.model, float(guide.rounding[0])
    first, last = problem.lag_range(width, _WIDTHS)
    step = max(1, round(width / 3))
    last = min(max(last, first + 8 * step), profile.lags[-1] - step)

    def bend(w: Floats) -> Floats:
        return profile.at(w + step) - 2 * profile.at(w) + profile.at(w - step)

    w = np.unique(np.rint(np.linspace(first + step, last, 400)))
    smooth = np.vstack([model.sharp(w), np.ones(len(w))])
    values, bends = profile.at(w), bend(w)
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

    inside = profile.lags[profile.lags <= last].astype(float)
    correction = factor[:, None] * bend(np.maximum(inside, w[0]))
    # Differences cannot reach across lag 0, where the noise sits. There the smooth curve stands in.
    blind = inside[inside < w[0]]
    measured = np.where(blind < profile.scales.start, guide.noise[:, None], profile.at(blind))
    correction[:, : len(blind)] = measured - coefficients[:, :-1] @ model.sharp(blind) - coefficients[:, -1:]
    correction = join_outside(profile, correction, rounding, last)
    return Cusp(rounding, coefficients[:, 0], guide.noise, correction, coefficients[:, :-1], (first, last))
