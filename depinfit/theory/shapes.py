"""The shapes of Δ that theory predicts, each at unit height and unit slope."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from depinfit.theory.line_shapes import long_range_line_shape, short_range_line_shape, short_range_wall_shape

_DPM_HEIGHT = math.pi**2 / 6


def exponential_shape(x: ArrayLike) -> NDArray[np.float64]:
    r"""The exponential shape of Δ, at unit height and slope.

    .. math::

        y(x) = e^{-|x|}, \qquad A = y''(0^+) = 1

    Parameters
    ----------
    x : array_like
        The lag w/ρ, without a unit, where `ρ = Δ(0)/|Δ′(0⁺)|`.

    Returns
    -------
    numpy.ndarray
        Δ(w)/Δ(0).

    Examples
    --------
    >>> from depinfit import theory
    >>> theory.exponential_shape([0, 1, 2]).round(3).tolist()
    [1.0, 0.368, 0.135]
    """
    return np.asarray(np.exp(-np.abs(np.asarray(x, dtype=float))))


def dpm_shape(x: ArrayLike) -> NDArray[np.float64]:
    r"""The shape of Δ in the discretized particle model, at unit height and slope.

    .. math::

        y(x) = \frac{6}{\pi^2} \left[\mathrm{Li}_2(e^{-s}) - s \ln(1 - e^{-s})\right], \qquad s =
        \frac{\pi^2}{6} |x|, \qquad A = y''(0^+) = \frac{\pi^2}{12}

    Parameters
    ----------
    x : array_like
        The lag w/ρ, without a unit, where `ρ = Δ(0)/|Δ′(0⁺)|`.

    Returns
    -------
    numpy.ndarray
        Δ(w)/Δ(0).

    Examples
    --------
    >>> from depinfit import theory
    >>> theory.dpm_shape([0, 1, 2]).round(2).tolist()
    [1.0, 0.34, 0.1]
    """
    s = np.minimum(np.abs(np.asarray(x, dtype=float)) * _DPM_HEIGHT, 1e3)
    gap = -np.expm1(-s)
    near = special.spence(gap) - special.xlogy(s, gap)
    # Far out, 1 − e⁻ˢ rounds away the digits that matter, while the series converges fast.
    far = sum(np.exp(-n * s) * (1 / n**2 + s / n) for n in range(1, 14))
    return np.asarray(np.where(s < 3, near, far) / _DPM_HEIGHT)


def one_loop_shape(x: ArrayLike) -> NDArray[np.float64]:
    r"""The 1-loop fixed point of the functional renormalization group, at unit height and slope.

    .. math::

        y - \ln y = 1 + x^2/2, \qquad A = y''(0^+) = 2/3

    Parameters
    ----------
    x : array_like
        The lag w/ρ, without a unit, where `ρ = Δ(0)/|Δ′(0⁺)|`.

    Returns
    -------
    numpy.ndarray
        Δ(w)/Δ(0).

    Examples
    --------
    >>> from depinfit import theory
    >>> theory.one_loop_shape([0, 1, 2]).round(2).tolist()
    [1.0, 0.3, 0.05]
    """
    size = np.minimum(np.abs(np.asarray(x, dtype=float)), 1e3)
    # Lambert's W loses half its digits at the branch point, which is x = 0.
    near = np.polynomial.polynomial.polyval(size, [1, -1, 1 / 3, -1 / 36, -1 / 270, -1 / 4320])
    far = -special.lambertw(-np.exp(-1 - np.maximum(size, 0.01) ** 2 / 2)).real
    return np.asarray(np.where(size < 0.01, near, far))


def abbm_shape(x: ArrayLike) -> NDArray[np.float64]:
    """The shape of Δ in the ABBM model. It never levels off, so only its slope has a meaning.

    .. math::

        y(x) = 1 - |x|

    Parameters
    ----------
    x : array_like
        The lag w/ρ, without a unit, where `ρ = Δ(0)/|Δ′(0⁺)|`.

    Returns
    -------
    numpy.ndarray
        Δ(w)/Δ(0).

    Examples
    --------
    >>> from depinfit import theory
    >>> theory.abbm_shape([0, 1, 2]).tolist()
    [1.0, 0.0, -1.0]
    """
    return np.asarray(1 - np.abs(np.asarray(x, dtype=float)))


@dataclass(frozen=True)
class Candidate:
    """A shape that Δ is tested against, with the `label` that people read.

    One that never `levels_off` has no length to fit.
    """

    function: Callable[[ArrayLike], NDArray[np.float64]]
    label: str
    levels_off: bool = True


CANDIDATES = {
    "exponential": Candidate(exponential_shape, "exponential"),
    "dpm": Candidate(dpm_shape, "DPM"),
    "one_loop": Candidate(one_loop_shape, "1-loop"),
    "abbm": Candidate(abbm_shape, "ABBM", levels_off=False),
    "short_range_line": Candidate(short_range_line_shape, "short-range line"),
    "long_range_line": Candidate(long_range_line_shape, "long-range line"),
    "short_range_wall": Candidate(short_range_wall_shape, "short-range wall"),
}
"""The test of shapes, its figure and its prose all read this table."""

SHAPES = MappingProxyType({name: candidate.function for name, candidate in CANDIDATES.items()})
