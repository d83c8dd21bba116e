"""The floor on which a signal rests between its pulses, followed through means over boxes of samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, ndimage

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.core.samples import (
    bridged,
    finite,
    mode,
    scatter_below,
    skewness,
)

BAND = 2.5
"""In units of the scatter: wide enough to keep runs of noise, narrow enough to drop small pulses."""
# As a share of the spread. Without noise the band would otherwise close on the few longest quiet times.
_LEAST_SCATTER = 0.002
# Quiet boxes are sought with the longest of these guards that leaves this share of all boxes.
_GUARDS, _QUIET_SHARE = (8, 4, 2, 1, 0), 0.2
# Gaussian noise has a skewness of 0 and a kurtosis of 3. These leave room for chance in a short record.
_SKEWED, _BURSTY = 0.5, 4.5
# The variance of the pulses over that of the noise, at its order of magnitude.
_GAP_SLACK = 1e3
MEMORY = 16
"""The fewest boxes over which a floor is followed. Over fewer it would climb the pulses."""
ROUNDS = 6
"""Of finding the quiet boxes from the floor and the floor from them. More change neither."""


def pulse_width(pieces: list[Floats]) -> int:
    """The lag at which the covariance has fallen by e from lag 1, where white noise has no part in it."""
    longest = max(map(len, pieces))
    size, power = fft.next_fast_len(2 * longest, real=True), 0.0
    for piece in pieces[:: 1 + len(pieces) * longest // (1 << 18)]:
        if np.isfinite(piece).any():
            power += np.abs(fft.rfft(np.nan_to_num(piece - np.nanmean(piece)), size)) ** 2
    covariance = fft.irfft(power + np.zeros(size // 2 + 1), size)[1 : 3 + longest // 64]
    return max(1, int(np.argmax(np.append(covariance <= covariance[0] / np.e, True))))


def boxed(x: Floats, box: int) -> Floats:
    """Means over boxes, of which the last may be short. A box without a valid sample is NaN."""
    cuts, valid = np.arange(0, len(x), box), np.isfinite(x)
    counts = np.add.reduceat(valid, cuts, dtype=float)
    return np.asarray(np.add.reduceat(np.where(valid, x, 0.0), cuts) / np.where(counts, counts, np.nan))


def polarity(x: Floats) -> float:
    """1 if the pulses point up, −1 if down."""
    return -1.0 if skewness(x) < 0 else 1.0


def is_gaussian(x: Floats) -> bool:
    """Whether the samples are neither skewed nor bursty."""
    valid = finite(x)
    scaled = (valid - valid.mean()) / (valid.std() or 1.0)
    return bool(abs(skewness(valid)) < _SKEWED and np.mean((scaled**2) ** 2) < _BURSTY)


def over_envelope(means: Floats) -> Floats:
    """Heights over the lower envelope, which is a first guess of the floor that no pulse can lift."""
    # An empty box counts as a pulse.
    filled = np.nan_to_num(means, nan=float(np.nanmax(means)))
    return np.asarray(means - ndimage.grey_opening(filled, (4 * MEMORY + 1,)))


def classify(heights: Floats) -> tuple[Bools, Bools]:
    """The loud boxes, outside a band about the mode, and the quiet ones, which are away from all those.

    The band is even, so that it does not bias the noise, whatever its colour.
    """
    valid = np.isfinite(heights)
    some = heights[valid][:: 1 + valid.sum() // 10_000]
    if len(some) < 2:
        return np.zeros_like(valid), valid
    level = mode(some)[0]
    band = BAND * max(scatter_below(some - level), _LEAST_SCATTER * float(some.std()))
    loud = np.abs(heights - level) > band
    for guard in _GUARDS:
        quiet = valid & ~ndimage.maximum_filter1d(loud, 2 * guard + 1)
        if quiet.sum() >= _QUIET_SHARE * valid.sum():
            break
    return loud, quiet


@dataclass(frozen=True, eq=False)
class Follower:
    """Fits to the quiet boxes a ramp plus a random walk, in each of the pieces that begin at `starts`.

    `stiffness` is, for each step between boxes, the variance of a box over that of the step.
    """

    starts: Ints
    stiffness: Floats

    def floor(self, rows: Floats, quiet: Bools) -> Floats:
        """The floor under each row of box means."""
        # The small weight holds a piece that has no quiet box.
        weights, links = quiet + 1e-6, np.append(0.0, self.stiffness)
        links[self.starts] = 0.0
        lengths = np.diff(self.starts, append=len(quiet))
        time = np.arange(len(quiet)) - np.repeat(self.starts + (lengths - 1) / 2, lengths)
        given = np.vstack([np.nan_to_num(rows), time])
        matrix = np.array([-links, weights + links + np.roll(links, -1)])
        walks = linalg.solveh_banded(matrix, (weights * given).T, check_finite=False).T
        left = given - walks
        moments = np.add.reduceat(weights * time * left, self.starts, axis=1)
        slopes = moments[:-1] / (moments[-1] + 1)
        return np.asarray(walks[:-1] + np.repeat(slopes, lengths, axis=1) * left[-1])


def charge(x: Floats) -> Floats:
    """The running sum of `x` less its mean, by trapezoids, with gaps bridged by lines."""
    x = np.nan_to_num(bridged(x))
    x = x - x.mean()
    return np.asarray(np.cumsum(x) - x / 2)


def restored(x: Floats, rate: float, box: int, memory: float) -> Floats:
    """`x` + `rate` ∫`x`, less its floor, which is followed over `memory` boxes.

    The floor takes up the initial charge, the ramp from an offset and the walk from noise.
    """
    x = x + rate * charge(x)
    means = boxed(x, box)
    known = np.isfinite(means)
    if known.sum() < 2:
        return np.full(len(x), np.nan)
    sign = polarity(means - ndimage.uniform_filter1d(bridged(means), MEMORY))
    heights = over_envelope(sign * means)
    # The charge that a gap hides lets the floor step there.
    slack = _GAP_SLACK * (rate * box) ** 2 * ~known[1:]
    for span in (*[MEMORY] * (ROUNDS - 1), memory):
        follower = Follower(np.zeros(1, np.intp), 1 / (span**-2.0 + slack))
        floor = follower.floor(means[None], classify(heights)[1])[0]
        heights = sign * (means - floor)
    return np.asarray(x - np.interp(np.arange(len(x)), (np.arange(len(means)) + 0.5) * box - 0.5, floor))
