"""What makes a peak in the spectrum: the slips, a line, or a band of noise."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from depinfit.conditioning.lines.peaks import LOBE, WIDEST_LINE, Peak, mirrored, sides
from depinfit.core.arrays import Bools, Floats
from depinfit.estimators.welch import Spectrum

# The chance that one slip indicator is coherent with a disturbance.
_CHANCE = 1e-3
# A weaker coherence explains nothing, however significant.
_LEAST_COHERENCE = 0.02
# A wave with three harmonics stays below this skew, and a train of pulses exceeds it.
_PULSE_SKEW = 1.2


def _notch(spectrum: Spectrum, peaks: Sequence[Peak]) -> Bools:
    bins = np.arange(len(spectrum.power))
    return np.asarray(np.any([peak.covers(bins) for peak in peaks], axis=0))


def made_by_slips(spectrum: Spectrum, peaks: Sequence[Peak], notched: Sequence[Peak]) -> list[bool]:
    """Whether each peak is coherent with the square of what the `notched` ones leave, which marks the slips.

    A disturbance dilutes the coherence of the background by the peak's contrast. What slips make keeps it.
    The cube root of the contrast lies between the two, for weak peaks and strong ones.
    """
    bins, power = np.arange(len(spectrum.power)), spectrum.power
    transforms = (spectrum.transforms / np.sqrt(spectrum.size * power.sum())).astype(np.complex64)
    rest = transforms * ~(_notch(spectrum, notched) | (bins <= LOBE))
    window = np.hanning(spectrum.size).astype(np.float32) ** 2
    is_coherent = [False] * len(peaks)
    # Noise hides slips at the highest frequencies, so narrower views of the rest are tried too.
    cutoff = len(bins)
    while cutoff > min((peak.centre for peak in peaks), default=np.inf):
        squares = fft.irfft(rest[:, :cutoff], spectrum.size) ** 2
        marks = fft.rfft(squares - window * squares.sum(axis=1, keepdims=True) / window.sum())
        for index, peak in enumerate(peaks):
            if is_coherent[index] or peak.centre > cutoff:
                continue
            core = bins[np.abs(bins - peak.centre) <= max(peak.width / 2, 1)]
            both = np.concatenate([core, mirrored(np.concatenate(sides(peak.centre, peak.width)), bins[-1])])
            x, z = transforms[:, both].astype(complex), marks[:, both].astype(complex)
            x_power, z_power = np.abs(x) ** 2, np.abs(z) ** 2
            scale = x_power.sum(axis=0) * z_power.sum(axis=0)
            if not scale.all():
                continue
            coherence = np.abs(np.sum(x * z.conj(), axis=0)) ** 2 / scale
            levels, activity = x_power[:, : len(core)].sum(axis=1), z_power.sum(axis=1)
            segments = max(levels.sum() * activity.sum() / (levels @ activity), 2.0)
            samples = max(1.0, len(core) / (LOBE + 1))
            chance = -np.expm1(-special.gammainccinv(samples, _CHANCE) / samples / (segments - 1))
            diluted = np.median(coherence[len(core) :]) * np.cbrt(peak.background / power[core].mean())
            at_peak = np.average(coherence[: len(core)], weights=power[core])
            is_coherent[index] = bool(at_peak > max(chance, diluted, _LEAST_COHERENCE))
        cutoff //= 3
    return is_coherent


def is_pulse_train(spectrum: Spectrum, peaks: Sequence[Peak]) -> bool:
    """Whether the peaks add up to pulses and hold all the skew, as strictly periodic slips do."""
    notch = _notch(spectrum, peaks)
    transforms = spectrum.transforms[:: 1 + len(spectrum.weights) // 32] / np.sqrt(spectrum.power.sum())
    middle = slice(3 * spectrum.size // 8, 5 * spectrum.size // 8)
    comb, rest = (fft.irfft(transforms * keep)[:, middle] for keep in (notch, ~notch))
    skew = abs(np.mean(comb * comb * comb))
    return bool(skew > max(_PULSE_SKEW * comb.std() ** 3, abs(np.mean(rest * rest * rest))))


def is_steady(spectrum: Spectrum, peak: Peak, in_doubt: bool) -> bool:
    """Whether the peak's amplitude is constant, as that of a line is however its frequency wanders.

    `in_doubt` is the answer where the segments are too few to tell.
    """
    bins = np.flatnonzero(_notch(spectrum, [peak]))
    times = np.linspace(0.375, 0.625, 5)
    waves = spectrum.transforms[:, bins] @ np.exp(2j * np.pi * np.outer(bins, times))
    envelope: Floats = np.abs(waves[spectrum.weights >= np.median(spectrum.weights)]) ** 2
    envelope /= np.sin(np.pi * times) ** 4
    if peak.width > LOBE + WIDEST_LINE * peak.centre or not envelope.any():
        return False
    # The mean square of the relative power is 2 for Gaussian noise, less the square of a line's share.
    share = peak.excess / spectrum.power[bins].sum()
    doubt = (4 if in_doubt else -1) / np.sqrt(len(envelope))
    return bool(np.mean((envelope / envelope.mean()) ** 2) < 2 - share**2 / 2 + doubt)
