"""The faults of a real instrument, added to a clean record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError, require_positive
from depinfit.core.record import Record, Sweep, is_integrated
from depinfit.core.response_model import ResponseModel, analogue_filter
from depinfit.core.series import ArraySeries
from depinfit.simulate.disturbances import Disturbance

# The amplitudes of a typical hum, whose odd harmonics are the stronger.
_HARMONICS = {1: 1.0, 2: 0.2, 3: 0.4, 5: 0.15}


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """What happens between the physics and the file, in the order of these parameters.

    Amounts are in units of `scale`. Times and frequencies are in the record's units. Every fault is off by
    default.

    Parameters
    ----------
    scale : float, optional
        The unit of the amounts, in that of the signal. By default the standard deviation of the clean signal,
        or of w − u for a position.
    idle : float
        The time before the drive starts.
    preload : float, optional
        A force is first loaded at its stick slope, from 0 to a mean of this many force units.
    pauses : sequence of (float, float)
        For each pause of the drive, the share of the run before it, and its duration.
    stop : float
        The time after the drive has stopped under load.
    tail : (float, float), optional
        A share of each slip, and the time over which it follows. It adds their product to the true τ.
    ringing : (float, float), optional
        The period and the decay time of a sensor's resonance.
    highpass : float, optional
        The −3 dB frequency of an RC high-pass.
    lowpass : float, optional
        The −3 dB frequency of a Butterworth filter.
    lowpass_order : int, default 1
        The order of that filter.
    noise : float
        The standard deviation of white noise.
    disturbances : sequence
        Any of `RedNoise`, `PinkNoise`, `FilteredNoise`, `NoiseBand` and `Tone`.
    hum : float
        The rms of hum at `mains` and its harmonics.
    mains : float, default 50
        The frequency of the mains.
    mains_drift : float, default 0.001
        The share by which that frequency swings.
    spikes : float
        The height of spikes of either sign.
    spike_share : float, default 0.0005
        The share of the samples that they hit.
    drift : float
        The rise of a linear trend over each sweep.
    creep : (float, float), optional
        How far the zero settles in each sweep, and its time constant as a share of the sweep.
    wander : float
        The amplitude of a slow sine.
    wander_periods : float, default 2.5
        Its periods in each sweep.
    offset : float
        A constant that is added.
    zero_jumps : sequence of (float, float)
        For each jump of the zero, the share of the record before it, and its size.
    running_mean : int, default 1
        The number of samples that are averaged.
    polling : float
        The time between new readings, which are repeated in between.
    resolution : float
        The step to which readings are rounded.
    clip : float, optional
        The distance from the mean at which the signal saturates.
    gain : float, default 1
        A factor on everything, negative for an inverted signal.
    gaps : float
        The share of samples lost.
    gap_length : int, default 20
        The samples in each gap.
    dtype : data-type, default float64
        The type in which samples are stored. An integer type rounds and saturates.

    Examples
    --------
    >>> import depinfit as dpf
    >>> clean = dpf.simulate.folded_record(length=200)
    >>> dirty = dpf.simulate.Instrument(scale=1, noise=0.2).measure(clean)
    >>> round(float((dirty.values() - clean.values()).std()), 2)
    0.2
    """

    scale: float | None = None
    idle: float = 0.0
    preload: float | None = None
    pauses: Sequence[tuple[float, float]] = ()
    stop: float = 0.0
    tail: tuple[float, float] | None = None
    ringing: tuple[float, float] | None = None
    highpass: float | None = None
    lowpass: float | None = None
    lowpass_order: int = 1
    noise: float = 0.0
    disturbances: Sequence[Disturbance] = ()
    hum: float = 0.0
    mains: float = 50.0
    mains_drift: float = 0.001
    spikes: float = 0.0
    spike_share: float = 0.0005
    drift: float = 0.0
    creep: tuple[float, float] | None = None
    wander: float = 0.0
    wander_periods: float = 2.5
    offset: float = 0.0
    zero_jumps: Sequence[tuple[float, float]] = ()
    running_mean: int = 1
    polling: float = 0.0
    resolution: float = 0.0
    clip: float | None = None
    gain: float = 1.0
    gaps: float = 0.0
    gap_length: int = 20
    dtype: DTypeLike = np.float64

    def __post_init__(self) -> None:
        amounts = ("noise", "hum", "spikes", "spike_share", "gaps", "resolution")
        for name in (*amounts, "idle", "stop", "polling"):
            require_positive(name, getattr(self, name), or_zero=True)
        for name in ("running_mean", "tail", "ringing", "highpass"):
            for value in np.ravel(getattr(self, name)) if getattr(self, name) is not None else ():
                require_positive(name, value)
        if self.creep:
            require_positive("The time of creep", self.creep[1])
        if self.tail and self.tail[0] >= 1:
            raise InputError("tail starts with a share of each slip. Give one below 1, then its time.")
        if max(self.gaps, self.spike_share) >= 1 or self.gap_length < 1:
            raise InputError(
                "gaps and spike_share are shares of the samples, and gap_length a count. Give shares below 1."
            )
        if self.gaps and np.issubdtype(self.dtype, np.integer):
            raise InputError("An integer type cannot mark gaps. Choose a float dtype, or no gaps.")

    def _scale(self, record: Record) -> float:
        first = record.values()
        return self.scale or float(
            np.nanstd(first - (record.signal == "position") * record.dw * np.arange(len(first)))
        )

    def measure(self, record: Record, seed: int = 0) -> Record:
        """The record as this instrument would give it.

        Parameters
        ----------
        record : Record
            The clean record.
        seed : int, default 0
            It fixes the random faults.

        Returns
        -------
        Record
            Its companions stay clean, or go if the run is longer.
        """
        if record.dt is None and (self.hum or self.lowpass or self.highpass or self.ringing or self.tail):
            raise InputError("Hum and filters need a time axis. Simulate at a positive v.")
        rng, scale, dt = np.random.default_rng(seed), self._scale(record), record.dt or 1.0
        sweeps = []
        for sweep in record.sweeps:
            x = self._respond(self._run(record, sweep.signal.values()), dt)
            signal = ArraySeries(self._store(self._disturb(x, dt, scale, rng), dt, scale, rng))
            sweeps.append(
                replace(sweep, signal=signal, companions=sweep.companions if len(x) == len(sweep) else {})
            )
        truth = record.truth
        if self.tail and truth and truth.tau:
            truth = replace(truth, tau=truth.tau + self.tail[0] * self.tail[1])
        return replace(record, sweeps=tuple(sweeps), truth=truth)

    def background(self, record: Record, share: float = 0.5, seed: int = 1) -> Record:
        """What this instrument gives with the drive off.

        Parameters
        ----------
        record : Record
            The clean record, which sets the scale and the sampling.
        share : float, default 0.5
            The duration, as a share of the record's.
        seed : int, default 1
            It fixes the random faults. Use another than for `measure`.

        Returns
        -------
        Record
            To be given to `analyze` as `background`.
        """
        rng, scale, dt = np.random.default_rng(seed), self._scale(record), record.dt or 1.0
        at_rest = replace(self, zero_jumps=(), clip=None)
        # Pink noise of one rms has a level that depends on the length, so each sweep is as long as the run.
        size = max(map(len, record.sweeps))
        wanted, sweeps = round(require_positive("share", share) * record.n_samples), []
        for first in range(0, max(wanted, 1), size):
            x = at_rest._store(at_rest._disturb(np.zeros(size), dt, scale, rng), dt, scale, rng)
            sweeps.append(Sweep(ArraySeries(x[: wanted - first])))
        return replace(record, sweeps=tuple(sweeps), truth=None)

    def _run(self, record: Record, x: Floats) -> Floats:
        """The signal with all that comes before, between and after the steady drive."""

        def resting(level: float, duration: float) -> Floats:
            return np.full(round(duration / (record.dt or 1.0)), 0.0 if is_integrated(record) else level)

        loading: Floats = np.empty(0)
        if self.preload is not None and record.signal == "force":
            x = x + (self.preload - x.mean())
            loading = np.arange(0, x[0], (record.m2 or 1.0) * record.dw)
        parts = [resting(0.0 if len(loading) else x[0], self.idle), loading]
        pauses = [*sorted(self.pauses), (1.0, self.stop)]
        cuts = [0, *(round(share * len(x)) for share, _ in pauses)]
        for (first, last), (_, duration) in zip(pairwise(cuts), pauses, strict=True):
            parts += [x[first:last], resting(x[max(last - 1, 0)], duration)]
        return np.concatenate(parts)

    def _respond(self, x: Floats, dt: float) -> Floats:
        from scipy import signal

        if self.tail:
            share, time = self.tail
            x = ResponseModel(0.0, time / dt, (1 - share) * time / dt).apply(x)
        if self.ringing:
            x = ResponseModel(0.0, period=self.ringing[0] / dt, decay=self.ringing[1] / dt).apply(x)
        if self.highpass:
            # The capacitor has long been charged to the mean.
            charged = np.concatenate([[x.mean()], x])
            x = analogue_filter(
                charged, np.array([1.0, 0.0]), np.array([1.0, 2 * np.pi * self.highpass * dt])
            )[1:]
        if self.lowpass is not None:
            cutoff = 2 * np.pi * require_positive("lowpass", self.lowpass) * dt
            x = analogue_filter(x, *signal.butter(self.lowpass_order, cutoff, analog=True))
        return x

    def _disturb(self, x: Floats, dt: float, scale: float, rng: np.random.Generator) -> Floats:
        n = len(x)
        progress = np.linspace(0, 1, n)
        faults = self.offset + self.drift * progress
        if self.creep:
            faults -= self.creep[0] * np.expm1(-progress / self.creep[1])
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
        for disturbance in self.disturbances:
            faults += disturbance.samples(n, dt, rng)
        for share, size in self.zero_jumps:
            faults[round(share * n) :] += size
        return np.asarray(x + scale * faults)

    def _store(self, x: Floats, dt: float, scale: float, rng: np.random.Generator) -> Floats:
        if self.running_mean > 1:
            from scipy import ndimage

            x = ndimage.uniform_filter1d(x, self.running_mean, mode="nearest")
        if self.polling:
            interval = self.polling / dt
            x = x[np.ceil(np.arange(len(x)) // interval * interval).astype(int).clip(max=len(x) - 1)]
        if self.resolution:
            x = np.rint(x / (self.resolution * scale)) * (self.resolution * scale)
        if self.clip is not None:
            x = np.clip(x, x.mean() - self.clip * scale, x.mean() + self.clip * scale)
        x = self.gain * x
        for start in rng.integers(0, len(x), round(self.gaps * len(x) / self.gap_length)):
            x[start : start + self.gap_length] = np.nan
        if np.issubdtype(self.dtype, np.integer):
            limits = np.iinfo(np.dtype(self.dtype).name)
            x = np.clip(np.rint(x), limits.min, limits.max)
        return x.astype(self.dtype)
