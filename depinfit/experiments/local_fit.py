"""The slope, the height and τ of Δ along the drive, from one fit to all cells of a branch.

The fit uses one fixed shape of Δ and one exponential response. It has only to tell how the three scales
change. Their overall values come from the collapsed curve, whose shape and response are free.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from depinfit.core.arrays import Floats
from depinfit.experiments.cells import NO_RHO, Cells
from depinfit.experiments.smoothing import NODES, Readings, Smoothed, design_at, smooth
from depinfit.unfolders.budget import OVERSHOOT, TIME_DRIFT
from depinfit.unfolders.forward import WIDTHS
from depinfit.unfolders.least_squares import SMALLEST_ROUNDING

SLOPE, HEIGHT, TAU = range(3)
DRIFTS = (1.0, OVERSHOOT, TIME_DRIFT)
"""By what share each is expected to drift for each unit of τv/ρ, as in the budget of one record."""
PLATEAU = (3.0, 7.0)
"""The lags, in ρ, at which the height is read."""
# The shape is −Δ′ ∝ (1 + a x) e⁻ˣ. This a gives it the curvature of the DPM, which lies amid the others.
_BEND = 0.42
# In shares of the travel: the largest ρ whose plateau a sweep can show. A random walk less its fitted
# curve levels off too, at a twelfth or more.
_LONGEST_RHO = 1 / 20
# τv/ρ. No fit tells a wider rounding from the decay of Δ.
_WIDEST = 0.35
# Each cell's scatter is averaged over this share of the sweep, and with that of so many blocks at other
# speeds.
_NEIGHBOURS, _BORROWED = 0.3, 4.0
_MOST_STEPS, _CONVERGED, _STEP = 12, 0.01, 1e-4


def unit_variogram(w: Floats, rounding: Floats | float) -> Floats:
    """Δ_v(0) − Δ_v(w) of the fixed shape at unit height and slope, behind an exponential response."""
    x, width = w * (1 + _BEND), rounding * (1 + _BEND)
    second = _BEND / (1 - width**2)
    first = (1 - 2 * second * width**2) / (1 - width**2)
    folded = -(first + second) * np.expm1(-x) - second * x * np.exp(-x) + first * width * np.expm1(-x / width)
    return np.asarray(folded / (1 + _BEND))


@dataclass(frozen=True, eq=False)
class Scales:
    """The slope, ρ and the rounding δ in each cell, as columns."""

    slope: Floats
    rho: Floats
    rounding: Floats


@dataclass(frozen=True, eq=False)
class LocalFit:
    """The logarithms of the slope, the height and τ between two shares `ends`, over a `travel` in w.

    `readings` holds, for each of the three, what each of the `cells` alone says.
    """

    cells: tuple[Cells, ...]
    ends: tuple[float, float]
    travel: float
    profiles: tuple[Smoothed, ...]
    levels_off: bool
    readings: tuple[tuple[Readings, ...], ...] = ()

    def places(self, shares: Floats) -> Floats:
        return (shares - self.ends[0]) / (self.ends[1] - self.ends[0])

    def _scales(self, cells: Cells, logarithms: Floats) -> Scales:
        slope, height, tau = np.exp(logarithms)[:, :, None]
        rho = np.minimum(height / slope, NO_RHO * self.travel)
        rounding = np.maximum(tau * cells.speeds[:, None], SMALLEST_ROUNDING * cells.w[:, :1])
        return Scales(slope, rho, np.minimum(rounding, _WIDEST * rho))

    def speeds(self, cells: Cells) -> Floats:
        """r = τv/ρ in each cell."""
        still = self.logarithms(cells, np.zeros(len(cells.shares)))
        # Without a plateau, the size of the avalanches takes the place of ρ. It is not known here.
        return np.asarray(np.minimum(np.exp(still[TAU] + still[SLOPE] - still[HEIGHT]) * cells.speeds, 1.0))

    def design(self, cells: Cells, speeds: Floats | None = None) -> Floats:
        return design_at(self.places(cells.shares), self.speeds(cells) if speeds is None else speeds)

    def logarithms(self, cells: Cells, speeds: Floats | None = None) -> Floats:
        """Of the three scales in each cell, at its own speed."""
        return np.asarray([each.state for each in self.profiles] @ self.design(cells, speeds).T)

    def scales(self, cells: Cells) -> Scales:
        return self._scales(cells, self.logarithms(cells))

    def variogram(self, cells: Cells, logarithms: Floats) -> Floats:
        """What the cells should measure."""
        scales = self._scales(cells, logarithms)
        height, nodes = scales.slope * scales.rho, np.linspace(*self.ends, NODES)
        before, here, after = (
            np.exp(
                np.interp(cells.shares[:, None] + side * cells.reach, nodes, self.profiles[HEIGHT].profile)
            )
            for side in (-1, 0, 1)
        )
        whole = height * unit_variogram(cells.w / scales.rho, scales.rounding / scales.rho)
        lost = height * cells.loss * np.minimum(scales.rho / cells.rho, 2.0)
        return np.asarray(whole * (before + after) / (2 * here) - np.minimum(lost, whole / 2))


def residual_falls(cells: Cells, model: Floats) -> tuple[Floats, Floats]:
    """Measured less expected steps of the variogram from lag to lag, and the weights behind them."""
    weights = np.minimum(cells.weights[:, :, 1:], cells.weights[:, :, :-1])
    weights[:, :, : cells.start] = 0.0
    return np.diff(cells.values - model) * (weights > 0), weights


def _probes(fit: LocalFit, cells: Cells, scales: Scales, tangents: Floats) -> tuple[Floats, Floats]:
    """For each scale and cell, weights on the steps whose sum measures it, and the pairs behind that sum.

    The slope and τ are fitted to the cusp, and the height is the mean rise up to the plateau.
    """
    w, paired = cells.w[:, 1:], cells.weights.sum(axis=0)[:, 1:]
    paired = paired * (np.arange(w.shape[1]) >= cells.start)
    fewest = w[:, min(cells.start + 8, w.shape[1] - 1), None]
    near = (paired > 0) & (w <= np.maximum(np.minimum(WIDTHS * scales.rounding, scales.rho), fewest))
    cusp = near / np.diff(cells.w) / (1 + w / np.maximum(scales.rounding, cells.w[:, :1]))
    plateau = (w >= PLATEAU[0] * scales.rho) & (w <= PLATEAU[1] * scales.rho) & fit.levels_off
    far = paired * plateau
    rise = np.cumsum(far[:, ::-1], axis=1)[:, ::-1] / np.maximum(far.sum(axis=1, keepdims=True), 1e-9)
    pairs = [paired[:, cells.start], far.sum(axis=1) / np.maximum(plateau.sum(axis=1), 1)]
    resolved = scales.rounding[:, 0] > cells.w[:, 0]
    probes = [cusp * tangents[SLOPE], rise * (paired > 0), cusp * tangents[TAU]]
    return np.array(probes), np.array([*pairs, pairs[0] * resolved])


def _scores(fit: LocalFit, cells: Cells) -> tuple[Floats, Floats, Floats]:
    """One Gauss-Newton step for each cell alone: its start, each block's part, and its length in ρ."""
    logarithms = fit.logarithms(cells)
    scales, model = fit._scales(cells, logarithms), fit.variogram(cells, logarithms)
    logarithms[TAU] = np.log(scales.rounding[:, 0] / cells.speeds)
    nudged = [fit.variogram(cells, logarithms - _STEP * unit[:, None]) for unit in np.eye(3)]
    tangents = np.diff(model - nudged) / _STEP
    probes, pairs = _probes(fit, cells, scales, tangents)
    falls, weights = residual_falls(cells, model)
    shares = weights / np.maximum(weights.sum(axis=0), 1e-9)
    sums = np.einsum("qcl,bcl->cqb", probes, falls * shares)
    system = np.einsum("qcl,pcl->cqp", probes, tangents)
    # What a cell cannot measure stays as it is, and that of the height is ρ.
    for scale, held in ((SLOPE, [1, 0, 0]), (HEIGHT, [-1, 1, 0]), (TAU, [0, 0, 1])):
        system[pairs[scale] == 0, scale], sums[pairs[scale] == 0, scale] = held, 0.0
    norms = np.linalg.norm(system, axis=2, keepdims=True) + 1e-300
    departures = (np.linalg.pinv(system / norms) @ (sums / norms)).transpose(1, 2, 0)
    return logarithms, departures, pairs * cells.travel / scales.rho[:, 0]


