"""The forward fit with a response of several parameters. Lags and times are in samples."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import spread_nodes
from depinfit.unfolders.families import Family
from depinfit.unfolders.problem import Cusp, Problem, Slopes, join_outside
from depinfit.unfolders.separable import SMALLEST_ROUNDING, solve_rows

# The range in boundary layers. It is longer than for one time, since a second one or ringing reach further.
_WIDTHS = 60


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """Rows of the `parameters`, of the `coefficients` of Δ and of the `residuals`.

    `doubt` is the residual that an error in the noise might leave. A fit that ends on a bound of its
    family, other than the shortest first time, is not `is_inside`.
    """

    family: Family
    parameters: Floats
    coefficients: Floats
    residuals: Floats
    doubt: Floats
    is_inside: bool

    @property
    def response(self) -> ResponseModel:
        return self.family.response(self.parameters[0])

    def rows_of(self, value: Callable[[ResponseModel], Any]) -> Floats:
        """Of any function of the response, to first order."""
        best, steps = self.parameters[0], 1e-5 * np.eye(self.parameters.shape[1])
        centre = np.asarray(value(self.response))
        gradient = np.array([(value(self.family.response(best + step)) - centre) / 1e-5 for step in steps])
        return np.asarray(centre + (self.parameters - best) @ gradient)


class Fitter:
    """Fits of any family to one range of one profile, so that they can be compared."""

    def __init__(self, problem: Problem, rounding: float) -> None:
        self.problem, self.rounding = problem, max(rounding, 1.0)
        self.fit_range = problem.lag_range(self.rounding, _WIDTHS)
        first, last = self.fit_range
        lags = problem.profile.lags
        nodes = spread_nodes(lags, first, last, min(1.07, (last / first) ** (1 / 12)))
        # Ripples much shorter than the layer say nothing about it.
        nodes = nodes[
            np.unique((lags[nodes] - first) // max(1, round(self.rounding / 4)), return_index=True)[1]
        ]
        w = lags[nodes].astype(float)
        # Chance grows with the lag, while a response shows most at short ones.
        weights = 1 / np.sqrt(np.diff(w) * (1 + w[1:] / self.rounding))
        self.slopes = Slopes(w, weights, np.diff(problem.profile.rows[:, nodes]) * weights)
        doubt = np.zeros(len(lags)) if problem.noise_doubt is None else problem.noise_doubt
        self._doubt = self.slopes.of(doubt[nodes])
        self._sharp = problem.model.sharp(w)
        self._target = self.slopes.rows[0] / (np.linalg.norm(self.slopes.rows[0]) or 1.0)

    def _design(self, family: Family, parameters: Floats) -> Floats:
        return self.slopes.of(
            self.problem.model.folded(self.slopes.w, family.response(parameters), self._sharp)
        )

    def _residual(self, parameters: Floats, family: Family) -> Floats:
        design = self._design(family, parameters)
        return np.asarray(np.linalg.lstsq(design.T, self._target)[0] @ design - self._target)

    def _tangents(self, family: Family, parameters: Floats, coefficients: Floats) -> Floats:
        """How the model changes with each coefficient, and then with each parameter."""
        design, steps = self._design(family, parameters), 1e-5 * np.eye(len(parameters))
        return np.vstack(
            [
                design,
                *(coefficients @ (self._design(family, parameters + step) - design) / 1e-5 for step in steps),
            ]
        )

    def fit(self, family: Family, *groups: Iterable[Sequence[float] | Floats], tried: int = 1) -> FamilyFit:
        """From the best start of each of the most promising `groups`."""
        low, high = family.bounds(SMALLEST_ROUNDING, self.problem.profile.length)

        def cost(start: Floats) -> tuple[float, list[float]]:
            return float(np.sum(self._residual(start, family) ** 2)), start.tolist()

        starts = sorted(
            min(cost(np.clip(start, low + 0.01, high - 0.01)) for start in group) for group in groups
        )
        found = [
            optimize.least_squares(
                self._residual, start, bounds=(low, high), args=(family,), ftol=1e-5, gtol=1e-10, max_nfev=30
            )
            for _, start in starts[:tried]
        ]
        best = min(found, key=lambda result: result.cost).x
        design, rows = self._design(family, best), self.slopes.rows
        coefficients = solve_rows(design, rows[:1])
        free = (best > low + 0.005) & (best < high - 0.005)
        tangents = self._tangents(family, best, coefficients)[np.r_[np.ones(len(design), bool), free]]
        changes = solve_rows(tangents, rows - rows[0])
        parameters = np.tile(best, (len(rows), 1))
        parameters[:, free] += changes[:, len(design) :]
        residuals = rows - coefficients @ design - changes @ tangents
        doubt = self._doubt - solve_rows(tangents, self._doubt) @ tangents
        inside = bool(free[1:].all() and best[0] < high[0] - 0.005 and coefficients[0, 0] > 0)
        return FamilyFit(
            family, parameters, coefficients + changes[:, : len(design)], residuals, doubt, inside
        )

    def search(self, family: Family, simpler: FamilyFit | None = None) -> FamilyFit:
        """The best fit of a family. One that rings takes the ringing of a `simpler` fit to start from."""
        scale, length = self.rounding, self.problem.profile.length
        guesses: dict[str, list[Any]] = {
            "sum": [
                (scale * a, scale * b, share)
                for a in (0.2, 0.5, 0.9)
                for b in (1.5, 3, 8)
                for share in (0.1, 0.4)
            ],
            "series": [(scale * a, scale * 0.8) for a in (0.15, 0.5)],
        }
        owns = guesses.get(family.second, [(scale * a,) for a in (0.2, 0.5, 1.0, 2.0)])
        if family.rings and not (simpler and simpler.family.rings):
            # The misfit has a valley for each period.
            periods = np.geomspace(max(3, scale / 1.5), max(min(25 * scale, length), 4), 24)
            groups = [[(*own, period, quality) for own in owns for quality in (3, 12)] for period in periods]
        else:
            ring = np.exp(simpler.parameters[0, -2:]) if simpler and family.rings else ()
            groups = [[(*own, *ring)] for own in owns]
        return self.fit(family, *map(np.log, groups), tried=5 if len(groups) > 20 else min(family.n_own, 2))

    def hints_at_tail(self, found: FamilyFit) -> bool:
        """Whether a little of some slower time would lower the misfit. This is far quicker than a fit."""
        tangents = self._tangents(found.family, found.parameters[0], found.coefficients[:1])
        for slow in found.response.fast * np.array([2.5, 5.0, 12.0]):
            change = self._design(
                replace(found.family, second="tail", tail=(slow, 0.98 * slow)), found.parameters[0]
            )
            change = found.coefficients[0] @ change
            along = found.residuals @ (change - solve_rows(tangents, change) @ tangents)
            if along[0] > 2 * jackknife_error(along):
                return True
        return False

    def scatter(self, found: FamilyFit) -> float:
        """The rms residual, as a share of the slope."""
        unit = np.sum(self.slopes.of(self.slopes.w) ** 2) * found.coefficients[0, 0] ** 2
        return math.sqrt(np.sum(found.residuals[0] ** 2) / unit)

    def misfit(self, found: FamilyFit) -> tuple[float, float]:
        """The rms residual beyond chance, as a share of the slope; and the whole residual over chance."""
        size = np.sum(found.residuals[0] ** 2)
        chance = np.sum(jackknife_error(found.residuals) ** 2 + found.doubt**2)
        beyond = self.scatter(found) * math.sqrt(max(1 - chance / size, 0.0)) if size else 0.0
        return beyond, math.sqrt(size / chance) if chance else math.inf

    def cusp(self, found: FamilyFit) -> Cusp:
        profile, model = self.problem.profile, self.problem.model

        def curves(of: Callable[[ResponseModel], Floats]) -> Floats:
            moved = found.rows_of(lambda response: found.coefficients[0] @ of(response))
            return np.asarray(moved + (found.coefficients - found.coefficients[0]) @ of(found.response))

        near = profile.scales.start + np.arange(1.0 + min(int(found.response.fast / 5), 32))
        noise = (profile.at(near) - curves(partial(model.folded, near))).mean(axis=1)
        if self.problem.noise is not None:
            noise = np.full(len(noise), self.problem.noise)
        inside = profile.lags[profile.lags <= self.fit_range[1]].astype(float)
        correction = curves(partial(model.correction, inside))
        square = found.rows_of(lambda response: response.variance)
        correction = join_outside(profile, correction, np.sqrt(np.maximum(square, 0)), self.fit_range[1])
        tau = found.rows_of(lambda response: response.tau)
        return Cusp(
            tau,
            found.coefficients[:, 0],
            noise,
            correction,
            found.coefficients,
            self.fit_range,
            response=found.response,
        )


def gain_in_sigmas(worse: FamilyFit, better: FamilyFit) -> float:
    """What one fit explains beyond another, in errors of the residuals along that very difference.

    The errors come from few blocks, so Student's t is turned into the σ of a normal law.
    """
    if np.sum(better.residuals[0] ** 2) >= np.sum(worse.residuals[0] ** 2):
        return 0.0
    direction = worse.residuals[0] - better.residuals[0]
    along = worse.residuals @ direction
    t = along[0] / (math.hypot(jackknife_error(along), worse.doubt @ direction) or 1e-300)
    return float(-special.ndtri(max(special.stdtr(len(along) - 2, -t), 1e-300)))


def refit(problem: Problem) -> Cusp:
    """The fit of the response that was chosen, to a problem that may have been varied since."""
    assert problem.response is not None
    fitter = Fitter(problem, problem.response.scale)
    return fitter.cusp(fitter.fit(problem.response.family, [problem.response.parameters]))
