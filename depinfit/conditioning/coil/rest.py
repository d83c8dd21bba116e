"""The level at which a coil rests, from the lower edge of the distribution of its signal.

The commonest level lies too high, since avalanches too small to stand out of the noise lift it. They cannot
lower the signal, though. So the peak is fitted as level + noise + a velocity that is never negative. That
velocity has a gamma distribution, which is exact for the ABBM model and is nearly all at zero where the
wall mostly rests.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from depinfit.core.arrays import Floats
from depinfit.core.samples import coarsened, finite, mode, running_mean, scatter_below

# In units of the scatter below the mode: the bins of the peak, and the steps of the velocity within it.
_BINS = np.linspace(-3.5, 8, 35)
_SPEEDS = np.append(0, np.geomspace(0.02, 14, 32))
# The level, and the logarithms of the noise and of the shape and the scale of the gamma distribution.
_START, _BOUNDS = [-0.1, 0, -1.5, 4], ([-4, -2, -6, 0.7], [2, 1, 1, 8])
# In pulse widths. Short boxes fit between more pulses, and long ones average out noise and ripple.
_BOXES = (0.2, 0.6, 2, 6, 18)
# Fewer give no mode, and more add nothing.
_FEWEST_BOXES, _MOST_BOXES = 200, 100_000
# Gaussian noise of this many steps blurs them.
_DITHER = 0.6
# The share of the lift by small avalanches that the fit may leave, as it does for an ABBM velocity.
_LEFT = 0.5
# At this relative misfit the peak is not of the fitted form, as under ringing, and half its shift is trusted.
_MISFIT = 0.3
# Noise dithers the floor once it takes this share of the readings at rest to the next step.
_DITHERED = 0.3
# A peak whose scatter exceeds this share of the lift is a broad hump, not a floor.
_WIDEST_FLOOR = 0.7


@dataclass(frozen=True)
class Rounding:
    """The converter's step, and the uncertainty of a floor that stays on one, and may be anywhere in it."""

    step: float = 0.0
    uncertainty: float = 0.0


@dataclass(frozen=True)
class Rest:
    """`is_narrow` says whether the peak stands clear of the mean."""

    level: float
    uncertainty: float
    is_narrow: bool


def _edge(heights: Floats, widths: float) -> tuple[float, float]:
    """The level and its uncertainty, for heights over the mode in units of the scatter below it.

    Each is a mean over so many pulse `widths`.
    """
    counts = np.histogram(heights, _BINS)[0]
    distances = _BINS[:, None] - (_SPEEDS[1:] + _SPEEDS[:-1]) / 2

    def residuals(parameters: Floats) -> Floats:
        noise, shape, scale = np.exp(parameters[1:])
        weights = np.diff(special.gammainc(shape, _SPEEDS / scale))
        expected = np.diff(special.ndtr((distances - parameters[0]) / noise) @ weights).clip(min=1e-300)
        # Anscombe's transform gives each count the variance 1.
        return np.asarray(
            2 * (np.sqrt(expected / expected.sum() * counts.sum() + 3 / 8) - np.sqrt(counts + 3 / 8))
        )

    fit = optimize.least_squares(residuals, _START, bounds=_BOUNDS, ftol=1e-4)
    noise, shape = np.exp(fit.x[1:3])
    # The misfit holds the scatter of the counts, and whatever is neither Gaussian noise nor a velocity.
    misfit = math.sqrt(2 * fit.cost / counts.sum())
    left = _LEFT * noise * shape * math.sqrt(1 + widths)
    return float(fit.x[0]) / (1 + (misfit / _MISFIT) ** 2), math.hypot(misfit, left)


def _in_boxes(means: Floats, mean: float, widths: float) -> tuple[float, float, float, float]:
    """The level and its uncertainty, and the mode with its scatter."""
    peak = mode(means)[0]
    sign = 1.0 if mean > peak else -1.0
    scatter = scatter_below(sign * (means - peak))
    if not scatter > 0:
        return peak, 0.0, peak, 0.0
    shift, uncertainty = _edge(sign * (means - peak) / scatter, widths)
    return peak + sign * shift * scatter, uncertainty * scatter, peak, scatter


def rounding_of(samples: Floats) -> Rounding:
    """From samples as the converter gave them."""
    mean = samples.mean()
    values, counts = np.unique(samples, return_counts=True)
    top = int(np.argmax(counts))
    if len(values) < 2:
        return Rounding()
    step, beyond = float(np.diff(values).min()), counts[:top] if mean > values[top] else counts[top + 1 :]
    return Rounding(step, step / math.sqrt(12) * max(1 - beyond.sum() / (_DITHERED * counts[top]), 0.0))


def find_rest(pieces: list[Floats], mean: float, width: int, rounding: Rounding) -> Rest:
    """Averaged over boxes of several sizes, each by how sure it is. `width` is that of a pulse."""
    rng, found = np.random.default_rng(0), []
    for box in sorted({1, *(max(1, round(share * width)) for share in _BOXES)}):
        # Two means in a row leave far less of a line that was too weak to be removed.
        smooth = [coarsened(running_mean(piece, box), box) for piece in pieces if len(piece) >= box]
        means = finite(np.concatenate([np.empty(0), *smooth]))
        if len(means) >= _FEWEST_BOXES or box == 1:
            means = means[:: 1 + len(means) // _MOST_BOXES]
            found.append(
                _in_boxes(means + rng.normal(0, _DITHER * rounding.step / box, len(means)), mean, box / width)
            )
    levels, errors, peaks, scatters = np.transpose(found)
    # The errors are mostly biases, which do not average out, so the weights are steeper than 1/error².
    weights = (errors.min() / errors) ** 4 if errors.min() > 0 else errors == 0
    level = float(np.average(levels, weights=weights))
    variance = float(np.average(errors**2 + (levels - level) ** 2, weights=weights))
    is_narrow = bool(np.any(scatters < _WIDEST_FLOOR * np.abs(mean - peaks)))
    return Rest(level, math.hypot(math.sqrt(variance), rounding.uncertainty), is_narrow)
