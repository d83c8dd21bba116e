"""Finding the events of a record, chunk by chunk. Units are w and samples."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.chunks import Chunk, map_chunks
from depinfit.core.series import CHUNK, Series
from depinfit.estimators.avalanches.motion import HYSTERESIS, Motion
from depinfit.estimators.avalanches.pulses import pulse_sums

SWEEP, START, DURATION, SIZE, PEAK, WAIT = range(6)
"""The rows of an array of events."""
FACTORS = (1.0, 0.7, 2.0, 4.0, 8.0)
"""The multiples of the threshold at which events are sought. The second and third give systematic errors."""
# This bounds the memory that a chunk takes.
_LONGEST_EVENT = 2 * CHUNK
# An event at the end of a sweep is no slip if it is so many times longer or larger than all in the run.
_FOREIGN = 10.0


def _sums(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """The sum from each start to its stop, as far as the values reach."""
    edges = np.clip(np.column_stack([starts, stops]), 0, len(values))
    return np.asarray(np.add.reduceat(np.append(values, 0.0), edges.ravel())[::2])


def _runs(speed: Floats, chunk: Chunk, motion: Motion, factor: float) -> Floats:
    """Each run above the threshold. One that meets a gap or an edge has the size NaN."""
    edges, peaks = motion.runs(speed, factor)
    counted = (edges[0] >= chunk.first) & (edges[0] < chunk.stop)
    (starts, stops), peaks = edges[:, counted], peaks[counted]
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
        # Nor can a spike last longer than the smoothing has made it.
        real = ~(steps < sizes / 2) | (stops - starts > motion.span)
    elif motion.silence is not None:
        sizes -= motion.rest * (stops - starts)
    else:
        # A filter rings around a sharp pulse. Such an echo comes with a swing backwards, and a slip does not.
        backward, reach = np.fmin(speed - motion.rest, 0.0), stops - starts + motion.span
        swings = np.minimum(_sums(backward, starts - reach, starts), _sums(backward, stops, stops + reach))
        real = ~(-swings > sizes / 2)
    if motion.integrated and motion.silence is None and HYSTERESIS * motion.threshold < 2 * motion.noise:
        # The end of an event sinks into the noise before it is over.
        quiet = np.where(speed <= motion.rest + HYSTERESIS * factor * motion.threshold, speed, 0.0)
        sizes += _sums(quiet, stops, stops + 2 * motion.span)
    sizes[(starts == 0) | (stops == len(speed))] = np.nan
    sweeps, waits = np.zeros(len(starts)), np.full(len(starts), np.nan)
    return np.array([sweeps, starts, stops - starts, sizes, peaks, waits])[:, real]


def _detect(chunk: Chunk, motion: Motion) -> tuple[list[Floats], Floats]:
    """The runs at each threshold, and the sums of the pulses at the first."""
    extra = 4096
    lowest = motion.rest + HYSTERESIS * min(FACTORS) * motion.threshold
    while True:  # Read on until the last event has ended.
        end = min(chunk.stop + extra + 3 * motion.span, len(chunk.samples))
        speed = motion.speed(chunk.samples.read(0, end))
        if end == len(chunk.samples) or np.any(speed[chunk.stop : chunk.stop + extra] <= lowest):
            break
        extra *= 8
    runs = [_runs(speed, chunk, motion, factor) for factor in FACTORS]
    resolved = (runs[0][DURATION] >= 2 * motion.span + 6) & (runs[0][SIZE] > 0)
    pulses = pulse_sums(speed, runs[0][START, resolved], runs[0][DURATION, resolved], chunk.offset)
    for rows in runs:
        # A smoothed value belongs to the middle of its samples.
        rows[START] += chunk.offset + (motion.span - 1 - (not motion.integrated)) / 2
    return runs, pulses


def whole_events(runs: Floats) -> Floats:
    """Fill in the waiting times, which are unknown after a gap or an edge, and drop what those cut."""
    whole = runs[SIZE] > 0
    waits = runs[START, 1:] - runs[START, :-1] - runs[DURATION, :-1]
    runs[WAIT, 1:] = np.where(whole[:-1] & (np.diff(runs[SWEEP]) == 0), waits, np.nan)
    return runs[:, whole]


def detect(
    signals: Sequence[Series], motion: Motion, executor: Executor | None
) -> tuple[list[Floats], Floats]:
    """The events at each of the `FACTORS`, and the `pulse_sums` at the first."""
    margins = (2 * motion.span + 1, _LONGEST_EVENT)
    by_sweep = map_chunks(
        partial(_detect, motion=motion), signals, "Finding events", executor, margins=margins
    )
    for number, chunks in enumerate(by_sweep):
        for rows in (rows for runs, _ in chunks for rows in runs):
            rows[SWEEP] = number
    outcomes = [outcome for chunks in by_sweep for outcome in chunks]
    events = [whole_events(np.hstack([runs[index] for runs, _ in outcomes])) for index in range(len(FACTORS))]
    return events, sum((pulses for _, pulses in outcomes[1:]), outcomes[0][1])


def run_bounds(events: Floats, n_sweeps: int) -> Floats:
    """For each sweep, the samples between which its events are slips.

    An approach comes before the slips and an unloading after them, and both last far longer. A fracture
    comes last, and is far larger.
    """
    bounds = np.tile([-np.inf, np.inf], (n_sweeps, 1))
    sweeps = events[SWEEP].astype(int)
    counts = np.bincount(sweeps, minlength=n_sweeps)
    before = np.arange(len(sweeps)) - (np.cumsum(counts) - counts)[sweeps]
    after = counts[sweeps] - 1 - before
    # Noise can cut a slow move into several events.
    is_first, is_last = (apart < np.ceil(counts[sweeps] / 5) for apart in (before, after))
    inner = ~(is_first | is_last)
    if len(sweeps) < 2:
        return bounds
    durations = events[DURATION]
    usual = (
        durations[inner].max() if inner.any() else min(durations[is_first].max(), durations[is_last].max())
    )
    foreign = durations > _FOREIGN * usual
    if np.count_nonzero(after > 0) >= _FOREIGN:
        foreign |= (after == 0) & (events[SIZE] > _FOREIGN * events[SIZE, after > 0].max())
    early, late = foreign & (before < after), foreign & (before >= after)
    np.maximum.at(bounds[:, 0], sweeps[early], (events[START] + durations)[early])
    np.minimum.at(bounds[:, 1], sweeps[late], events[START, late])
    return bounds
