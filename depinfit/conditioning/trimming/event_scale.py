"""The scale of the events in a series that may also hold noise, a trend, idle time and a few jumps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from depinfit.core.arrays import Floats

_FEWEST_BLOCKS = 12
"""Fewer have no skew to speak of."""
_ACCIDENTS, _ACCIDENT_SHARE = 6, 0.002
"""So many of the largest values, and this share of all, may be jumps, spikes or the first loading."""
_SIGNIFICANT, _SUSPECT = 4.0, 3.0
"""The skew, in standard errors, that noise reaches at no scale, and at some scale in 1% of the cases.

Its error comes from its own terms, so n slips give at most √n. The common gate would miss short runs.
"""
_NOISE_REACH = 2.0
"""In mean squares."""
_LEAN = 1.12
"""A factor for each doubling, which tips a flat peak of the power towards its coarse side."""
_MOST_DOUBLINGS = 5
"""From the scale at which the skew fades to the peak of the power."""
_FADED = 0.6
"""The significance of the skew falls below this share of its peak once blocks hold several slips."""
_LINE, _BACKGROUND = 3.0, 101
"""Noise exceeds this many times its median amplitude, over so many frequencies, at one in 500 of them."""


@dataclass(frozen=True)
class EventScale:
    """`spacing` is about the number of points between large slips, and `sign` is that of a slip, or 0."""

    spacing: int
    sign: float


def without_accidents(sizes: Floats, width: int = 1) -> Floats:
    """The sizes, with the few largest cut down to the next. One accident spoils `width` of them."""
    rank = len(sizes) - 1 - min(width * _ACCIDENTS + int(_ACCIDENT_SHARE * len(sizes)), len(sizes) // 4)
    capped: Floats = np.partition(sizes, rank)
    np.minimum(sizes, capped[rank], out=capped)
    return capped


def _scales(x: Floats) -> Iterator[tuple[float, float]]:
    """For blocks of 1, 2, 4… points: the power of the sudden steps, and the significance of their skew."""
    while len(x) >= _FEWEST_BLOCKS:
        # Less the median of five, which follows the stick slope, a trend and a pause alike.
        steps = np.diff(x)
        sudden = (steps - ndimage.median_filter(steps, 5))[2:-2]
        power = without_accidents(sudden**2)
        # Only what stands out counts, or the noise of a long idle time would drown the slips.
        usual = float(power.mean())
        excess = np.maximum(np.subtract(power, _NOISE_REACH * usual, out=power), 0, out=power)
        error = float(np.sqrt(excess @ excess))
        yield usual, float(np.copysign(excess, sudden, out=excess).sum()) / error if error else 0.0
        x = (x[:-1:2] + x[1::2]) / 2


def step_powers(x: Floats) -> Iterator[float]:
    """The power of the sudden steps, for blocks of 1, 2, 4… points."""
    return (power for power, _ in _scales(x))


def has_slips(x: Floats, sign: float) -> bool:
    """Whether the steps are skewed towards `sign` at any scale. Those of noise, tones and spikes are not.

    This vetoes a cut, so a suspicion is enough. The record's test for slips asks for proof, and would let a
    stretch of weak slips be cut as a pause.
    """
    return any((sign * skew if sign else abs(skew)) > _SUSPECT for _, skew in _scales(x))


def without_lines(x: Floats) -> Floats:
    """With the lines in the spectrum of its steps cut down. Hum has harmonics, which skew it as slips do."""
    if len(x) < 2 * _BACKGROUND:
        return x
    spectrum = fft.rfft(np.diff(x) - (x[-1] - x[0]) / (len(x) - 1))
    background = ndimage.median_filter(np.abs(spectrum), _BACKGROUND)
    spectrum[np.abs(spectrum) > _LINE * background] = 0
    return np.cumsum(fft.irfft(spectrum, len(x) - 1))


def find_event_scale(x: Floats) -> EventScale | None:
    """That of a force or a position, or None for a smooth curve with or without white noise.

    The power of the steps peaks at blocks of two spacings. Noise and wander have peaks too, but no skew.
    """
    if len(x) < _FEWEST_BLOCKS:
        return None
    power, skew = np.array(list(_scales(x))).T
    if not power.any():
        return None
    skewed = np.flatnonzero(np.abs(skew) > max(_SIGNIFICANT, _FADED * np.abs(skew).max()))
    if not len(skewed):
        # Leaning away from white noise: too long a spacing misses a fault, too short a one invents some.
        peak = int(np.argmax(power * 2 ** (np.arange(len(power)) / 2)))
        return EventScale(1 << peak - 1, 0.0) if peak > 1 else None
    # Ringing and coarse steps have a skew of their own at finer scales, and a loading in each sweep a
    # fainter one at coarser scales.
    peak = int(skewed[-1])
    sign = np.sign(skew[peak])
    while peak + 1 < len(skew) and sign * skew[peak + 1] > _FADED * np.abs(skew).max():
        peak += 1
    # A force that walks at random has no peak, and that of wander may lie beyond a dip.
    # Nor is it the slips' power where the skew has turned.
    turned = np.flatnonzero(sign * skew[peak:] < -_SUSPECT)
    power = power[: peak + min([_MOST_DOUBLINGS + 1, *turned.tolist()])]
    peak += int(np.argmax((power * _LEAN ** np.arange(len(power)))[peak : peak + 4]))
    while peak + 1 < len(power) and power[peak + 1] > power[peak]:
        peak += 1
    return EventScale(1 << max(peak - 1, 0), float(sign))
