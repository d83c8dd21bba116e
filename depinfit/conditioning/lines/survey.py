"""The peaks of a record's spectrum at all scales, each with its cause."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from depinfit.conditioning.lines.bands import band_variances
from depinfit.conditioning.lines.peak_causes import is_pulse_train, is_steady, made_by_slips
from depinfit.conditioning.lines.peaks import LOBE, Peak, find_peaks, outermost
from depinfit.core.arrays import Floats
from depinfit.core.boxes import excerpts
from depinfit.core.facts import Bands
from depinfit.core.record import Record, is_integrated
from depinfit.estimators.force import power_to_force, signals_of
from depinfit.estimators.welch import Spectrum, joined, spectra

# A peak below this share of the variogram, at the lag where it adds most, moves no result.
_LEAST_SHARE = 0.002
# Scales overlap by this factor, so that no peak falls between two.
_OVERLAP = 1.1
# A band with this share of the force's variance is the motion itself: an inertial oscillation has no sharp
# slips to be coherent with.
_MOTION_SHARE = 1 / 3
# The fundamental of a sawtooth holds 61% of its variance. Counting over so many periods omits wander.
_PERIODIC_SHARE = 0.2
_PERIODS = 30
# The tips of a ripple's high harmonics can look sharp, but hold less than this share of the rounding.
_TIP_SHARE = 0.01

Cause = Literal["slips", "pulses", "line", "band"]


@dataclass(frozen=True, eq=False)
class Finding:
    """A peak, in cycles per sample. `variance` is in the signal, and `band` spreads it over frequency.

    Only lines and bands, the disturbances, have a `band`. "pulses" are strictly periodic slips, or spiky hum.
    """

    cause: Cause
    frequency: float
    width: float
    resolution: float
    variance: float
    band: Bands | None

    def is_near(self, frequency: float, margin: float = 0.0) -> bool:
        return abs(frequency - self.frequency) <= self.width + self.resolution + margin


class Survey(NamedTuple):
    """All peaks that matter, from the finest scale to the coarsest, and the density that they stand on."""

    findings: list[Finding]
    density: Floats


def _matters(spectrum: Spectrum, peak: Peak) -> bool:
    lag = max(1, round(spectrum.size / (2 * peak.centre)))
    bins = np.append(np.arange(len(spectrum.power)), peak.centre) / spectrum.size
    weights = (np.sinc(lag * bins) / np.sinc(bins)) ** 2
    return bool(peak.excess * weights[-1] > _LEAST_SHARE * (spectrum.power @ weights[:-1]))


def _is_echo(spectrum: Spectrum, peak: Peak, known: list[Finding]) -> bool:
    """Whether peaks of finer scales account for this one, as they are or folded down by the boxes."""
    folded = 0.0
    for other in known:
        cycles = other.frequency * spectrum.box
        distance = abs(abs(cycles - round(cycles)) * spectrum.size - peak.centre)
        if distance <= peak.reach + other.width / spectrum.resolution:
            # Across a wide peak the gain varies, and may pass through zero.
            folded += other.variance * spectrum.gain(other.frequency + other.width * np.arange(-1, 2)).max()
    return folded > peak.excess / 4


def _finding(spectrum: Spectrum, peak: Peak, cause: Cause, band: Bands | None = None) -> Finding:
    step = spectrum.resolution
    variance = peak.excess / float(spectrum.gain(peak.centre * step))
    return Finding(cause, peak.centre * step, peak.width * step, step, variance, band)


def _findings(spectrum: Spectrum, known: list[Finding], driven: bool) -> list[Finding]:
    peaks = find_peaks(spectrum)
    lowest, highest = (edge / spectrum.resolution for edge in (spectrum.lowest, spectrum.highest))
    new = [
        peak
        for peak in peaks
        if peak.centre <= highest * _OVERLAP
        and _matters(spectrum, peak)
        and not _is_echo(spectrum, peak, known)
    ]
    in_range = [peak for peak in new if peak.centre >= lowest / _OVERLAP]
    # Larger boxes blur the slips, so clear peaks just below this scale's range are tested here too.
    below = [
        peak
        for peak in new
        if peak not in in_range and peak.centre > lowest / 4 and peak.excess > 4 * peak.background
    ]
    tested = [peak for peak in new if peak in in_range or peak in below]
    if not tested:
        return []
    if driven and is_pulse_train(spectrum, peaks):
        return [_finding(spectrum, peak, "pulses") for peak in outermost(tested)]
    made = list(compress(tested, made_by_slips(spectrum, tested, peaks))) if driven else []
    findings = []
    for peak in outermost(made):
        is_line = peak in in_range and is_steady(spectrum, peak, in_doubt=False)
        band = band_variances(spectrum, peak, outermost(peaks)) if is_line else None
        findings.append(_finding(spectrum, peak, "slips", band))
    added = [peak for peak in in_range if peak not in made]
    outer = outermost(added)
    # A line may stand on a wider peak, whose cause shows once the line is gone.
    lines = outermost(
        [peak for peak in added if is_steady(spectrum, peak, peak in outer and peak.width <= LOBE)]
    )
    for peak in lines + [peak for peak in outer if peak not in lines]:
        band = band_variances(spectrum, peak, outermost(peaks))
        findings.append(_finding(spectrum, peak, "line" if peak in lines else "band", band))
    return findings


def rounding_variance(record: Record) -> float:
    """The variance of the converter's rounding, where its steps are so coarse that readings often repeat."""
    steps = np.abs(np.concatenate([np.diff(x) for x in excerpts(signals_of(record), 1 << 10)]))
    moves = steps[steps > 0]
    return float(np.median(moves)) ** 2 / 12 if 0 < len(moves) < 3 * np.sum(steps == 0) else 0.0


def survey(record: Record, driven: bool = True, rounding: float = 0.0) -> Survey:
    """`rounding` is a `rounding_variance`."""
    to_force = partial(power_to_force, record)
    findings: list[Finding] = []
    frequencies, variances, densities = np.empty(0), np.empty(0), []
    for spectrum in spectra(signals_of(record), not is_integrated(record)):
        findings += _findings(spectrum, findings, driven)
        densities.append(spectrum.density())
        f = spectrum.frequencies
        used = (f > max(spectrum.lowest, LOBE * spectrum.resolution)) & (f <= spectrum.highest)
        frequencies = np.append(frequencies, f[used])
        variances = np.append(variances, spectrum.power[used] * to_force(f[used]) / spectrum.gain(f[used]))

    def holds(peak: Finding, share: float, above: float = 0.0) -> bool:
        return bool(peak.variance * to_force(peak.frequency) > share * variances[frequencies > above].sum())

    periodic = any(
        peak.cause == "slips" and holds(peak, _PERIODIC_SHARE, peak.frequency / _PERIODS) for peak in findings
    )

    def settled(peak: Finding) -> Finding:
        # Loading through coarse steps makes a ripple, which is no sharp line as each slip restarts it.
        is_ripple = peak.variance < rounding * (1 if peak.width > LOBE * peak.resolution else _TIP_SHARE)
        is_motion = peak.cause == "band" and holds(peak, _MOTION_SHARE)
        if is_ripple or is_motion or (peak.cause == "slips" and periodic):
            return replace(peak, cause="slips", band=None)
        # Only periodic slips make a steady line. Any other is coherent because it modulates the noise.
        return replace(peak, cause="line") if peak.cause == "slips" and peak.band else peak

    return Survey([settled(peak) for peak in findings] if driven else findings, joined(densities))
