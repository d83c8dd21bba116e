"""The pattern of copies in a film that was saved at a higher rate than the camera's."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from depinfit.core.arrays import Bools

_FEWEST = 5
"""Runs of copies from which to tell a rhythm."""
_STRAY = 0.02
"""The share of copies that may fall outside the rhythm, as when compression freezes a quiet frame."""
_PADDING = 32
"""Points of the spectrum for each frame, so that a period stays in phase over the whole film."""
_PEAKS = 12
"""One copy in 25 frames gives this many equal peaks."""
_PHASES = 64
"""Starts of the camera's cycle that are tried: two for each frame of the longest simple period."""


def has_rhythm(copies: Bools) -> bool:
    """Whether the fresh frames are as evenly spread as whole numbers can be."""
    fresh = np.flatnonzero(~copies)[1:]  # The first may have been cut anywhere in its run.
    if np.count_nonzero(np.diff(fresh) > 1) < _FEWEST:
        return False
    count = np.arange(len(fresh))
    # Rounding spreads them over one frame, and a fitted line adds a little.
    return bool(np.ptp(fresh - np.polyval(np.polyfit(count, fresh, 1), count)) < 1.25)


def rhythm_in(exact: Bools) -> Bools | None:
    """All copies, if the exact ones are most of a rhythm. Lossy compression alters the others a little."""
    if has_rhythm(exact):
        return exact
    frames, best, fewest = np.arange(len(exact)), None, len(exact)
    for rate in _rates(exact):
        # A frame is fresh if its phase in the camera's cycle lies within `rate` of the cycle's start.
        phases = frames * rate % 1
        ordered = np.sort(np.concatenate([phases[exact], phases[exact] + 1]))
        starts = (np.arange(_PHASES) + 1 / np.pi) / _PHASES  # Off every simple fraction.
        strays = np.searchsorted(ordered, starts + rate) - np.searchsorted(ordered, starts)
        copies = ((phases - starts[np.argmin(strays)]) % 1 >= rate) & (frames > 0)
        n_exact, n_wrong = int(np.sum(copies & exact)), int(np.sum(copies != exact))
        is_fit = strays.min() <= _STRAY * min(n_exact, rate * len(exact)) and 2 * n_exact > copies.sum()
        if is_fit and n_exact >= 2 * _FEWEST and n_wrong < fewest and _stands_out(exact, copies):
            best, fewest = copies, n_wrong
    return best if best is not None and has_rhythm(best) else None


def _stands_out(exact: Bools, copies: Bools) -> bool:
    """Whether chance would have put many exact copies on the frames that are taken for fresh."""
    return bool(np.count_nonzero(~copies) * exact.mean() >= 2 * _FEWEST)


def _rates(exact: Bools) -> set[float]:
    """The camera's frames per stored frame that the strongest periods of the copies suggest."""
    size = _PADDING * len(exact)
    power = np.abs(np.fft.rfft(exact - exact.mean(), size))
    peaks = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.append(power[1:], 0)))
    rates = set()
    for frequency in (peaks[np.argsort(power[peaks])[-_PEAKS:]] / size).tolist():
        simple = float(Fraction(frequency).limit_denominator(30))
        frequency = simple if abs(simple - frequency) * len(exact) < 0.25 else frequency
        rates |= {frequency, 1 - frequency}
    return rates - {0.0, 1.0}
