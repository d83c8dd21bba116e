"""The forward fit with a response of several parameters. Lags and times are in samples."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error
from depinfit.core.response_families import MeasuredTail, Values
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import spread_nodes
from depinfit.unfolders.least_squares import SMALLEST_ROUNDING, minimise, solve_rows
from depinfit.unfolders.problem import Cusp, Problem, ResponseForm, ResponseStart, Slopes

# The range in boundary layers. It is longer than for one time, since a second one or ringing reach further.
_WIDTHS = 60
# In correlation lengths. A slower time trades against the shape of Δ.
_SLOWEST = 0.4
# In the logarithm of a parameter: the step of a derivative, and how near a bound counts as on it.
_STEP, _ON_BOUND = 1e-5, 0.005


def _nudged(values: Values) -> list[Values]:
    """The values with each in turn raised by one step of its logarithm."""
    return [{**values, name: value * math.exp(_STEP)} for name, value in values.items()]


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """The best `values`, and rows of the `shifts` of their logarithms, of `coefficients` and of `residuals`.

    `scale` set the range. `doubt` is the residual that an error in the noise might leave. A fit that ends on
    a bound of its family, other than the shortest first time, is not `is_inside`.
    """

    form: ResponseForm
    scale: float
    values: Values
    shifts: Mapping[str, Floats]
    coefficients: Floats
    residuals: Floats
    doubt: Floats
    is_inside: bool

    @property
    def response(self) -> ResponseModel:
        return self.form.response(self.values)

    @property
    def cost(self) -> float:
        return float(np.sum(self.residuals[0] ** 2))

    def rows_of(self, value: Callable[[ResponseModel], Any]) -> Floats:
        """Of any function of the response, to first order."""
        centre = np.asarray(value(self.response))
        gradient = [(value(self.form.response(values)) - centre) / _STEP for values in _nudged(self.values)]
        return np.asarray(centre + np.transpose([self.shifts[name] for name in self.values]) @ gradient)

    def applied_to(self, problem: Problem, **changes: Any) -> Problem:
        """The problem with this response in place of one exponential, after any `changes` of its form."""
        start = ResponseStart(replace(self.form, **changes), self.values, self.scale)
        return replace(problem, response=start)


class Fitter:
    """Fits of any family to one range of one profile, so that they can be compared."""

    def __init__(self, problem: Problem, scale: float) -> None:
        self.problem, self.scale = problem, max(scale, 1.0)
        self.fit_range = first, last = problem.lag_range(self.scale, _WIDTHS)
        lags = problem.profile.lags
        nodes = spread_nodes(lags, first, last, min(1.07, (last / first) ** (1 / 12)))
        # Ripples much shorter than the layer say nothing about it.
        nodes = nodes[np.unique((lags[nodes] - first) // max(1, round(self.scale / 4)), return_index=True)[1]]
        w = lags[nodes].astype(float)
        # Chance grows with the lag, while a response shows most at short ones.
        weights = 1 / np.sqrt(np.diff(w) * (1 + w[1:] / self.scale))
        self.slopes = Slopes(w, weights, np.diff(problem.profile.rows[:, nodes]) * weights)
        doubt = np.zeros(len(lags)) if problem.noise_doubt is None else problem.noise_doubt
        self._doubt = self.slopes.of(doubt[nodes])
        self._sharp = problem.model.sharp(w)
        self._target = self.slopes.rows[0] / (np.linalg.norm(self.slopes.rows[0]) or 1.0)

    def _design(self, form: ResponseForm, values: Values) -> Floats:
        return self.slopes.of(self.problem.model.folded(self.slopes.w, form.response(values), self._sharp))

    def _tangents(self, form: ResponseForm, values: Values, coefficients: Floats) -> Floats:
        """How the model changes with each coefficient, and then with the logarithm of each parameter."""
        design = self._design(form, values)
        changes = [coefficients @ (self._design(form, other) - design) / _STEP for other in _nudged(values)]
        return np.vstack([design, *changes])

    def _bounds(self, form: ResponseForm) -> dict[str, Floats]:
        """Of the logarithm of each parameter."""
        length = self.problem.profile.length
        times = (SMALLEST_ROUNDING, max(_SLOWEST * length, 1.0))
        bounds = {**form.family.bounds(times), **form.sensor.bounds(length)}
        return {name: np.log(ends) for name, ends in bounds.items()}

    def fit(self, form: ResponseForm, groups: Iterable[Iterable[Values]], tried: int = 1) -> FamilyFit:
        """From the best start of each of the `tried` most promising `groups`."""
        bounds = self._bounds(form)

        def residual(logarithms: Values) -> Floats:
            design = self._design(form, {name: math.exp(value) for name, value in logarithms.items()})
            return np.asarray(np.linalg.lstsq(design.T, self._target)[0] @ design - self._target)

        def cost(logarithms: Values) -> float:
            return float(np.sum(residual(logarithms) ** 2))

        def off_bounds(start: Values) -> Values:
            return {
                name: min(max(math.log(start[name]), low + 2 * _ON_BOUND), high - 2 * _ON_BOUND)
                for name, (low, high) in bounds.items()
            }

        starts = sorted((min(map(off_bounds, group), key=cost) for group in groups), key=cost)
        best = min((minimise(residual, start, bounds) for start in starts[:tried]), key=cost)
        return self._with_replicates(form, best)

    def _with_replicates(self, form: ResponseForm, logarithms: Values) -> FamilyFit:
        """Carry the other rows through the fit to first order. A parameter on a bound stays there."""
        bounds, rows = self._bounds(form), self.slopes.rows
        values = {name: math.exp(value) for name, value in logarithms.items()}
        lowest = {name for name, (low, _) in bounds.items() if logarithms[name] <= low + _ON_BOUND}
        highest = {name for name, (_, high) in bounds.items() if logarithms[name] >= high - _ON_BOUND}
        free = [name for name in values if name not in lowest | highest]
        design = self._design(form, values)
        coefficients, terms = solve_rows(design, rows[:1]), len(design)
        moving = [True] * terms + [name in free for name in values]
        tangents = self._tangents(form, values, coefficients)[moving]
        changes = solve_rows(tangents, rows - rows[0])
        shifts = dict(zip(free, changes[:, terms:].T, strict=True))
        return FamilyFit(
            form,
            self.scale,
            values,
            shifts=dict.fromkeys(values, np.zeros(len(rows))) | shifts,
            coefficients=coefficients + changes[:, :terms],
            residuals=rows - coefficients @ design - changes @ tangents,
            doubt=self._doubt - solve_rows(tangents, self._doubt) @ tangents,
            is_inside=bool(lowest <= {"time"} and not highest and coefficients[0, 0] > 0),
        )

    def search(self, form: ResponseForm, simpler: FamilyFit | None = None) -> FamilyFit:
        """The best fit of a form. If a `simpler` one has fitted the sensor, it starts from that sensor."""
        starts = form.family.starts(self.scale)
        if form.sensor.is_fitted and not (simpler and simpler.form.sensor.is_fitted):
            valleys = form.sensor.starts(self.scale, self.problem.profile.length)
            groups = [[{**start, **sensor} for start in starts for sensor in valley] for valley in valleys]
            return self.fit(form, groups, tried=5)
        earlier = simpler.values if simpler else {}
        return self.fit(form, [[{**earlier, **start}] for start in starts], tried=min(len(starts[0]), 2))

    def hints_at_tail(self, fit: FamilyFit) -> bool:
        """Whether a little of some slower time would lower the misfit. This is far quicker than a fit."""
        tangents = self._tangents(fit.form, fit.values, fit.coefficients[:1])
        for slow in fit.response.fast * np.array([2.5, 5.0, 12.0]):
            tailed = replace(fit.form, family=MeasuredTail(0.02, slow))
            change = fit.coefficients[0] @ self._design(tailed, fit.values)
            along = fit.residuals @ (change - solve_rows(tangents, change) @ tangents)
            if along[0] > 2 * jackknife_error(along):
                return True
        return False

    def scatter(self, fit: FamilyFit) -> float:
        """The rms residual, as a share of the slope."""
        unit = np.sum(self.slopes.of(self.slopes.w) ** 2) * fit.coefficients[0, 0] ** 2
        return math.sqrt(fit.cost / unit)

    def misfit(self, fit: FamilyFit) -> tuple[float, float]:
        """The rms residual beyond chance, as a share of the slope; and the whole residual over chance."""
        chance = np.sum(jackknife_error(fit.residuals) ** 2 + fit.doubt**2)
        beyond = self.scatter(fit) * math.sqrt(max(1 - chance / fit.cost, 0.0)) if fit.cost else 0.0
        return beyond, math.sqrt(fit.cost / chance) if chance else math.inf

    def cusp(self, fit: FamilyFit) -> Cusp:
        def rows_of(curves: Callable[[ResponseModel], Floats]) -> Floats:
            moved = fit.rows_of(lambda response: fit.coefficients[0] @ curves(response))
            return np.asarray(moved + (fit.coefficients - fit.coefficients[0]) @ curves(fit.response))

        width = np.sqrt(np.maximum(fit.rows_of(lambda response: response.variance), 0))
        noise = self.problem.noise_rows(rows_of, fit.response.fast)
        correction = self.problem.correction_rows(rows_of, width, self.fit_range[1])
        tau = fit.rows_of(lambda response: response.tau)
        return Cusp(tau, fit.coefficients, noise, correction, self.fit_range, response=fit.response)


def refit(problem: Problem, start: ResponseStart) -> Cusp:
    """The fit of the response that was chosen, to a problem that may have been varied since."""
    fitter = Fitter(problem, start.scale)
    return fitter.cusp(fitter.fit(start.form, [[start.values]]))
