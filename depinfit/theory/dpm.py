r"""The discretized particle model: independent unit Gaussian forces at the integers.

Lengths are in steps of that grid, forces in their standard deviation, and the friction is 1. The forms hold
for m² ≪ 1, and need m² < 1. They are built on the leading order of the critical force,

.. math::

    f_c^0 = \sqrt{2 \ln m^{-2}}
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
    r"""The correlation length ρ_m, which is also the avalanche scale S_m.

    .. math::

        \rho_m = \frac{1}{m^2 \sqrt{2 \ln m^{-2}}}

    The `rho` of a result is `Δ(0)/|Δ′(0⁺)|`, which is (π²/6) ρ_m here.

    Parameters
    ----------
    m2 : array_like
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        ρ_m, a length.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> dpm.rho([0.01, 0.001]).round().tolist()
    [33.0, 269.0]
    """
    return np.asarray(1 / (np.asarray(m2, dtype=float) * _leading_force(m2)))


def tau(m2: ArrayLike) -> Array:
    r"""The response time at a slow drive.

    .. math::

        \tau_m = \frac{1}{2 m^2 \ln m^{-2}}

    Parameters
    ----------
    m2 : array_like
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        τ_m, a time.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> dpm.tau([0.01, 0.001]).round(1).tolist()
    [10.9, 72.4]
    """
    return np.asarray(rho(m2) / _leading_force(m2))


def critical_force(m2: ArrayLike) -> Array:
    r"""The critical force, by quadrature.

    .. math::

        f_c = \int_0^{m^{-2}} da \, e^{-a} \sqrt{2 \ln \frac{1}{m^2 a}}

    Parameters
    ----------
    m2 : array_like
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        f_c, a force.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> round(float(dpm.critical_force(0.01)), 1)
    3.2
    """
    force, weights = _blocking_forces(m2)
    return np.asarray(np.sum(force * weights, axis=-1))


def critical_force_series(m2: ArrayLike, order: int = 3) -> Array:
    r"""The critical force, as a series for a soft spring.

    .. math::

        f_c = f_c^0 \left[1 + \frac{\gamma_E}{(f_c^0)^2} - \frac{\gamma_E^2/2 + \pi^2/12}{(f_c^0)^4} +
        \ldots\right], \qquad f_c^0 = \sqrt{2 \ln m^{-2}}

    Parameters
    ----------
    m2 : array_like
        m², the stiffness of the spring, between 0 and 1.
    order : int, default 3
        The last power of 1/(f_c⁰)² to keep, from 0 to 3.

    Returns
    -------
    numpy.ndarray
        f_c, a force.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> [round(float(dpm.critical_force_series(0.01, order)), 2) for order in (0, 3)]
    [3.03, 3.2]
    """
    if order not in range(len(_SERIES)):
        raise ValueError(f"order is {order!r}, but the series is known from order 0 to 3.")
    leading = _leading_force(m2)
    return np.asarray(leading * np.polynomial.polynomial.polyval(leading**-2, _SERIES[: order + 1]))


def delta(w: ArrayLike, m2: float) -> Array:
    r"""The correlator of the force at zero speed.

    .. math::

        \Delta(w) = m^4 \rho_m^2 \left[\mathrm{Li}_2(e^{-s}) - s \ln(1 - e^{-s})\right], \qquad s = |w| /
        \rho_m

    Parameters
    ----------
    w : array_like
        The lag, a length.
    m2 : float
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        Δ, a force squared.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> dpm.delta([0, 50], m2=0.01).round(2).tolist()
    [0.18, 0.07]
    """
    length = math.pi**2 / 6 * rho(m2)
    return np.asarray(m2**2 * rho(m2) * length * dpm_shape(np.asarray(w, dtype=float) / length))


def response(t: ArrayLike, m2: float) -> Array:
    r"""The mean response to a kick, at a slow drive.

    .. math::

        R(t) = e^{-t/\tau_m} / \tau_m

    Parameters
    ----------
    t : array_like
        The time since the kick.
    m2 : float
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        R, per time. It is 0 before the kick.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> dpm.response([-1, 0, 10], m2=0.01).round(3).tolist()
    [0.0, 0.092, 0.037]
    """
    times = np.asarray(t, dtype=float)
    return np.asarray(np.where(times < 0, 0.0, np.exp(-np.abs(times) / tau(m2)) / tau(m2)))


def response_time(v: ArrayLike, m2: float) -> Array:
    r"""The mean time of the response at a finite speed, which ends at the free time 1/m².

    .. math::

        \frac{1}{\langle t \rangle_v} = \max\left(\frac{f_c^0 - v}{\rho_m}, \; m^2\right)

    Parameters
    ----------
    v : array_like
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        The time, which is τ_m at v = 0.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> dpm.response_time([0, 1, 5], m2=0.01).round(1).tolist()
    [10.9, 16.2, 100.0]
    """
    return np.asarray(1 / np.maximum((_leading_force(m2) - np.asarray(v, dtype=float)) / rho(m2), m2))


def size_pdf(size: ArrayLike, kick: float, m2: float) -> Array:
    r"""The probability of each size of the avalanche after a small kick from rest.

    .. math::

        P(S) = 4 \, \delta w \sinh^2\left(\frac{1}{2 \rho_m}\right) e^{-S/\rho_m}

    Most kicks move nothing, so P sums to less than 1, and ⟨S⟩ = δw.

    Parameters
    ----------
    size : array_like
        S = 1, 2, …, in steps of the grid.
    kick : float
        δw, the sudden advance of the drive, a length.
    m2 : float
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        P, for each kick.

    Examples
    --------
    >>> import numpy as np
    >>> from depinfit.theory import dpm
    >>> sizes = np.arange(1, 2000)
    >>> round(float(sizes @ dpm.size_pdf(sizes, kick=0.1, m2=0.01)), 6)
    0.1
    """
    require_positive(kick=kick)
    length = rho(m2)
    return on_positive(size, lambda s: 4 * kick * np.sinh(0.5 / length) ** 2 * np.exp(-s / length))


def duration_pdf(duration: ArrayLike, kick: float, m2: float) -> Array:
    r"""The density of the duration after a small kick from rest, for avalanches that all move at f_c⁰.

    .. math::

        P(T) = \frac{\delta w}{\rho_m \tau_m} \, e^{-T/\tau_m}

    Most kicks move nothing, so P integrates to δw/ρ_m.

    Parameters
    ----------
    duration : array_like
        T, a time.
    kick : float
        δw, the sudden advance of the drive, a length.
    m2 : float
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        P, per time.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> round(float(dpm.duration_pdf(10, kick=1, m2=0.01)), 4)
    0.0011
    """
    require_positive(kick=kick)
    return on_positive(duration, lambda t: kick / rho(m2) * response(t, m2))


def velocity_pdf(udot: ArrayLike, v: float, m2: float) -> Array:
    r"""The density of the velocity of the moving particle, sampled in time, for F constant between integers.

    .. math::

        P(\dot u) = \frac{v}{\dot u} \langle P_F(f - \dot u) \rangle_f

    P_F is the unit Gaussian, and the mean is over the forces f that block the particle, as in
    `critical_force`.

    Parameters
    ----------
    udot : array_like
        The velocity u̇, in length per time.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        P, per velocity. It leaves out the time at rest.

    Examples
    --------
    >>> from depinfit.theory import dpm
    >>> round(float(dpm.velocity_pdf(3, v=0.1, m2=0.01)), 3)
    0.012
    """
    require_positive(v=v)
    force, weights = _blocking_forces(m2)
    return on_positive(
        udot, lambda x: v / x * (np.exp(-((x[:, None] - force) ** 2) / 2) @ weights) / math.sqrt(2 * math.pi)
    )
