"""Swapping the samples of a record for corrected ones: rescaled, filtered, or as a step defines them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from depinfit.conditioning.plan import Plan
from depinfit.core.arrays import Floats, fingerprint
from depinfit.core.boxes import excerpts
from depinfit.core.record import Record, Sweep
from depinfit.core.samples import bridged, filter_gain
from depinfit.core.series import Affine, ArraySeries, Series
from depinfit.estimators.force import signals_of
from depinfit.estimators.splines import fill_polynomial

# In samples, which take 64 MB.
_MOST_IN_MEMORY = 1 << 23
# A filter up to this long loses the samples after a gap. A longer one would lose too many, and bridges it.
_SHORT = 5


@dataclass(frozen=True, eq=False)
class Corrected(Series):
    """A `source` that is corrected sample by sample as it is read."""

    source: Series

    def __len__(self) -> int:
        return len(self.source)


@dataclass(frozen=True, eq=False)
class MinusTrend(Corrected):
    """Less the polynomial pieces that `TrendFit.pieces` gives."""

    starts: Floats
    powers: Floats

    def read(self, start: int, stop: int) -> Floats:
        values = np.empty(stop - start)
        edges = np.clip(np.ceil([*self.starts, stop]), start, stop).astype(int)
        for piece in np.flatnonzero(np.diff(edges) > 0):
            first, last = edges[piece : piece + 2]
            fill_polynomial(
                values[first - start : last - start], self.powers[piece], first - self.starts[piece]
            )
        np.subtract(self.source.read_narrow(start, stop), values, out=values)
        return values

    def part(self, start: int, stop: int) -> Series:
        return MinusTrend(self.source.part(start, stop), self.starts - start, self.powers)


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


def _convolved(values: Floats, taps: Floats) -> Floats:
    if len(taps) <= _SHORT:
        return np.convolve(values, taps, mode="valid")
    filled = bridged(values)
    size, level = fft.next_fast_len(len(values), real=True), filled.mean()
    smooth = fft.irfft(fft.rfft(filled - level, size) * fft.rfft(taps, size), size)[: len(values)]
    return np.where(np.isfinite(values), smooth + level * taps.sum(), np.nan)[len(taps) - 1 :]


@dataclass(frozen=True, eq=False)
class Filtered(Corrected):
    """The first samples, which have no past to be corrected with, stay as they are."""

    taps: Floats

    def read(self, start: int, stop: int) -> Floats:
        order = len(self.taps) - 1
        first = max(start - order, 0)
        values = self.source.read(first, stop).copy()
        if len(values) > order:
            values[order:] = _convolved(values, self.taps)
        return values[start - first :]

    def part(self, start: int, stop: int) -> Series:
        first = max(start - len(self.taps) + 1, 0)
        return Series.part(Filtered(self.source.part(first, stop), self.taps), start - first, stop - first)


def filtered(record: Record, taps: Floats) -> Record:
    """The record behind a filter, with its bands scaled as they then are."""
    if bands := record.facts.bands:
        gains = filter_gain(taps, bands.frequencies)
        record = record.knowing(bands=replace(bands, variances=bands.variances * gains))
    record = record.knowing(filters=(*record.facts.filters, taps))
    return replace(
        record, sweeps=with_signals(record, [Filtered(sweep.signal, taps) for sweep in record.sweeps])
    )
