"""All cells, rescaled to one typical state → the correlators of a steady record in that state.

A cell's lags are scaled by its rounding within the boundary layer, and by its ρ outside. What is averaged is
the departure of its variogram's slope from the local fit, to which no white noise contributes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.info import RecordInfo
from depinfit.core.jackknife import jackknife_error, ratio_rows
from depinfit.core.notes import Note
from depinfit.core.variogram import Profile, Scales, interpolate_rows, where_fallen
from depinfit.core.warning_table import Warn
from depinfit.experiments.cells import Cells
from depinfit.experiments.local_fit import PLATEAU, LocalFit, residual_falls, unit_variogram
from depinfit.results.correlators import Correlators
from depinfit.unfolders.diagnostics import FASTEST

# In roundings, how far the boundary layer reaches; and in ρ, how far the curve does.
_LAYER, _LONGEST_LAG = 4.0, 10.0
# A lag is kept if it has this share of the cells.
_COVERED = 0.25
# A rise beyond the plateau's first half by this share of the height is not the tail of any known shape.
_STILL_RISING = 0.1


@dataclass(frozen=True, eq=False)
class Collapsed:
    """`correlators` of the typical state, in which the local fit has the logarithms `typical` of its scales.

    `deviations` are those of `typical`, with axes over scales and blocks. Each of the `parts` is how far the
    variogram of some `cells`, around a share of the sweep, lies above the common one, in units of the height.
    """

    correlators: Correlators
    typical: Floats
    deviations: Floats
    lengths: float
    parts: tuple[tuple[Cells, float, Floats], ...]


def _all_cells(fits: Sequence[LocalFit]) -> Iterator[tuple[LocalFit, Cells, Floats, Floats]]:
    """Each with the correlation lengths in one sweep of each cell, and the trust that its speed deserves."""
    for fit in fits:
        for cells in fit.cells:
            trust = 1 / (1 + (fit.speeds(cells) / FASTEST) ** 4)
            yield fit, cells, cells.travel / fit.scales(cells).rho[:, 0], trust


def _typical(fits: Sequence[LocalFit]) -> tuple[Floats, Floats, float, float]:
    """Mean logarithms of the scales, their deviations, the mean τv/ρ, and the correlation lengths in all."""
    total, lengths, sums, deviations = 0.0, 0.0, np.zeros(4), 0.0
    for fit, cells, per_sweep, trust in _all_cells(fits):
        counts = per_sweep * cells.weights[:, :, 0].sum(axis=0)
        scales, weights = fit.scales(cells), counts * trust
        tau = scales.rounding[:, 0] / cells.speeds
        values = [
            scales.slope[:, 0],
            (scales.slope * scales.rho)[:, 0],
            tau,
            (scales.rounding / scales.rho)[:, 0],
        ]
        sums += np.log(values) @ weights
        deviations += np.array([each.deviations for each in fit.profiles]) @ (weights @ fit.design(cells))
        total, lengths = total + weights.sum(), lengths + counts.sum()
    return sums[:3] / total, np.asarray(deviations) / total, math.exp(sums[3] / total), lengths


def _rescaled(w: Floats, rounding: float, rho: float, speed: float) -> Floats:
    """The lags of a cell as those, in units of ρ, of the typical state, whose τv/ρ is `speed`."""
    layer = min(_LAYER, 0.5 / speed, 0.5 * rho / rounding)
    factors = np.log([speed / rounding, 1 / rho])
    return np.asarray(w * np.exp(np.interp(np.log(w), np.log([layer * rounding, rho]), factors)))


def _sums(fit: LocalFit, cells: Cells, weights: Floats, x: Floats, speed: float) -> Floats:
    """Sums of the residual slope, and of its weight, for each block, cell and interval between the lags x."""
    scales = fit.scales(cells)
    falls, pairs = residual_falls(cells, fit.variogram(cells, fit.logarithms(cells)))
    terms = (
        np.array([falls / (scales.slope * np.diff(cells.w)), np.ones(falls.shape)]) * pairs * weights[:, None]
    )
    sums = np.empty((*terms.shape[:3], len(x) - 1))
    for cell, w in enumerate(cells.w):
        lags = _rescaled(w, scales.rounding[cell, 0], scales.rho[cell, 0], speed)
        overlap = np.minimum(lags[1:, None], x[1:]) - np.maximum(lags[:-1, None], x[:-1])
        sums[:, :, cell] = terms[:, :, cell] @ (np.maximum(overlap, 0) / np.diff(x))
    return sums


def _rise(slopes: Floats, x: Floats) -> Floats:
    return np.pad(np.cumsum(np.nan_to_num(slopes) * np.diff(x), axis=-1), ((0, 0), (1, 0)))


def _height(x: Floats, rows: Floats, speed: float) -> tuple[Floats, float, list[Note]]:
    """Rows of the level of the variogram, and by how much that depends on where it is read."""

    def read(first: float, last: float) -> Floats:
        at = np.linspace(min(first, 0.8 * x[-1]), min(last, x[-1]), 32)
        tail = unit_variogram(np.array([1e3]), speed) - unit_variogram(at, speed)
        return np.asarray(np.mean(interpolate_rows(x, rows, at) + tail, axis=1))

    level, middle = read(*PLATEAU), sum(PLATEAU) / 2
    rise = read(middle, _LONGEST_LAG) - read(PLATEAU[0], middle)
    beyond = math.sqrt(max(rise[0] ** 2 - 4 * float(jackknife_error(rise)) ** 2, 0.0))
    message = (
        f"Δ_v is still falling beyond {middle:.0f} ρ, by {rise[0] / level[0]:.0%} of its height, as when the "
        "signal wanders within a sweep. The slope and τ survive this; Δ(0), ρ and the shape do not. If the "
        "instrument drifts, steady it or drive faster. If the sample varies, keep a uniform part."
    )
    wanders = rise[0] > 0 and beyond > _STILL_RISING * level[0]
    return level, beyond / 2, [Warn.SLOW_WANDER.note(message, rise[0] / level[0])] * bool(wanders)


def collapse(fits: Sequence[LocalFit], record: RecordInfo, tick: float, stiffness: float) -> Collapsed:
    """`record` gets the step in w that makes τv/ρ typical for samples a `tick` apart. Δ gets `stiffness`²."""
    typical, deviations, speed, lengths = _typical(fits)
    slope, height, tau = np.exp(typical)
    length, levels_off = tau / tick / speed, all(fit.levels_off for fit in fits)
    lags = np.unique(np.r_[0:64, 64 * 1.02 ** np.arange(math.log(max(_LONGEST_LAG * length / 64, 1), 1.02))])
    lags = np.unique(lags.astype(int))
    x, totals, thirds = lags / length, np.zeros((2, deviations.shape[1], len(lags) - 1)), []
    for fit, cells, per_sweep, trust in _all_cells(fits):
        sums = _sums(fit, cells, per_sweep * trust, x, speed)
        totals[:, cells.blocks] += sums.sum(axis=2)
        for third in np.array_split(np.arange(len(cells.shares)), 3):
            thirds.append((cells, float(cells.shares[third].mean()), sums[:, :, third].sum(axis=(1, 2))))
    covered = np.flatnonzero(totals[1].sum(axis=0) > _COVERED * totals[1].sum(axis=0).max())
    start, stop = int(covered[0]), int(covered[-1]) + 1
    totals[:, :, :start] = 0.0
    lags, x, model = lags[: stop + 1], x[: stop + 1], unit_variogram(x[: stop + 1], speed)
    residuals = ratio_rows(*totals[:, :, :stop])
    rows = model + _rise(residuals, x)
    steepness, middles = np.diff(model) / np.diff(x), (lags[1:] + lags[:-1]) / 2
    peak = int(np.argmax(steepness))
    decay = (where_fallen(middles, steepness, peak) or float(lags[-1])) if levels_off else None
    level, unsettled, notes = _height(x, rows, speed) if levels_off else (rows[:, -1], 0.0, [])
    scale, dw = height * stiffness**2, height / slope / length
    scales = Scales(int(lags[start]), float(middles[peak]), decay)
    profile = Profile(lags, scale * rows, scales, np.full(len(lags), lengths * length))
    record = replace(record, dw=dw, v=dw / tick if record.v else record.v)
    variance = record.quantity(
        profile.widened(scale * level), record.delta_unit, {"wander": scale * unsettled}
    )
    missing = dict.fromkeys(("f_c", "delta_udot", "delta_f"), "it is not measured in an experiment")
    correlators = Correlators(
        record, profile, variance, len(lags), None, None, None, {}, missing, tuple(notes), *np.ones((2, 1))
    )
    parts = []
    for cells, share, (sums_of_part, weights) in thirds:
        apart = (
            np.where(weights > 0, sums_of_part / np.maximum(weights, 1e-300), np.nan)[:stop] - residuals[:1]
        )
        parts.append((cells, share, _rise(apart, x)[0]))
    return Collapsed(correlators, typical, deviations, lengths, tuple(parts))
