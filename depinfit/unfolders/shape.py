"""Which theoretical shapes the unfolded Δ is compatible with."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize, special

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_covariance
from depinfit.core.quantity import Quantity
from depinfit.numerics.profile import interpolate_rows
from depinfit.results.shape import ShapeFit, ShapeTest
from depinfit.results.unfolding import Unfolding
from depinfit.theory.shapes import SHAPES

if TYPE_CHECKING:
    pass

_FEWEST_LENGTHS = 100


def _ratio(unfolding: Unfolding, w: Floats, rows: Floats) -> Quantity | None:
    """A = 1 + (ln Δ)″/(ln Δ)′² at 0, from a cubic in ln Δ, which is nearly straight for every shape."""
    if unfolding.rho is None or unfolding.delta0 is None:
        return None

    def fitted(reach: float) -> Floats:
        x = np.linspace(0, 1, 40)
        curves = interpolate_rows(w, rows, x * min(reach * rho, w[-1]))
        if not np.all(curves > 0):
            return np.full(len(rows), np.nan)
        _, first, second, _ = np.polynomial.polynomial.polyfit(x, np.log(curves).T, 3)
        return np.asarray(1 + 2 * second / np.minimum(first, -1e-6) ** 2)

    rho = min(unfolding.rho.value, 2 * unfolding.correlators.profile.length * unfolding.correlators.record.dw)
    ratio = fitted(0.8)
    if not np.all(np.abs(ratio) < 10):
        return None  # The curve does not fall steadily from 0.
    # A is proportional to Δ(0), and the cubic is only an approximation.
    height = ratio[0] * unfolding.delta0.systematic / unfolding.delta0.value
    contributions = {"height": height, "fit": float(np.nan_to_num(fitted(0.6)[0] - ratio[0]))}
    return unfolding.correlators.record.quantity(ratio, "", contributions)


def _fit_shape(name: str, w: Floats, rows: Floats, length: float) -> ShapeFit:
    """Generalised least squares on the falls between lags, which the overall level does not enter."""
    falls, n_blocks = np.diff(rows), len(rows) - 1
    scale = float(np.abs(falls[0]).max())
    whiten = np.linalg.inv(
        np.linalg.cholesky(jackknife_covariance(falls / scale) + 1e-14 * np.eye(len(w) - 1))
    )
    data = whiten @ falls[0] / scale

    def misfit(log_length: float) -> tuple[float, float]:
        model = whiten @ np.diff(SHAPES[name](w / (length * math.exp(log_length))))
        height = max(float(model @ data / max(model @ model, 1e-300)), 0.0)
        return float(np.sum((data - height * model) ** 2)), height * scale

    best, parameters = 0.0, 1
    if name != "abbm":
        start = min(np.linspace(-2, 6, 17), key=lambda point: misfit(point)[0])
        found = optimize.minimize_scalar(
            lambda point: misfit(point)[0], bounds=(start - 0.5, start + 0.5), method="bounded"
        )
        best, parameters = float(found.x), 2
    (square, height), length = misfit(best), length * math.exp(best)
    # The covariance is itself estimated from the blocks, so the misfit follows Hotelling's T², not χ².
    freedom = len(w) - 1 - parameters
    tail = special.fdtrc(
        freedom, n_blocks - freedom, square * (n_blocks - freedom) / (freedom * (n_blocks - 1))
    )
    return ShapeFit(
        float(tail),
        height,
        length,
        float(rows[0, 0] - height * SHAPES[name](w[0] / length)),
    )


def compare_shapes(unfolding: Unfolding) -> ShapeTest:
    """Test Δ against the exponential, DPM, 1-loop and ABBM shapes, each with a free height and length."""
    if unfolding.slope is None:
        return ShapeTest(unfolding, None, {}, unfolding.missing["slope"], candidates=())
    correlators = unfolding.correlators
    profile, dw = correlators.profile, correlators.record.dw
    ratio = _ratio(unfolding, unfolding.w, unfolding.delta_rows)
    length = profile.length if profile.scales.decay else profile.n_valid / (4 * _FEWEST_LENGTHS)
    if profile.n_valid < _FEWEST_LENGTHS * length:
        return ShapeTest(
            unfolding, ratio, {}, f"the record spans under {_FEWEST_LENGTHS} correlation lengths"
        )
    # Inside the boundary layer, the curve depends on the model of the response.
    first = max(
        4 * (unfolding.rounding.value if unfolding.rounding else 2 * dw),
        0.05 * length * dw,
        profile.scales.start * dw,
    )
    last = min(4 * length * dw, unfolding.w[-1])
    wanted = first + (last - first) * np.linspace(0, 1, min(9, 4 + correlators.n_blocks // 12)) ** 2
    nodes = np.unique(np.minimum(np.searchsorted(unfolding.w, wanted), len(unfolding.w) - 1))
    if last < 2 * first or len(nodes) < 4:
        return ShapeTest(unfolding, ratio, {}, "too few lags lie outside the boundary layer")
    w, rows = unfolding.w[nodes], unfolding.delta_rows[:, nodes]
    return ShapeTest(unfolding, ratio, {name: _fit_shape(name, w, rows, length * dw) for name in SHAPES})
