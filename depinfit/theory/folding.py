"""The folding operator: how a finite speed rounds the cusp."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from depinfit.theory.domain import Array

# R is resampled on so many steps, far more than the delays that are returned.
_GRID = 1 << 14


def response_kernel(t: ArrayLike, response: ArrayLike, points: int = 512) -> tuple[Array, Array]:
    """The distribution of |t − t′| for two times drawn from R, as at most `points` delays and their weights.

    R is linear between its samples and need not be normalised. The mean delay is τ̃.
    """
    times, values = np.asarray(t, dtype=float), np.asarray(response, dtype=float)
    if times.ndim != 1 or times.shape != values.shape or len(times) < 2 or not np.all(np.diff(times) > 0):
        raise ValueError(
            "R needs one value for each of at least two rising times. Sort them, and drop repeats."
        )
    edges = np.linspace(times[0], times[-1], _GRID + 1)
    mass = np.interp((edges[1:] + edges[:-1]) / 2, times, values)
    if not mass.sum() > 0:
        raise ValueError("R must be finite, with a positive integral. Check its sign and its baseline.")
    weights = np.fft.irfft(np.abs(np.fft.rfft(mass / mass.sum(), 2 * _GRID)) ** 2)[:_GRID]
    weights[1:] *= 2
    # Short delays shape the cusp, so they keep the finest spacing.
    cuts = np.unique((np.linspace(0, 1, points, endpoint=False) ** 2 * _GRID).astype(int))
    grouped = np.add.reduceat(weights, cuts)
    size = np.abs(weights) + np.finfo(float).tiny
    delays = np.add.reduceat(size * (edges[:-1] - edges[0]), cuts) / np.add.reduceat(size, cuts)
    return delays, grouped


def fold_with_kernel(delta: Callable[[Array], Array], w: ArrayLike, shifts: Array, weights: Array) -> Array:
    """The mean of Δ(|w ± shift|) over `shifts` with their `weights`."""
    lags = np.asarray(w, dtype=float)[..., None]
    return np.asarray((delta(np.abs(lags - shifts)) + delta(np.abs(lags + shifts))) @ weights / 2)


def fold(
    delta: Callable[[Array], Array],
    w: ArrayLike,
    v: float,
    *,
    tau: float | None = None,
    response: tuple[ArrayLike, ArrayLike] | None = None,
) -> Array:
    r"""Round a correlator as a finite speed does.

    .. math::

        \Delta_v(w) = \iint dt \, dt' \, \Delta(w - v t + v t') \, R(t) \, R(t')

    Give either `tau` or `response`. Any consistent units will do.

    Parameters
    ----------
    delta : callable
        Δ at zero speed, as a function of an array of lags that are not negative.
    w : array_like
        The lags, which are lengths.
    v : float
        The speed of the drive, in length per time.
    tau : float, optional
        The time τ of the response R = exp(−t/τ)/τ.
    response : (array_like, array_like), optional
        Rising times t and the samples R of any other response. R need not be normalised.

    Returns
    -------
    numpy.ndarray
        Δ_v at `w`, in the unit of Δ.

    Examples
    --------
    >>> from depinfit import theory
    >>> theory.fold(theory.exponential_shape, [0, 1], v=2, tau=0.05).round(2).tolist()
    [0.91, 0.37]
    """
    if response is None and tau is not None and tau >= 0:
        scaled = np.linspace(0, 25, 5001)
        delays, weights = response_kernel(scaled, np.exp(-scaled), 2048)
        delays = delays * tau
    elif response is not None and tau is None:
        delays, weights = response_kernel(*response, 2048)
    else:
        raise ValueError("Give exactly one of tau (not negative) and response.")
    return fold_with_kernel(delta, w, v * delays, weights)


def folded_exponential(w: ArrayLike, rho: float, rounding: float) -> Array:
    r"""An exponential correlator folded with an exponential response, in closed form.

    .. math::

        \Delta_v(w) = \frac{e^{-|w|/\rho} - (\delta/\rho) \, e^{-|w|/\delta}}{1 - \delta^2/\rho^2}

    It is computed in a form that also holds at δ = ρ.

    Parameters
    ----------
    w : array_like
        The lags, which are lengths.
    rho : float
        ρ, the length over which Δ decays.
    rounding : float
        The length δ = τv. Zero gives Δ itself.

    Returns
    -------
    numpy.ndarray
        Δ_v(w)/Δ(0).

    Examples
    --------
    >>> from depinfit import theory
    >>> theory.folded_exponential([0, 1], rho=1, rounding=0.1).round(2).tolist()
    [0.91, 0.37]
    """
    lag = np.abs(np.asarray(w, dtype=float))
    if rounding == 0:
        return np.asarray(np.exp(-lag / rho))
    crossover = np.exp(-lag / max(rho, rounding)) * special.exprel(-lag * abs(1 / rounding - 1 / rho))
    return np.asarray((np.exp(-lag / rounding) + lag / rounding * crossover) * rho / (rho + rounding))
