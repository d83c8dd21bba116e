"""The 2-loop fixed point of the functional renormalization group for depinning, to first order in c = Xε.

    0 = (ε − 2ζ) Δ + ζ w Δ′ − ½ [(Δ − Δ(0))²]″ + (X/2) {[(Δ − Δ(0)) Δ′²]″ + Δ′(0⁺)² Δ″}

ε is the distance to the upper critical dimension, and X is 1 for short-range elasticity and 4 ln 2 for long.
Put Δ ∝ y + c g at unit height and slope, with y the 1-loop shape, and ζ = (ε/3)(1 + z c). Integrating once
from x to ∞ leaves, with J = ∫ₓ^∞ y,

    y [(y − 1) g/y]′ = 3z J + (3z − 2/3) x y + [(x y y′)′ + y′]/6

The right side must vanish at 0, which gives z = 1/(9 J(0)). Its slope must too, which gave the second term.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike, NDArray

from depinfit.theory.shapes import one_loop_shape

_END = 9.0
"""Beyond it, y is below the rounding of 1."""

_DEGREE = 48
"""Of the Chebyshev series and of the quadrature. Their functions are smooth, so both converge fast."""


def _series(function: Callable[[NDArray[np.float64]], NDArray[np.float64]]) -> Chebyshev:
    return Chebyshev.interpolate(function, _DEGREE, domain=[0, _END])


def _tail(x: NDArray[np.float64]) -> NDArray[np.float64]:
    nodes, weights = np.polynomial.legendre.leggauss(_DEGREE)
    return np.asarray(one_loop_shape(x[:, None] + _END * (nodes + 1) / 2) @ weights * _END / 2)


@cache
def _solution() -> tuple[float, Chebyshev]:
    """z, and g/y, which keeps its digits where y is small."""
    z = float(1 / (9 * _tail(np.zeros(1))[0]))
    log_slope = _series(lambda x: x / (one_loop_shape(x) - 1))

    def source(x: NDArray[np.float64]) -> NDArray[np.float64]:
        y, p = one_loop_shape(x), log_slope(x)
        two_loop = y * p + x * y * (2 * p**2 + log_slope.deriv()(x)) + p
        return np.asarray(3 * z * _tail(x) / y + (3 * z - 2 / 3) * x + two_loop / 6)

    integral = _series(source).integ(lbnd=0)
    return z, _series(lambda x: integral(x) / (one_loop_shape(x) - 1))


def two_loop_shape(x: ArrayLike, c: float) -> NDArray[np.float64]:
    r"""The 2-loop fixed point of the functional renormalization group, at unit height and slope.

    .. math::

        \Delta(w) / \Delta(0) = y(x) + c \, g(x)

    y is `one_loop_shape`, and g solves the fixed-point equation to first order in c.

    Parameters
    ----------
    x : array_like
        The lag w/ρ, without a unit, where `ρ = Δ(0)/|Δ′(0⁺)|`.
    c : float
        The weight of the correction, which is Xε in the expansion. That does not hold at the ε of a line, so
        fit c, and do not put in Xε.

    Returns
    -------
    numpy.ndarray
        Δ(w)/Δ(0).

    Examples
    --------
    >>> from depinfit import theory
    >>> [round(float(theory.two_loop_shape(1, c)), 2) for c in (0, 1)]
    [0.3, 0.32]
    """
    size = np.minimum(np.abs(np.asarray(x, dtype=float)), _END)
    relative = _solution()[1]
    return np.asarray(one_loop_shape(x) * (1 + c * (relative(size) - relative(0.0))))


def two_loop_ratio(c: float) -> float:
    r"""The ratio A of `two_loop_shape`.

    .. math::

        A = \frac{\Delta(0) \, \Delta''(0^+)}{\Delta'(0^+)^2} = \frac23 + 0.06924 \, c

    Parameters
    ----------
    c : float
        The weight of the 2-loop correction, without a unit.

    Returns
    -------
    float
        A, without a unit.

    Examples
    --------
    >>> from depinfit import theory
    >>> round(theory.two_loop_ratio(1), 3)
    0.736
    """
    return 2 / 3 + c * float(_solution()[1].deriv(2)(0.0))


def two_loop_zeta(epsilon: float, c: float) -> float:
    r"""The roughness exponent at depinning, to two loops.

    .. math::

        \zeta = \frac{\epsilon}{3} (1 + 0.14331 \, c)

    Parameters
    ----------
    epsilon : float
        ε, the distance to the upper critical dimension.
    c : float
        Xε, where X is 1 for short-range elasticity and 4 ln 2 for long.

    Returns
    -------
    float
        ζ, without a unit.

    Examples
    --------
    >>> from depinfit import theory
    >>> round(theory.two_loop_zeta(3, c=3), 2)
    1.43
    """
    return epsilon / 3 * (1 + _solution()[0] * c)
