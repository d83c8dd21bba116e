"""Fits of S(q) = A (kᵖ + mᵖ)^(−(1 + 2ζ)/p) exp(−b q²) + floor, over several forms and ranges.

k is q for a continuous line, and 2 sin(q/2) on a lattice. b takes up blur, and whatever else starts as q².
No form is known to be right, so all are fitted, and weighed by Akaike's criterion.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Bools, Floats
from depinfit.numerics.structure import Bands

AMPLITUDE, ZETA, KNEE, SHARPNESS, BLUR, FLOOR = range(6)
"""The parameters: ln A, ζ, ln m, p, b and the floor."""
FEWEST_BANDS = 5
_KNEES = ((False, 2.0, False), (True, 1.0, False), (True, 2.0, False), (True, 1.5, True))
"""Whether there is a knee, its p, and whether p is free. Long- and short-range elasticity suggest 1 and 2."""
_TOPS = (np.pi, 2.0, 1.2, 0.7)  # Ends of the range, which leave out more and more of the pixels' scale.
_BOTTOMS = (0, 2)  # Bands left out at the start, where a curved profile or the line's finite length shows.
_ITERATIONS = 60
_SETTLED = 1e-3  # In χ².


@dataclass(frozen=True)
class Fits:
    """One row a variant. `response` is the change of each parameter with the relative power of each band.

    `misfit` is χ² per degree of freedom of the best variant, and `over_noise` the χ² that it gains on a
    flat S. `labels` number the variants by each way in which they differ.
    """

    parameters: Floats
    response: Floats
    expected: Floats
    used: Bools
    has_knee: Bools
    weights: Floats
    labels: dict[str, Floats]
    misfit: float
    over_noise: float


def _smooth_variance(bands: Bands) -> Floats:
    """Weights that do not follow the noise of the errors, nor a change common to all bands, which is A's."""
    changes = bands.changes - np.average(bands.changes, axis=1, weights=bands.modes**0.5)[:, None]
    per_mode = (np.sum(changes**2, axis=0) + bands.frozen) * bands.modes
    near = np.exp(-0.5 * (np.subtract.outer(*[np.arange(len(per_mode))] * 2) / 1.5) ** 2)
    return np.asarray(np.exp(near @ np.log(per_mode + 1e-12) / near.sum(axis=1)) / bands.modes)


def _model(parameters: Floats, log_k: Floats, has_knee: Bools, bands: Bands) -> tuple[Floats, Floats]:
    """The expected power of the bands, and the derivatives of its logarithm [variant, parameter, band]."""
    amplitude, zeta, knee, sharpness, blur, floor = parameters.T[:, :, None]
    above = log_k - knee
    ratio = np.exp(-sharpness * above) * has_knee[:, None]
    rounding, flat, power = np.log1p(ratio) / sharpness, ratio / (1 + ratio), 1 + 2 * zeta
    line = np.exp(amplitude - power * (log_k + rounding) - blur * bands.nodes**2)
    factors = [
        np.ones_like(line),
        -2 * (log_k + rounding),
        -power * flat,
        power * (rounding + flat * above) / sharpness,
        np.broadcast_to(-(bands.nodes**2), line.shape),
    ]
    slopes = np.stack([(line * factor) @ bands.window.T for factor in factors], axis=1)
    expected = slopes[:, 0] + floor + 1e-100
    return expected, np.concatenate([slopes, np.ones_like(slopes[:, :1])], axis=1) / expected[:, None]


def _deviance(power: Floats, expected: Floats, precision: Floats) -> Floats:
    """The χ² of means of squares, which are skewed when they hold few modes."""
    ratio = power / expected
    return np.asarray(2 * np.sum(precision * (ratio - 1 - np.log(ratio)), axis=-1))


def _response(slopes: Floats, precision: Floats, free: Bools, damping: Floats) -> Floats:
    slopes = slopes * free[:, :, None]
    size = np.sqrt(np.sum(slopes**2 * precision[:, None], axis=2, keepdims=True)) + 1e-100
    pulls = slopes / size * precision[:, None]
    curvature = pulls @ (slopes / size).transpose(0, 2, 1) + damping[:, None, None] * np.eye(free.shape[1])
    return np.asarray(np.linalg.solve(curvature, pulls) / size)


