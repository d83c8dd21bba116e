"""Passing a record through a filter of our own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from depinfit.conditioning.signals import with_signals
from depinfit.core.arrays import Floats
from depinfit.core.record import Record
from depinfit.core.series import Series

# A filter up to this long loses the samples after a gap. A longer one would lose too many, and bridges it.
_SHORT = 5


def _convolved(values: Floats, taps: Floats) -> Floats:
    if len(taps) <= _SHORT:
        return np.convolve(values, taps, mode="valid")
    valid = np.isfinite(values)
    if not valid.any():
        return values[len(taps) - 1 :]
    if not valid.all():
        values = np.interp(np.arange(len(values)), np.flatnonzero(valid), values[valid])
    size, level = fft.next_fast_len(len(values), real=True), values.mean()
    smooth = fft.irfft(fft.rfft(values - level, size) * fft.rfft(taps, size), size)[: len(values)]
    return np.where(valid, smooth + level * taps.sum(), np.nan)[len(taps) - 1 :]


@dataclass(frozen=True, eq=False)
class Filtered(Series):
    """The first samples, which have no past to be corrected with, stay as they are."""

    source: Series
    taps: Floats

    def __len__(self) -> int:
        return len(self.source)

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
        gains = np.abs(np.polyval(taps, np.exp(2j * np.pi * bands.frequencies))) ** 2
        record = record.knowing(bands=replace(bands, variances=bands.variances * gains))
    record = record.knowing(filters=(*record.facts.filters, taps))
    return replace(
        record, sweeps=with_signals(record, [Filtered(sweep.signal, taps) for sweep in record.sweeps])
    )
