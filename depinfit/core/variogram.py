"""A variogram with its jackknife rows, and the lengths that can be read off it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from depinfit.core.arrays import Floats, Ints
from depinfit.core.jackknife import jackknife_error

# Noise that passed an anti-aliasing filter is correlated over a few samples, and no further.
_LONGEST_NOISE = 12


def interpolate_rows(lags: ArrayLike, rows: Floats, at: ArrayLike) -> Floats:
    """Linear interpolation along the last axis."""
    index = np.interp(np.asarray(at, dtype=float), np.asarray(lags, dtype=float), np.arange(rows.shape[-1]))
    below = np.minimum(index.astype(int), rows.shape[-1] - 2)
    values: Floats = rows[..., below] + (index - below) * (rows[..., below + 1] - rows[..., below])
    return values


# A ratio that divides its range exactly must give the same number of nodes on every processor.
_TIE = 1e-9


def spread_nodes(lags: Ints, first: float, last: float, ratio: float) -> Ints:
    """Indices of those `lags` from `first` to `last` that grow by about `ratio` from one to the next."""
    first = max(first, 1)
    last = max(min(last, lags[-1]), first)
    wanted = np.geomspace(first, last, 2 + int(math.log(last / first) / math.log(ratio) + _TIE))
    return np.unique(np.minimum(np.searchsorted(lags, np.rint(wanted)), len(lags) - 1))


@dataclass(frozen=True)
class Scales:
    """Lags, in samples, that mark the shape of a variogram.

    Noise is no longer correlated from `start` on. The variogram is steepest at `steepest`, and its slope
    has fallen by a factor e at `decay`, which is close to ρ. `decay` is None when it never levels off.
    A `flat` variogram is that of white noise.
    """

    start: int
    steepest: float
    decay: float | None
    flat: bool = False


@dataclass(frozen=True, eq=False)
class Profile:
    """Rows of D(k) = Δ_v(0) − Δ_v(k), white noise included, at `lags` in samples, from so many `pairs`.

    `widening` is the factor of `widened`. By default it follows from the length of the record.
    """

    lags: Ints
    rows: Floats
    scales: Scales
    pairs: Floats
    widening: float = 0.0

    def __post_init__(self) -> None:
        # Calibrated by `python -m synthetic.accuracy coverage`.
        object.__setattr__(self, "widening", self.widening or 1 + 3 / math.sqrt(max(self.n_lengths, 36)))

    @property
    def n_valid(self) -> float:
        return float(self.pairs[0])

    @property
    def length(self) -> float:
        """The correlation length, or the longest useful lag where there is none."""
        return self.scales.decay or float(self.lags[-1]) / 4

    @property
    def n_lengths(self) -> float:
        """How many correlation lengths the valid samples span."""
        return self.n_valid / self.length

    @property
    def may_be_a_walk(self) -> bool:
        """A random walk has no correlation length, but often seems to have one over a 30th of its record."""
        return self.scales.decay is None or self.n_lengths < 30

    def widened(self, rows: Floats, *, undo: bool = False) -> Floats:
        """Rows of Δ_v's height, spread out so that their 1σ covers the truth 68% of the time.

        A record that lacks a rare large excursion shows both a low Δ and a small scatter. The factor
        plays the part of Student's t for that.
        """
        return np.asarray(rows[0] + (rows - rows[0]) * (1 / self.widening if undo else self.widening))

    def at(self, lags: ArrayLike) -> Floats:
        return interpolate_rows(self.lags, self.rows, lags)


def where_fallen(places: Floats, curve: Floats, peak: int) -> float | None:
    """The place after `peak` at which the curve has first fallen by a factor e, if it does."""
    fallen = peak + np.flatnonzero(curve[peak:] < curve[peak] / math.e)
    if not len(fallen):
        return None
    around = [fallen[0], fallen[0] - 1]
    return float(np.interp(curve[peak] / math.e, curve[around], places[around]))


def find_scales(lags: Ints, rows: Floats, pairs: Floats, skewness: Callable[[int], float]) -> Scales:
    """Find where the variogram rises and levels off.

    Coloured noise and slow wander each add a rise of their own. Jerky motion is told from them by the
    `skewness` of its increments at a lag: it rises slowly and drops fast.
    """
    nodes = spread_nodes(lags, 1, lags[-1], 1.2)
    at, values = lags[nodes], rows[:, nodes]
    middle, widths = np.sqrt(at[1:] * at[:-1].astype(float)), np.diff(at)
    slope_rows = np.diff(values) / widths
    slope, error = slope_rows[0], jackknife_error(slope_rows)
    # Scatter of the slope if all of D(1) were white noise. Unlike the jackknife, it is small for few events.
    scatter = 1.5 * values[0, 0] / np.sqrt(pairs[nodes[1:]]) / widths

    rises: list[tuple[int, int | None]] = []
    peak: int | None = None
    for i in range(len(slope)):
        if peak is None:
            grown = not rises or values[0, i] > 1.5 * values[0, rises[-1][1]]
            if grown and slope[i] > 5 * scatter[i] and (not rises or slope[i] > 2 * error[i]):
                peak = i
        elif slope[i] - 2 * scatter[i] > slope[peak] - 2 * scatter[peak]:
            peak = i
        elif slope[i] + scatter[i] < slope[peak] / math.e:
            rises.append((peak, i))
            peak = None
    if peak is not None:
        rises.append((peak, None))
    if not rises:
        return Scales(1, 1.0, 1.0, flat=True)

    peak, fall = rises[0]
    if len(rises) > 1:
        skewed = [(p, f) for p, f in rises if abs(skewness(int(at[p]))) > 0.3]
        longer = [(p, f) for p, f in rises if f is None or middle[f] > _LONGEST_NOISE]
        peak, fall = (skewed or longer or rises)[0]

    end = len(slope) if fall is None else fall
    near = int(np.searchsorted(at, max(_LONGEST_NOISE, at[peak] / 2 if peak != rises[0][0] else 0)))
    valley = int(np.argmin(slope[: max(1, min(near, end - 1))]))
    crest = valley + int(np.argmax((slope - 2 * scatter)[valley:end]))
    margin = 4 * (scatter[0] + scatter[valley])
    start = 1
    if slope[0] > slope[valley] + margin and slope[crest] > 1.2 * slope[valley] + margin:
        start, peak = int(at[valley + 1]), crest
        fall = next(
            (i for i in range(peak, len(slope)) if slope[i] + scatter[i] < slope[peak] / math.e), None
        )
    if fall is None:
        return Scales(start, float(middle[peak]), None)
    around = [fall, fall - 1]
    return Scales(
        start, float(middle[peak]), float(np.interp(slope[peak] / math.e, slope[around], middle[around]))
    )


def scales_near(lags: Ints, curve: Floats, length: float) -> Scales | None:
    """The scales near a rough correlation `length`, from slopes that are too wide for ripples."""
    at = np.geomspace(length / 10, min(4 * length, lags[-1] / 2), 24)
    area = np.concatenate([[0], np.cumsum(np.diff(lags) * (curve[1:] + curve[:-1]) / 2)])
    before, here, after = (np.interp(at * factor, lags, area) for factor in (0.5, 1.0, 1.5))
    slope = (after - 2 * here + before) / (at / 2) ** 2
    peak = int(np.argmax(slope))
    decay = where_fallen(at, slope, peak) if slope[peak] > 0 and at[0] < at[-1] else None
    return None if decay is None else Scales(1, float(at[peak]), decay)
