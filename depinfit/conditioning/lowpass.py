"""Dividing out a known low-pass, which would otherwise add its own time to τ."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from depinfit.conditioning.signals import with_signals
from depinfit.core.arrays import Floats
from depinfit.core.notes import Step
from depinfit.core.record import Record
from depinfit.core.series import Series
from depinfit.numerics.filters import butterworth_inverse


@dataclass(frozen=True, eq=False)
class _Filtered(Series):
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
            values[order:] = np.convolve(values, self.taps, mode="valid")
        return values[start - first :]

    def part(self, start: int, stop: int) -> Series:
        first = max(start - len(self.taps) + 1, 0)
        return Series.part(_Filtered(self.source.part(first, stop), self.taps), start - first, stop - first)


def undo_lowpass(record: Record, cutoff: float, order: int = 1) -> Record:
    """Invert a Butterworth filter. Noise added after it is amplified, but stays within `order` lags."""
    taps = butterworth_inverse(cutoff, order, record.dt)
    amplification = float(np.linalg.norm(taps))
    summary = (
        f"Divided out a low-pass of order {order} at {cutoff:g} per {record.units.time}; "
        f"later noise grows {amplification:.3g} times."
    )
    signals = [_Filtered(sweep.signal, taps) for sweep in record.sweeps]
    if bands := record.facts.bands:
        gains = np.abs(np.polyval(taps, np.exp(2j * np.pi * bands.frequencies))) ** 2
        record = record.knowing(bands=replace(bands, variances=bands.variances * gains))
    return record.knowing(noise_lags=order).logged(
        Step("lowpass", summary, {"cutoff": cutoff, "order": order}), sweeps=with_signals(record, signals)
    )
