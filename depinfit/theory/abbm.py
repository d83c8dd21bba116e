"""The ABBM model, whose force is a random walk with ½⟨[F(u) − F(0)]²⟩ = |u|. The friction is 1.

`m2` is m², `v` the speed of the drive, and `kick` its sudden advance δw from rest.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special

from depinfit.theory.domain import Array, on_positive, require_positive


def response(t: ArrayLike, m2: float) -> Array:
    """R(t) = m² exp(−m²t), so that τ = 1/m²."""
    require_positive(m2=m2)
    times = np.asarray(t, dtype=float)
    return np.asarray(np.where(times < 0, 0.0, m2 * np.exp(-m2 * np.abs(times))))


def velocity_pdf(udot: ArrayLike, v: float, m2: float) -> Array:
    """P(u̇) = m² (m²u̇)^(vm² − 1) exp(−m²u̇)/Γ(vm²), sampled evenly in time."""
    require_positive(v=v, m2=m2)
    return on_positive(
        udot, lambda x: m2 * np.exp((v * m2 - 1) * np.log(m2 * x) - m2 * x - special.gammaln(v * m2))
    )


def velocity_moment(n: float, v: float, m2: float) -> float:
    """⟨u̇ⁿ⟩."""
    require_positive(v=v, m2=m2)
    return float(special.poch(v * m2, n) / m2**n)


def size_pdf(size: ArrayLike, kick: float, m2: float) -> Array:
    """P(S) = m²δw exp[−m⁴(S − δw)²/(4S)]/(2√π S^(3/2)). Its cutoff is exp(−S/(4S_m)), with S_m = 1/m⁴."""
    require_positive(kick=kick, m2=m2)
    scale = m2 * kick / (2 * math.sqrt(math.pi))
    return on_positive(
        size, lambda s: scale * np.exp(-(m2**2) * (s - kick) * (1 - kick / s) / 4 - 1.5 * np.log(s))
    )


def size_moment(n: float, kick: float, m2: float) -> float:
    """⟨Sⁿ⟩. In particular ⟨S⟩ = δw, and ⟨S²⟩/(2⟨S⟩) = 1/m⁴ + δw/2."""
    require_positive(kick=kick, m2=m2)
    z = m2**2 * kick / 2
    return float(kick**n * math.sqrt(2 * z / math.pi) * special.kve(n - 0.5, z))


def _running(t: Array, kick: float, m2: float) -> Array:
    """−ln of the probability that the avalanche has ended by `t`."""
    return np.asarray(kick * m2**2 * np.exp(-m2 * t) / -np.expm1(-m2 * t))


def duration_pdf(duration: ArrayLike, kick: float, m2: float) -> Array:
    """P(T) = δw m⁶ exp[−δw m⁴/(e^(m²T) − 1)]/[2 sinh(m²T/2)]²."""
    require_positive(kick=kick, m2=m2)
    return on_positive(
        duration,
        lambda t: kick * m2**3 * np.exp(-_running(t, kick, m2) - m2 * t - 2 * np.log(-np.expm1(-m2 * t))),
    )


def duration_cdf(duration: ArrayLike, kick: float, m2: float) -> Array:
    """The probability of a duration below T: exp[−δw m⁴/(e^(m²T) − 1)]."""
    require_positive(kick=kick, m2=m2)
    return on_positive(duration, lambda t: np.exp(-_running(t, kick, m2)), at_infinity=1.0)


def duration_moment(n: int, kick: float, m2: float) -> float:
    """⟨Tⁿ⟩ at any kick, by quadrature: m²T is ln(1 + δw m⁴/X) with X exponential."""
    require_positive(n=n, kick=kick, m2=m2)
    log_kick = math.log(kick * m2**2)
    edges = np.linspace(min(log_kick, 0) - 50 - 3 * n, 5, 12)

    def integrand(log_x: float) -> float:
        return float(np.logaddexp(0, log_kick - log_x) ** n * math.exp(log_x - math.exp(log_x)))

    return integrate.quad(integrand, edges[0], edges[-1], points=edges[1:-1], epsabs=0, limit=200)[0] / m2**n


def duration_moment_small_kick(n: int, kick: float, m2: float) -> float:
    """⟨Tⁿ⟩ to first order in δw: δw m² [1 − γ − ln(m⁴δw)] for n = 1, and n! ζ(n) δw m^(4 − 2n) above."""
    require_positive(n=n, kick=kick, m2=m2)
    if n == 1:
        return kick * m2 * (1 - np.euler_gamma - math.log(m2**2 * kick))
    return float(math.factorial(n) * special.zeta(n) * kick * m2 ** (2 - n))
