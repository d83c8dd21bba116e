"""Peaks over the local background of a spectrum. Places and widths are in bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.estimators.welch import Spectrum

# Below this bin there is no room for a background under the peak.
LOWEST_BIN = 6
# The Hann window spreads a line over this many bins to either side.
LOBE = 2
# The relative width of a line that wanders by 2%, beyond which it cannot be followed.
WIDEST_LINE = 0.04
# For each bin and width. It is stricter than the common gate, since a spectrum has thousands of bins.
_FALSE_ALARM = 1e-6
# The lobes of a running mean reach 1.2 times their upper quartile.
_LEAST_CONTRAST = 1.6
# As a share of the frequency. The hump at the edge of even the steepest low-pass is wider.
_WIDEST = 0.25
# A wider view of a peak counts if it holds this much more than the narrower ones within it.
_GAIN = 1.3


@dataclass(frozen=True)
class Peak:
    """`width` is the full width at half height, and `excess` the variance within `reach` of the centre."""

    centre: float
    width: float
    background: float
    excess: float

    @property
    def reach(self) -> float:
        return max(self.width, self.width / 2 + LOBE)

    def covers(self, bins: Ints | Floats | float) -> Bools:
        return np.asarray(np.abs(bins - self.centre) <= self.reach)


def sides(centre: float, width: float) -> tuple[Ints, Ints]:
    """The bins of the background, out to the next two lobes if the peak is one of a row."""
    near, far = 1.5 * width + 1, 6 * width + 6
    end = max(round(centre - near), LOBE)
    below = np.arange(min(max(LOBE, round(max(centre - far, centre / 3))), end), end + 1)
    return below, np.arange(round(centre + near), round(centre + far) + 1)


def mirrored(bins: Ints, last: int) -> Ints:
    """A spectrum repeats backwards beyond its `last` bin."""
    return np.asarray(last - np.abs(last - bins % (2 * last)))


def chance_factor(samples: float) -> float:
    """The factor by which a mean of so many independent powers rarely exceeds its expectation."""
    return (1 + 0.5 / samples) * float(special.gammainccinv(samples, _FALSE_ALARM)) / samples


def _measure(spectrum: Spectrum, smooth: Floats, top: int, base: float, span: int) -> Peak | None:
    """The peak at bin `top` of the power averaged over `span` bins, if chance does not explain it."""
    last = len(spectrum.power) - 1
    low = np.flatnonzero(smooth < (smooth[top] + base) / 2)
    after = int(np.searchsorted(low, top))
    if not 0 < after < len(low):
        return None
    centre, width = (low[after] + low[after - 1]) / 2, float(low[after] - low[after - 1] - 1)
    if centre < LOWEST_BIN or width > max(_WIDEST * centre, LOBE + 1):
        return None
    below, above = sides(centre, width)
    if low[after] > last:
        if spectrum.power[last - span // 8 :].mean() < smooth[top] / 2:
            return None  # A peak and its image, with a trough between them.
    elif width <= WIDEST_LINE * centre:
        # A line's own image is no background.
        outside = np.abs(2 * last - above - centre) > width / 2 + span
        above = above[outside] if outside.any() else above
    left, right = (float(np.quantile(smooth[side], 0.75)) for side in (below, above))
    # The higher side counts, but for the slope f² or 1/f² that the slips give a spectrum.
    background = max(
        np.sqrt(left * right), left * (below.mean() / centre) ** 2, right * (centre / above.mean()) ** 2
    )
    if not smooth[top] > _LEAST_CONTRAST * background > 0:
        return None
    if _GAIN * background < base:
        # The base lay on the peak's own flanks, so the peak is wider than it seemed.
        return _measure(spectrum, smooth, top, background, span)
    # A few large events can dominate the sum, which then has the scatter of only a few segments.
    levels = spectrum.powers[:, mirrored(np.concatenate([below, above]), last)].mean(axis=1)
    levels /= levels.max()
    segments = levels.sum() ** 2 / np.sum(levels**2) / (2 if last - top < span else 1)
    if smooth[top] < chance_factor(segments * max(1, span / LOBE)) * background:
        return None
    bins = np.flatnonzero(Peak(centre, width, 0.0, 0.0).covers(np.arange(last + 1)))
    excess = spectrum.power[bins] - background
    if not excess.sum() > 0:
        return None
    centre = last if low[after] > last else np.average(bins, weights=np.maximum(excess, 0))
    return Peak(float(centre), width, float(background), float(excess.sum()))


def find_peaks(spectrum: Spectrum) -> list[Peak]:
    """The peaks, from narrow to wide. A wide one may cover narrow ones."""
    last = len(spectrum.power) - 1
    power = spectrum.power[mirrored(np.arange(3 * last), last)]
    peaks: list[Peak] = []
    span = 1
    while span <= _WIDEST * last / 2:
        smooth, step = np.convolve(power, np.full(span, 1 / span), "same"), 2 * span + LOBE
        bins = np.arange(max(LOWEST_BIN, int(2 * span / _WIDEST) * (span > 1)), last + 1)
        base = np.sqrt(smooth[bins - step]) * np.sqrt(smooth[bins + step])
        needed = max(_LEAST_CONTRAST, chance_factor(len(spectrum.weights) * max(1, span / LOBE)))
        high = smooth[bins] > needed * base
        for top, flanks in zip(bins[high], base[high], strict=True):
            if smooth[top] < smooth[top - span - 1 : top + span + 2].max():
                continue
            peak = _measure(spectrum, smooth, int(top), flanks, span)
            if peak is None:
                continue
            inner = [other.excess for other in outermost(peaks) if peak.covers(other.centre)]
            # A wandering line dwells at its two extremes, and so shows as a pair.
            is_pair = len(inner) > 1 and peak.width <= WIDEST_LINE * peak.centre
            if is_pair or peak.excess > _GAIN * sum(inner):
                peaks.append(peak)
        span = 2 * span + 1
    return peaks


def outermost(peaks: list[Peak]) -> list[Peak]:
    """The peaks that no later one covers."""
    centres = np.array([peak.centre for peak in peaks])
    covered = np.zeros(len(peaks), dtype=bool)
    for index, peak in enumerate(peaks):
        covered[:index] |= peak.covers(centres[:index])
    return [peak for peak, hidden in zip(peaks, covered, strict=True) if not hidden]
