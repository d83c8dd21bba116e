"""A coil's baseline and high-pass, read at the ends of its sweeps, where the magnet is saturated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from depinfit.conditioning.signals import Corrected
from depinfit.core.arrays import Floats
from depinfit.core.samples import SIGMA_PER_MEDIAN, bridged
from depinfit.core.significance import SIGNIFICANT
from depinfit.experiments.outline import centres

# The share of a sweep that counts as its end.
_END = 0.04
# With this share of the peak's activity, the wall still rests in three boxes of four.
_SATURATED = 0.25
# A high-pass that takes less than this share from a whole sweep is as good as a sloping baseline.
_FAINTEST = 0.02
_NARROWINGS = 12


@dataclass(frozen=True, eq=False)
class Restored(Corrected):
    """y + rate × Σy, which undoes an RC high-pass but for a straight line. `rate` is per sample."""

    rate: float

    def read(self, start: int, stop: int) -> Floats:
        values = self.source.read(0, stop)
        filled = np.nan_to_num(bridged(values))
        return np.asarray(values + self.rate * (np.cumsum(filled) - filled / 2))[start:]


def saturated_boxes(means: Floats) -> NDArray[np.bool_] | None:
    """The boxes at both ends in which the sweeps of a coil hardly have pulses, if there are any."""
    end = max(2, round(_END * means.shape[1]))
    activity = np.mean(np.diff(means, append=means[:, -2:-1]) ** 2, axis=0)
    smooth = ndimage.uniform_filter1d(activity, end)
    ends = max(activity[:end].mean(), activity[-end:].mean())
    if not ends < _SATURATED * smooth.max():
        return None
    quiet = smooth < ends + 0.01 * smooth.max()
    quiet[:end] = quiet[-end:] = True
    return np.logical_and.accumulate(quiet) | np.logical_and.accumulate(quiet[::-1])[::-1]


def _noise(means: Floats) -> Floats:
    """Of one box, in each sweep. A converter's step may hide all of it."""
    steps = np.diff(means)
    scatter = np.median(np.abs(steps - np.median(steps, axis=1, keepdims=True)), axis=1, keepdims=True)
    return np.asarray(np.maximum(SIGMA_PER_MEDIAN * scatter / math.sqrt(2), 1e-4 * means.std()))


def _weights(residuals: Floats, noise: Floats, narrowing: int) -> Floats:
    """A kernel that narrows to the noise, and so ends on the level at rest rather than on the mean."""
    spread = np.abs(residuals).max(axis=1, keepdims=True)
    width = np.maximum(1.5 * noise, np.maximum(spread * 0.5**narrowing, 2 * np.median(np.abs(residuals))))
    return np.asarray((1 + (residuals / width) ** 2 / 4) ** -4 / noise**2)


def _centred(values: Floats, weights: Floats) -> Floats:
    return np.asarray(values - np.average(values, axis=-1, weights=weights)[..., None])


def highpass_rate(means: Floats, durations: Floats, saturated: NDArray[np.bool_]) -> float:
    """2π times the cut-off, or 0. At rest the signal is a level of the sweep, a drift, and −rate × ∫y dt."""
    times = durations[:, None] * centres(means.shape[1])
    areas = (np.cumsum(means, axis=1) - means / 2) * durations[:, None] / means.shape[1]
    columns = np.array([means, times, -areas])[:, :, saturated]
    noise, weights = _noise(columns[0]), np.ones(columns[0].shape)
    for narrowing in range(_NARROWINGS):
        centred = _centred(columns, np.broadcast_to(weights, columns.shape))
        target, *terms = (centred * weights**0.5).reshape(3, -1)
        inverse = np.linalg.pinv(np.transpose(terms))
        solution = inverse @ target
        residuals = centred[0] - np.tensordot(solution, centred[1:], 1)
        scores = np.sum(inverse[1].reshape(weights.shape) * residuals * weights**0.5, axis=1)
        weights = _weights(residuals, noise, narrowing)
    rate = float(solution[1])
    return rate if rate > max(SIGNIFICANT * np.linalg.norm(scores), _FAINTEST / durations.max()) else 0.0


def baselines(
    means: Floats, saturated: NDArray[np.bool_], kinds: Sequence[object]
) -> tuple[Floats, NDArray[np.bool_]]:
    """For each sweep the level at rest at its start and end, and the boxes in which it does rest.

    Sweeps of one of the `kinds` share their levels, as far as noise explains their scatter.
    """
    values, shares = means[:, saturated], centres(means.shape[1])[saturated]
    noise, weights = _noise(values), np.ones(values.shape)
    for narrowing in range(_NARROWINGS):
        x = _centred(np.broadcast_to(shares, values.shape), weights)
        slopes = np.sum(weights * x * values, axis=1) / np.sum(weights * x**2, axis=1)
        starts = np.average(values - slopes[:, None] * shares, axis=1, weights=weights)
        residuals = values - starts[:, None] - slopes[:, None] * shares
        weights[:] = _weights(residuals, noise, narrowing)
    resting = np.zeros(means.shape, dtype=bool)
    resting[:, saturated] = np.abs(residuals) < SIGNIFICANT * noise
    lines: Floats = np.column_stack([starts, starts + slopes])
    totals = weights.sum(axis=1)[:, None]
    reaches = (
        np.array([0.0, 1.0]) - np.average(np.broadcast_to(shares, x.shape), axis=1, weights=weights)[:, None]
    )
    chance = 1 / totals + reaches**2 / np.sum(weights * x**2, axis=1, keepdims=True)
    for kind in set(kinds):
        alike = [each == kind for each in kinds]
        usual = lines[alike].mean(axis=0)
        real = np.maximum(lines[alike].var(axis=0) - chance[alike].mean(axis=0), 0)
        lines[alike] = usual + (lines[alike] - usual) * real / (real + chance[alike])
    return lines, resting
