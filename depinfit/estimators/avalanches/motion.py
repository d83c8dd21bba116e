"""Any signal as a smoothed velocity, with the threshold that its noise calls for. Units are w and samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from depinfit.core.arrays import Floats, Ints, stretches
from depinfit.core.samples import SIGMA_PER_MEDIAN, converter_step, finite, mode, running_mean
from depinfit.core.series import Series

HYSTERESIS = 1 / 3
"""An event lasts while it is above this share of the threshold, so that noise does not split it."""
# In units of the noise. Above the common gate, since each of a million samples is a trial.
_SIGMAS = 5.0
# In units of the pace. Without noise, creep and the tails of events set the threshold. The power of a sound
# is the square of its amplitude, and so spans far more.
_LOWEST_THRESHOLD, _LOWEST_POWER = 0.3, 0.003
# The shares of the speeds between which their lower edge is measured.
_EDGE = np.array([0.005, 0.1])
# Smoothing beyond what the noise and τ call for must find so many times more events to be worth their
# durations.
_WORTHWHILE, _WIDEST = 1.5, 64
# A low root of the power of noise is nearly normal, also where its colour leaves few independent swings.
_ROOT = 0.2
# So many show the noise to a few parts in a thousand.
_SAMPLES = 1 << 19


@dataclass(frozen=True)
class Motion:
    """The advance in one sample is `gain` × (the signal, or its increment) + `offset`.

    For a force the offset is the advance of the drive, which goes on during an event. `rest` is what
    the smoothed advance reads between events, `noise` its scatter there. With `drops`, m² is unknown, and
    the fall of the force stands in for the advance. For a sound, which swings about `silence`, its energy
    does. `pace` is the mean of any of these.
    """

    integrated: bool
    gain: float
    offset: float
    pace: float
    drops: bool = False
    silence: float | None = None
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
        samples = samples if self.silence is None else (samples - self.silence) ** 2
        rate = running_mean(samples if self.integrated else np.diff(samples), self.width, least_share=1.0)
        if not self.integrated:
            rate = running_mean(rate, self.width, least_share=1.0)
        return self.gain * rate + self.offset

    def runs(self, speed: Floats, factor: float = 1.0) -> tuple[Ints, Floats]:
        """The starts and stops of the stretches that reach `factor` times the threshold, and their peaks."""
        edges = stretches(~(speed <= self.rest + HYSTERESIS * factor * self.threshold))
        peaks = np.maximum.reduceat(speed, edges[:, 0]) if len(edges) else np.empty(0)
        reaches = ~(peaks <= self.rest + factor * self.threshold)
        return edges[reaches].T, peaks[reaches]


def samples_of(signals: Sequence[Series], rounding: float) -> list[Floats]:
    """Stretches in which to measure the noise, in no step with the sweeps of an experiment."""
    if sum(map(len, signals)) <= _SAMPLES:
        return [signal.values() for signal in signals]
    size = max(1 << 13, int(32 * rounding))
    pieces = [(signal, start) for signal in signals for start in range(0, len(signal), size)]
    chosen = np.sort(np.random.default_rng(0).permutation(len(pieces))[: max(_SAMPLES // size, 8)])
    return [
        signal.read(start, min(start + size, len(signal))) for signal, start in (pieces[i] for i in chosen)
    ]


def of_drops(pieces: Sequence[Floats], length: float, compliance: float = 1.0) -> Motion:
    """Of a force whose correlation `length` is known, but not one slope between its slips."""
    lag = int(np.clip(length / 16, 1, max(map(len, pieces)) // 4 + 1))
    steps = finite(np.concatenate([piece[lag:] - piece[:-lag] for piece in pieces]))
    # The force falls as much as it rises. Over the lag, noise adds little to either.
    pace = float(np.abs(steps).mean()) / (2 * lag) if len(steps) else 0.0
    return Motion(False, -compliance, 0.0, compliance * pace or 1.0, drops=True)


def _edge_width(speeds: Floats, span: int) -> float:
    """The motion is only forward, so even the speeds of a signal that never rests have a lower edge.

    Only noise blurs it. The estimate is raised by its own error, since it is used as an upper bound.
    """
    width = float(np.diff(np.quantile(speeds, _EDGE))[0] / np.diff(special.ndtri(_EDGE))[0])
    return width * (1 + 0.3 / math.sqrt(_EDGE[0] * len(speeds) / span))


def _noise_of_drops(motion: Motion, speeds: Floats, pieces: Sequence[Floats]) -> float:
    """The force has no one slope between drops, so noise is what changes from one slope to the next.

    Where the drops follow without a rest, that is they. So it is read in the quieter parts, and is at least
    the white noise, which third differences show through any drop that lasts a few samples. And noise rises
    as often as it falls, so it cannot reach a threshold beyond the fastest rise.
    """
    changes = np.abs(speeds[motion.span :] - speeds[: -motion.span]) / 2**0.5
    parts = np.array_split(changes, int(np.clip(len(changes) / (100 * motion.span), 1, 16)))
    quiet = float(np.quantile([np.median(part[:: 1 + len(part) // 4096]) for part in parts], 0.1))
    third = finite(np.concatenate([np.diff(piece[:8192], 3) for piece in pieces]))
    white = float(np.median(np.abs(third))) / (10 * motion.width**3) ** 0.5 if len(third) else 0.0
    white *= abs(motion.gain)
    run = speeds[len(speeds) // 10 : -len(speeds) // 10]  # Without any first loading.
    fastest = max(-float(run.min()), 0.0) / SIGMA_PER_MEDIAN
    return min(max(quiet, white), (fastest + 1.5 * white) / _SIGMAS)


def _rest_and_noise(motion: Motion, speeds: Floats, pieces: Sequence[Floats]) -> tuple[float, float]:
    stride = 1 + len(speeds) // 50_000
    sample = speeds[::stride]
    if motion.drops:
        rest, noise = max(float(np.median(sample)), 0.0), _noise_of_drops(motion, speeds, pieces)
    else:
        # A peak with much of the signal below it is noise about a steady creep. Any other that lies high is
        # that of a signal that seldom rests.
        rest = mode(sample)[0]
        highest = 1.5 if not motion.integrated and np.mean(sample < rest) > 0.4 else 0.3
        rest = float(np.clip(rest, -0.5 * motion.pace, highest * motion.pace))
        below = rest - sample[sample < rest]
        noise = float(np.median(below)) if len(below) > len(sample) / 20 else 0.0
    # Slips can only add to either estimate.
    return rest, min(SIGMA_PER_MEDIAN * noise, _edge_width(sample, max(motion.span // stride, 1)))


def _with_noise(motion: Motion, pieces: Sequence[Floats], step: float) -> tuple[Motion, float, int]:
    """The motion with its level at rest and its threshold, the typical speed of events, and their number."""
    all_speeds = np.concatenate([motion.speed(piece) for piece in pieces])
    if len(speeds := finite(all_speeds)) < 8 + motion.span:
        return replace(motion, threshold=_LOWEST_THRESHOLD * motion.pace), 0.0, 0
    rest, noise = _rest_and_noise(motion, speeds, pieces)
    # A reading that flickers by one step of the converter is no event, even while the drive advances.
    flicker = step * abs(motion.gain) / (1 if motion.integrated else motion.width)
    threshold = max(
        _SIGMAS * noise, _LOWEST_THRESHOLD * motion.pace, 1.5 * flicker + min(motion.offset, flicker)
    )
    motion = replace(motion, rest=rest, noise=noise, threshold=threshold)
    typical = float(np.mean(speeds**2) - noise**2) / motion.pace
    return motion, typical, int(np.isfinite(motion.runs(all_speeds)[1]).sum())


def with_threshold(
    plain: Motion, pieces: Sequence[Floats], rounding: float, width: int | None, step: float = 0.0
) -> Motion:
    """Smooth no more than the noise demands, and beyond τ, of `rounding` samples, only to find events at all.

    `step` is the converter's, where corrections have since blurred it.
    """
    step = step or converter_step(pieces)
    # Where the largest change is a few steps, they are the events themselves.
    step *= max(float(np.nanmax(np.abs(np.diff(piece)), initial=0)) for piece in pieces) > 3.5 * step
    motion, typical, count = _with_noise(replace(plain, width=width or 1), pieces, step)
    widest, chosen = max(1, round(rounding)), motion
    while not width and motion.width < _WIDEST * widest and motion.threshold <= _SIGMAS * motion.noise:
        # A coil is measured for its brief events, and smoothing gains less on it.
        is_noisy = _SIGMAS * motion.noise > (0.15 if motion.integrated else 0.02) * typical
        is_free = is_noisy and motion.width < widest
        trial = min(2 * motion.width, widest) if is_free else 2 * motion.width
        motion, typical, more = _with_noise(replace(plain, width=trial), pieces, step)
        if is_free or more >= _WORTHWHILE * count + 3:
            chosen, count = motion, more
        elif count:
            break
    return chosen


def of_sound(pieces: Sequence[Floats], dt: float, width: int | None) -> Motion:
    """Its power, over two of its own periods, so that the swings of one crack stay together."""
    silence = float(np.median(finite(np.concatenate(pieces))))
    power, change = (
        sum(float(np.nansum(np.diff(piece - silence, order) ** 2)) for piece in pieces) for order in (0, 1)
    )
    period = math.pi / math.asin(min(math.sqrt(change / (power or 1.0)) / 2, 1.0) or 1.0)
    width = width or int(np.clip(math.ceil(2 * period), 8, max(map(len, pieces)) // 64 + 8))
    motion = Motion(True, dt, 0.0, dt * power / sum(map(len, pieces)) or 1.0, silence=silence, width=width)
    powers = finite(np.concatenate([motion.speed(piece) for piece in pieces]))
    # The lower side of their distribution is free of cracks.
    shares = np.array([0.03, 0.3])
    low, high = np.quantile(np.maximum(powers, 0), shares) ** _ROOT if len(powers) else (0.0, 0.0)
    sigma = (high - low) / float(np.diff(special.ndtri(shares))[0])
    middle = high - sigma * float(special.ndtri(shares[1]))
    rest, noise, top = (middle + sigma * np.array([0, 1, _SIGMAS])) ** (1 / _ROOT)
    return replace(
        motion, rest=rest, noise=noise - rest, threshold=max(top - rest, _LOWEST_POWER * motion.pace)
    )
