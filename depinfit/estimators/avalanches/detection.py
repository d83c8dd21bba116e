"""Finding the events of a record, chunk by chunk. Units are w and samples."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.chunks import Chunk, map_chunks
from depinfit.core.record import Record
from depinfit.core.series import CHUNK
from depinfit.estimators.avalanches.motion import Motion
from depinfit.estimators.force import signals_of

SWEEP, START, DURATION, SIZE, PEAK, WAIT = range(6)
"""The rows of an array of events."""
PULSE_POINTS = 24
"""Of a pulse at unit duration, which is enough to draw it."""
# An event must reach the threshold, and lasts while it is above this share of it, so that noise does not
# split it.
_HYSTERESIS = 1 / 3
# These bound the memory and the time that a chunk takes.
_LONGEST_EVENT, _PULSES_PER_CHUNK = 2 * CHUNK, 300


def _sums(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """The sum from each start to its stop, as far as the values reach."""
    edges = np.clip(np.column_stack([starts, stops]), 0, len(values))
    return np.asarray(np.add.reduceat(np.append(values, 0.0), edges.ravel())[::2])


def _runs(speed: Floats, chunk: Chunk, motion: Motion, factor: float) -> Floats:
    """Each run above the threshold. One that meets a gap or an edge has the size NaN."""
    high = motion.rest + factor * motion.threshold
    moving = ~(speed <= motion.rest + _HYSTERESIS * factor * motion.threshold)
    edges = np.flatnonzero(np.diff(moving, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    if not len(starts):
        return np.empty((6, 0))
    peaks = np.maximum.reduceat(speed, starts)
    counted = ~(peaks <= high) & (starts >= chunk.first) & (starts < chunk.stop)
    starts, stops, peaks = starts[counted], stops[counted], peaks[counted]
    if not len(starts):
        return np.empty((6, 0))
    sizes = _sums(speed, starts, stops)
    real = np.ones(len(starts), dtype=bool)
    if not motion.integrated:
        # A spike in a force or a position goes forward and back. An event leaves a step.
        before, after = starts - motion.span, stops + motion.span
        steps = _sums(speed, before, after)
        if motion.drops:
            # The loading on either side is no way back. It is read a little further out.
            for further in (before - motion.span, after):
                steps -= np.fmin(_sums(speed, further, further + motion.span), 0.0)
        real = ~(steps < sizes / 2)
    elif _HYSTERESIS * motion.threshold < 2 * motion.noise:
        # The end of an event sinks into the noise before it is over.
        sizes += _sums(np.where(moving, 0.0, speed), stops, stops + 2 * motion.span)
    sizes[(starts == 0) | (stops == len(speed))] = np.nan
    sweeps, waits = np.zeros(len(starts)), np.full(len(starts), np.nan)
    return np.array([sweeps, starts, stops - starts, sizes, peaks, waits])[:, real]


def _detect(chunk: Chunk, motion: Motion, factors: Sequence[float]) -> tuple[list[Floats], Floats]:
    """The runs at each threshold, and some pulses of the first, each at unit duration and size."""
    extra = 4096
    lowest = motion.rest + _HYSTERESIS * min(factors) * motion.threshold
    while True:  # Read on until the last event has ended.
        end = min(chunk.stop + extra + 3 * motion.span, len(chunk.samples))
        speed = motion.speed(chunk.samples.read(0, end))
        if end == len(chunk.samples) or np.any(speed[chunk.stop : chunk.stop + extra] <= lowest):
            break
        extra *= 8
    runs = [_runs(speed, chunk, motion, factor) for factor in factors]
    long = runs[0][:, (runs[0][DURATION] >= 2 * motion.span + 6) & (runs[0][SIZE] > 0)]
    pulses = []
    for start, duration in long[[START, DURATION], :: 1 + long.shape[1] // _PULSES_PER_CHUNK].T.astype(int):
        done = np.concatenate([[0], np.cumsum(speed[start : start + duration])])
        edges = np.linspace(0, duration, PULSE_POINTS + 1)
        pulses.append(np.diff(np.interp(edges, np.arange(duration + 1), done / done[-1])))
    for rows in runs:
        # A smoothed value belongs to the middle of its samples.
        rows[START] += chunk.offset + (motion.span - 1 - (not motion.integrated)) / 2
    return runs, PULSE_POINTS * np.reshape(pulses, (-1, PULSE_POINTS))


def _whole_events(runs: Floats) -> Floats:
    """Fill in the waiting times, which are unknown after a gap or an edge, and drop what those cut."""
    whole = runs[SIZE] > 0
    waits = runs[START, 1:] - runs[START, :-1] - runs[DURATION, :-1]
    runs[WAIT, 1:] = np.where(whole[:-1] & (np.diff(runs[SWEEP]) == 0), waits, np.nan)
    return runs[:, whole]


def detect(
    record: Record, motion: Motion, factors: Sequence[float], executor: Executor | None
) -> tuple[list[Floats], Floats]:
    """The events at each multiple of the threshold, and pulse shapes at the first."""
    work, margins = partial(_detect, motion=motion, factors=factors), (2 * motion.span + 1, _LONGEST_EVENT)
    by_sweep = map_chunks(work, signals_of(record), "Finding events", executor, margins=margins)
    for number, chunks in enumerate(by_sweep):
        for rows in (rows for runs, _ in chunks for rows in runs):
            rows[SWEEP] = number
    outcomes = [outcome for chunks in by_sweep for outcome in chunks]
    events = [
        _whole_events(np.hstack([runs[index] for runs, _ in outcomes])) for index in range(len(factors))
    ]
    return events, np.vstack([pulses for _, pulses in outcomes])
