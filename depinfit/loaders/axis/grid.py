"""A column of stamps → one even step, and the pieces of the samples that lie on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from depinfit.core.arrays import Floats, Ints
from depinfit.core.errors import InputError
from depinfit.core.series import ArraySeries, Series
from depinfit.loaders.axis import breaks
from depinfit.loaders.axis.evenness import FEWEST_TICKS, Line, even_line
from depinfit.loaders.table import STEP_TOLERANCE

AxisKind = Literal["time", "drive"]

# Where a larger share of the steps skip samples, the sampling is uneven and not merely holed.
_MOST_HOLES = 0.25
# Points of the grid per sample: what resampling chooses at most, and what it can be asked for.
_FINEST, _FINEST_ASKED = 32, 1000
# Resampling does not bridge a hole in time that is this many times longer than most steps.
_BRIDGED_STEPS = 5


@dataclass(frozen=True, eq=False)
class Picked(Series):
    """The source at `rows`, which never fall. A fraction is interpolated linearly, and NaN is a gap."""

    source: Series
    rows: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def read(self, start: int, stop: int) -> Floats:
        rows = self.rows[start:stop]
        values, known = np.full(rows.size, np.nan), ~np.isnan(rows)
        if known.any():
            rows = rows[known]
            below, above = np.floor(rows).astype(np.int64), np.ceil(rows).astype(np.int64)
            samples = self.source.read(int(below[0]), int(above[-1]) + 1)
            left, right = samples[below - below[0]], samples[above - below[0]]
            values[known] = left + (rows - below) * (right - left)
        return values

    def part(self, start: int, stop: int) -> Series:
        return Picked(self.source, self.rows[start:stop])


@dataclass(frozen=True, eq=False)
class Reversed(Series):
    source: Series

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Floats:
        return self.source.read(len(self) - min(stop, len(self)), len(self) - start)[::-1]


@dataclass(frozen=True, eq=False)
class Piece:
    """The rows `first` to `stop`, which make a sweep that begins at `start` on the axis.

    `rows` gives the row, counted from `first`, for each point of the grid: a fraction where it is
    interpolated, and NaN for a gap. It is None where the rows are the grid.
    """

    first: int
    stop: int
    start: float
    rows: Floats | None = None

    def take(self, series: Series) -> Series:
        part = series if (self.first, self.stop) == (0, len(series)) else series.part(self.first, self.stop)
        return part if self.rows is None else Picked(part, self.rows)


@dataclass(frozen=True, eq=False)
class Grid:
    """In the unit of the stamps. `counts` has what was met, and `spread` the extremes of uneven steps."""

    step: float
    pieces: tuple[Piece, ...]
    exact: bool = False
    counts: dict[str, int] = field(default_factory=dict)
    spread: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class _Run:
    """The finite stamps between two breaks, and their rows."""

    stamps: Floats
    rows: Ints

    def piece(self, start: float, rows: Floats | None) -> Piece:
        first = int(self.rows[0])
        return Piece(first, int(self.rows[-1]) + 1, start, None if rows is None else rows - first)


def same_step(step: float, other: float, n_samples: int) -> bool:
    """Whether the two differ too little to matter, or to be measured in so many samples."""
    return abs(step - other) <= other * max(STEP_TOLERANCE, 0.5 / max(n_samples, 1))


def find_grid(
    series: Series, kind: AxisKind, step: float | None = None, max_gap: float | None = None
) -> Grid | None:
    """The grid, or None if the stamps do not rise. Only uneven stamps are held in memory."""
    line = even_line(series)
    if line and (step is None or same_step(line.step, step, len(series))):
        return Grid(step or line.step, (Piece(0, len(series), line.start),), line.exact)
    runs, counts = _runs(series.values(), kind, max_gap)
    if not runs:
        return None
    fits = [_fit_with_holes(run) for run in runs]
    step = step or _common_step(runs, fits, kind)
    pieces, uneven, lost = [], [], 0
    for run, fit in zip(runs, fits, strict=True):
        if fit and same_step(fit[0].step, step, run.rows.size):
            pieces.append(run.piece(fit[0].start, fit[1]))
            lost += 0 if fit[1] is None else int(np.isnan(fit[1]).sum())
        else:
            pieces.append(_resampled(run, kind, step))
            uneven.append(np.diff(run.stamps))
    spread = (float(min(map(np.min, uneven))), float(max(map(np.max, uneven)))) if uneven else None
    met = {name: count for name, count in {**counts, "lost": lost}.items() if count}
    return Grid(step, tuple(pieces), False, met, spread)


def _runs(values: Floats, kind: AxisKind, max_gap: float | None) -> tuple[list[_Run], dict[str, int]]:
    """The stretches that rise without a pause, and counts of what lies between them."""
    rows = np.flatnonzero(np.isfinite(values))
    stamps = values[rows]
    if rows.size <= FEWEST_TICKS:
        return [], {}
    if kind == "time":
        step = breaks.typical_step(stamps)
        if step <= 0:
            return [], {}
        wild = breaks.wild_stamps(stamps, step)
        rows, stamps = np.delete(rows, wild), np.delete(stamps, wild)
        spans = breaks.cut((0, rows.size), breaks.restarts(stamps, step))
        counts = {"wild_stamps": wild.size, "restarts": len(spans) - 1}
    else:
        spans = breaks.rising_branches(stamps)
        counts = {"branches": len(spans) if len(spans) > 1 else 0}
    if not spans:
        return [], {}
    jumps = np.diff(stamps)
    if kind == "drive":  # the events of a quasi-static record are far from evenly spaced
        step = float(np.percentile(jumps[jumps > 0], 90))
    pauses = breaks.long_jumps(jumps, breaks.PAUSE_STEPS * step) if max_gap is None else jumps > max_gap
    parts = [part for span in spans for part in breaks.cut(span, pauses)]
    runs = [_Run(stamps[a:b], rows[a:b]) for a, b in parts if stamps[b - 1] > stamps[a]]
    if sum(np.count_nonzero(np.diff(run.stamps)) for run in runs) < FEWEST_TICKS:
        return [], {}
    unused = values.size - sum(int(run.rows[-1] - run.rows[0]) + 1 for run in runs)
    return runs, {**counts, "pauses": len(parts) - len(spans), "unused": unused}


def _fit_with_holes(run: _Run) -> tuple[Line, Floats | None] | None:
    """The even grid of a run and, if samples were lost or rows are no samples, the row for each point."""
    line = even_line(_spread_out(run.stamps, run.rows - run.rows[0]))
    if line:
        return line, None
    jumps = np.diff(run.stamps)
    usual = np.abs(jumps / max(float(np.median(jumps)), math.ulp(run.stamps[-1]), 1e-100) - 1) < 0.5
    if not usual.any():
        return None
    step = float(jumps[usual].mean())
    # A lost sample delays all later stamps, while a late stamp is soon caught up with.
    delays = np.pad((run.stamps - run.stamps[0]) / step - np.arange(run.stamps.size), 2, mode="edge")
    suspects = np.flatnonzero(jumps > 1.5 * step)
    around = delays[suspects[:, None] + np.arange(6)]
    holes = suspects[np.median(around[:, 3:], axis=1) - np.median(around[:, :3], axis=1) > 0.5]
    advances = np.ones(jumps.size)
    advances[holes] = np.rint(jumps[holes] / step)
    if holes.size > _MOST_HOLES * jumps.size or advances.sum() > _FINEST * jumps.size:
        return None
    places = np.r_[0, np.cumsum(advances)].astype(np.int64)
    line = even_line(_spread_out(run.stamps, places))
    if line is None:
        return None
    rows = _spread_out(run.rows.astype(np.float64), places).array
    # Rows without a stamp keep their samples where they fill a hole exactly.
    for hole in holes[advances[holes] == np.diff(run.rows)[holes]]:
        rows[places[hole] : places[hole + 1]] = np.arange(run.rows[hole], run.rows[hole + 1])
    return line, rows


def _spread_out(values: Floats, places: Ints) -> ArraySeries:
    spread = np.full(places[-1] + 1, np.nan)
    spread[places] = values
    return ArraySeries(spread)


def _common_step(runs: list[_Run], fits: list[tuple[Line, Floats | None] | None], kind: AxisKind) -> float:
    """The step of the longest run if that is even, and otherwise the median step."""
    fit = fits[max(range(len(runs)), key=lambda index: runs[index].rows.size)]
    if fit:
        return fit[0].step
    jumps = np.concatenate([np.diff(_rising(run, kind)[0]) for run in runs])
    finest = float(jumps.mean()) / _FINEST
    # A drive that waits for each event records the corners of a sawtooth, which only a fine grid keeps.
    if kind == "drive" and np.mean(jumps == 0) > 0.25:
        return finest
    widths = np.concatenate([np.diff(_rising(run, kind)[1]) for run in runs])
    return max(float(np.median((jumps / widths)[jumps > 0])), finest)


def _rising(run: _Run, kind: AxisKind) -> tuple[Floats, Floats]:
    """Stamps that never fall, and their rows. Stamps that rounding made equal are merged."""
    stamps, rows = np.sort(run.stamps), run.rows.astype(np.float64)
    jumps = np.diff(stamps)
    changes = np.flatnonzero(jumps)
    # Equal positions are the two sides of an event, unless they come from the resolution of an encoder.
    if kind == "drive" and np.median(jumps[changes]) > 1.5 * jumps[changes].min():
        return stamps, rows
    firsts, lasts = np.r_[0, changes + 1], np.r_[changes, rows.size - 1]
    return stamps[firsts], (rows[firsts] + rows[lasts]) / 2


def _resampled(run: _Run, kind: AxisKind, step: float) -> Piece:
    stamps, rows = _rising(run, kind)
    elapsed = stamps - stamps[0]
    if elapsed[-1] / step > max(_FINEST_ASKED * run.rows.size, 1e6):
        raise InputError(
            f"Resampling would make {elapsed[-1] / step:.3g} samples out of {run.rows.size}. "
            "Give a larger resample_step (--resample-step), or a smaller max_gap (--max-gap)."
        )
    grid = step * np.arange(math.floor(elapsed[-1] / step + 1e-9) + 1)
    picked = np.interp(grid, elapsed, rows)
    if kind == "time":
        jumps = np.diff(elapsed)
        longest = _BRIDGED_STEPS * max(step, float(np.percentile(jumps, 90)))
        for hole in np.flatnonzero(breaks.long_jumps(jumps, longest)):
            first, stop = np.searchsorted(grid, elapsed[hole : hole + 2] + np.array([step, -step]) / 2)
            picked[first:stop] = np.nan
    return run.piece(float(stamps[0]), picked)
