r"""The ABBM model, whose force is a random walk.

.. math::

    \dot u = m^2 (w - u) + F(u), \qquad \tfrac12 \langle [F(u) - F(0)]^2 \rangle = |u|

This fixes the units of length, time and force: the friction and the strength of the disorder are 1.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from depinfit.theory.domain import Array, on_positive, require_positive


def response(t: ArrayLike, m2: float) -> Array:
    """The mean response to a kick, whose time is τ = 1/m².

    .. math::

        R(t) = m^2 e^{-m^2 t}

    Parameters
    ----------
    t : array_like
        The time since the kick.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    numpy.ndarray
        R, per time. It is 0 before the kick.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> abbm.response([-1, 0, 2], m2=0.5).round(3).tolist()
    [0.0, 0.5, 0.184]
    """
    require_positive(m2=m2)
    times = np.asarray(t, dtype=float)
    return np.asarray(np.where(times < 0, 0.0, m2 * np.exp(-m2 * np.abs(times))))


def velocity_pdf(udot: ArrayLike, v: float, m2: float) -> Array:
    r"""The density of the velocity at a constant drive, sampled evenly in time.

    .. math::

        P(\dot u) = \frac{m^2 (m^2 \dot u)^{v m^2 - 1}}{\Gamma(v m^2)} \, e^{-m^2 \dot u}

    Parameters
    ----------
    udot : array_like
        The velocity u̇, in length per time.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    numpy.ndarray
        P, per velocity.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> abbm.velocity_pdf([1, 2], v=1, m2=1).round(3).tolist()
    [0.368, 0.135]
    """
    require_positive(v=v, m2=m2)
    return on_positive(
        udot, lambda x: m2 * np.exp((v * m2 - 1) * np.log(m2 * x) - m2 * x - special.gammaln(v * m2))
    )


def velocity_moment(n: float, v: float, m2: float) -> float:
    r"""A moment of the velocity at a constant drive.

    .. math::

        \langle \dot u^n \rangle = \frac{\Gamma(v m^2 + n)}{m^{2n} \, \Gamma(v m^2)}

    Parameters
    ----------
    n : float
        The order.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    float
        ⟨u̇ⁿ⟩, a velocity to the power n.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> round(abbm.velocity_moment(1, v=0.3, m2=0.5), 6)
    0.3
    """
    require_positive(v=v, m2=m2)
    return float(special.poch(v * m2, n) / m2**n)


def size_pdf(size: ArrayLike, kick: float, m2: float) -> Array:
    r"""The density of the size of the avalanche after a kick from rest.

    .. math::

        P(S) = \frac{m^2 \delta w}{2 \sqrt\pi \, S^{3/2}} \exp\left[-\frac{m^4 (S - \delta w)^2}{4 S}\right]

    Its cutoff is exp(−S/(4S_m)), with S_m = 1/m⁴.

    Parameters
    ----------
    size : array_like
        S, a length.
    kick : float
        δw, the sudden advance of the drive, a length.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    numpy.ndarray
        P, per length.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> abbm.size_pdf([1, 4], kick=1, m2=1).round(3).tolist()
    [0.282, 0.02]
    """
    require_positive(kick=kick, m2=m2)
    scale = m2 * kick / (2 * math.sqrt(math.pi))
    return on_positive(
        size, lambda s: scale * np.exp(-(m2**2) * (s - kick) * (1 - kick / s) / 4 - 1.5 * np.log(s))
    )


def size_moment(n: float, kick: float, m2: float) -> float:
    r"""A moment of the size of the avalanche after a kick from rest.

    .. math::

        \langle S^n \rangle = \delta w^n \sqrt{2z/\pi} \, e^z K_{n - 1/2}(z), \qquad z = m^4 \delta w / 2

    In particular ⟨S⟩ = δw, and ⟨S²⟩/(2⟨S⟩) = 1/m⁴ + δw/2.

    Parameters
    ----------
    n : float
        The order.
    kick : float
        δw, the sudden advance of the drive, a length.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    float
        ⟨Sⁿ⟩, a length to the power n.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> round(abbm.size_moment(2, kick=0.1, m2=0.5) / (2 * 0.1), 6)
    4.05
    """
    require_positive(kick=kick, m2=m2)
    z = m2**2 * kick / 2
    return float(kick**n * math.sqrt(2 * z / math.pi) * special.kve(n - 0.5, z))


def _running(t: Array, kick: float, m2: float) -> Array:
    """−ln of the probability that the avalanche has ended by `t`."""
    return np.asarray(kick * m2**2 * np.exp(-m2 * t) / -np.expm1(-m2 * t))


def duration_pdf(duration: ArrayLike, kick: float, m2: float) -> Array:
    r"""The density of the duration of the avalanche after a kick from rest.

    .. math::

        P(T) = \frac{\delta w \, m^6}{[2 \sinh(m^2 T/2)]^2} \exp\left[-\frac{\delta w \, m^4}{e^{m^2 T} -
        1}\right]

    Parameters
    ----------
    duration : array_like
        T, a time.
    kick : float
        δw, the sudden advance of the drive, a length.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    numpy.ndarray
        P, per time.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> round(float(abbm.duration_pdf(1, kick=1, m2=1)), 2)
    0.51
    """
    require_positive(kick=kick, m2=m2)
    return on_positive(
        duration,
        lambda t: kick * m2**3 * np.exp(-_running(t, kick, m2) - m2 * t - 2 * np.log(-np.expm1(-m2 * t))),
    )


def duration_cdf(duration: ArrayLike, kick: float, m2: float) -> Array:
    r"""The probability that the avalanche after a kick from rest has ended by the time T.

    .. math::

        \int_0^T P = \exp\left[-\frac{\delta w \, m^4}{e^{m^2 T} - 1}\right]

    Parameters
    ----------
    duration : array_like
        T, a time.
    kick : float
        δw, the sudden advance of the drive, a length.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    numpy.ndarray
        The probability.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> abbm.duration_cdf([0, 1, 20], kick=1, m2=1).round(3).tolist()
    [0.0, 0.559, 1.0]
    """
    require_positive(kick=kick, m2=m2)
    return on_positive(duration, lambda t: np.exp(-_running(t, kick, m2)), at_infinity=1.0)


def duration_moment(n: int, kick: float, m2: float) -> float:
    r"""A moment of the duration at any kick, by quadrature.

    .. math::

        \langle T^n \rangle = m^{-2n} \int_0^\infty dX \, e^{-X} \ln^n(1 + \delta w \, m^4 / X)

    Parameters
    ----------
    n : int
        The order, 1 or more.
    kick : float
        δw, the sudden advance of the drive, a length.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    float
        ⟨Tⁿ⟩, a time to the power n.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> round(abbm.duration_moment(1, kick=0.001, m2=1), 4)
    0.0073
    """
    require_positive(n=n, kick=kick, m2=m2)
    log_kick = math.log(kick * m2**2)
    edges = np.linspace(min(log_kick, 0) - 50 - 3 * n, 5, 12)

    def integrand(log_x: float) -> float:
        return float(np.logaddexp(0, log_kick - log_x) ** n * math.exp(log_x - math.exp(log_x)))

    from scipy import integrate

    return integrate.quad(integrand, edges[0], edges[-1], points=edges[1:-1], epsabs=0, limit=200)[0] / m2**n


def duration_moment_small_kick(n: int, kick: float, m2: float) -> float:
    r"""A moment of the duration, to first order in the kick.

    .. math::

        \langle T \rangle = \delta w \, m^2 [1 - \gamma_E - \ln(m^4 \delta w)], \qquad \langle T^n \rangle =
        n! \, \zeta(n) \, \delta w \, m^{4 - 2n} \quad (n > 1)

    Parameters
    ----------
    n : int
        The order, 1 or more.
    kick : float
        δw, the sudden advance of the drive, a length far below 1/m⁴.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    float
        ⟨Tⁿ⟩, a time to the power n.

    Examples
    --------
    >>> from depinfit.theory import abbm
    >>> round(abbm.duration_moment_small_kick(1, kick=0.001, m2=1), 4)
    0.0073
    """
    require_positive(n=n, kick=kick, m2=m2)
    if n == 1:
        return kick * m2 * (1 - np.euler_gamma - math.log(m2**2 * kick))
    return float(math.factorial(n) * special.zeta(n) * kick * m2 ** (2 - n))
