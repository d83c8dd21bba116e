"""Which theoretical shapes the unfolded Δ is compatible with."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize, special

from depinfit.core.arrays import Floats
from depinfit.core.quantity import Quantity, jackknife_covariance
from depinfit.core.summary import Summarised, Summary
from depinfit.numerics.profile import interpolate_rows
from depinfit.theory.shapes import SHAPES
from depinfit.unfolders.unfolding import Unfolding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVEL = 0.01
"""A true shape is rejected at most this often."""
# Hotelling's law assumes Gaussian blocks. Ours are heavy-tailed, which makes its p-values too small.
_CAUTION = 10.0
_FEWEST_LENGTHS = 100


@dataclass(frozen=True)
class ShapeFit:
    """Δ(w) ≈ `offset` + `height` × shape(w/`length`), and the probability of a misfit at least as large."""

    p_value: float
    height: float
    length: float
    offset: float


@dataclass(frozen=True, eq=False, repr=False)
class ShapeTest(Summarised):
    """The `ratio` A = Δ(0) Δ″(0⁺)/Δ′(0⁺)², and a fit of each shape. Without `fits`, `reason` says why."""

    unfolding: Unfolding
    ratio: Quantity | None
    fits: Mapping[str, ShapeFit]
    reason: str = ""
    level: float = LEVEL

    @property
    def compatible(self) -> list[str]:
        """The shapes that are not rejected."""
        return [name for name in SHAPES if name not in self.fits or self.fits[name].p_value >= self.level]

    def verdict(self) -> str:
        if not self.fits:
            return f"no verdict: {self.reason}"
        return (
            f"{', '.join(self.compatible) or 'none of the four'} (not rejected at the {self.level:.0%} level)"
        )

    def summary(self) -> Summary:
        rows = [("A", str(self.ratio or "none")), ("compatible", self.verdict())]
        return Summary(
            "Shape of Δ", rows + [(name, f"p = {fit.p_value:.2g}") for name, fit in self.fits.items()]
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the rescaled Δ with each shape, and the residuals below."""
        from depinfit.report.shape import plot_shapes

        return plot_shapes(self, ax)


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
    return Quantity.from_rows(ratio, "", math.hypot(height, np.nan_to_num(fitted(0.6)[0] - ratio[0])))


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
        min(1.0, _CAUTION * float(tail)),
        height,
        length,
        float(rows[0, 0] - height * SHAPES[name](w[0] / length)),
    )


def compare_shapes(unfolding: Unfolding) -> ShapeTest:
    """Test Δ against the exponential, DPM, 1-loop and ABBM shapes, each with a free height and length."""
    if unfolding.slope is None:
        return ShapeTest(unfolding, None, {}, "there is no cusp")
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
