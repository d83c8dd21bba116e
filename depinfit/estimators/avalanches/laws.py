"""Which law the sizes or the durations follow, by maximum likelihood above a lower bound.

Each law is a density exp(−θ · features) of x in units of that bound. It is normalised by quadrature, so
exponents below 1, and below 0, need no special case.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error, ratio_rows
from depinfit.estimators.variogram.block_sums import in_blocks

BLOCKS = 32
"""Of consecutive events, for the jackknife. Events that come in clusters then get their true errors."""
# Fewer cannot tell the exponent from the cutoff.
_FEWEST_EVENTS = 50
# √n times the Kolmogorov-Smirnov distance, at about the 0.5% level for two fitted parameters. A false
# rejection costs most of the events, so the level is low.
_WORST_FIT = 1.2
# Resolution still bends the distribution where it has stopped showing, so the fit starts this much higher.
MARGIN = 2.0
# With more events than this the bend outweighs chance, so the surplus is traded for a wider margin.
_PLENTY, _WIDEST_MARGIN = 2500, 10.0
# No measured distribution follows a law more closely than so many events could tell.
_MOST_TESTED = 10_000

Features = Callable[[Floats, float], list[Floats]]
"""Of x and of the scale of its largest values. The last one must not have a negative coefficient."""

POWER_LAWS: tuple[Features, ...] = (
    lambda x, scale: [np.log(x), x / scale],
    # The durations of ABBM: a cutoff that sets in as a Gaussian, and ends as an exponential.
    lambda x, scale: [np.log(x), np.hypot(x / scale, 2.0)],
    # The sizes of an interface, which have a bump before their cutoff.
    lambda x, scale: [np.log(x), np.sqrt(x / scale), x / scale],
)
ALTERNATIVES: dict[str, Features] = {
    "exponential": lambda x, scale: [x / scale],
    "lognormal": lambda x, _: [np.log(x), np.log(x) ** 2 / 10],
}


@dataclass(frozen=True, eq=False)
class Fit:
    """`rows` of θ, the log-likelihood of each value, the `misfit` of the whole, and the `scale` of θ."""

    rows: Floats
    likelihoods: Floats
    misfit: float
    scale: float

    @property
    def merit(self) -> float:
        """The logarithm of the evidence, as Schwarz approximates it."""
        return float(self.likelihoods.sum() - self.rows.shape[1] * math.log(len(self.likelihoods)) / 2)


def fit_law(values: Floats, lower: float, features: Features) -> Fit:
    """To those of the `values`, in their order of recording, that reach `lower`."""
    x = values[values >= lower] / lower
    edges = np.linspace(0, math.log(x.max()) + 9, 1501)
    grid, scale = (edges[1:] + edges[:-1]) / 2, float(x @ x / x.sum())
    on_grid, on_values = np.array(features(np.exp(grid), scale)), np.array(features(x, scale))
    sizes = on_values.std(axis=1, keepdims=True) + 1e-12
    on_grid, on_values = on_grid / sizes, on_values / sizes
    observed = on_values.mean(axis=1)

    def cost(parameters: Floats) -> tuple[float, Floats]:
        exponents = grid - parameters @ on_grid
        # At this size, scipy's logsumexp spends most of its time on its arguments.
        top = exponents.max()
        terms = np.exp(exponents - top)
        total = terms.sum()
        return float(top + np.log(total) + parameters @ observed), observed - on_grid @ terms / total

    start, bounds = np.append(np.zeros(len(sizes) - 1), 0.5), [(None, None)] * (len(sizes) - 1) + [(0, None)]
    options = {"ftol": 1e-13, "gtol": 1e-7}
    best = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x  # type: ignore[call-overload]
    exponents = grid - best @ on_grid
    weights = special.softmax(exponents)
    information = np.atleast_2d(np.cov(on_grid, aweights=weights, ddof=0))
    sums = in_blocks(on_values.T, BLOCKS)
    means = ratio_rows(sums, np.broadcast_to(in_blocks(np.ones(len(x)), BLOCKS)[:, None], sums.shape))
    # Durations are whole samples, so ties are compared at the middle of their step.
    logs, counts = np.unique(np.log(x), return_counts=True)
    below = (np.cumsum(counts) - counts / 2) / len(x)
    distance = np.abs(np.interp(logs, edges, np.append(0, np.cumsum(weights))) - below).max()
    return Fit(
        (best - (means - observed) @ np.linalg.pinv(information)) / sizes[:, 0],
        -best @ on_values - special.logsumexp(exponents) - math.log(edges[1] * lower),
        float(distance) * min(len(x), _MOST_TESTED) ** 0.5,
        scale * lower,
    )


@dataclass(frozen=True, eq=False)
class PowerLawFit:
    """Rows of the `exponent`, and of the inverse cutoff where that is an exponential, from `lower` on.

    The exponent is averaged over the forms of the cutoff, and `spread` is what they leave open.
    """

    lower: float
    exponent: Floats
    spread: float
    plain: Fit
    best: Fit
    form: Features

    def moved_to(self, values: Floats, lower: float) -> Floats | None:
        """Rows of the exponent of other values under the best form, with what averaging added to that."""
        if not _is_enough(values, lower):
            return None
        return np.asarray(
            fit_law(values, lower, self.form).rows[:, 0] + self.exponent[0] - self.best.rows[0, 0]
        )

    @property
    def rate(self) -> Floats:
        return self.plain.rows[:, 1] / self.plain.scale


def _is_enough(values: Floats, lower: float) -> bool:
    above = values[values >= lower]
    return bool(len(above) >= _FEWEST_EVENTS and above.max() > 2 * above.min())


def fit_power_law(values: Floats, lower: float, *, whole: bool = False) -> PowerLawFit | None:
    """None where too few values reach `lower`. Durations, which are `whole`, span too little for a bump."""
    if not _is_enough(values, lower):
        return None
    fits = [fit_law(values, lower, features) for features in POWER_LAWS[: 2 if whole else None]]
    weights, exponents = special.softmax([fit.merit for fit in fits]), np.array([f.rows[:, 0] for f in fits])
    rows = weights @ exponents
    spread = math.sqrt(weights @ (exponents[:, 0] - rows[0]) ** 2)
    best = int(np.argmax(weights))
    return PowerLawFit(lower, rows, spread, fits[0], fits[best], POWER_LAWS[best])


def between_steps(lower: float, whole: bool) -> float:
    """The bound of whole numbers lies between two of them."""
    return float(np.ceil(lower) - 0.5) if whole else lower


def from_resolved(
    values: Floats, resolution: float, *, whole: bool = False, margin: float = MARGIN
) -> PowerLawFit | None:
    """The fit from the lowest bound above `resolution` at which it describes the data, if there is one.

    `whole` says that the values are whole numbers.
    """
    lower = resolution
    while fit := fit_power_law(values, between_steps(lower, whole), whole=whole):
        if fit.best.misfit < _WORST_FIT:
            lower *= margin
            if not whole and len(values) > _PLENTY:
                ordered = np.sort(values)
                two_decades_left = min(ordered[-3], 1 / max(fit.rate[0], 1e-300)) / 100
                lower = max(lower, float(min(_WIDEST_MARGIN * lower, ordered[-_PLENTY], two_decades_left)))
            return fit_power_law(values, between_steps(lower, whole), whole=whole)
        lower *= 1.5
    return None


def beyond_chance(rows: Floats, other: Floats) -> float:
    """The part of the difference between two fits to nested samples that chance does not explain."""
    chance = abs(float(jackknife_error(other)) ** 2 - float(jackknife_error(rows)) ** 2)
    return math.sqrt(max(float(other[0] - rows[0]) ** 2 - chance, 0.0))


def likelihood_ratio(fit: Fit, alternative: Fit) -> tuple[float, float]:
    """Its logarithm, positive in favour of `fit`, and the chance of one as far from 0 if the two are as good.

    The test is Vuong's, or Wilks's where the alternative is a special case with fewer parameters.
    """
    gains = fit.likelihoods - alternative.likelihoods
    ratio, more = float(gains.sum()), fit.rows.shape[1] - alternative.rows.shape[1]
    if more and alternative.rows.shape[1] == 1:
        return ratio, float(stats.chi2.sf(2 * ratio, more))
    return ratio, math.erfc(abs(ratio) / (math.sqrt(2 * len(gains)) * float(gains.std()) or 1e-300))
