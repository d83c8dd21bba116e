"""Trends: a polynomial, or polynomial pieces joined smoothly."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline, PPoly

from depinfit.core.arrays import Floats
from depinfit.core.boxes import Boxes
from depinfit.core.products import tall_product

_ROW = 512
"""The points that share one expansion of a polynomial."""


def trend_knots(length: float, degree: int, spacing: float | None) -> Floats:
    """B-spline knots over a sweep of `length` samples, in pieces about `spacing` long, or in one."""
    pieces = max(1, round(length / spacing)) if spacing else 1
    return np.linspace(-0.5, length - 0.5, pieces + 1)[
        np.clip(np.arange(-degree, pieces + degree + 1), 0, pieces)
    ]


@dataclass(frozen=True, eq=False)
class TrendFit:
    """A fitted trend, with the sum over samples of its squared residuals, taken box by box."""

    knots: Floats
    coefficients: Floats
    degree: int
    residual: float

    def pieces(self) -> tuple[Floats, Floats]:
        """Where each piece starts, and its coefficients in falling powers of the distance from there."""
        polynomial = PPoly.from_spline(
            (self.knots.astype(np.float64), self.coefficients.astype(np.float64), self.degree)
        )
        used = np.diff(polynomial.x) > 0
        return polynomial.x[:-1][used], polynomial.c[:, used].T


def fill_polynomial(out: Floats, powers: Floats, first: float) -> None:
    """Write the polynomial of falling `powers`, at `first`, `first` + 1 and so on, into the contiguous `out`.

    Expanded about the start of each row of points, it is one matrix product and not two passes a degree.
    """
    whole = len(out) // _ROW * _ROW
    starts, terms = first + np.arange(0, whole, _ROW), range(len(powers))
    taylor = np.column_stack([np.polyval(np.polyder(powers, k), starts) / math.factorial(k) for k in terms])
    tall_product(
        taylor, np.arange(float(_ROW)) ** np.array(terms)[:, None], out=out[:whole].reshape(-1, _ROW)
    )
    out[whole:] = np.polyval(powers, first + np.arange(whole, len(out)))


def fit_trend(boxes: Boxes, length: int, degree: int, spacing: float | None) -> TrendFit:
    """Least squares on the filled boxes of one sweep."""
    knots = trend_knots(length, degree, spacing)
    size = len(knots) - degree - 1
    if not len(boxes.means):
        return TrendFit(knots, np.zeros(size), degree, 0.0)
    # Nothing is extrapolated, but SciPy would check so in a Python loop.
    design = BSpline.design_matrix(boxes.centres, knots, degree, extrapolate=True)
    values, first = design.data.reshape(-1, degree + 1), design.indices[:: degree + 1]
    mean = float(np.average(boxes.means, weights=boxes.counts))
    bands, right = np.zeros((degree + 1, size)), np.zeros(size)
    for i in range(degree + 1):
        weighted = values[:, i] * boxes.counts
        right += np.bincount(first + i, weighted * (boxes.means - mean), size)
        for j in range(i, degree + 1):
            bands[j - i] += np.bincount(first + i, weighted * values[:, j], size)
    bands[0] += 1e-12 * bands[0].max()  # Keeps a piece that lies wholly in a gap at the mean.
    coefficients = mean + linalg.cho_solve_banded((linalg.cholesky_banded(bands, lower=True), True), right)
    return TrendFit(
        knots, coefficients, degree, float(boxes.counts @ (boxes.means - design @ coefficients) ** 2)
    )
