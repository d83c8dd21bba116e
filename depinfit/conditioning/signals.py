"""Swapping the samples of a record for corrected ones."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from depinfit.conditioning.plan import Plan
from depinfit.core.arrays import fingerprint
from depinfit.core.boxes import excerpts
from depinfit.core.record import Record, Sweep
from depinfit.core.series import Affine, ArraySeries, Series
from depinfit.estimators.force import signals_of

# In samples, which take 64 MB.
_MOST_IN_MEMORY = 1 << 23


@dataclass(frozen=True, eq=False)
class Corrected(Series):
    """A `source` that is corrected sample by sample as it is read."""

    source: Series

    def __len__(self) -> int:
        return len(self.source)


def rescaled(record: Record, gain: float, offset: float = 0.0) -> tuple[Sweep, ...]:
    """The sweeps with gain × signal + offset."""
    return tuple(replace(sweep, signal=Affine(sweep.signal, gain, offset)) for sweep in record.sweeps)


def with_signals(record: Record, signals: Iterable[Series]) -> tuple[Sweep, ...]:
    """The sweeps with new signals. A small record is corrected once, a large one each time it is read."""
    small = record.n_samples <= _MOST_IN_MEMORY
    return tuple(
        replace(sweep, signal=ArraySeries(signal.values()) if small else signal)
        for sweep, signal in zip(record.sweeps, signals, strict=True)
    )


def is_uncorrected(record: Record) -> bool:
    """Whether the samples are still those of `facts.uncorrected`."""
    return tuple(sweep.signal for sweep in record.sweeps) == record.facts.uncorrected


def with_origin(record: Record) -> Record:
    """The record named after its samples, unless it has a name. Corrections leave that name as it is."""
    if record.facts.origin:
        return record
    signals = signals_of(record)
    lengths = np.array([len(signal) for signal in signals])
    return record.knowing(origin=fingerprint(lengths, *excerpts(signals, 1 << 12)))


def remember_loaded(record: Record, plan: Plan) -> Record:
    """Keep hold of the samples before any correction, for the spectrum."""
    return with_origin(record).knowing(uncorrected=tuple(sweep.signal for sweep in record.sweeps))
