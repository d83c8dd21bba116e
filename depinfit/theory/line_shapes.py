"""The shapes of Δ for lines and a wall, which only simulation gives. See `synthetic/line_shapes.py`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class SimulatedShape:
    r"""A shape of Δ that was fitted to simulations, at unit height and slope. Call it on the lags x = w/ρ.

    .. math::

        y(x) = \exp\left[-x - x^2 P\left(\frac{x}{x + 2}\right)\right]

    Attributes
    ----------
    coefficients : tuple of float
        Those of the polynomial P, from the constant on.
    errors : tuple of tuple of float
        Each is an independent change of the coefficients by one standard error.

    Examples
    --------
    >>> from depinfit import theory
    >>> [round(float(theory.short_range_line_shape(x)), 1) for x in (0, 1)]
    [1.0, 0.3]
    """

    coefficients: tuple[float, ...]
    errors: tuple[tuple[float, ...], ...] = ()

    def __call__(self, x: ArrayLike) -> NDArray[np.float64]:
        """Δ(w)/Δ(0).

        Parameters
        ----------
        x : array_like
            The lag w/ρ, without a unit, where `ρ = Δ(0)/|Δ′(0⁺)|`.
        """
        size = np.minimum(np.abs(np.asarray(x, dtype=float)), 1e3)
        bend = np.polynomial.polynomial.polyval(size / (size + 2), self.coefficients)
        return np.asarray(np.exp(-size - size**2 * bend))

    @property
    def ratio(self) -> float:
        """A = Δ(0) Δ″(0⁺)/Δ′(0⁺)²."""
        return 1 - 2 * self.coefficients[0]

    def deviations(self, x: ArrayLike) -> NDArray[np.float64]:
        """The change of the shape under each of `errors`, one a row.

        Parameters
        ----------
        x : array_like
            The lag w/ρ, without a unit, where `ρ = Δ(0)/|Δ′(0⁺)|`.
        """
        varied = [replace(self, coefficients=tuple(np.add(self.coefficients, each))) for each in self.errors]
        return np.array([other(x) - self(x) for other in varied])


short_range_line_shape = SimulatedShape(
    (0.12505, 0.04526, 0.0534),
    ((0.00826, -0.03595, 0.04394), (0.0, 0.01163, -0.02478), (0.0, 0.0, 0.01057), (0.0282, -0.01588, 0.0198)),
)
long_range_line_shape = SimulatedShape(
    (0.16008, 0.01777, 0.05842),
    ((0.02284, -0.1053, 0.13968), (0.0, 0.03206, -0.06621), (0.0, 0.0, 0.03224), (0.0149, -0.0177, 0.03157)),
)
short_range_wall_shape = SimulatedShape(
    (0.16413, -0.06813, 0.26422),
    (
        (0.02779, -0.12597, 0.16207),
        (0.0, 0.04298, -0.09209),
        (0.0, 0.0, 0.04091),
        (0.01565, -0.0678, 0.11943),
    ),
)
