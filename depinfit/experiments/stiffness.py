"""m² along the drive, from the slope at which the jerks of a force rise between slips."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline

from depinfit.core.arrays import Floats, Ints
from depinfit.core.samples import HIDDEN_EVENTS, mode
from depinfit.estimators.stiffness import WIDEST_PEAK
from depinfit.experiments.cells import blocks_of
from depinfit.experiments.local_fit import LocalFit
from depinfit.experiments.mean_curve import MeanCurve
from depinfit.experiments.outline import centres, outlines
from depinfit.experiments.separation import Separated
from depinfit.experiments.smoothing import Readings, Smoothed, smooth

_STRETCHES, _MOST_SWEEPS = 20, 48
# The finest boxes per ρ, and the factors by which they are joined. Longer ones have less noise and more
# slips.
_BOXES_PER_RHO, _JOINED = 16, (1, 2, 4)
# More boxes in a sweep would sharpen the peak less than hidden slips shift it.
_MOST_BOXES = 1 << 16
# The correlation of neighbouring stretches, which share a piece of the mean curve.
_NEIGHBOURS = np.array([0.5, 0.2])


def _peak(slopes: Floats) -> tuple[float, float, Floats]:
    """The width over the place of the commonest slope, that place, and each sweep's part in its error."""
    centre, width = mode(slopes.ravel())
    width = max(width, 1e-6 * abs(centre), 1e-300)
    z = np.clip((slopes - centre) / width, -10, 10)
    kernel = np.exp(-(z**2) / 2)
    sharpness = width / max(abs(centre), 1e-300)
    return sharpness, abs(centre), width * np.sum(z * kernel, axis=1) / np.sum((1 - z**2) * kernel)


def _peaks(means: Floats, edges: Ints, joined: int, travel: float) -> list[Floats]:
    """The `_peak` of each stretch, in boxes that are `joined` times longer."""
    peaks = []
    for first, stop in pairwise(edges):
        count = (stop - first) // joined
        first += (stop - first - count * joined) // 2
        boxes = means[:, first : first + count * joined].reshape(len(means), count, joined).mean(axis=2)
        peaks.append(_peak(np.diff(boxes) * means.shape[1] / (joined * travel)))
    return [np.array(column) for column in zip(*peaks, strict=True)]


def _tilts(curve: MeanCurve, jerks: Floats, shares: Floats) -> Floats:
    """By how much the `jerks` of one sweep have tilted the mean curve at these shares."""
    boxes = centres(len(jerks))
    inside = (boxes >= curve.shares[0]) & (boxes <= curve.shares[-1])
    basis = BSpline.design_matrix(boxes[inside], curve.spline.t, 3)
    coefficients = np.linalg.lstsq((basis.T @ basis).toarray(), basis.T @ jerks[inside])[0]
    return np.asarray(BSpline(curve.spline.t, coefficients, 3)(shares, 1) / len(curve.ramps))


def _readings(
    means: Floats, curves: Sequence[MeanCurve], fit: LocalFit, travel: float, owners: Ints
) -> tuple[Readings, float] | None:
    edges = np.rint(np.linspace(*fit.ends, _STRETCHES + 1) * means.shape[1]).astype(int)
    tried = [_peaks(means, edges, joined, travel) for joined in _JOINED if np.diff(edges).min() >= 3 * joined]
    if not tried:
        return None
    sharpness, slopes, by_sweep = min(tried, key=lambda peaks: float(np.median(peaks[0])))
    if (is_sharp := sharpness < WIDEST_PEAK).mean() < 0.5:
        return None
    blocks, index = np.unique(owners, return_inverse=True)
    departures = np.zeros((len(blocks), _STRETCHES))
    shares = (edges[1:] + edges[:-1]) / 2 / means.shape[1]
    tilts = np.array([_tilts(curve, row, shares) for curve, row in zip(curves, means, strict=True)])
    tilts *= (len(curves[0].ramps) / len(curves)) ** 0.5 / travel
    np.add.at(departures, index, (by_sweep.T - tilts) / np.where(is_sharp, slopes, np.inf))
    scatter = np.sum(departures**2, axis=0)
    # Hidden slips shift the peak by more in one stretch than in another.
    weights = is_sharp / (scatter + (HIDDEN_EVENTS * sharpness / 4) ** 2 + 1e-8)
    places = fit.places(shares)
    values = np.log(np.where(is_sharp, slopes, 1.0))
    readings = Readings(places, np.zeros(_STRETCHES), values, weights, _NEIGHBOURS, blocks, departures)
    return readings, max(HIDDEN_EVENTS * float(np.median(sharpness[is_sharp])), 1e-3)


def stick_slopes(
    separated: Separated, fit: LocalFit, is_steady: bool, executor: Executor | None
) -> tuple[Smoothed, float] | None:
    """The logarithm of m² on the branches of the fit, and the share by which hidden slips may have
    lowered it.
    """
    cycles, blocks = separated.cycles, blocks_of(separated.cycles)
    chosen = [
        (replace(ramp, signal=signal), jerks.curve)
        for jerks in separated.jerks
        for ramp, signal in zip(jerks.ramps, jerks.signals, strict=True)
        if ramp.rises in {cells.ramp.rises for cells in fit.cells}
    ]
    ramps, curves = zip(*sorted(chosen, key=lambda pair: pair[0].speed)[:_MOST_SWEEPS], strict=True)
    rho = float(np.median(fit.scales(fit.cells[0]).rho))
    count = min(
        round(_BOXES_PER_RHO * cycles.travel / rho), _MOST_BOXES, *(len(ramp.signal) for ramp in ramps)
    )
    owners = np.array([blocks[ramp.number] for ramp in ramps])
    measured = _readings(outlines(cycles, ramps, executor, count), curves, fit, cycles.travel, owners)
    n_blocks = len(fit.profiles[0].deviations)
    return measured and (smooth([measured[0]], 0.0, n_blocks, is_steady=is_steady), measured[1])
