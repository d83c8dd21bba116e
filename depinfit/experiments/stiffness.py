"""m² along the drive, from the slope at which the jerks of a force rise between slips."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.samples import HIDDEN_EVENTS, mode
from depinfit.estimators.stiffness import WIDEST_PEAK
from depinfit.experiments.cells import blocks_of
from depinfit.experiments.local_fit import LocalFit
from depinfit.experiments.outline import outlines
from depinfit.experiments.separation import Separated
from depinfit.experiments.smoothing import Readings, Smoothed, smooth

_STRETCHES, _MOST_SWEEPS = 20, 48
# The finest boxes per ρ, and the factors by which they are joined. Longer ones have less noise and more slips.
_BOXES_PER_RHO, _JOINED = 16, (1, 2, 4)
# More boxes in a sweep would sharpen the peak less than hidden slips shift it.
_MOST_BOXES = 1 << 16


def _peak(slopes: Floats) -> tuple[float, float, Floats]:
    """The width over the place of the commonest slope, that place, and each sweep's share in its error."""
    centre, width = mode(slopes.ravel())
    width = max(width, 1e-6 * abs(centre), 1e-300)
    z = np.clip((slopes - centre) / width, -10, 10)
    kernel = np.exp(-(z**2) / 2)
    sharpness = width / max(abs(centre), 1e-300)
    return sharpness, abs(centre), sharpness * np.sum(z * kernel, axis=1) / np.sum((1 - z**2) * kernel)


def _readings(means: Floats, fit: LocalFit, travel: float, owners: Ints) -> tuple[Readings, float] | None:
    edges = np.rint(np.linspace(*fit.ends, _STRETCHES + 1) * means.shape[1]).astype(int)
    peaks = []
    for first, stop in zip(edges[:-1], edges[1:], strict=True):
        tried = []
        for joined in (joined for joined in _JOINED if stop - first >= 4 * joined):
            count = (stop - first) // joined
            skipped = first + (stop - first - count * joined) // 2
            boxes = (
                means[:, skipped : skipped + count * joined].reshape(len(means), count, joined).mean(axis=2)
            )
            tried.append(_peak(np.diff(boxes) * means.shape[1] / (joined * travel)))
        peaks.append(min(tried, key=lambda peak: peak[0], default=(np.inf, 1.0, np.zeros(len(means)))))
    sharpness, slopes, by_sweep = (np.array(column) for column in zip(*peaks, strict=True))
    if (is_sharp := sharpness < WIDEST_PEAK).mean() < 0.5:
        return None
    blocks, index = np.unique(owners, return_inverse=True)
    departures = np.zeros((len(blocks), _STRETCHES))
    np.add.at(departures, index, by_sweep.T * is_sharp)
    scatter = np.mean(np.sum(departures**2, axis=0)[is_sharp] / sharpness[is_sharp] ** 2) * sharpness**2
    # Hidden slips shift the peak by more in one stretch than in another.
    weights = is_sharp / (scatter + (HIDDEN_EVENTS * sharpness / 4) ** 2 + 1e-8)
    places = fit.places((edges[1:] + edges[:-1]) / 2 / means.shape[1])
    values = np.log(np.where(is_sharp, slopes, 1.0))
    readings = Readings(places, np.zeros(_STRETCHES), values, weights, np.empty(0), blocks, departures)
    return readings, max(HIDDEN_EVENTS * float(np.median(sharpness[is_sharp])), 1e-3)


def stick_slopes(
    separated: Separated, fit: LocalFit, is_steady: bool, executor: Executor | None
) -> tuple[Smoothed, float] | None:
    """The logarithm of m² on the branches of the fit, and the share by which hidden slips may have lowered it."""
    cycles, blocks = separated.cycles, blocks_of(separated.cycles)
    ramps = [
        replace(ramp, signal=signal)
        for jerks in separated.jerks
        for ramp, signal in zip(jerks.ramps, jerks.signals, strict=True)
        if ramp.rises in {cells.ramp.rises for cells in fit.cells}
    ]
    ramps = sorted(ramps, key=lambda ramp: ramp.speed)[:_MOST_SWEEPS]
    rho = float(np.median(fit.scales(fit.cells[0]).rho))
    count = min(
        round(_BOXES_PER_RHO * cycles.travel / rho), _MOST_BOXES, *(len(ramp.signal) for ramp in ramps)
    )
    owners = np.array([blocks[ramp.number] for ramp in ramps])
    measured = _readings(outlines(cycles, ramps, executor, count), fit, cycles.travel, owners)
    n_blocks = len(fit.profiles[0].deviations)
    return measured and (smooth([measured[0]], 0.0, n_blocks, is_steady=is_steady), measured[1])
