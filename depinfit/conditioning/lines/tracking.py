"""Subtracting lines, by following the amplitude and phase of each as they drift."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from depinfit.conditioning.signals import Corrected, with_signals
from depinfit.core.arrays import Floats
from depinfit.core.chunks import Chunk, map_chunks
from depinfit.core.products import tall_product
from depinfit.core.record import Record, is_integrated
from depinfit.core.series import Series
from depinfit.estimators.force import signals_of

Complexes = NDArray[np.complexfloating[Any, Any]]

# In boxes: the widths over which an amplitude may be smoothed.
_WIDTHS = 2.0 ** np.arange(0, 6.5, 0.5)
CYCLES_PER_BOX = 5
"""A box of whole cycles is blind to the other harmonics."""
MOST_TURN = 0.05
"""The cycles by which a line may run ahead of its carrier within a box, which costs 0.4% in amplitude."""


def _blurred(x: NDArray[Any], width: float) -> NDArray[Any]:
    return np.asarray(ndimage.gaussian_filter1d(x, width, mode="constant"))


def _carrier(frequency: float, start: int, stop: int) -> Complexes:
    """exp(2πi f n), as an outer product: far fewer exponentials than samples."""
    coarse, fine = (np.exp(2j * np.pi * frequency * n) for n in (np.arange(start, stop, 512), np.arange(512)))
    return np.outer(coarse, fine).ravel()[: stop - start]


@dataclass(frozen=True, eq=False)
class _MinusLines(Corrected):
    """`amplitudes` has a row for each frequency and a column for each box. `first` is the source's start."""

    frequencies: Sequence[float]
    amplitudes: Complexes
    box: int
    first: int = 0

    def read(self, start: int, stop: int) -> Floats:
        # The amplitudes hardly change within a few samples, so all lines are summed by one matrix product.
        step = min(max(self.box // 12, 1), 512)
        skipped = (start + self.first) % step
        starts = np.arange(start + self.first - skipped, stop + self.first, step)
        places = (starts + step / 2) / self.box - 0.5
        low, high = np.clip([places[0], places[-1] + 1], 0, self.amplitudes.shape[1] - 1).astype(int)
        boxes = np.arange(low, high + 1)
        coarse = np.array([np.interp(places, boxes, track) for track in self.amplitudes[:, low : high + 1]])
        coarse *= [
            _carrier(step * frequency, starts[0] // step, starts[-1] // step + 1)
            for frequency in self.frequencies
        ]
        fine = np.array([_carrier(frequency, 0, step) for frequency in self.frequencies])
        waves = tall_product(np.vstack([coarse.real, -coarse.imag]).T, np.vstack([fine.real, fine.imag]))
        values: Floats = waves.ravel()[skipped : skipped + stop - start]
        np.subtract(self.source.read_narrow(start, stop), values, out=values)
        return values

    def part(self, start: int, stop: int) -> Series:
        return _MinusLines(
            self.source.part(start, stop), self.frequencies, self.amplitudes, self.box, self.first + start
        )


def _demodulate(chunk: Chunk, box: int, frequencies: Sequence[float], differentiate: bool) -> Complexes:
    """For each box: the number of valid samples, then their sum against each carrier."""
    samples = chunk.read()
    rows = np.zeros((-(-len(samples) // box), box))
    x = rows.ravel()[differentiate : len(samples)]
    if differentiate:
        # Differences whiten the sawtooth, whose slow part would otherwise leak into the lines.
        np.subtract(samples[1:], samples[:-1], out=x, dtype=np.float64)
    else:
        x[:] = samples
    counts = np.diff(np.clip(box * np.arange(len(rows) + 1), differentiate, len(samples)))
    gaps = np.empty(0, dtype=int)
    if not np.isfinite(total := x.sum()):
        gaps = np.flatnonzero(~np.isfinite(x))
        x[gaps] = 0.0
        total, counts = x.sum(), counts - np.bincount((gaps + differentiate) // box, minlength=len(rows))
    x -= total / max(counts.sum(), 1)
    x[gaps] = 0.0
    starts, sums = chunk.offset + box * np.arange(len(rows)), []
    for frequency in frequencies:
        # Every box has the same carrier, but for its phase at the start.
        real, imaginary = tall_product(rows, _carrier(-frequency, 0, box).view(np.float64).reshape(box, 2)).T
        sums.append((real + 1j * imaginary) * np.exp(-2j * np.pi * frequency * starts))
    return np.array([counts, *sums])


class _Track(NamedTuple):
    """A line's amplitude in the boxes of each sweep, and the squared error in predicting them."""

    risk: float
    means: list[Complexes]


def _smooth(sums: list[Complexes], counts: list[Floats]) -> _Track:
    """Local means over the width that best predicts each box from the others.

    The wider it is, the less signal goes with the line. The line's drift sets the limit.
    """
    best = _Track(np.inf, [])
    for width in _WIDTHS:
        self_weight = 1 / (width * np.sqrt(2 * np.pi))
        risk, means = 0.0, []
        for total, count in zip(sums, counts, strict=True):
            top, bottom = (_blurred(row, width) for row in (total, count))
            predicted = (top - self_weight * total) / np.maximum(bottom - self_weight * count, 1e-3)
            risk += float(np.sum(np.abs(total - predicted * count) ** 2 / np.maximum(count, 1)))
            means.append(top / np.maximum(bottom, 1e-3))
        if risk < best.risk:
            best = _Track(risk, means)
    return best


def _follow(sums: list[Complexes], counts: list[Floats]) -> list[Complexes]:
    """Local means about a smoothed phase, which can be far wider than plain ones if the frequency wanders."""

    def smooth_phase(phase: Floats, width: float) -> Floats:
        # Odd reflection keeps the frequency at the ends, and smoothing the remainder keeps the bends.
        margin = int(4 * width)
        padded = np.pad(phase, margin, mode="reflect", reflect_type="odd")
        once = _blurred(np.pad(padded, margin, mode="symmetric"), width)[margin:-margin]
        return np.asarray(once + _blurred(padded - once, width))[margin:-margin]

    plain = _smooth(sums, counts)
    phases = [np.unwrap(np.angle(mean)) for mean in plain.means]
    best = plain
    for width in _WIDTHS[2::2]:
        risk, means = 0.0, []
        for total, count, phase in zip(sums, counts, phases, strict=True):
            turn = np.exp(1j * smooth_phase(phase, width))
            top, bottom = (_blurred(row, width) for row in (total / turn, count))
            bottom = np.maximum(bottom, 1e-3)
            means.append(turn * top / bottom)
            # The phase is smoothed three times over, which raises a box's weight in its own mean by 23%.
            self_weight = np.minimum(1.23 / (width * np.sqrt(2 * np.pi)) * count / bottom, 0.9)
            risk += float(
                np.sum(np.abs((total - means[-1] * count) / (1 - self_weight)) ** 2 / np.maximum(count, 1))
            )
        if risk < best.risk:
            best = _Track(risk, means)
    return best.means


def subtract_lines(
    record: Record, lines: Sequence[float], box: int, executor: Executor | None, *, wandering: bool = False
) -> tuple[Record, Floats]:
    """The record less the `lines`, in cycles per sample and followed from box to box, and the rms of each."""
    signals, differentiate = signals_of(record), not is_integrated(record)
    work = partial(_demodulate, box=box, frequencies=lines, differentiate=differentiate)
    sums = [np.hstack(chunks) for chunks in map_chunks(work, signals, "Following lines", executor, box=box)]
    counts, tracks = [rows[0].real for rows in sums], []
    for row, line in enumerate(lines, start=1):
        # A real wave is two carriers, which coincide at the Nyquist frequency.
        factor: complex = 1.0 if (0.5 - line) * box < MOST_TURN else 2.0
        factor /= 1 - np.exp(-2j * np.pi * line) if differentiate else 1.0
        totals = [rows[row] for rows in sums]
        means = _follow(totals, counts) if wandering else _smooth(totals, counts).means
        tracks.append([factor * mean for mean in means])
    amplitudes = [np.array(by_line) for by_line in zip(*tracks, strict=True)]
    cleaned = [
        _MinusLines(signal, lines, rows, box) for signal, rows in zip(signals, amplitudes, strict=True)
    ]
    rms = np.sqrt(np.mean(np.abs(np.hstack(amplitudes)) ** 2, axis=1) / 2)
    return replace(record, sweeps=with_signals(record, cleaned)), rms
