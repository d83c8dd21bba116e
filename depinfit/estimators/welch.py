"""Welch spectra of segments spread over a record, at any scale and in bounded memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from depinfit.core.arrays import Floats
from depinfit.core.boxes import BoxMeans, whole_box_means
from depinfit.core.parallel import run_tasks
from depinfit.core.series import ArraySeries, Series
from depinfit.estimators.variogram.block_sums import typical_length

# The boxes in a segment, and the fewest that leave room for a peak and its background.
_SIZE, _SMALLEST = 4096, 64
# Held in memory at each scale.
_MOST_VALUES = 1 << 21
# The values that one thread transforms at a time, few enough to stay in its cache.
_BATCH = 1 << 17
# Each scale takes over at bin 64 of the one before, and there has 8 boxes a period.
_RATIO, _HANDOVER = 8, 64
# The last scale has segments of a quarter of the record: seven, with their overlap.
_FEWEST_SEGMENTS = 4
# In a density, neighbouring bins are averaged up to this relative width, which leaves a line standing.
_WIDTH = 0.015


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

    def density(self) -> Floats:
        """Rows of the frequencies that this scale covers best, and the signal's variance per frequency."""
        frequencies = self.frequencies
        lowest = max(self.lowest, 1.5 * self.resolution)
        used = np.flatnonzero((frequencies > lowest) & (frequencies <= self.highest))[:-1]
        if not len(used):
            return np.empty((2, 0))
        power = self.power[used] / self.gain(frequencies[used]) / self.resolution
        cuts = np.unique((np.log(frequencies[used]) / _WIDTH).astype(int), return_index=True)[1]
        sums: Floats = np.add.reduceat([frequencies[used], power], cuts, axis=1)
        return sums / np.diff(cuts, append=len(used))


def joined(densities: Sequence[Floats]) -> Floats:
    """One density over rising frequencies, from those of `spectra` in their order."""
    return np.hstack([np.empty((2, 0)), *reversed(densities)])


def _transform(segments: Sequence[Series], differentiate: bool) -> tuple[NDArray[np.complex128], Floats]:
    rows = np.empty((len(segments), len(segments[0]) - differentiate))
    for row, segment in zip(rows, segments, strict=True):
        values = segment.values()
        row[:] = values[1:] - values[:-1] if differentiate else values
    return fft.rfft(tapered(rows)), np.count_nonzero(np.isfinite(rows), axis=1) / rows.shape[1]


def _transforms(
    sweeps: Sequence[Series], size: int, differentiate: bool
) -> tuple[NDArray[np.complex128], Floats]:
    """Of segments that overlap by half, or as many as memory allows, and the valid share of each."""
    span = size + differentiate
    counts = np.array([max(0, (len(sweep) - span) // (size // 2) + 1) for sweep in sweeps])
    ends = np.cumsum(counts)
    chosen = np.linspace(0, ends[-1] - 1, min(ends[-1], _MOST_VALUES // size)).round().astype(int)
    owners = np.searchsorted(ends, chosen, side="right")
    starts = (chosen - (ends - counts)[owners]) * (size // 2)
    segments = [sweeps[sweep].part(at, at + span) for sweep, at in zip(owners, starts.tolist(), strict=True)]
    batches = [slice(at, at + _BATCH // size) for at in range(0, len(segments), _BATCH // size)]
    transforms, shares = np.empty((len(segments), size // 2 + 1), complex), np.empty(len(segments))
    work = partial(_transform, differentiate=differentiate)
    outcomes = run_tasks(work, [segments[batch] for batch in batches], "Taking the spectrum")
    for outcome, batch in zip(outcomes, batches, strict=True):
        transforms[batch], shares[batch] = outcome
    return transforms, shares


def spectra(sweeps: Sequence[Series], differentiate: bool) -> Iterator[Spectrum]:
    """Spectra of ever larger boxes, from the Nyquist frequency down to a few periods per record."""
    lengths = [len(sweep) for sweep in sweeps]
    longest = min(typical_length(lengths), sum(lengths) // _FEWEST_SEGMENTS)
    box, highest, source, held = 1, 0.5, sweeps, 1
    while (room := longest // box - 1) >= _SMALLEST:
        # Four leading bits keep the transform fast.
        size = min(_SIZE, room - room % (1 << room.bit_length() - 4))
        series = source if box == held else [BoxMeans(sweep, box // held) for sweep in source]
        if box > held and sum(lengths) // box <= _MOST_VALUES:
            series = source = [ArraySeries(means) for means in whole_box_means(source, box // held)]
            held = box
        transforms, shares = _transforms(series, size, differentiate)
        if not shares.any():
            return
        # A further scale must have segments at least twice as long.
        last = room < max(2 * size, _RATIO * (_SMALLEST + 1))
        lowest = 0.0 if last else _HANDOVER / (size * box)
        yield Spectrum(transforms, shares**2, box, differentiate, lowest, highest)
        if last:
            return
        box, highest = box * _RATIO, lowest
