"""The statistics that bear on the response, with their covariance, and all that may bend them besides.

They are the slopes of the variogram from lag to lag, and the creep after slips. Lags are in samples.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg, ndimage, special

from depinfit.core.arrays import Floats, Ints
from depinfit.core.creep import Creep
from depinfit.core.facts import Ringing
from depinfit.core.jackknife import jackknife_error, regrouped
from depinfit.core.response_model import ResponseModel
from depinfit.core.variogram import spread_nodes
from depinfit.unfolders.least_squares import solve_rows
from depinfit.unfolders.problem import Cusp, Problem
from depinfit.unfolders.ringing import Sensor, miscorrected

# In boundary layers: the longest lag that is fitted, and those beyond which the model of Δ may start to fail.
_LONGEST, _RANGES = 200, (7, 20, math.inf)
# The share of the slope by which it then drifts over a factor e in the lag.
_DRIFT = 0.02
FLOOR = 0.001
"""The share of the slope that the model of Δ leaves at each lag, even where the folding relation is exact."""
# Residuals of up to so many times their expected variance are chance, since that variance is itself measured.
_CHANCE = 1.5
# A slip's own dynamics are no exponential. They put weight on times that are these shares of τ, or take it
# away. The weights go with the squares of those times, as a filter's do. The last is tiny for an exponential
# response, −0.2 for a particle that hops, and −0.7 in an Ornstein-Uhlenbeck landscape.
_QUICKER, _OWN_DYNAMICS = np.array([0.12, 0.3, 0.6]), (0.02, 0.15, 0.8, 0.8)
MIXTURES = np.column_stack([np.eye(len(_QUICKER)), 100 * (_QUICKER - 1) - 1, 100 * (1 - _QUICKER)])
"""Each row moves weight to one of those times, and keeps the mean by a change of τ itself by 1%."""
# No exponentials make the slip of a slider, which ends abruptly. So in the last of those cases the slope is
# free by about this share around each of these lags, in boundary layers, and only the flank beyond it counts.
_FREE, _FREE_AT = 0.1, np.geomspace(0.4, 5, 7)
USUAL_VARIANT = len(_RANGES) + 1
"""It has slips that are nearly exponential, and the middle range."""
# Damping a sensor may leave this share of the noise with a memory of so many samples.
_COLOURED, _MEMORIES = 0.15, (1.0, 2.5)
# Each slope's variance is measured together with that of so many neighbours.
_NEIGHBOURS = 3.0
# The variances of noise that are tried for the covariance, in units of the cusp's loss to the rounding.
_MORE_NOISE = (0.0, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Rows of the `slopes` between the lags `w`, in units of that of the `rough` coefficients of the cusp.

    `whiten` makes their errors independent and one. Each row of `bends` is a way in which they may depart
    from any model, and `sources` says which rows stand for which cause. The first bends are the `MIXTURES`
    of the `quicker` responses, which change the form of the response and keep its mean time. Then come the
    `swells` within the boundary layer, whose width is about `scale`.

    A *variant* is a row of `spreads`, with a plausible size for each bend. It holds the model of Δ exact up
    to its entry of `ranges`, and that of `dynamics` says how far from exponential a slip is, from 0 to 3.
    """

    w: Floats
    rough: Floats
    slopes: Floats
    whiten: Floats
    bends: Floats
    sources: Mapping[str, slice]
    spreads: Floats
    ranges: Floats
    dynamics: Ints
    quicker: tuple[ResponseModel, ...]
    scale: float
    creep: Creep | None

    @property
    def slope(self) -> float:
        return float(self.rough[0])

    def of(self, curves: Floats) -> Floats:
        """The same slopes of other curves, given at `w`."""
        return np.asarray(np.diff(curves) / np.diff(self.w) / self.slope)

    def floor_for(self, residuals: Floats) -> float:
        """The least floor under which these whitened residuals are chance."""
        root = np.linalg.inv(self.whiten)
        sizes, vectors = np.linalg.eigh(root @ root.T)
        squares, extra = (
            (root @ residuals @ vectors) ** 2,
            np.append(0, np.geomspace(FLOOR / 3, 0.2, 60)) ** 2,
        )
        is_chance = np.mean(squares / (sizes + extra[:, None]), axis=1) < _CHANCE
        return math.hypot(FLOOR, extra[np.argmax(is_chance) if is_chance.any() else -1] ** 0.5)

    @property
    def rows(self) -> Floats:
        """Of all statistics, with errors that are independent and one."""
        creep = [regrouped(self.creep.rows, len(self.slopes) - 1)] if self.creep else []
        return np.hstack([self.slopes @ self.whiten.T, *creep])


def swells(w: Floats, scale: float) -> Floats:
    """What a variogram of unit slope gains up to the lags w, if that slope is larger around one lag."""
    centres = scale * _FREE_AT[:, None]
    return np.asarray(_FREE * 0.75 * centres * special.expit(np.log(np.maximum(w, 1e-9) / centres) / 0.18))


