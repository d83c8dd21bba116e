"""The smooth curve that the sweeps of a branch share, and each sweep's own version of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial
from scipy import linalg, ndimage
from scipy.interpolate import BSpline

from depinfit.core.arrays import Floats
from depinfit.core.series import Series
from depinfit.experiments.outline import centres
from depinfit.experiments.sorting import FEWEST_SWEEPS, Ramp

_PIECES = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64)
# In full widths at half height, to each side. A cubic follows a bell that far, and a plateau is flat.
_TOP = 0.35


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
    the creep from cycle to cycle.
    """

    ramps: tuple[Ramp, ...]
    shares: Floats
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

    def absorbed(self, shares: Floats, advances: Floats) -> Floats:
        """Columns q with which the fit takes Σ q(x) q(x′) × ∫Δ dw out of the covariance of the jerks.

        `advances` is the travel in w over the box at each of the `shares`.
        """

        def orthonormal(columns: Floats) -> Floats:
            return np.asarray(
                linalg.orth(columns * advances[:, None] ** 0.5, 1e-6) / advances[:, None] ** 0.5
            )

        common = 1 / len(self.ramps)
        basis = BSpline.design_matrix(shares, self.spline.t, 3, extrapolate=True).toarray()
        each = _own_terms(self.spline(shares), shares, self.is_tilted)
        return np.hstack([common**0.5 * orthonormal(basis), (1 - common) ** 0.5 * orthonormal(each)])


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
    ramps: Sequence[Ramp], paths: Floats, shares: Floats, weights: Floats, spacing: float | None, tilt: bool
) -> MeanCurve:
    """`paths` has a row for each ramp at the `shares`, and `weights` say where its jerks are measured.

    Without a `spacing` of the knots, their number is that which best predicts another sweep (Mallows' Cp).
    """
    mean, reach, root = paths.mean(axis=0), shares[-1] - shares[0], weights[:, None] ** 0.5

    def terms_for(curve: Floats) -> tuple[Floats, Floats]:
        design = _own_terms(curve, shares, tilt)
        terms = np.linalg.lstsq(design * root, paths.T * root, rcond=1e-6)[0].T
        return terms / [np.ptp(curve) or 1.0, 1, 1], paths - terms @ design.T

    # The mean itself holds a part of each sweep's jerks, so the creep is fitted with a smoothed one.
    scatter = terms_for(np.polyval(np.polyfit(shares, mean, 5), shares))[1]
    scatter -= scatter.mean(axis=0)

    def fitted(pieces: int) -> tuple[float, BSpline]:
        knots = np.pad(np.linspace(shares[0], shares[-1], pieces + 1), 3, mode="edge")
        q, r = np.linalg.qr(BSpline.design_matrix(shares, knots, 3).toarray())
        chance = np.sum((scatter @ q) ** 2) / (len(paths) * (len(paths) - 1))
        misfit = np.sum((mean - q @ (q.T @ mean)) ** 2)
        return float(misfit + 2 * chance), BSpline(knots, linalg.solve_triangular(r, q.T @ mean), 3)

    most = max(len(shares) // 4, 1)
    tried = [min(max(round(reach / spacing), 1), most)] if spacing else [n for n in _PIECES if n <= most]
    spline = min(map(fitted, tried), key=lambda fit: fit[0])[1]
    return MeanCurve(tuple(ramps), shares, spline, terms_for(spline(shares))[0], tilt)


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
    top, trials = np.abs(shares - middle) < reach, middle + reach * np.linspace(-0.3, 0.3, 25)
    slope = Polynomial.fit(shares[top], mean[top], 4).deriv()
    place = float(trials[np.argmax(slope(trials))])
    plain, finer = (
        np.polynomial.polynomial.polyfit((shares[top] - place) / reach, paths[:, top].T, degree)[1] / reach
        for degree in (4, 6)
    )
    chance, blunt = plain.var() / (len(paths) - 1), finer - plain
    bias = max(blunt.mean() ** 2 - blunt.var() / (len(paths) - 1), 0.0)
    return place, float(plain.mean()), math.sqrt(chance + bias) / float(plain.mean())
