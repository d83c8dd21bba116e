"""Removing mains hum, by following the amplitude and phase of each harmonic as they drift."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.conditioning.hum_lines import find_lines
from depinfit.conditioning.signals import with_signals
from depinfit.core.arrays import Floats
from depinfit.core.errors import InputError
from depinfit.core.notes import Note, Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.series import Series
from depinfit.numerics.chunks import Chunk, map_chunks

Complexes = NDArray[np.complexfloating[Any, Any]]

MAINS = (50.0, 60.0)
_CYCLES_PER_BOX = 5


def _carrier(frequency: float, start: int, stop: int) -> Complexes:
    """exp(2πi f n), as an outer product: far fewer exponentials than samples."""
    coarse, fine = (np.exp(2j * np.pi * frequency * n) for n in (np.arange(start, stop, 512), np.arange(512)))
    return np.outer(coarse, fine).ravel()[: stop - start]


@dataclass(frozen=True, eq=False)
class _MinusHum(Series):
    """`amplitudes` has a row for each frequency and a column for each box. `first` is the source's start."""

    source: Series
    frequencies: Sequence[float]
    amplitudes: Complexes
    box: int
    first: int = 0

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        # The amplitudes hardly change within a few samples, so all lines are summed by one matrix product.
        step = min(max(self.box // 12, 1), 512)
        skipped = (start + self.first) % step
        starts = np.arange(start + self.first - skipped, stop + self.first, step)
        places, boxes = (starts + step / 2) / self.box - 0.5, np.arange(self.amplitudes.shape[1])
        coarse = np.array([np.interp(places, boxes, amplitude) for amplitude in self.amplitudes])
        coarse *= [
            _carrier(step * frequency, starts[0] // step, starts[-1] // step + 1)
            for frequency in self.frequencies
        ]
        fine = np.array([_carrier(frequency, 0, step) for frequency in self.frequencies])
        hum = np.vstack([coarse.real, -coarse.imag]).T @ np.vstack([fine.real, fine.imag])
        return np.asarray(self.source.read(start, stop) - hum.ravel()[skipped : skipped + stop - start])

    def part(self, start: int, stop: int) -> Series:
        return _MinusHum(
            self.source.part(start, stop), self.frequencies, self.amplitudes, self.box, self.first + start
        )


def _demodulate(chunk: Chunk, box: int, frequencies: Sequence[float], differentiate: bool) -> Complexes:
    """For each box: the number of valid samples, then their sum against each carrier."""
    x, start = chunk.samples.values(), chunk.offset
    if differentiate:
        # Differences whiten the sawtooth, whose slow part would otherwise leak into the lines.
        x = np.diff(x, prepend=np.nan)
    valid = np.isfinite(x)
    x = np.where(valid, x - (x[valid].mean() if valid.any() else 0.0), 0.0)
    cuts = np.arange(0, len(x), box)
    sums = [
        np.add.reduceat(x * _carrier(-frequency, start, start + len(x)), cuts) for frequency in frequencies
    ]
    return np.array([np.add.reduceat(valid, cuts, dtype=float), *sums])


def _smooth(sums: list[Complexes], counts: list[Floats]) -> list[Complexes]:
    """Local means over the width that best predicts each box from the others.

    The wider it is, the less signal goes with the hum. The drift of the mains sets the limit.
    """
    from scipy.ndimage import gaussian_filter1d

    best: tuple[float, list[Complexes]] = (np.inf, [])
    for width in 2.0 ** np.arange(0, 6.5, 0.5):
        own = 1 / (width * np.sqrt(2 * np.pi))
        risk, means = 0.0, []
        for total, count in zip(sums, counts, strict=True):
            top, bottom = (gaussian_filter1d(row, width, mode="constant") for row in (total, count))
            predicted = (top - own * total) / np.maximum(bottom - own * count, 1e-3)
            risk += float(np.sum(np.abs(total - predicted * count) ** 2 / np.maximum(count, 1)))
            means.append(top / np.maximum(bottom, 1e-3))
        if risk < best[0]:
            best = (risk, means)
    return best[1]


def remove_hum(record: Record, frequency: float | None = None, executor: Executor | None = None) -> Record:
    """Subtract the harmonics of `frequency` that stand out in the spectrum. By default, try 50 and 60 Hz."""
    dt = record.dt
    if frequency is not None and (dt is None or frequency * dt > 0.5):
        raise InputError(
            f"hum = {frequency:g} needs a time axis with two samples per period. Give the frequency at "
            "which it shows in the record."
        )
    if dt is None or (frequency is None and record.units.time != "s"):
        return record
    mains = [candidate * dt for candidate in ([frequency] if frequency else MAINS) if candidate * dt <= 0.5]
    signals, differentiate = [sweep.signal for sweep in record.sweeps], not is_integrated(record)
    fundamental, lines = find_lines(signals, mains, differentiate) if mains else (0.0, [])
    if not lines:
        return record

    box = round(_CYCLES_PER_BOX / fundamental)
    work = partial(_demodulate, box=box, frequencies=lines, differentiate=differentiate)
    sums = [np.hstack(own) for own in map_chunks(work, signals, "Following the hum", executor, box=box)]
    tracks = []
    for row, line in enumerate(lines, start=1):
        # A real wave is two carriers, which coincide at the Nyquist frequency.
        factor: complex = 1.0 if 0.5 - line < 0.01 * fundamental else 2.0
        factor /= 1 - np.exp(-2j * np.pi * line) if differentiate else 1.0
        tracks.append([factor * mean for mean in _smooth([s[row] for s in sums], [s[0].real for s in sums])])
    amplitudes = [np.array(own) for own in zip(*tracks, strict=True)]
    cleaned = [_MinusHum(signal, lines, own, box) for signal, own in zip(signals, amplitudes, strict=True)]

    rms = float(np.sqrt(np.sum(np.mean(np.abs(np.hstack(amplitudes)) ** 2, axis=1)) / 2))
    listed = ", ".join(f"{line / dt:g}" for line in lines)
    seen = f"Hum of {fundamental / dt:g} Hz, with lines at {listed} Hz and an rms of {rms:.3g}"
    message = (
        f"{seen}, was subtracted. It ripples Δ_v on the scale of τ, and a little of the signal goes with "
        "it. Shield or ground the set-up; to see what it changes, compare with hum=False (--hum off)."
    )
    step = Step("hum", f"{seen}, was subtracted.", {"frequencies": [line / dt for line in lines], "rms": rms})
    return record.logged(step, Note("hum", message), sweeps=with_signals(record, cleaned))
