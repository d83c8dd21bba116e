"""Any of Δ_v, Δ_u̇ and Δ_F from any other.

    Δ_F = Δ_v + η² Δ_u̇        m⁴ Δ_u̇ = −v² Δ_v″

Each curve is given at rising lags `w` from 0, and must have decayed by the last one.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from depinfit.theory.domain import Array, require_positive


def _curve(w: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    lags, curve = np.asarray(w, dtype=float), np.asarray(values, dtype=float)
    if (
        lags.ndim != 1
        or lags.shape != curve.shape
        or len(lags) < 4
        or lags[0] != 0
        or not np.all(np.diff(lags) > 0)
    ):
        raise ValueError("A correlator needs one value at each of four or more lags w, which rise from 0.")
    return lags, curve


def delta_udot_from_delta_v(w: ArrayLike, delta_v: ArrayLike, *, v: float, m2: float) -> Array:
    """Δ_u̇ = −(v/m²)² Δ_v″. Two derivatives amplify any noise."""
    require_positive(v=v, m2=m2)
    lags, curve = _curve(w, delta_v)
    return np.asarray(
        -((v / m2) ** 2) * CubicSpline(lags, curve, bc_type=((1, np.array(0.0)), "not-a-knot"))(lags, 2)
    )


def delta_v_from_delta_udot(w: ArrayLike, delta_udot: ArrayLike, *, v: float, m2: float) -> Array:
    """Two integrals, which start from Δ_v = Δ_v′ = 0 at the last lag."""
    require_positive(v=v, m2=m2)
    lags, curve = _curve(w, delta_udot)
    twice = CubicSpline(lags, curve).antiderivative(2)
    return np.asarray(
        -((m2 / v) ** 2) * (twice(lags) - twice(lags[-1]) - twice(lags[-1], 1) * (lags - lags[-1]))
    )


def delta_f_from_delta_v(
    w: ArrayLike, delta_v: ArrayLike, *, v: float, m2: float, friction: float = 1.0
) -> Array:
    """Δ_F = Δ_v − (ηv/m²)² Δ_v″."""
    return np.asarray(np.add(delta_v, friction**2 * delta_udot_from_delta_v(w, delta_v, v=v, m2=m2)))


def delta_v_from_delta_f(
    w: ArrayLike, delta_f: ArrayLike, *, v: float, m2: float, friction: float = 1.0
) -> Array:
    """Δ_F folded with exp(−|w|/a)/(2a), a = ηv/m². Unlike the series in derivatives, this is stable."""
    require_positive(v=v, m2=m2, friction=friction)
    lags, curve = _curve(w, delta_f)
    steps = np.diff(lags) * m2 / (friction * v)
    decay, mean = np.exp(-steps), -np.expm1(-steps) / steps
    # One-sided exponential means, exact for a curve that is linear between its points.
    right, left = np.zeros((2, len(lags)))
    for i in reversed(range(len(steps))):
        right[i] = decay[i] * right[i + 1] + (1 - mean[i]) * curve[i] + (mean[i] - decay[i]) * curve[i + 1]
    left[0] = right[0]
    for i in range(len(steps)):
        left[i + 1] = decay[i] * left[i] + (1 - mean[i]) * curve[i + 1] + (mean[i] - decay[i]) * curve[i]
    return np.asarray((left + right) / 2)


def delta_f_from_delta_udot(
    w: ArrayLike, delta_udot: ArrayLike, *, v: float, m2: float, friction: float = 1.0
) -> Array:
    """Δ_F = Δ_v + η² Δ_u̇, with Δ_v from two integrals."""
    delta_v = delta_v_from_delta_udot(w, delta_udot, v=v, m2=m2)
    return np.asarray(delta_v + friction**2 * np.asarray(delta_udot))


def delta_udot_from_delta_f(
    w: ArrayLike, delta_f: ArrayLike, *, v: float, m2: float, friction: float = 1.0
) -> Array:
    """Δ_u̇ = (Δ_F − Δ_v)/η², with Δ_v from folding."""
    delta_v = delta_v_from_delta_f(w, delta_f, v=v, m2=m2, friction=friction)
    return np.asarray(np.subtract(delta_f, delta_v) / friction**2)
