"""The faults of a real instrument, added to a clean record."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_positive
from depinfit.core.record import Record
from depinfit.core.series import ArraySeries

_HARMONICS = {1: 1.0, 2: 0.2, 3: 0.4, 5: 0.15}


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """What happens between the physics and the file, in the order of these fields.

    Amounts are in units of `scale`, by default the spread of the clean signal (of w − u for a position).

    Attributes:
        lowpass: the −3 dB frequency of a Butterworth filter of order `lowpass_order`.
        noise: the standard deviation of white noise.
        hum: the rms of hum at `mains` and its harmonics. The frequency swings by the share `mains_drift`.
        spikes: the height of spikes of either sign, which hit the share `spike_share` of the samples.
        drift: the rise of a linear trend over each sweep.
        wander: the amplitude of a slow sine, with `wander_periods` periods in each sweep.
        offset: a constant.
        clip: the distance from the mean at which the signal saturates.
        gain: a factor on everything, negative for an inverted signal.
        gaps: the share of samples lost, in runs of `gap_length`.
        dtype: the type in which samples are stored. An integer type rounds and saturates.
    """

    scale: float | None = None
    lowpass: float | None = None
    lowpass_order: int = 1
    noise: float = 0.0
    hum: float = 0.0
    mains: float = 50.0
    mains_drift: float = 0.001
    spikes: float = 0.0
    spike_share: float = 0.0005
    drift: float = 0.0
    wander: float = 0.0
    wander_periods: float = 2.5
    offset: float = 0.0
    clip: float | None = None
    gain: float = 1.0
    gaps: float = 0.0
    gap_length: int = 20
    dtype: DTypeLike = np.float64

    def __post_init__(self) -> None:
        for name in ("noise", "hum", "spikes", "spike_share", "gaps"):
            require_positive(name, getattr(self, name), or_zero=True)
        if max(self.gaps, self.spike_share) >= 1 or self.gap_length < 1:
            raise InputError(
                "gaps and spike_share are shares of the samples, and gap_length a count. Give shares below 1."
            )
        if self.gaps and np.issubdtype(self.dtype, np.integer):
            raise InputError("An integer type cannot mark gaps. Choose a float dtype, or no gaps.")

    def measure(self, record: Record, seed: int = 0) -> Record:
        """The record as this instrument would give it. Its ground truth and its companions stay clean."""
        if record.dt is None and (self.hum or self.lowpass):
            raise InputError("Hum and a low-pass need a time axis. Simulate at a positive v.")
        rng = np.random.default_rng(seed)
        first = record.values()
        scale = self.scale or float(
            np.nanstd(first - (record.signal == "position") * record.dw * np.arange(len(first)))
        )
        sweeps = tuple(
            replace(
                sweep,
                signal=ArraySeries(
                    self._store(
                        self._disturb(sweep.signal.values(), record.dt or 1.0, scale, rng), scale, rng
                    )
                ),
            )
            for sweep in record.sweeps
        )
        return replace(record, sweeps=sweeps)

    def _filter(self, x: Floats, dt: float, cutoff: float) -> Floats:
        from scipy import signal

        analogue = signal.butter(
            self.lowpass_order, 2 * np.pi * require_positive("lowpass", cutoff) * dt, analog=True
        )
        # The input is taken to be linear between samples, so that the filter stays the analogue one.
        top, bottom, _ = signal.cont2discrete(analogue, 1.0, method="foh")
        return np.asarray(x[0] + signal.lfilter(np.ravel(top), bottom, x - x[0]))

    def _disturb(self, x: Floats, dt: float, scale: float, rng: np.random.Generator) -> Floats:
        n = len(x)
        progress = np.linspace(0, 1, n)
        faults = self.offset + self.drift * progress
        if self.wander:
            faults += self.wander * np.sin(2 * np.pi * (self.wander_periods * progress + rng.random()))
        if self.noise:
            faults += rng.normal(0, self.noise, n)
        if self.hum:
            # The mains frequency swings over about a minute.
            swing = self.mains_drift * np.sin(2 * np.pi * (np.arange(n) * dt / 60 + rng.random()))
            phase = 2 * np.pi * self.mains * dt * np.cumsum(1 + swing)
            amplitude = self.hum * np.sqrt(2) / np.linalg.norm(list(_HARMONICS.values()))
            for harmonic, weight in _HARMONICS.items():
                faults += amplitude * weight * np.sin(harmonic * phase + 2 * np.pi * rng.random())
        if self.spikes:
            hit = rng.choice(n, round(self.spike_share * n), replace=False)
            faults[hit] += self.spikes * rng.choice([-1, 1], len(hit))
        return np.asarray((x if self.lowpass is None else self._filter(x, dt, self.lowpass)) + scale * faults)

    def _store(self, x: Floats, scale: float, rng: np.random.Generator) -> Floats:
        if self.clip is not None:
            x = np.clip(x, x.mean() - self.clip * scale, x.mean() + self.clip * scale)
        x = self.gain * x
        for start in rng.integers(0, len(x), round(self.gaps * len(x) / self.gap_length)):
            x[start : start + self.gap_length] = np.nan
        if np.issubdtype(self.dtype, np.integer):
            limits = np.iinfo(np.dtype(self.dtype).name)
            x = np.clip(np.rint(x), limits.min, limits.max)
        return x.astype(self.dtype)