def _gaussian_covariance(w: Floats, rho: float, rounding: float, noise: float) -> Floats:
    """Of the variogram at the lags w, up to a factor, for a rounded cusp of unit slope (Bartlett's
    formula).
    """
    slow, fast = rho**2 / (rho - rounding), -rho * rounding / (rho - rounding)

    def squared(t: Floats) -> Floats:
        far, near = np.exp(-t / rho), np.exp(-t / rounding)
        mixed = 4 * slow * fast * rho * rounding * (rho * far - rounding * near) / (rho**2 - rounding**2)
        signal = slow**2 * (rho + t) * far + fast**2 * (rounding + t) * near + mixed
        return np.asarray(signal + 2 * noise * (slow * far + fast * near) + noise**2 * (t == 0))

    return squared(np.abs(w[:, None] - w)) + squared(w[:, None] + w)


def _covariance(w: Floats, slopes: Floats, free: Floats, rho: float, rounding: float, noise: float) -> Floats:
    """A few dozen blocks cannot give a covariance. Theory gives its form, and they give its size at each lag.

    Noise that was subtracted has left its scatter behind, so the blocks also say how much of that there is.
    """

    def with_noise(noise: float) -> tuple[float, Floats]:
        covariance = np.diff(np.diff(_gaussian_covariance(w, rho, rounding, noise)), axis=0)
        sizes, vectors = np.linalg.eigh(covariance / np.outer(np.diff(w), np.diff(w)))
        root = np.linalg.cholesky(vectors * np.maximum(sizes, 1e-9 * sizes[-1]) @ vectors.T)
        # Large events scatter the slopes along what is `free` in every fit, which says nothing of the rest.
        rows, along = (linalg.solve_triangular(root, curves.T, lower=True).T for curves in (slopes, free))
        scatter = jackknife_error(rows - solve_rows(along, rows) @ along)
        size = np.exp(
            ndimage.gaussian_filter1d(np.log(scatter + 1e-12 * scatter.max() + 1e-300), _NEIGHBOURS)
        )
        root *= size
        return float(np.sum(np.log(np.diag(root) * np.sqrt(np.mean((scatter / size) ** 2))))), root @ root.T

    return min((with_noise(noise + more * rounding) for more in _MORE_NOISE), key=lambda pair: pair[0])[1]


def gather(
    problem: Problem, guide: Cusp, scale: float, floor: float, ringing: Ringing | None, creep: Creep | None
) -> Evidence:
    """`guide` is a rough fit, and `scale` about the width of the boundary layer. See `FLOOR`."""
    profile, model, slope = problem.profile, problem.model, float(guide.slope[0])
    first, last = problem.lag_range(scale, _LONGEST)
    nodes = spread_nodes(profile.lags, first, last, min(1.12, (last / first) ** (1 / 12)))
    w = profile.lags[nodes].astype(float)
    slopes = np.diff(profile.rows[:, nodes]) / np.diff(w) / slope

    def folded(response: ResponseModel) -> Floats:
        return np.asarray(np.diff(guide.coefficients[0] @ model.folded(w, response)) / np.diff(w) / slope)

    sensor, times = Sensor.after_damping(ringing), [share * scale for share in (*_QUICKER, 1.0, 1.01)]
    usual, middles = folded(sensor.response(scale)), np.log(w[1:] * w[:-1]) / 2
    knots = np.arange(math.log(_RANGES[0] * scale), middles[-1], 0.4)
    noise = max(float(guide.noise[0]), 0.0) / slope
    curves = np.array([folded(sensor.response(time)) for time in times])
    free = np.array([usual, curves[-1] - usual])
    covariance = _covariance(w, slopes, free, max(profile.length, 2 * scale), scale, noise)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance + floor**2 * np.eye(len(covariance))))
    doubt = np.zeros(len(w)) if problem.noise_doubt is None else problem.noise_doubt[nodes]
    doubt = np.diff(doubt) / np.diff(w) / slope
    groups = {
        "family": [*MIXTURES @ curves, *np.diff(swells(w, scale)) / np.diff(w)],
        "fit": [np.clip((middles - knot) / 0.4, 0, 1) * _DRIFT * 0.4**0.5 for knot in knots],
        "noise": [doubt] if doubt.any() else [],
        "ringing": [],
    }
    if ringing:
        groups["ringing"] = [folded(other) - usual for other in miscorrected(sensor.response(scale), ringing)]
        groups["ringing"] += [
            _COLOURED * noise * np.diff(np.exp(-w / memory)) / np.diff(w) for memory in _MEMORIES
        ]
    stops = np.cumsum([len(bends) for bends in groups.values()])
    sources = {name: slice(stop - len(groups[name]), stop) for name, stop in zip(groups, stops, strict=True)}
    variants = list(product(range(len(_OWN_DYNAMICS)), _RANGES))
    spreads = np.ones((len(variants), stops[-1]))
    for row, (own, reach) in zip(spreads, variants, strict=True):
        mixtures = _OWN_DYNAMICS[own] * (_QUICKER / _QUICKER[-1]) ** 2
        row[sources["family"]] = np.append(mixtures, [own == len(_OWN_DYNAMICS) - 1] * len(_FREE_AT))
        row[sources["fit"]] = knots >= math.log(reach * scale) - 1e-9
    return Evidence(
        w,
        guide.coefficients[0],
        slopes,
        whiten,
        np.array([bend for bends in groups.values() for bend in bends]),
        sources,
        spreads,
        np.array([min(reach * scale, last) for _, reach in variants]),
        np.array([own for own, _ in variants]),
        tuple(map(sensor.response, times)),
        scale,
        creep,
    )
