"""Maximum-likelihood fits of P(x) ∝ x^(−exponent) exp(−x/cutoff) above a lower bound."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from depinfit.core.arrays import Floats
from depinfit.core.quantity import Quantity
from depinfit.results.distributions import PowerLaw

# Fewer cannot tell the exponent from the cutoff.
_FEWEST_EVENTS = 50
# √n times the Kolmogorov-Smirnov distance, at about the 0.5% level for two fitted parameters. A false
# rejection costs most of the events, so the level is low.
_WORST_FIT = 1.2
# Resolution still bends the distribution where it has stopped showing, so the fit starts this much higher.
_MARGIN = 2.0
# With more events than this the bend outweighs chance, so the surplus is traded for a wider margin.
_PLENTY, _WIDEST_MARGIN = 2500, 10.0


def _fit(ordered: Floats, lower: float) -> tuple[float, float, float, float]:
    """The exponent, its error, the inverse cutoff, and the misfit.

    The density is normalised by quadrature, so exponents below 1, and below 0, need no special case.
    """
    logs = np.log(ordered[ordered >= lower] / lower)
    edges = np.linspace(0, logs[-1] + 3, 1501)
    grid, scale = (edges[1:] + edges[:-1]) / 2, float(np.exp(logs).mean())
    features = np.array([grid, np.exp(grid) / scale])
    observed = np.array([logs.mean(), 1.0])

    def cost(parameters: Floats) -> tuple[float, Floats]:
        exponents = grid - parameters @ features
        # At this size, scipy's logsumexp spends most of its time on its arguments.
        top = exponents.max()
        terms = np.exp(exponents - top)
        total = terms.sum()
        return float(top + np.log(total) + parameters @ observed), observed - features @ terms / total

    best = optimize.minimize(
        cost,
        [1.0, 0.1],
        jac=True,
        method="L-BFGS-B",
        bounds=[(None, None), (0, None)],
        options={"ftol": 1e-13, "gtol": 1e-8},
    ).x
    weights = special.softmax(grid - best @ features)
    error = float(np.sqrt(np.linalg.pinv(np.cov(features, aweights=weights, ddof=0))[0, 0] / len(logs)))
    # Durations are whole samples, so ties are compared at the middle of their step.
    values, counts = np.unique(logs, return_counts=True)
    distance = np.abs(
        np.interp(values, edges[1:], np.cumsum(weights)) - (np.cumsum(counts) - counts / 2) / len(logs)
    ).max()
    return float(best[0]), error, float(best[1]) / (scale * lower), float(distance) * len(logs) ** 0.5


def fit_power_law(values: Floats, resolution: float, *, whole: bool = False) -> PowerLaw | str:
    """The fit from the lowest bound above `resolution` at which it describes the data, or why there is none.

    `whole` says that the values are whole numbers.
    """
    ordered = np.sort(values)

    def bound(lower: float) -> float:
        return float(np.ceil(lower) - 0.5) if whole else lower

    def enough(lower: float) -> bool:
        # The few largest events alone do not make a decade.
        return bool(np.count_nonzero(ordered >= lower) >= _FEWEST_EVENTS and ordered[-3] >= 10 * lower)

    lower = resolution
    while enough(bound(_MARGIN * lower)):
        if _fit(ordered, bound(lower))[3] < _WORST_FIT:
            lower = bound(_MARGIN * lower)
            if not whole and len(ordered) > _PLENTY:
                two_decades_left = ordered[-3] / 100
                lower = max(lower, float(min(_WIDEST_MARGIN * lower, ordered[-_PLENTY], two_decades_left)))
            exponent, error, rate, _ = _fit(ordered, lower)
            shift, shifted_error = (
                (_fit(ordered, bound(2 * lower))[:2]) if enough(bound(2 * lower)) else (exponent, error)
            )
            # Only the part of the shift that chance does not explain.
            systematic = max((shift - exponent) ** 2 - abs(shifted_error**2 - error**2), 0.0) ** 0.5
            count = int(np.count_nonzero(ordered >= lower))
            cutoff = 1 / rate if rate else None
            return PowerLaw(Quantity(exponent, error, systematic), cutoff, lower, float(ordered[-1]), count)
        lower *= 1.5
    return f"no power law spans a decade with {_FEWEST_EVENTS} resolved events"
