"""The spectrum of a record as it was loaded, beside what was fitted to it.

Frequencies are in cycles per sample.
"""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.record import Record, is_integrated
from depinfit.core.response_model import ResponseModel
from depinfit.core.samples import filter_gain
from depinfit.estimators.force import force_per_signal, power_to_force, signals_of
from depinfit.estimators.welch import joined, spectra
from depinfit.results.spectrum import Spectrum
from depinfit.results.unfolding import Unfolding


def _measured(record: Record) -> Floats:
    """The frequencies, and the power at each."""
    density, integrated = record.facts.density, is_integrated(record)
    if density is None:
        signals = record.facts.uncorrected or signals_of(record)
        density = joined([scale.density() for scale in spectra(signals, not integrated)])
    frequency, power = density
    return np.array([frequency, power * power_to_force(record, frequency)])[:, power > 0]


def _noise(record: Record, left: Floats, gain: Floats, frequency: Floats) -> Floats:
    """The colour's own spectrum, on a white part. The slips leave `left`, behind our filters' `gain`."""
    noise, power = record.facts.noise, np.zeros(len(frequency))
    if noise is not None:
        lags = np.arange(1, min(int(noise.lags[-1]), 4096) + 1)
        covariance = noise.colour[0, -1] - np.interp(lags, noise.lags, noise.colour[0])
        # The taper keeps the cut at the last lag from rippling the spectrum.
        covariance *= np.cos(np.pi * lags / (2 * lags[-1])) ** 2
        power = 4 * np.cos(2 * np.pi * np.outer(frequency, lags)) @ covariance + 2 * noise.colour[0, -1]
    # The white part is read off the highest frequencies. That of a velocity adds up to a walk.
    white, high = power_to_force(record, frequency), frequency > frequency[-1] / 2
    # Noise whose colour was not measured is white as it was loaded.
    white = white if noise else white * gain
    return np.asarray(power + white * np.median(((left - power) / white)[high]))


def _fitted(
    record: Record, unfolding: Unfolding, frequency: Floats, measured: Floats
) -> tuple[Floats, Floats]:
    """The slips and the noise, as they were before our own filters."""
    assert unfolding.slope is not None
    profile, slope = unfolding.correlators.profile, -unfolding.slope.value * record.dw
    length = unfolding.rho.value / record.dw if unfolding.rho else profile.length
    rounding = float(unfolding.rounding or 0.0) / record.dw
    response = unfolding.response.model if unfolding.response else ResponseModel(rounding)
    # Sampling folds higher frequencies down, and without a response they are many.
    aliases = np.abs(frequency + np.arange(-20, 21)[:, None])
    folded = 4 * slope * np.abs(response.transfer(aliases)) ** 2 / ((2 * np.pi * aliases) ** 2 + length**-2)
    gain = np.ones(len(frequency))
    for taps in record.facts.filters:
        gain *= filter_gain(taps, frequency)
    slips = folded.sum(axis=0)
    return slips / gain, np.maximum(_noise(record, measured * gain - slips, gain, frequency), 0) / gain


def spectrum_of(record: Record, unfolding: Unfolding) -> Spectrum | None:
    """`record` is conditioned. None where it is too short for a spectrum."""
    facts, info = record.facts, unfolding.correlators.record
    factor = force_per_signal(record) / (facts.gain if facts.uncorrected else 1.0)
    frequency, power = _measured(record)
    if len(frequency) < 4:
        return None
    power = power * factor**2
    step = record.dt or record.dw
    slips, noise = _fitted(record, unfolding, frequency, power) if unfolding.slope else (None, None)
    return Spectrum(
        frequency / step,
        power * step,
        None if slips is None else slips * step,
        None if noise is None else noise * step,
        tuple(line.frequency / step for line in facts.lines),
        info.frequency_unit,
        f"{info.delta_unit}·{info.units.time if info.dt else info.units.length}",
    )
