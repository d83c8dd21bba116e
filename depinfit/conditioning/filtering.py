"""Passing a record through a filter of our own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from depinfit.conditioning.signals import Corrected, with_signals
from depinfit.core.arrays import Floats
from depinfit.core.record import Record
from depinfit.core.samples import (
    bridged,
    filter_gain,
)
from depinfit.core.series import Series

# A filter up to this long loses the samples after a gap. A longer one would lose too many, and bridges it.
_SHORT = 5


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