def _readings(
    fit: LocalFit, scale: int, scores: Sequence[tuple[Floats, Floats, Floats]]
) -> tuple[Readings, ...]:
    """The variance of a cell is a smooth function of its place, over the correlation lengths behind it."""
    seen = [lengths[scale] > 0 for _, _, lengths in scores]
    scatters = [np.sum(departures[scale] ** 2, axis=0) * lengths[scale] for _, departures, lengths in scores]
    sizes = [len(cells.blocks) for cells in fit.cells]
    usual = np.dot(sizes, [each.sum() for each in scatters]) / max(
        np.dot(sizes, [each.sum() for each in seen]), 1
    )
    weights, scaled = [], []
    for (_, departures, lengths), has, scatter, size in zip(scores, seen, scatters, sizes, strict=True):
        total, count = ndimage.gaussian_filter1d(
            np.array([scatter, has], dtype=float), _NEIGHBOURS * len(has)
        )
        variance = (size * total + _BORROWED * usual) / (size * count + _BORROWED) + 1e-300
        weights.append(lengths[scale] / variance)
        scaled.append(departures[scale] * np.sqrt(weights[-1]))
    cells = fit.cells[0]
    reach = (PLATEAU[1] if scale == HEIGHT else 1.0) * float(np.median(fit.scales(cells).rho)) / cells.travel
    products = [
        sum(float(np.sum(each[:, apart:] * each[:, : each.shape[1] - apart])) for each in scaled)
        for apart in range(1 + min(math.ceil(reach) + 1, len(cells.shares) // 3))
    ]
    correlation = np.array(products[1:]) / (products[0] or 1.0)
    return tuple(
        Readings(
            fit.places(cells.shares),
            fit.speeds(cells),
            start[scale] + departures[scale].sum(axis=0),
            weight,
            correlation,
            cells.blocks,
            departures[scale],
        )
        for cells, (start, departures, _), weight in zip(fit.cells, scores, weights, strict=True)
    )


def _stepped(fit: LocalFit, is_steady: bool, is_tau_known: bool) -> LocalFit:
    scores = [_scores(fit, cells) for cells in fit.cells]
    readings = tuple(_readings(fit, scale, scores) for scale in range(3))
    n_blocks, profiles = len(fit.profiles[0].deviations), list(fit.profiles)
    for scale in (SLOPE, HEIGHT) if is_tau_known else (SLOPE, HEIGHT, TAU):
        if any(each.weights.any() for each in readings[scale]):
            new = smooth(readings[scale], DRIFTS[scale], n_blocks, is_steady=is_steady)
            # Far from its end the step is not linear, and would overshoot.
            change = np.clip(new.state - profiles[scale].state, -1, 1)
            profiles[scale] = replace(new, state=profiles[scale].state + change)
    rho = np.exp(np.median(profiles[HEIGHT].profile - profiles[SLOPE].profile))
    levels_off = bool(fit.levels_off and rho < _LONGEST_RHO * 2 * fit.travel)
    if not levels_off:
        state = profiles[SLOPE].state + np.append(np.full(NODES, math.log(NO_RHO * fit.travel)), [0, 0])
        profiles[HEIGHT] = replace(profiles[SLOPE], state=state)
    return replace(fit, profiles=tuple(profiles), readings=readings, levels_off=levels_off)


def refitted(fit: LocalFit, *, is_steady: bool, is_tau_known: bool) -> LocalFit:
    """Iterate from `fit`, with constant scales if it `is_steady`."""
    for _ in range(_MOST_STEPS):
        before, fit = fit, _stepped(fit, is_steady, is_tau_known)
        changes = [new.profile - old.profile for new, old in zip(fit.profiles, before.profiles, strict=True)]
        if np.sqrt(np.mean(np.square(changes))) < _CONVERGED:
            break
    rho = np.exp(np.median(fit.profiles[HEIGHT].profile - fit.profiles[SLOPE].profile))
    if fit.levels_off and rho > _LONGEST_RHO * fit.travel:
        return refitted(replace(fit, levels_off=False), is_steady=is_steady, is_tau_known=is_tau_known)
    return fit


def first_guess(cells: Sequence[Cells], rho: float, tau: float, n_blocks: int) -> LocalFit:
    """With a rough ρ and τ, and the slope that the cells then show at half of ρ."""
    ends = min(each.edges[0] for each in cells), max(each.edges[-1] for each in cells)
    travel = cells[0].travel * len(cells[0].shares)
    rho, places, slopes = min(rho, _LONGEST_RHO * travel), [], []
    for each in cells:
        mean = np.average(each.values, axis=0, weights=each.weights + 1e-9)
        rise = mean - mean[:, each.start, None]
        model = rho * unit_variogram(each.w / rho, np.minimum(tau * each.speeds[:, None] / rho, _WIDEST))
        lags = np.clip(np.sum(each.w < rho / 2, axis=1), each.start + 3, len(each.lags) - 1)
        ratios = (rise / (model - model[:, each.start, None] + 1e-300))[np.arange(len(lags)), lags]
        places += each.shares[ratios > 0].tolist()
        slopes += np.log(ratios[ratios > 0]).tolist()
    slope = np.polynomial.Polynomial.fit(places, slopes, 1)(np.linspace(*ends, NODES))
    profiles = (Smoothed.fixed(each, n_blocks) for each in (slope, slope + math.log(rho), math.log(tau)))
    return LocalFit(tuple(cells), ends, travel, tuple(profiles), True)
