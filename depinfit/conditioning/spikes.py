"""Outliers of one to three samples."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from depinfit.conditioning.plan import Plan
from depinfit.conditioning.signals import Corrected, with_signals
from depinfit.core.arrays import Floats, Ints, Reals
from depinfit.core.boxes import excerpts
from depinfit.core.chunks import Chunk, map_chunks
from depinfit.core.errors import require_positive
from depinfit.core.notes import Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.samples import (
    finite,
)
from depinfit.core.series import ArraySeries, Series
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import signals_of

_THRESHOLD = 8.0
"""In typical steps between samples, which for white noise is 9σ."""
# The running median reaches so far to either side, which is the width of the widest spike.
_REACH = 3
# As shares of the samples. More than the first are no accidents but the signal, or its noise. Fewer than the
# second in a velocity may be the briefest avalanches, and do no harm if they are not.
_MOST_SPIKES, _FEWEST_AMONG_PULSES = 0.02, 5e-5


@dataclass(frozen=True, eq=False)
class _Patched(Corrected):
    places: Ints
    patches: Floats

    def read(self, start: int, stop: int) -> Floats:
        return self._mended(self.source.read_narrow(start, stop).astype(np.float64), start, stop)

    def read_narrow(self, start: int, stop: int) -> Reals:
        # A patch is the median of an odd number of samples, so their type holds it.
        return self._mended(self.source.read_narrow(start, stop).copy(), start, stop)

    def _mended(self, values: Reals, start: int, stop: int) -> Reals:
        inside = slice(*np.searchsorted(self.places, [start, stop]))
        values[self.places[inside] - start] = self.patches[inside]
        return values

    def part(self, start: int, stop: int) -> Series:
        inside = slice(*np.searchsorted(self.places, [start, stop]))
        return _Patched(self.source.part(start, stop), self.places[inside] - start, self.patches[inside])


def _steep(x: Reals, least: float) -> Ints:
    """Where the step to the next sample is larger than `least`."""
    if x.dtype.kind == "f":
        steps = np.diff(x)
        return np.flatnonzero(np.abs(steps, out=steps) > least)
    # The distance between two integers can overflow their own type, but not the unsigned one.
    steps = np.maximum(x[1:], x[:-1])
    steps -= np.minimum(x[1:], x[:-1])
    return np.flatnonzero(steps.view(f"u{x.itemsize}") > math.floor(least))


def _find(x: Reals, height: float, among_pulses: bool) -> tuple[Ints, Floats]:
    """Samples far from the median of their neighbours, and that median.

    A running median leaves any monotonic stretch as it is, so even an instant slip is no spike.
    """
    steep = _steep(x, height / 2)
    places = np.concatenate([steep, steep + 1])
    # What is far from the median is far from most neighbours. That rules out most slips, and needs no sort.
    suspects = x[places].astype(float)
    far = sum(
        np.abs(x.take(places + k, mode="clip") - suspects) > height for k in range(-_REACH, _REACH + 1) if k
    )
    places = np.unique(places[far > _REACH])
    # Mirroring at the ends would make a slip there look like a spike.
    windows = x[np.clip(places[:, None] + np.arange(-_REACH, _REACH + 1), 0, len(x) - 1)].astype(float)
    whole = np.isfinite(windows).all(axis=1)
    places, windows = places[whole], windows[whole]
    medians = np.median(windows, axis=1)
    distance = np.abs(x[places] - medians)
    # The second smallest step nearby belongs to the signal, even with two spikes in the window.
    is_spike = distance > np.maximum(height, _THRESHOLD * np.sort(np.abs(np.diff(windows)), axis=1)[:, 1])
    if among_pulses:
        # The peak of a real pulse has a shoulder.
        others = np.abs(np.delete(windows, _REACH, axis=1) - medians[:, None])
        is_spike &= distance > 4 * others.max(axis=1)
    return places[is_spike], medians[is_spike]


def _find_in_chunk(chunk: Chunk, height: float, among_pulses: bool) -> tuple[Ints, Floats]:
    places, medians = _find(chunk.read(), height, among_pulses)
    inside = (places >= chunk.first) & (places < chunk.stop)
    return places[inside] + chunk.offset, medians[inside]


def _scatter(pieces: list[Floats]) -> float:
    """The median distance of a sample from the mean of its window's ends. For white noise, 0.73 steps."""
    bends = [x[_REACH:-_REACH] - (x[: -2 * _REACH] + x[2 * _REACH :]) / 2 for x in pieces]
    sizes = finite(np.abs(np.concatenate(bends)))
    return float(np.median(sizes)) if len(sizes) else 0.0


def _height(record: Record, threshold: float) -> float | None:
    """How far a spike must stand out, or None when spikes cannot be told from events."""
    pieces = excerpts(signals_of(record), most=4)
    steps = finite(np.abs(np.concatenate([np.diff(piece) for piece in pieces])))
    if not steps.any():
        return None
    typical = float(np.minimum(steps, np.quantile(steps, 0.99)).mean())
    # Repeated readings shrink that mean, but not the steps to new readings. Those overstate the noise where
    # the last digit is coarse, and the scatter does where there is hum.
    typical = max(typical, min(float(np.median(steps[steps > 0])), _scatter(pieces)))
    # A flicker of the last digit is no spike.
    height = max(threshold * typical, 2.5 * float(steps[steps > 0].min()))
    if not is_integrated(record):
        return height
    spread = float(np.nanstd(np.concatenate(pieces)))
    height = max(height, 7 * spread)
    cleaned = [_Patched(ArraySeries(piece), *_find(piece, height, True)).values() for piece in pieces]
    roughness = np.nanmean(np.concatenate([np.diff(piece) for piece in cleaned]) ** 2) / 2
    return height if roughness < 0.25 * np.nanvar(np.concatenate(cleaned)) else None


def remove_spikes(record: Record, plan: Plan) -> Record:
    """Replace each spike by the median of its neighbours."""
    if (threshold := plan.options["spikes"]) is False:
        return record
    height = _height(record, _THRESHOLD if threshold is True else require_positive("spikes", threshold))
    if height is None:
        return record
    work = partial(_find_in_chunk, height=height, among_pulses=is_integrated(record))
    sources = signals_of(record)
    by_sweep = map_chunks(work, sources, "Finding spikes", plan.executor, margins=(_REACH, _REACH))
    count = sum(len(places) for chunks in by_sweep for places, _ in chunks)
    if not count or count > _MOST_SPIKES * record.n_samples:
        return record
    if is_integrated(record) and count < _FEWEST_AMONG_PULSES * record.n_samples:
        return record
    signals = [
        _Patched(source, *map(np.concatenate, zip(*chunks, strict=True)))
        for source, chunks in zip(sources, by_sweep, strict=True)
    ]
    seen = f"{count:,} samples ({count / record.n_samples:.3%}) stood out by over {height:.3g}"
    message = (
        f"{seen}, and were replaced by the local median. Left in, they would add to the noise and pass for "
        "avalanches. If they are real events, sample faster, or keep them with spikes=False (--spikes off)."
    )
    step = Step("spikes", f"{seen} and were replaced.", {"count": count, "height": height})
    return record.logged(step, Warn.SPIKES.note(message), sweeps=with_signals(record, signals))
