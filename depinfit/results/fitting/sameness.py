"""Whether two measured curves are the same."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error
from depinfit.results.fitting.curve import DeltaCurve, share_a_record
from depinfit.results.fitting.falls import falls_and_level, misfit, most_freedom, spaced, usual_count

# The scales start within some 20% of their best values, and each step gains more than a factor of 5.
_STEPS = 4


def _to_common_scatter(curves: Sequence[DeltaCurve], ends: Floats) -> Floats:
    """The factor on the scatter of each curve, if all have one height.

    A short record that lacks large slips is both low and quiet, so its own scatter would make it look apart.
    """
    drops = [np.diff(curve.at(ends))[:, 0] for curve in curves]
    heights, errors = np.array([(abs(rows[0]), jackknife_error(rows)) for rows in drops]).T
    return np.asarray(np.average(heights, weights=(heights / errors) ** 2) / heights)


def _differences(one: DeltaCurve, other: DeltaCurve, n_scales: int) -> tuple[float, list[float]]:
    """The p-value with the height, and then the length, left free, and the logarithms of their ratios."""
    first, last = max(one.first, other.first), min(math.sqrt(one.last * other.last), one.w[-1], other.w[-1])
    if last < 2 * first:
        return math.nan, []
    n_blocks, has_level = min(len(one.rows), len(other.rows)) - 1, one.levels_off and other.levels_off
    size = min(usual_count(n_blocks), n_scales + most_freedom(n_blocks))
    lags = spaced(first, last, size + (not has_level or size == 1))
    rows = [falls_and_level(curve.at(lags))[:, :size] for curve in (one, other)]
    mean = (rows[0][0] + rows[1][0]) / 2
    stretching = falls_and_level(one.stretching(lags) + other.stretching(lags))[:size] / 2
    slopes = np.column_stack([mean, stretching])[:, :n_scales]
    level = falls_and_level(np.full(len(lags), math.hypot(one.level_doubt, other.level_doubt)))[:size]
    doubts = np.array([level, math.hypot(one.gain_doubt, other.gain_doubt) * mean])
    factors = _to_common_scatter((one, other), lags[[0, -1]])
    records = [
        factor * changes
        for curve, own, factor in zip((one, other), rows, factors, strict=True)
        for changes in curve.scatter(own)
    ]
    apart = rows[0][0] - rows[1][0]
    return misfit(apart, slopes, records, doubts)[1], list(np.linalg.lstsq(slopes, apart)[0])


def p_same(one: DeltaCurve, other: DeltaCurve) -> float:
    """The chance that one Δ gives two curves so far apart, in the same units. NaN if it cannot be told."""
    return math.nan if share_a_record((one, other)) else _differences(one, other, 0)[0]


def p_same_shape(one: DeltaCurve, other: DeltaCurve) -> float:
    """The same, when the two may differ in height and in length. Without a plateau there is no length."""
    if share_a_record((one, other)) or one.levels_off != other.levels_off:
        return math.nan
    other = other.scaled(one.length / other.length if one.levels_off else 1.0, 1.0)
    ends = np.array([0.0, min(one.last, other.last)])
    other = other.scaled(1.0, float(np.ptp(one.at(ends)[0]) / np.ptp(other.at(ends)[0])))
    for _ in range(_STEPS):
        chance, steps = _differences(one, other, 1 + one.levels_off)
        up, across = np.exp(np.clip([*steps, 0.0, 0.0][:2], -0.5, 0.5))
        other = other.scaled(across, up)
    return chance
