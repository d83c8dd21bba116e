"""The discretized particle model: independent unit Gaussian forces at the integers. The friction is 1.

`m2` is m², `v` the speed of the drive, and `kick` its sudden advance δw from rest. The forms hold for
m² ≪ 1, and need m² < 1.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from depinfit.theory.domain import Array, on_positive, require_positive
from depinfit.theory.shapes import dpm_shape

_GAMMA = np.euler_gamma
_SERIES = (
    1.0,
    _GAMMA,
    -(_GAMMA**2 / 2 + math.pi**2 / 12),
    (2 * _GAMMA**3 + _GAMMA * math.pi**2 + 4 * float(special.zeta(3))) / 4,
)


def _leading_force(m2: ArrayLike) -> Array:
    stiffness = np.asarray(m2, dtype=float)
    if not np.all((stiffness > 0) & (stiffness < 1)):
        raise ValueError(f"m2 is {m2!r}, but the theory of the DPM needs 0 < m2 < 1.")
    return np.asarray(np.sqrt(-2 * np.log(stiffness)))


def _blocking_forces(m2: ArrayLike) -> tuple[Array, Array]:
    """Nodes and weights, on a last axis, for a mean over f = √(2 ln(1/(m²a))) with a exponential."""
    leading = _leading_force(m2)[..., None]
    # Outside a = e⁻⁴⁰ … e⁴, the weight is below the rounding.
    low, high = np.sqrt(np.maximum(leading**2 - 8, 0)), np.sqrt(leading**2 + 80)
    nodes, weights = special.roots_legendre(256)
    force = low + (high - low) * (nodes + 1) / 2
    a = np.exp((leading**2 - force**2) / 2)
    return force, weights * (high - low) / 2 * force * a * np.exp(-a)


def rho(m2: ArrayLike) -> Array:
    """ρ_m = 1/(m² √(2 ln m⁻²)), which is also S_m."""
    return np.asarray(1 / (np.asarray(m2, dtype=float) * _leading_force(m2)))


def tau(m2: ArrayLike) -> Array:
    """τ_m = 1/(2m² ln m⁻²)."""
    return np.asarray(rho(m2) / _leading_force(m2))


def critical_force(m2: ArrayLike) -> Array:
    """f_c = ∫ da e⁻ᵃ √(2 ln(1/(m²a))), over 0 < a < m⁻²."""
    force, weights = _blocking_forces(m2)
    return np.asarray(np.sum(force * weights, axis=-1))


def critical_force_series(m2: ArrayLike, order: int = 3) -> Array:
    """f_c to `order` 0 to 3 in 1/(f_c⁰)², where f_c⁰ = √(2 ln m⁻²) is order 0."""
    if order not in range(len(_SERIES)):
        raise ValueError(f"order is {order!r}, but the series is known from order 0 to 3.")
    leading = _leading_force(m2)
    return np.asarray(leading * np.polynomial.polynomial.polyval(leading**-2, _SERIES[: order + 1]))


def delta(w: ArrayLike, m2: float) -> Array:
    """Δ(w) = m⁴ρ_m² [Li₂(e⁻ˢ) − s ln(1 − e⁻ˢ)], with s = |w|/ρ_m."""
    length = math.pi**2 / 6 * rho(m2)
    return np.asarray(m2**2 * rho(m2) * length * dpm_shape(np.asarray(w, dtype=float) / length))


def response(t: ArrayLike, m2: float) -> Array:
    """R(t) = exp(−t/τ_m)/τ_m."""
    times = np.asarray(t, dtype=float)
    return np.asarray(np.where(times < 0, 0.0, np.exp(-np.abs(times) / tau(m2)) / tau(m2)))


def response_time(v: ArrayLike, m2: float) -> Array:
    """⟨t⟩_v: ρ_m/(f_c⁰ − v) at slow drive, until that reaches the free time 1/m²."""
    return np.asarray(1 / np.maximum((_leading_force(m2) - np.asarray(v, dtype=float)) / rho(m2), m2))


def size_pdf(size: ArrayLike, kick: float, m2: float) -> Array:
    """P(S) = 4δw sinh²(1/(2ρ_m)) exp(−S/ρ_m) at S = 1, 2, …, so that ⟨S⟩ = δw. Most kicks move nothing."""
    require_positive(kick=kick)
    length = rho(m2)
    return on_positive(size, lambda s: 4 * kick * np.sinh(0.5 / length) ** 2 * np.exp(-s / length))


def duration_pdf(duration: ArrayLike, kick: float, m2: float) -> Array:
    """P(T) = δw exp(−T/τ_m)/(ρ_m τ_m), for avalanches that all move at f_c⁰."""
    require_positive(kick=kick)
    return on_positive(duration, lambda t: kick / rho(m2) * response(t, m2))


def velocity_pdf(udot: ArrayLike, v: float, m2: float) -> Array:
    """P(u̇) = (v/u̇) ⟨P_F(f − u̇)⟩ of the moving particle, sampled in time, for F constant between integers."""
    require_positive(v=v)
    force, weights = _blocking_forces(m2)
    return on_positive(
        udot, lambda x: v / x * (np.exp(-((x[:, None] - force) ** 2) / 2) @ weights) / math.sqrt(2 * math.pi)
    )
