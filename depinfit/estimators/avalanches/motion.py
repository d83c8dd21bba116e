"""Any signal as a smoothed velocity, with the threshold that its noise calls for. Units are w and samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.boxes import excerpts
from depinfit.core.record import Record, is_integrated
from depinfit.core.samples import (
    SIGMA_PER_MEDIAN,
    finite,
    mode,
    running_mean,
)
from depinfit.estimators.force import signals_of

# In units of the noise. Above the common gate, since each of a million samples is a trial.
_SIGMAS = 5.0
# In units of the pace. Without noise, creep and the tails of events set the threshold.
_LOWEST_THRESHOLD = 0.3


@dataclass(frozen=True)
class Motion:
    """The advance in one sample is `gain` × (the signal, or its increment) + `offset`.

    For a force the offset is the advance of the drive, which goes on during an event. `rest` is what
    the smoothed advance reads between events, `noise` its scatter there. With `drops`, m² is unknown, and
    the fall of the force stands in for the advance. `pace` is the mean advance, or the mean fall.
    """

    integrated: bool
    gain: float
    offset: float
    pace: float
    drops: bool = False
    width: int = 1
    rest: float = 0.0
    noise: float = 0.0
    threshold: float = 0.0

    @property
    def span(self) -> int:
        """The samples that enter one smoothed value."""
        return self.width if self.integrated else 2 * self.width

    def speed(self, samples: Floats) -> Floats:
        """The smoothed advance per sample. Its sum over an event is the event's size."""
        if len(samples) < self.span:
            return np.empty(0)
        rate = running_mean(samples if self.integrated else np.diff(samples), self.width, least_share=1.0)
        if not self.integrated:
            rate = running_mean(rate, self.width, least_share=1.0)
        return self.gain * rate + self.offset


def _unsmoothed(record: Record, m2: float | None, pieces: list[Floats], length: float) -> Motion:
    if is_integrated(record):
        return Motion(True, record.dt or 1.0, 0.0, record.dw)
    if record.signal == "position":
        return Motion(False, 1.0, 0.0, record.dw)
    # The test for slips has turned the force so that it drops.
    if m2 is not None:
        return Motion(False, -1 / m2, record.dw, record.dw)
    lag = int(np.clip(length / 16, 1, max(map(len, pieces)) // 4 + 1))
    steps = finite(np.concatenate([piece[lag:] - piece[:-lag] for piece in pieces]))
    # The force falls as much as it rises. Over the lag, noise adds little to either.
    pace = float(np.abs(steps).mean()) / (2 * lag) if len(steps) else 0.0
    return Motion(False, -1.0, 0.0, pace or 1.0, drops=True)


def _rest_and_noise(motion: Motion, speeds: Floats) -> tuple[float, float]:
    stride = 1 + len(speeds) // 50_000
    if motion.drops:
        # The force has no one slope between drops, so noise is what changes from one slope to the next.
        changes = (speeds[motion.span :] - speeds[: -motion.span])[::stride]
        return 0.0, SIGMA_PER_MEDIAN * float(np.median(np.abs(changes))) / 2**0.5 if len(changes) else 0.0
    sample = speeds[::stride]
    rest = float(np.clip(mode(sample)[0], -0.5 * motion.pace, 0.3 * motion.pace))
    # The motion is only forward, so whatever lies below the level at rest is noise.
    below = rest - sample[sample < rest]
    return rest, SIGMA_PER_MEDIAN * float(np.median(below)) if len(below) > len(sample) / 20 else 0.0


def _with_noise(motion: Motion, pieces: list[Floats]) -> tuple[Motion, float]:
    """The motion with its level at rest and its threshold, and the typical speed in an event."""
    speeds = finite(np.concatenate([motion.speed(piece) for piece in pieces]))
    if len(speeds) < 8:
        return replace(motion, threshold=_LOWEST_THRESHOLD * motion.pace), 0.0
    rest, noise = _rest_and_noise(motion, speeds)
    threshold = max(_SIGMAS * noise, _LOWEST_THRESHOLD * motion.pace)
    typical = float(np.mean(speeds**2) - noise**2) / motion.pace
    return replace(motion, rest=rest, noise=noise, threshold=threshold), typical


def motion_of(record: Record, m2: float | None, length: float, rounding: float, width: int | None) -> Motion:
    """Smooth no more than the noise demands, and never beyond τ, which is `rounding` samples."""
    pieces = excerpts(signals_of(record), max(1 << 16, int(32 * rounding)), 8)
    plain = _unsmoothed(record, m2, pieces, length)
    trial, widest = width or 1, width or max(1, round(rounding))
    while True:
        motion, typical = _with_noise(replace(plain, width=trial), pieces)
        # A coil is measured for its brief events, and smoothing gains less on it.
        if trial >= widest or _SIGMAS * motion.noise <= (0.15 if motion.integrated else 0.02) * typical:
            return motion
        trial = min(2 * trial, widest)
