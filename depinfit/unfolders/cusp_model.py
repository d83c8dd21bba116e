"""The flexible cusp that the unfolders fit, and its folding in closed form. Lags are in samples.

With D(w) = Δ(0) − Δ(w), the model is D′(w) = (a₀ + a₁x + a₂x²) e⁻ˣ, where x = w/length and `length` is
the correlation length read off the data. It is linear in the a's, so only the rounding δ = τv is searched
for, and it decays as a correlator does, which stops its curvature from trading off against δ.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from depinfit.core.arrays import Floats
from depinfit.core.response_model import ResponseModel
from depinfit.theory.folding import fold_with_kernel

Kernel = tuple[Floats, Floats]
"""Shifts and their weights: the distribution of v |t − t′| for two times drawn from R."""
Rounding = float | Kernel | ResponseModel
"""The width δ of an exponential response, or any other response."""


@cache
def _lowering(terms: int) -> tuple[Floats, Floats, Floats]:
    lower = np.diag(np.arange(1.0, terms), -1)
    return np.eye(terms), lower, lower @ lower


@dataclass(frozen=True)
class CuspModel:
    """Each method gives one row for each of up to three terms, so that coefficients @ rows is a curve."""

    length: float
    terms: int = 3

    def sharp(self, w: Floats) -> Floats:
        """D(w)."""
        order = np.arange(1, self.terms + 1).reshape(-1, *[1] * np.ndim(w))
        return np.asarray(self.length * special.gamma(order) * special.gammainc(order, w / self.length))

    def _outer(self, rounding: complex) -> tuple[Floats, Floats]:
        """g − δ²g″ = D′ has a solution within the model: its coefficients, and those of its derivative."""
        # The derivative is (S − 1)/length, where S lowers the power of x. Sums of its powers end after the
        # third.
        one, lower, twice = _lowering(self.terms)
        square = (rounding / self.length) ** 2
        first, second = 1 / (1 - square), -2 * square / (1 - square) ** 2
        third = square * (1 + 3 * square) / (1 - square) ** 3
        outer = first * one + second * lower + third * twice
        return outer, (-first * one + (first - second) * lower + (second - third) * twice) / self.length

    def folded(self, w: Floats, rounding: Rounding, sharp: Floats | None = None) -> Floats:
        """D_v(w) = Δ_v(0) − Δ_v(w). `sharp` is D(w), for a caller that has it."""
        if isinstance(rounding, tuple):
            return fold_with_kernel(self.sharp, w, *rounding) - self.gap(rounding)[:, None]
        sharp = self.sharp(w) if sharp is None else sharp
        if not isinstance(rounding, ResponseModel):
            return self._folded_once(w, rounding, sharp) if rounding else sharp
        parts = zip(*rounding.exponentials(), strict=True)
        return np.asarray(
            np.sum([weight * self._folded_once(w, time, sharp) for weight, time in parts], axis=0).real
        )

    def _folded_once(self, w: Floats, rounding: complex, sharp: Floats) -> Floats:
        outer, _ = self._outer(rounding)
        return np.asarray(outer @ sharp + outer[:, :1] * rounding * np.expm1(-w / rounding))

    def gap(self, rounding: Rounding | complex) -> Floats:
        """Δ(0) − Δ_v(0)."""
        if isinstance(rounding, tuple):
            return self.sharp(rounding[0]) @ rounding[1]
        if isinstance(rounding, ResponseModel):
            parts = zip(*rounding.exponentials(), strict=True)
            return np.asarray(np.sum([weight * self.gap(time) for weight, time in parts], axis=0).real)
        outer, outer_derivative = self._outer(rounding)
        return np.asarray(rounding * outer[:, 0] + rounding**2 * outer_derivative[:, 0])

    def correction(self, w: Floats, rounding: Rounding) -> Floats:
        """Δ(w) − Δ_v(w)."""
        return self.gap(rounding)[:, None] + self.folded(w, rounding) - self.sharp(w)
