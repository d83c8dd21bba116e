"""Noisy readings of a logarithm along the drive, at several speeds → its profile at zero speed.

The profile is a Gaussian process, plus a drift with the speed. Its roughness is not chosen: the fits for all
roughnesses are averaged by their evidence, and their spread is part of the error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import linalg, special

from depinfit.core.arrays import Floats, Ints

NODES = 49
"""The places of a profile, evenly spread over the part of the sweeps that is measured."""
_PLACES = np.linspace(-0.5, 0.5, NODES)
# The priors, as rms changes of the logarithm: of its level, over the sweep, and about that straight line.
_LEVEL, _TILT = 5.0, 2.0
_WIGGLES, _WIGGLE_LENGTHS = (0.04, 0.08, 0.16, 0.32, 0.64, 1.3), (0.05, 0.08, 0.13, 0.2, 0.32, 0.5)
# The drift has the terms r and r², with r = τv/ρ. The second counts as much as the first from this r on.
_NONLINEAR_SPEED = 0.3
# The test of steadiness looks for a slope alone, and for any polynomial of the higher degree.
_DEGREES = (1, 6)
# In standard deviations, the most that one block counts for in that test and in the evidence.
_OUTLYING = 3.0


@dataclass(frozen=True, eq=False)
class Readings:
    """`values` at the `places`, from 0 to 1, where the speed is r = τv/ρ. A missing one has `weights` 0.

    `weights` are inverse variances, and `correlation` is that between neighbours, next neighbours and so on.
    `departures` has the part that each of the `blocks` has in the error of each value.
    """

    places: Floats
    speeds: Floats
    values: Floats
    weights: Floats
    correlation: Floats
    blocks: Ints
    departures: Floats

    @cached_property
    def design(self) -> Floats:
        return design_at(self.places, self.speeds)

    @cached_property
    def precision(self) -> Floats:
        """The inverse of the covariance."""
        seen = np.flatnonzero(self.weights > 0)
        row = np.pad([1.0, *self.correlation], (0, len(self.places)))
        sizes, vectors = np.linalg.eigh(row[np.abs(seen[:, None] - seen)])
        # A correlation that is itself estimated may promise too much of some combination of readings.
        inverse = vectors / np.maximum(sizes, 0.25) @ vectors.T
        precision = np.zeros((len(self.places),) * 2)
        precision[np.ix_(seen, seen)] = inverse * np.sqrt(np.outer(self.weights[seen], self.weights[seen]))
        return precision

    def tempered(self) -> Readings:
        """With each block's departures bounded, so that one giant slip cannot pass for a change.

        That lowers all values alike, and leaves their errors close to normal.
        """
        scaled = self.departures * np.sqrt(self.weights)
        bound = _OUTLYING * math.sqrt(np.sum(scaled**2) / max(int(np.count_nonzero(scaled)), 1))
        bounded = np.clip(scaled, -bound, bound)
        cut = np.sum(scaled - bounded, axis=0) / np.sqrt(np.where(self.weights > 0, self.weights, np.inf))
        gain = np.sum(scaled**2) / np.sum(bounded**2) if bound else 1.0
        return replace(self, values=self.values - cut, weights=self.weights * gain)


def design_at(places: Floats, speeds: Floats) -> Floats:
    """The matrix that turns the state of a `Smoothed` into its values at these places and speeds."""
    hats = np.maximum(1 - np.abs(np.clip(places, 0, 1)[:, None] * (NODES - 1) - np.arange(NODES)), 0)
    return np.column_stack([hats, speeds, speeds**2 / _NONLINEAR_SPEED])


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The `state` is the profile at its nodes, and then the two coefficients of the drift.

    `deviations` has each block's part in its statistical error. At each node, `smoothing` is the error from
    detail that the readings do not resolve, and `speed` that from the way to v = 0.
    """

    state: Floats
    deviations: Floats
    smoothing: Floats
    speed: Floats

    @classmethod
    def fixed(cls, profile: Floats | float, n_blocks: int) -> Smoothed:
        state = np.append(np.broadcast_to(profile, NODES), [0.0, 0.0])
        return cls(state, np.zeros((n_blocks, NODES + 2)), np.zeros(NODES), np.zeros(NODES))

    @property
    def profile(self) -> Floats:
        return self.state[:NODES]


