"""The mean pulse of events of each duration. Units are w and samples."""

from __future__ import annotations

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.jackknife import jackknife_error, ratio_rows
from depinfit.results.distributions import Curve, Pulses

PHASES = (np.arange(24) + 0.5) / 24
"""The times of a pulse, in units of its duration. They are enough to draw it."""
# Durations are binned by factors of √2, and the events are dealt into so many groups for the jackknife.
_BINS, _GROUPS = 44, 16
# Fewer give no mean to speak of.
_FEWEST = 8


def pulse_sums(speed: Floats, starts: Floats, durations: Floats, offset: int) -> Floats:
    """By group and bin: the number of events, and the sums of their durations, speeds and unit pulses."""
    sums = np.zeros((_GROUPS, _BINS, 2 + 2 * len(PHASES)))
    if not len(starts):
        return sums
    done = np.concatenate([[0], np.cumsum(np.nan_to_num(speed))])
    edges = starts[:, None] + durations[:, None] * np.linspace(0, 1, len(PHASES) + 1)
    pulses = np.diff(np.interp(edges, np.arange(len(done)), done)) * len(PHASES) / durations[:, None]
    terms = np.column_stack([np.ones(len(starts)), durations, pulses, pulses / pulses.mean(axis=1)[:, None]])
    # Any number that has nothing to do with the event, or with the chunk, deals it out.
    groups = ((starts + offset) * (5**0.5 - 1) / 2 % 1 * _GROUPS).astype(int)
    np.add.at(sums, (groups, np.minimum(2 * np.log2(durations), _BINS - 1).astype(int)), terms)
    return sums


def _means(sums: Floats) -> Floats:
    return ratio_rows(sums[..., 1:], np.broadcast_to(sums[..., :1], sums[..., 1:].shape))


def pooled_pulse(sums: Floats) -> Curve:
    """Of all events, each at unit duration and size."""
    if sums[:, :, 0].sum() < 3:
        return Curve(*np.empty((3, 0)))
    rows = _means(sums.sum(axis=1))[:, -len(PHASES) :]
    return Curve(PHASES, rows[0], jackknife_error(rows))


def pulses_by_duration(sums: Floats, dt: float) -> Pulses:
    """In the units of the record."""
    sums = sums[:, sums[:, :, 0].sum(axis=0) >= _FEWEST]
    rows = _means(sums)
    speeds = rows[:, :, 1 : 1 + len(PHASES)]
    weights = speeds / speeds.sum(axis=2, keepdims=True)
    late = PHASES - (weights @ PHASES)[:, :, None]
    skewness = np.sum(weights * late**3, axis=2) / np.abs(np.sum(weights * late**2, axis=2)) ** 1.5
    return Pulses(
        sums[:, :, 0].sum(axis=0),
        speeds[0] / dt,
        jackknife_error(speeds) / dt,
        Curve(rows[0, :, 0] * dt, skewness[0], jackknife_error(skewness)),
    )
