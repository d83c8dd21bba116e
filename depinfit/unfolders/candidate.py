"""One region of one family of responses, fitted to the evidence by generalised least squares."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.response_families import WITH_RINGING, Family, Prior, Values
from depinfit.core.response_model import ResponseModel
from depinfit.unfolders.cusp_model import CuspModel
from depinfit.unfolders.evidence import Evidence
from depinfit.unfolders.least_squares import SMALLEST_ROUNDING, minimise
from depinfit.unfolders.ringing import SPREADS, Sensor

# The step of a derivative, in the logarithm of a parameter.
_STEP = 1e-5
# In rough slopes: a prior on the coefficients of the cusp that is too wide to matter.
_ANY_CUSP = 30.0
# The errors are themselves measured, as if with so many degrees of freedom. That tempers a large misfit.
_FREEDOM = 20.0


@dataclass(frozen=True)
class Candidate:
    """A `family` within one `prior`, seen through a `sensor`. `parameters` has the priors of both."""

    family: Family
    prior: Prior
    sensor: Sensor
    parameters: dict[str, tuple[float, float]]

    @property
    def name(self) -> str:
        return self.family.name + WITH_RINGING * self.sensor.rings

    def response(self, values: Values) -> ResponseModel:
        return self.sensor.behind(self.family.model(values), values)


@dataclass(frozen=True, eq=False)
class Fit:
    """A candidate's best `values` and `coefficients`, and how these move under each variant of the evidence.

    The unknowns are the logarithms of the values, the coefficients, the part of a tail that creeps, and the
    bends. For each variant, `shifts` has rows of their changes, `loose` has the error that each unknown's
    prior leaves in all of them, and `logarithms` that of the weight. `left` is the least χ², and has the
    `residuals`.
    """

    candidate: Candidate
    values: Values
    coefficients: Floats
    shifts: Floats
    loose: Floats
    logarithms: Floats
    left: float
    residuals: Floats

    def tangents(self, outcome: Callable[[Values, Floats], Floats]) -> tuple[Floats, Floats]:
        """A function of the values and the coefficients at the fit, and its change with each of them."""
        here = outcome(self.values, self.coefficients)
        nudged = [outcome(values, self.coefficients) for values in _nudged(self.values)]
        step = _STEP * abs(self.coefficients[0])
        changes = [
            (outcome(self.values, self.coefficients + step * unit) - here) / step for unit in np.eye(3)
        ]
        return here, np.vstack([(np.array(nudged) - here) / _STEP, changes])


def _nudged(values: Values) -> list[Values]:
    return [{**values, name: value * math.exp(_STEP)} for name, value in values.items()]


class Fitter:
    """Fits of any candidate to one evidence, so that they can be weighed against each other."""

    def __init__(self, evidence: Evidence, model: CuspModel, variant: int) -> None:
        self.evidence, self.model, self._sharp = evidence, model, model.sharp(evidence.w)
        self._rows, self._bends = evidence.rows, evidence.bends @ evidence.whiten.T
        # The search is under one variant, and all others follow from its end.
        typical = self._bends * evidence.spreads[variant, :, None]
        spread = np.linalg.cholesky(np.eye(typical.shape[1]) + typical.T @ typical)
        self._tolerant = np.linalg.solve(spread, evidence.whiten)

    def _design(self, candidate: Candidate, values: Values) -> Floats:
        return self.evidence.of(self.model.folded(self.evidence.w, candidate.response(values), self._sharp))

    def _creep(self, candidate: Candidate, values: Values) -> Floats:
        creep = self.evidence.creep
        return creep.expected(*candidate.family.tail(values)) if creep else np.empty(0)

    def _misfit(self, candidate: Candidate, logarithms: Values) -> tuple[Floats, Floats]:
        """All residuals, those of the prior included, and the coefficients that make them least."""
        values = {name: math.exp(value) for name, value in logarithms.items()}
        design, target = (
            self._design(candidate, values) @ self._tolerant.T,
            self._tolerant @ self.evidence.slopes[0],
        )
        ridge = np.eye(len(design)) / (_ANY_CUSP * self.evidence.slope) ** 2
        coefficients = np.linalg.solve(design @ design.T + ridge, design @ target)
        creep, (part, spread) = self._creep(candidate, values), candidate.prior.creep
        left = self._rows[0, len(target) :] - part * creep
        more = spread * (creep @ left) / (1 + spread**2 * (creep @ creep))
        offsets = [
            (logarithms[name] - math.log(usual)) / wide
            for name, (usual, wide) in candidate.parameters.items()
        ]
        return np.concatenate(
            [target - coefficients @ design, left - more * spread * creep, [more], offsets]
        ), coefficients

    def fit(self, candidate: Candidate, starts: Sequence[Values] = ({},)) -> Fit:
        """From the best of the `starts`, which default to the typical values."""
        bounds = {
            name: math.log(usual) + SPREADS * wide * np.array([-1.0, 1.0])
            for name, (usual, wide) in candidate.parameters.items()
        }
        bounds["time"][0] = min(max(bounds["time"][0], math.log(SMALLEST_ROUNDING)), bounds["time"][1] - 1)

        def inside(start: Values) -> Values:
            logarithms = {
                name: math.log(start.get(name, usual)) for name, (usual, _) in candidate.parameters.items()
            }
            return {
                name: float(np.clip(value, *(bounds[name] + [0.01, -0.01])))
                for name, value in logarithms.items()
            }

        tried = list(map(inside, starts))
        costs = [np.sum(self._misfit(candidate, start)[0] ** 2) for start in tried if tried[1:]]
        first = tried[int(np.argmin(costs)) if costs else 0]
        best = minimise(lambda logarithms: self._misfit(candidate, logarithms)[0], first, bounds)
        return self._linearised(candidate, best, self._misfit(candidate, best)[1])

    def _linearised(self, candidate: Candidate, logarithms: Values, coefficients: Floats) -> Fit:
        evidence, (part, spread) = self.evidence, candidate.prior.creep
        values = {name: math.exp(value) for name, value in logarithms.items()}

        def expected(values: Values) -> Floats:
            slopes = evidence.whiten @ (coefficients @ self._design(candidate, values))
            return np.concatenate([slopes, part * self._creep(candidate, values)])

        here, creep = expected(values), self._creep(candidate, values)
        linear = np.vstack(
            [self._design(candidate, values) @ evidence.whiten.T, 0 * self._bends[:1], self._bends]
        )
        linear = np.pad(linear, ((0, 0), (0, len(creep))))
        linear[len(coefficients), len(here) - len(creep) :] = creep
        tangents = np.vstack([[(expected(other) - here) / _STEP for other in _nudged(values)], linear])
        usual, wide = np.transpose([candidate.parameters[name] for name in values])
        offset = np.concatenate(
            [np.log(list(values.values()) / usual), coefficients, np.zeros(1 + len(self._bends))]
        )
        fixed = np.concatenate([wide, np.full(len(coefficients), _ANY_CUSP * evidence.slope), [spread]])
        spreads = np.hstack([np.tile(fixed, (len(evidence.spreads), 1)), evidence.spreads])
        # In units of their spreads, the unknowns have the prior of independent normal numbers.
        scaled, targets = spreads[:, :, None] * tangents, self._rows - here + offset @ tangents
        system = np.eye(len(offset)) + scaled @ scaled.transpose(0, 2, 1)
        covariances = np.linalg.inv(system)
        unknowns = (covariances @ scaled @ targets.T).transpose(0, 2, 1)
        misfits = targets[0] - np.einsum("vp,vpn->vn", unknowns[:, 0], scaled)
        squares = np.sum(misfits**2, axis=1) + np.sum(unknowns[:, 0] ** 2, axis=1)
        count = len(here) - len(coefficients) + _FREEDOM
        # A misfit widens the errors. A fit that is too good does not narrow them, since they hold a floor.
        widening = np.maximum((_FREEDOM + squares) / count, 1)
        fitness = -(_FREEDOM + squares) / widening - count * np.log(widening) - np.linalg.slogdet(system)[1]
        loose = spreads[:, :, None] * covariances * np.sqrt(widening)[:, None, None]
        weights = (
            np.log(candidate.prior.chance * np.take(candidate.prior.dynamics, evidence.dynamics))
            + fitness / 2
        )
        shifts = unknowns * spreads[:, None] - offset
        return Fit(
            candidate,
            values,
            coefficients,
            shifts,
            loose,
            weights,
            float(squares.min()),
            misfits[np.argmin(squares)],
        )