def _descend(
    bands: Bands, start: Floats, free: Bools, log_k: Floats, precision: Floats
) -> tuple[Floats, Floats, Floats]:
    """Damped Fisher scoring, of all variants at once: one by one they take a hundred times as long."""
    has_knee = free[:, KNEE]
    low = np.array([-200, -0.4, math.log(bands.q[0] / 10), 0.8, -0.2, 0])
    # White noise is in every band, also in those that a variant leaves out.
    loudest = np.min(bands.power * np.exp(3 * np.sqrt(bands.variance)))
    high = np.array([200, 3, math.log(np.pi), 4, 100, loudest])
    longest = np.array([np.inf, 0.5, 1, 1, np.inf, np.inf])
    parameters = np.clip(start, low, high)
    expected, slopes = _model(parameters, log_k, has_knee, bands)
    deviance = _deviance(bands.power, expected, precision)
    damping, on = np.full(len(start), 1e-2), np.arange(len(start))
    for _ in range(_ITERATIONS):
        now, excess = parameters[on], (bands.power / expected[on] - 1)[:, :, None]
        push = (slopes[on] @ (excess * precision[on, :, None]))[:, :, 0]
        moving = free[on] & ~((now <= low) & (push < 0)) & ~((now >= high) & (push > 0))
        step = (_response(slopes[on], precision[on], moving, damping[on]) @ excess)[:, :, 0]
        step /= np.maximum(1, np.max(np.abs(step) / longest, axis=1, keepdims=True))
        trial = np.clip(now + step, low, high)
        new_expected, new_slopes = _model(trial, log_k[on], has_knee[on], bands)
        gain = deviance[on] - _deviance(bands.power, new_expected, precision[on])
        better = gain > 0
        parameters[on[better]], deviance[on[better]] = trial[better], (deviance[on] - gain)[better]
        expected[on[better]], slopes[on[better]] = new_expected[better], new_slopes[better]
        settled = (np.abs(gain) < _SETTLED) & (damping[on] < 1e-3) | (damping[on] > 1e4)
        damping[on] = np.maximum(damping[on] * np.where(better, 0.15, 8), 1e-9)
        if not len(on := on[~settled]):
            break
    inside = free & (parameters > low) & (parameters < high)
    return parameters, expected, _response(slopes, precision, inside, np.full(len(start), 1e-9))


def _start(bands: Bands) -> Floats:
    """The steepest stretch of S gives ζ and A, and the knee is where that power law reaches the top."""
    log_q, log_s = np.log(bands.q), np.log(bands.power)
    span = max(2, len(log_q) // 3)
    falls = (log_s[:-span] - log_s[span:]) / (log_q[span:] - log_q[:-span])
    first = int(np.argmax(falls))
    power = float(np.clip(falls[first], 1, 4))
    amplitude = np.mean((log_s + power * log_q)[first : first + span + 1])
    knee = max((amplitude - log_s[:3].mean()) / power, log_q[0])
    return np.array([amplitude, (power - 1) / 2, knee, 2, 0, bands.power.min() / 2])


def _ranges(q: Floats) -> Bools:
    index = np.arange(len(q))
    ranges = np.unique([(index >= first) & (q <= top) for first in _BOTTOMS for top in _TOPS], axis=0)
    return np.asarray(ranges[ranges.all(axis=1) | (ranges.sum(axis=1) > FEWEST_BANDS + 2)])


def fit_scaling(bands: Bands, chosen: Bools | None = None) -> Fits:
    """Fit every form to every range, or to the `chosen` bands alone. The power should be of order one."""
    ranges = _ranges(bands.q) if chosen is None else chosen[None]
    variants = itertools.product(range(len(ranges)), range(len(_KNEES)), (0, 1), (0, 1))
    which_range, which_knee, lattice, blurred = np.array(list(variants)).T
    used, knees = ranges[which_range], np.array(_KNEES)[which_knee]
    start, free = np.tile(_start(bands), (len(used), 1)), np.ones((len(used), 6), bool)
    free[:, KNEE], start[:, SHARPNESS], free[:, SHARPNESS] = knees.T
    free[:, BLUR] = blurred
    log_k = np.log(np.where(lattice[:, None], 2 * np.sin(bands.nodes / 2), bands.nodes))
    precision = used / _smooth_variance(bands)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # A wild step is refused.
        parameters, expected, response = _descend(bands, start, free, log_k, precision)
    deviance = _deviance(bands.power, expected, precision)
    # A band that is left out counts as fitted by a parameter of its own.
    freedom = used.sum(axis=1) - free.sum(axis=1)
    cost = np.where(freedom > 0, -2.0 * freedom, np.inf)
    best = int(np.argmin(deviance + cost))
    misfit = float(deviance[best] / freedom[best])
    # Where no form fits within the errors, the data cannot choose between them as sharply.
    score = deviance / max(misfit, 1) + cost
    weights = np.exp((score.min() - score) / 2)
    flat = _deviance(bands.power, np.average(bands.power, weights=precision[best]), precision[best])
    return Fits(
        parameters,
        response,
        expected,
        used,
        free[:, KNEE],
        weights / weights.sum(),
        {"fit range": which_range, "form of the knee": which_knee, "blur and lattice": 2 * lattice + blurred},
        misfit,
        float(flat - deviance[best]) / max(misfit, 1),
    )


def spread_by_cause(values: Floats, weights: Floats, labels: dict[str, Floats]) -> dict[str, float]:
    """The weighted scatter of the variants, split into parts that add in quadrature."""
    group, before = np.zeros(len(values), int), np.full(len(values), weights @ values)
    parts = {}
    for cause, label in labels.items():
        group = group * (int(label.max()) + 1) + label.astype(int)
        total = np.maximum(np.bincount(group, weights), np.finfo(float).tiny)
        means = (np.bincount(group, weights * values) / total)[group]
        parts[cause], before = math.sqrt(weights @ (means - before) ** 2), means
    return parts
