"""Welch spectra of segments spread over a record, at any scale and in bounded memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from depinfit.core.arrays import Floats
from depinfit.core.series import ArraySeries, Series
from depinfit.numerics.boxes import BoxMeans
from depinfit.numerics.variogram import typical_length

_SIZE = 4096
_SMALLEST = 64
_MOST_VALUES = 1 << 21
# Each scale takes over at bin 64 of the one before, and there has 8 boxes a period.
_RATIO = 8
_HANDOVER = 64
# The last scale has segments of a quarter of the record: seven, with their overlap.
_FEWEST_SEGMENTS = 4


def tapered(rows: Floats) -> Floats:
    """Each row less its mean, with 0 in its gaps, under a Hann window."""
    valid = np.isfinite(rows)
    if valid.all():
        rows = rows - rows.mean(axis=1, keepdims=True)
    else:
        rows = np.where(valid, rows, 0.0)
        rows -= valid * rows.sum(axis=1, keepdims=True) / np.maximum(valid.sum(axis=1, keepdims=True), 1)
    rows *= np.hanning(rows.shape[1])
    return rows


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The Fourier `transforms` of segments of box means, or of their increments, with a row for each.

    `weights` are the shares of a narrow peak's power that the gaps leave in each segment. No other scale
    covers the frequencies from `lowest` to `highest` better. Frequencies are in cycles per sample.
    """

    transforms: NDArray[np.complex128]
    weights: Floats
    box: int
    differentiated: bool
    lowest: float = 0.0
    highest: float = 0.5

    @property
    def size(self) -> int:
        """Boxes in a segment."""
        return int(2 * (self.transforms.shape[1] - 1))

    @property
    def resolution(self) -> float:
        return 1 / (self.size * self.box)

    @property
    def frequencies(self) -> Floats:
        return self.resolution * np.arange(self.transforms.shape[1], dtype=float)

    @cached_property
    def powers(self) -> Floats:
        """The variance in each bin of each segment."""
        powers: Floats = np.abs(self.transforms)
        powers *= powers
        powers *= 2 / (self.size * np.sum(np.hanning(self.size) ** 2))
        return powers

    @cached_property
    def power(self) -> Floats:
        """The mean variance in each bin. Divided by `gain`, it is that of the signal itself."""
        return np.asarray(self.powers.sum(axis=0) / self.weights.sum())

    def gain(self, frequency: Floats | float) -> Floats:
        """The factor by which boxes and increments change the variance of a wave."""
        gain = (np.sinc(frequency * self.box) / np.sinc(frequency)) ** 2
        return np.asarray(gain * (2 * np.sin(np.pi * frequency * self.box)) ** (2 * self.differentiated))


def _segments(sweeps: Sequence[Series], size: int, differentiate: bool) -> Floats:
    """Segments that overlap by half, or as many as memory allows."""
    span = size + differentiate
    counts = np.array([max(0, (len(sweep) - span) // (size // 2) + 1) for sweep in sweeps])
    ends = np.cumsum(counts)
    chosen = np.linspace(0, ends[-1] - 1, min(ends[-1], _MOST_VALUES // size)).round().astype(int)
    rows = np.empty((len(chosen), size))
    for row, index, own in zip(rows, chosen, np.searchsorted(ends, chosen, side="right"), strict=True):
        start = int(index - ends[own] + counts[own]) * (size // 2)
        values = sweeps[own].read(start, start + span)
        row[:] = values[1:] - values[:-1] if differentiate else values
    return rows


def spectra(sweeps: Sequence[Series], differentiate: bool) -> Iterator[Spectrum]:
    """Spectra of ever larger boxes, from the Nyquist frequency down to a few periods per record."""
    lengths = [len(sweep) for sweep in sweeps]
    longest = min(typical_length(lengths), sum(lengths) // _FEWEST_SEGMENTS)
    box, highest, source, held = 1, 0.5, sweeps, 1
    while (room := longest // box - 1) >= _SMALLEST:
        # Four leading bits keep the transform fast.
        size = min(_SIZE, room - room % (1 << room.bit_length() - 4))
        series = source if box == held else [BoxMeans(own, box // held) for own in source]
        if box > held and sum(lengths) // box <= _MOST_VALUES:
            series = source = [ArraySeries(own.values()) for own in series]
            held = box
        rows = _segments(series, size, differentiate)
        weights = np.isfinite(rows).mean(axis=1) ** 2
        if not weights.any():
            return
        # A further scale must have segments at least twice as long.
        last = room < max(2 * size, _RATIO * (_SMALLEST + 1))
        lowest = 0.0 if last else _HANDOVER / (size * box)
        yield Spectrum(fft.rfft(tapered(rows)), weights, box, differentiate, lowest, highest)
        if last:
            return
        box, highest = box * _RATIO, lowest
