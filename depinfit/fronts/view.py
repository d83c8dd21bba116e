"""What a view of a part of a line lacks of Δ, and how to put it back.

Let V be the correlator of the view's mean position, and D that of half the difference between its halves.
The halves alone see ℓ (V + D)/2. A view lacks a share that goes as 1/ℓ, so 2Δ_ℓ − Δ_{ℓ/2} has it all, and
that is ℓ [V + weight × (V − D)] with the weight 1/2. White tracing noise is the same in V and D.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import optimize

from depinfit.core.arrays import Floats
from depinfit.core.facts import View
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn

_WEIGHT, _LARGEST_WEIGHT = 0.5, 2.0
# Long-range elasticity gives ζ = 0.39, and the short-range classes 0.63 or more.
_LONG_RANGE, _LONG_RANGE_ZETA = 0.55, 0.39
# The form of a long-range correlation is assumed, so this share of what rests on it is in doubt. On simulated
# lines it is off by up to a third.
_ASSUMED = 0.5
# The doubt on Δ from which the view, and not the length of a good film, limits the result.
_NARROW = 0.05


def _signal_variance(series: Sequence[Floats]) -> float:
    """About each sweep's own straight line, and without white noise."""
    total = count = 0.0
    for values in series:
        at = np.flatnonzero(np.isfinite(values))
        if len(at) > 2:
            rest = values[at] - np.polynomial.Polynomial.fit(at, values[at], 1)(at)
            total, count = total + float(rest[1:] @ rest[:-1]), count + len(at) - 1
    return total / max(count, 1)


def _short_range(x: float) -> float:
    """The share of Δ in a view that is x decay lengths of an exponential correlation long."""
    return 1 + math.expm1(-x) / x


def _long_range(x: float) -> float:
    """The same for S(q) ∝ (1 + |q|)^−(1+2ζ). Its cusp at 0 makes the lack go as ln(x)/x."""
    k = np.arange(0.05, 2000, 0.1)
    window = np.sinc(k / np.pi) ** 2
    return float(window @ (1 + 2 * k / x) ** -(1 + 2 * _LONG_RANGE_ZETA) / window.sum())


def _full_weight(share: Callable[[float], float], lack: float) -> float:
    """The weight that restores all of Δ, for the correlation whose halves see the share `lack` less."""

    def lack_at(x: float) -> float:
        return 1 - share(x / 2) / share(x)

    shortest, longest = 1e-2, 1e3
    lack = float(np.clip(lack, lack_at(longest), lack_at(shortest)))
    x = float(optimize.brentq(lambda x: lack_at(x) - lack, shortest, longest))
    return (1 / share(x) - 1) / (2 * lack)


def partial_view(
    length: float, means: Sequence[Floats], halves: Sequence[Floats], zeta: float | None
) -> View:
    """From each sweep's mean position and half difference. `zeta` tells the range of the elasticity."""
    variance = _signal_variance(means)
    if not variance > 0:
        return View(length, _WEIGHT)
    excess = 1 - _signal_variance(halves) / variance
    short, long = (_full_weight(share, excess / 2) for share in (_short_range, _long_range))
    if zeta is not None and zeta < _LONG_RANGE:
        weight = min(long, _LARGEST_WEIGHT)
        left = _ASSUMED * (weight - _WEIGHT) + long - weight
    else:
        weight, left = _WEIGHT, max(short - _WEIGHT, _ASSUMED * (long - _WEIGHT) * (zeta is None))
    return View(length, weight, weight * excess, min(abs(left * excess / (1 + weight * excess)), 1.0))


def view_notes(view: View) -> Iterator[Note]:
    if view.doubt > _NARROW:
        yield Warn.NARROW_VIEW.note(
            "The view is only a few correlation lengths wide. Correcting for that raised Δ(0) by "
            f"{view.correction:.0%}, and Δ, its slope and τ may still be off by {view.doubt:.0%}, most "
            "likely low. Film a stretch of front that is at least twice as long. If the view holds all of "
            "the line, give whole_line=True (--whole-line yes)."
        )