@cache
def _shapes(is_steady: bool) -> tuple[Floats, Floats]:
    """The prior covariance of the state under each model, without the drift, and the model's prior weight."""
    line = _LEVEL**2 + (not is_steady) * _TILT**2 * np.outer(_PLACES, _PLACES)
    apart = (_PLACES[:, None] - _PLACES) ** 2
    wiggles = [size**2 * np.exp(-apart / (2 * length**2)) for size in _WIGGLES for length in _WIGGLE_LENGTHS]
    wiggles = [] if is_steady else wiggles
    priors = np.array([line, *(line + wiggle for wiggle in wiggles)])
    return np.pad(priors, ((0, 0), (0, 2), (0, 2))), np.array([len(wiggles) or 1.0] + [1.0] * len(wiggles))


def _normal_equations(readings: Sequence[Readings]) -> tuple[float, Floats, Floats]:
    """The mean value, and the information and the score of the state about that."""
    total = sum(float(each.weights.sum()) for each in readings)
    mean = sum(float(each.weights @ each.values) for each in readings) / total
    information = np.sum([each.design.T @ each.precision @ each.design for each in readings], axis=0)
    score = np.sum([each.design.T @ each.precision @ (each.values - mean) for each in readings], axis=0)
    return mean, information, score


def _drift_prior(drift: float) -> Floats:
    return np.diag(np.append(np.zeros(NODES), [drift**2] * 2))


def smooth(readings: Sequence[Readings], drift: float, n_blocks: int, *, is_steady: bool) -> Smoothed:
    """`drift` is the rms change of the logarithm that is expected for each unit of r."""
    mean, information, score = _normal_equations(readings)
    shapes, chances = _shapes(is_steady)
    priors = shapes + _drift_prior(drift)
    system = np.eye(NODES + 2) + priors @ information
    unresolved = np.linalg.inv(system)
    covariances = unresolved @ priors
    states = covariances @ score
    if not is_steady:
        _, surer, pull = _normal_equations([each.tempered() for each in readings])
        weighed = np.eye(NODES + 2) + priors @ surer
        gains = np.linalg.solve(weighed, (priors @ pull)[..., None])[..., 0] @ pull
        chances = special.softmax(np.log(chances) + (gains - np.linalg.slogdet(weighed)[1]) / 2)
    state, gain = chances @ states, np.tensordot(chances, covariances, 1)

    def left_by(prior: Floats) -> Floats:
        return np.asarray(chances @ np.sum(unresolved @ prior * unresolved, axis=2))

    smoothing = left_by(shapes) + chances @ (states - state) ** 2
    deviations = np.zeros((n_blocks, NODES + 2))
    for each in readings:
        deviations[each.blocks] += each.departures @ each.precision @ each.design @ gain
    count = max(len({block for each in readings for block in each.blocks.tolist()}), 2)
    state[:NODES] += mean
    return Smoothed(
        state,
        deviations * math.sqrt(count / (count - 1)),
        np.sqrt(np.maximum(smoothing[:NODES], 0)) * (not is_steady),
        np.sqrt(left_by(_drift_prior(drift))[:NODES]),
    )


def chance_if_steady(branches: Sequence[Sequence[Readings]], drift: float) -> float:
    """The p-value of a constant in each of the `branches`, against smooth changes (Bonferroni)."""
    squares = np.zeros(len(_DEGREES))
    polynomials = np.pad(
        np.polynomial.legendre.legvander(2 * _PLACES, max(_DEGREES))[:, 1:], ((0, 2), (0, 0))
    )
    for readings in branches:
        _, information, score = _normal_equations([each.tempered() for each in readings])
        beyond = np.linalg.inv(np.eye(NODES + 2) + information @ (_shapes(True)[0][0] + _drift_prior(drift)))
        for index, degree in enumerate(_DEGREES):
            terms = polynomials[:, :degree]
            along = terms.T @ beyond @ score
            squares[index] += along @ linalg.pinv(terms.T @ beyond @ information @ terms) @ along
    return min(
        1.0, len(_DEGREES) * float(special.chdtrc(np.multiply(_DEGREES, len(branches)), squares).min())
    )
