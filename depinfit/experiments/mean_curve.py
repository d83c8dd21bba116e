"""The smooth curve that the sweeps of a branch share, and each sweep's own version of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, ndimage
from scipy.interpolate import BSpline

from depinfit.core.arrays import Floats
from depinfit.core.series import Series
from depinfit.experiments.outline import centres
from depinfit.experiments.sorting import FEWEST_SWEEPS, Ramp
from depinfit.theory.shapes import dpm_shape

# ∫Δ dw over both sides, in units of Δ(0) ρ.
_AREA = 1.8
_PIECES = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64)
# In full widths at half height, to each side. A polynomial of this degree follows the travel
# under a bell that far, and a plateau is flat.
_TOP, _TOP_DEGREE = 0.3, 5


@dataclass(frozen=True, eq=False)
class Tabulated(Series):
    """`length` samples of a curve that has these `heights` at the samples `nodes`."""

    nodes: Floats
    heights: Floats
    length: int

    def __len__(self) -> int:
        return self.length

    def read(self, start: int, stop: int) -> Floats:
        return np.asarray(np.interp(np.arange(start, stop), self.nodes, self.heights))


@dataclass(frozen=True, eq=False)
class MeanCurve:
    """The mean of some sweeps against the share of the sweep, as a cubic `spline` on the boxes `shares`.

    Sweep k is `spline` × `terms[k, 0]` + `terms[k, 1]` + share × `terms[k, 2]`, plus its jerks. That takes up
    the creep from cycle to cycle. A wall's sweeps are not `is_tilted`, since only the flanks of
    its envelope would fix that term.
    """

    ramps: tuple[Ramp, ...]
    shares: Floats
    weights: Floats
    spline: BSpline
    terms: Floats
    is_tilted: bool

    @property
    def pieces(self) -> int:
        return len(self.spline.c) - 3

    def of_sweep(self, index: int, shares: Floats, derivative: int = 0) -> Floats:
        size, level, tilt = self.terms[index]
        line = tilt if derivative else level + tilt * shares
        return np.asarray(size * self.spline(shares, derivative) + line)

    def absorbed(self, w: Floats, rho: float) -> tuple[Floats, Floats]:
        """Columns p and q at the `shares`, such that the fit takes Σ δp δq out of the variogram of the jerks.

        That is for a Δ of unit height and length `rho`, where the drive is at `w`.
        """
        covariance = dpm_shape(np.abs(w[:, None] - w) / rho)
        # A box that is longer than ρ averages its jerks.
        covariance *= min(1.0, _AREA * rho / np.quantile(covariance @ np.gradient(w), 0.9))
        basis = BSpline.design_matrix(self.shares, self.spline.t, 3).toarray()
        each = _own_terms(self.spline(self.shares), self.shares, self.is_tilted)
        columns, partners, common = [], [], 1 / len(self.ramps)
        for design, root, share in ((basis, np.ones(len(w)), common), (each, self.weights**0.5, 1 - common)):
            dual = np.linalg.pinv(design * root[:, None], 1e-6) * root
            smeared = covariance @ dual.T
            columns.append(share * design)
            partners.append(smeared - design @ (dual @ smeared) / 2)
        return np.hstack(columns), np.hstack(partners)


def _own_terms(curve: Floats, shares: Floats, is_tilted: bool) -> Floats:
    return np.column_stack([curve / (np.ptp(curve) or 1.0), np.ones(len(shares)), shares * is_tilted])


def sharing_a_curve(ramps: Sequence[Ramp]) -> list[list[int]]:
    """Indices into `ramps`. Each branch and speed has its own curve, unless it has too few sweeps."""
    groups: dict[tuple[bool, float], list[int]] = {}
    for index, ramp in enumerate(ramps):
        groups.setdefault((ramp.rises, ramp.speed), []).append(index)
    for rises, speed in sorted(groups, key=lambda key: len(groups[key])):
        others = [key for key in groups if key[0] == rises and key[1] != speed]
        if others and len(groups[rises, speed]) <= 2 * FEWEST_SWEEPS:
            nearest = min(others, key=partial(_apart, speed))
            groups[nearest] += groups.pop((rises, speed))
    return [sorted(groups[key]) for key in sorted(groups, key=lambda key: (not key[0], key[1]))]


def _apart(speed: float, key: tuple[bool, float]) -> float:
    return abs(math.log(key[1] / speed))


def fit_mean_curve(
    ramps: Sequence[Ramp],
    paths: Floats,
    shares: Floats,
    weights: Floats,
    spacing: float | None,
    is_tilted: bool,
) -> MeanCurve:
    """`paths` has a row for each ramp at the `shares`, and `weights` say where its jerks are measured.

    Without a `spacing` of the knots, their number is that which best predicts another sweep (Mallows' Cp).
    """
    mean, reach, root = paths.mean(axis=0), shares[-1] - shares[0], weights[:, None] ** 0.5

    def terms_for(curve: Floats) -> tuple[Floats, Floats]:
        design = _own_terms(curve, shares, is_tilted)
        terms = np.linalg.lstsq(design * root, paths.T * root, rcond=1e-6)[0].T
        return terms / np.array([np.ptp(curve) or 1.0, 1, 1]), paths - terms @ design.T

    # The mean itself holds a part of each sweep's jerks, so the creep is fitted with a smoothed one.
    scatter = terms_for(np.polyval(np.polyfit(shares, mean, 5), shares))[1]
    scatter -= scatter.mean(axis=0)

    def fitted(pieces: int) -> tuple[list[float], BSpline]:
        knots = np.pad(np.linspace(shares[0], shares[-1], pieces + 1), 3, mode="edge")
        q, r = np.linalg.qr(BSpline.design_matrix(shares, knots, 3).toarray())
        misfit, taken = mean - q @ (q.T @ mean), scatter @ q @ q.T
        costs = [
            np.sum(np.diff(misfit, order) ** 2)
            + 2 * np.sum(np.diff(taken, order) * np.diff(scatter, order)) / (len(paths) * (len(paths) - 1))
            for order in (0, 1)
        ]
        return costs, BSpline(knots, linalg.solve_triangular(r, q.T @ mean), 3)

    most = max(len(shares) // 4, 1)
    tried = [min(max(round(reach / spacing), 1), most)] if spacing else [n for n in _PIECES if n <= most]
    costs, splines = zip(*map(fitted, tried), strict=True)
    # The level of a random walk is so uncertain that only its steps show a bend of the curve.
    spline = splines[np.argmin(costs, axis=0).max()]
    return MeanCurve(tuple(ramps), shares, weights, spline, terms_for(spline(shares))[0], is_tilted)


def envelope_peak(paths: Floats) -> tuple[float, float, float]:
    """The share at which the mean of the `paths` is steepest, that slope, and its relative uncertainty.

    The highest point of a noisy envelope would be too high, so a polynomial is fitted to all of its top.
    """
    shares, mean = centres(paths.shape[1]), paths.mean(axis=0)
    speed = ndimage.gaussian_filter1d(np.gradient(mean), len(mean) / 40, mode="nearest")
    half = ndimage.label(speed > speed.max() / 2)[0]
    hill = half == half[np.argmax(speed)]
    middle = np.average(shares[hill], weights=(speed[hill] / speed.max()) ** 8)
    reach = max(_TOP * hill.mean(), 6 / len(mean))
    top, trials = np.abs(shares - middle) < reach, np.linspace(-0.3, 0.3, 25)
    terms = legendre.legfit((shares[top] - middle) / reach, paths[:, top].T, _TOP_DEGREE)
    value, chance = terms.mean(axis=1), terms.var(axis=1, ddof=1) / len(paths)
    # A term counts as far as it stands out of its error, so a plateau gets its mean.
    belief = np.clip(1 - 2 * chance / np.maximum(value**2, 1e-300), 0, 1)
    belief[1] = 1.0
    slopes = legendre.legval(trials, legendre.legder(np.eye(len(value)))) / reach
    best = int(np.argmax((belief * value) @ slopes))
    peak = float((belief * value) @ slopes[:, best])
    doubt = np.var((belief * slopes[:, best]) @ terms, ddof=1) / len(paths)
    doubt += np.sum(belief * (1 - belief) * chance * slopes[:, best] ** 2)
    return float(middle + reach * trials[best]), peak, math.sqrt(doubt) / peak
