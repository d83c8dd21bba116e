"""A baseline that moves along the record, followed through the floor of one stretch after another."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import BSpline

from depinfit.conditioning.signals import MinusTrend
from depinfit.core.boxes import Boxes
from depinfit.core.samples import coarsened, finite, mode
from depinfit.core.series import Series
from depinfit.estimators.splines import TrendFit, fit_trend

# In pulse widths. The shortest stretch still holds many quiet times, and a longer one is read only in part.
_SHORTEST, _LONGEST = 128, 1024
# Enough to follow a baseline that settles within the first hundredth of the record.
_STRETCHES = 256
# A piece of the spline spans so many stretches at least, so that their scatter can be told from the curve.
_PER_PIECE = 4


def _floors(signal: Series, stretch: float, box: int) -> Boxes:
    """The commonest level in each stretch, with the number of boxes that it rests on."""
    edges = np.linspace(0, len(signal), max(1, round(len(signal) / stretch)) + 1)
    half, rows = min(edges[1], _LONGEST * box) / 2, []
    for centre in (edges[1:] + edges[:-1]) / 2:
        means = finite(coarsened(signal.read(round(centre - half), int(centre + half)), box))
        if len(means) >= _SHORTEST // 4:
            rows.append((centre, mode(means)[0], len(means)))
    return Boxes(*np.reshape(rows, (-1, 3)).T)


def _best_curves(floors: Sequence[Boxes], lengths: Sequence[int], stretch: float) -> list[TrendFit] | None:
    """A curve for each sweep, of the shape that Schwarz's criterion prefers. None if that is one level."""
    levels, weights = np.hstack([(each.means, each.counts) for each in floors])
    count = len(levels)
    if count < 2 * _PER_PIECE or not np.ptp(levels):
        return None

    def cost(residual: float, parameters: int) -> float:
        if parameters > count / 2:
            return math.inf
        return count * math.log(max(residual, 1e-300)) + parameters * math.log(count)

    shapes: list[tuple[int, float | None]] = [(degree, None) for degree in range(4)]
    halvings = int(math.log2(max(max(lengths) / (_PER_PIECE * stretch), 1)))
    shapes += [(3, max(lengths) / 2**k) for k in range(1, halvings + 1)]
    best, least = None, cost(float(weights @ (levels - np.average(levels, weights=weights)) ** 2), 1)
    for degree, spacing in shapes[len(floors) == 1 :]:
        fits = [
            fit_trend(each, length, min(degree, len(each.means) // 2), spacing)
            for each, length in zip(floors, lengths, strict=True)
        ]
        own = cost(sum(fit.residual for fit in fits), sum(len(fit.coefficients) for fit in fits))
        if own < least:
            best, least = fits, own
    return best


def levelled(signals: Sequence[Series], box: int) -> tuple[list[Series], float]:
    """The signals on a level floor at its mean height, and the range over which that moved, which may be 0.

    `box` is the width of a pulse.
    """
    lengths = [len(signal) for signal in signals]
    stretch = max(_SHORTEST * box, sum(lengths) / _STRETCHES)
    floors = [_floors(signal, stretch, box) for signal in signals]
    if (curves := _best_curves(floors, lengths, stretch)) is None:
        return list(signals), 0.0
    levels, weights = np.hstack([(each.means, each.counts) for each in floors])
    mean, flat, heights = float(np.average(levels, weights=weights)), [], []
    for signal, own, curve in zip(signals, floors, curves, strict=True):
        # A sweep that is too short to show its floor stays as it is.
        if len(own.means):
            starts, powers = curve.pieces()
            powers[:, -1] -= mean
            signal = MinusTrend(signal, starts, powers)
            heights.append(BSpline(curve.knots, curve.coefficients, curve.degree)(own.centres))
        flat.append(signal)
    return flat, float(np.ptp(np.concatenate(heights)))
