r"""Any of Δ_v, Δ_u̇ and Δ_F from any other.

.. math::

    \Delta_F = \Delta_v + \eta^2 \Delta_{\dot u}, \qquad m^4 \Delta_{\dot u} = -v^2 \Delta_v''

Each curve is given at rising lags `w` from 0, and must have decayed by the last one. Any consistent units
will do.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate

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
    r"""The correlator of the velocity from that of the force. Two derivatives amplify any noise.

    .. math::

        \Delta_{\dot u} = -(v/m^2)^2 \, \Delta_v''

    Parameters
    ----------
    w : array_like
        Four or more lags, which are lengths and rise from 0.
    delta_v : array_like
        Δ_v at `w`, a force squared.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    numpy.ndarray
        Δ_u̇ at `w`, a velocity squared.

    Examples
    --------
    >>> import numpy as np
    >>> from depinfit.theory import relations
    >>> w = np.linspace(0, 10, 1001)
    >>> round(float(relations.delta_udot_from_delta_v(w, np.exp(-(w**2)), v=1, m2=1)[0]), 2)
    2.0
    """
    require_positive(v=v, m2=m2)
    lags, curve = _curve(w, delta_v)
    return np.asarray(
        -((v / m2) ** 2)
        * interpolate.CubicSpline(lags, curve, bc_type=((1, np.array(0.0)), "not-a-knot"))(lags, 2)
    )


def delta_v_from_delta_udot(w: ArrayLike, delta_udot: ArrayLike, *, v: float, m2: float) -> Array:
    r"""The correlator of the force from that of the velocity, by two integrals from the last lag W.

    .. math::

        \Delta_v(w) = -(m^2/v)^2 \int_w^W dw' \, (w' - w) \, \Delta_{\dot u}(w')

    Parameters
    ----------
    w : array_like
        Four or more lags, which are lengths and rise from 0.
    delta_udot : array_like
        Δ_u̇ at `w`, a velocity squared.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, in force per length.

    Returns
    -------
    numpy.ndarray
        Δ_v at `w`, a force squared.

    Examples
    --------
    >>> import numpy as np
    >>> from depinfit.theory import relations
    >>> w = np.linspace(0, 10, 1001)
    >>> delta_udot = (2 - 4 * w**2) * np.exp(-(w**2))
    >>> round(float(relations.delta_v_from_delta_udot(w, delta_udot, v=1, m2=1)[0]), 2)
    1.0
    """
    require_positive(v=v, m2=m2)
    lags, curve = _curve(w, delta_udot)
    twice = interpolate.CubicSpline(lags, curve).antiderivative(2)
    return np.asarray(
        -((m2 / v) ** 2) * (twice(lags) - twice(lags[-1]) - twice(lags[-1], 1) * (lags - lags[-1]))
    )


def delta_f_from_delta_v(
    w: ArrayLike, delta_v: ArrayLike, *, v: float, m2: float, friction: float = 1.0
) -> Array:
    r"""The correlator of the pinning force from that of the spring's force.

    .. math::

        \Delta_F = \Delta_v - (\eta v/m^2)^2 \, \Delta_v''

    Parameters
    ----------
    w : array_like
        Four or more lags, which are lengths and rise from 0.
    delta_v : array_like
        Δ_v at `w`, a force squared.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, in force per length.
    friction : float, default 1
        η, in force per speed.

    Returns
    -------
    numpy.ndarray
        Δ_F at `w`, a force squared.

    Examples
    --------
    >>> import numpy as np
    >>> from depinfit.theory import relations
    >>> w = np.linspace(0, 10, 1001)
    >>> round(float(relations.delta_f_from_delta_v(w, np.exp(-(w**2)), v=1, m2=1)[0]), 2)
    3.0
    """
    return np.asarray(np.add(delta_v, friction**2 * delta_udot_from_delta_v(w, delta_v, v=v, m2=m2)))


def delta_v_from_delta_f(
    w: ArrayLike, delta_f: ArrayLike, *, v: float, m2: float, friction: float = 1.0
) -> Array:
    r"""The correlator of the spring's force from that of the pinning force.

    .. math::

        \Delta_v(w) = \int dw' \, \frac{e^{-|w - w'|/a}}{2a} \, \Delta_F(w'), \qquad a = \eta v / m^2

    Unlike the series in derivatives, this is stable.

    Parameters
    ----------
    w : array_like
        Four or more lags, which are lengths and rise from 0.
    delta_f : array_like
        Δ_F at `w`, a force squared.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, in force per length.
    friction : float, default 1
        η, in force per speed.

    Returns
    -------
    numpy.ndarray
        Δ_v at `w`, a force squared.

    Examples
    --------
    >>> import numpy as np
    >>> from depinfit.theory import relations
    >>> w = np.linspace(0, 10, 1001)
    >>> delta_f = (3 - 4 * w**2) * np.exp(-(w**2))
    >>> round(float(relations.delta_v_from_delta_f(w, delta_f, v=1, m2=1)[0]), 2)
    1.0
    """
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
    r"""The correlator of the pinning force from that of the velocity.

    .. math::

        \Delta_F = \Delta_v + \eta^2 \Delta_{\dot u}

    Δ_v comes from `delta_v_from_delta_udot`.

    Parameters
    ----------
    w : array_like
        Four or more lags, which are lengths and rise from 0.
    delta_udot : array_like
        Δ_u̇ at `w`, a velocity squared.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, in force per length.
    friction : float, default 1
        η, in force per speed.

    Returns
    -------
    numpy.ndarray
        Δ_F at `w`, a force squared.

    Examples
    --------
    >>> import numpy as np
    >>> from depinfit.theory import relations
    >>> w = np.linspace(0, 10, 1001)
    >>> delta_udot = (2 - 4 * w**2) * np.exp(-(w**2))
    >>> round(float(relations.delta_f_from_delta_udot(w, delta_udot, v=1, m2=1)[0]), 2)
    3.0
    """
    delta_v = delta_v_from_delta_udot(w, delta_udot, v=v, m2=m2)
    return np.asarray(delta_v + friction**2 * np.asarray(delta_udot))


def delta_udot_from_delta_f(
    w: ArrayLike, delta_f: ArrayLike, *, v: float, m2: float, friction: float = 1.0
) -> Array:
    r"""The correlator of the velocity from that of the pinning force.

    .. math::

        \Delta_{\dot u} = (\Delta_F - \Delta_v) / \eta^2

    Δ_v comes from `delta_v_from_delta_f`.

    Parameters
    ----------
    w : array_like
        Four or more lags, which are lengths and rise from 0.
    delta_f : array_like
        Δ_F at `w`, a force squared.
    v : float
        The speed of the drive, in length per time.
    m2 : float
        m², the stiffness of the spring, in force per length.
    friction : float, default 1
        η, in force per speed.

    Returns
    -------
    numpy.ndarray
        Δ_u̇ at `w`, a velocity squared.

    Examples
    --------
    >>> import numpy as np
    >>> from depinfit.theory import relations
    >>> w = np.linspace(0, 10, 1001)
    >>> delta_f = (3 - 4 * w**2) * np.exp(-(w**2))
    >>> round(float(relations.delta_udot_from_delta_f(w, delta_f, v=1, m2=1)[0]), 2)
    2.0
    """
    delta_v = delta_v_from_delta_f(w, delta_f, v=v, m2=m2, friction=friction)
    return np.asarray(np.subtract(delta_f, delta_v) / friction**2)
