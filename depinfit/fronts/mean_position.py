"""Fronts → the record of their mean position, which the rest of the analysis reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.facts import Facts, View
from depinfit.core.notes import Note, Step
from depinfit.core.record import Record, Sweep
from depinfit.core.series import CHUNK, ArraySeries
from depinfit.core.warning_table import Warn
from depinfit.fronts.view import partial_view, view_notes
from depinfit.results.fronts import Fronts, FrontSweep

# A column that is lost more often than this is left out, and a frame that lacks more of the rest is a gap.
_MOST_LOST, _MOST_BRIDGED = 0.5, 0.1
# The ends of a periodic line differ no more than columns this close, which allows for a camera's blur.
_NEIGHBOURS = 4
_SAMPLED_FRAMES = 4096  # These show which columns are in view, without a copy of a long film.


def _sampled(fronts: Fronts) -> Floats:
    stride = 1 + fronts.n_frames // _SAMPLED_FRAMES
    return np.concatenate([sweep.heights[::stride] for sweep in fronts.sweeps], dtype=float)


def _columns_in_view(sample: Floats) -> slice:
    """From the first to the last column that has a front in most of the frames that have one at all."""
    has_front = np.isfinite(sample)
    seen = np.flatnonzero(has_front.sum(axis=0) >= (1 - _MOST_LOST) * has_front.any(axis=1).sum())
    return slice(int(seen[0]), int(seen[-1]) + 1) if len(seen) else slice(0, sample.shape[1])


def _ends_join(heights: Floats) -> bool:
    whole = heights[np.isfinite(heights).all(axis=1)]
    if len(whole) < 2 or heights.shape[1] < 16:
        return False
    width = heights.shape[1]
    apart = min(_NEIGHBOURS, width // 8)
    ends, near, far = (
        np.var(whole[:, lag:] - whole[:, :-lag], axis=0).mean() for lag in (width - 1, apart, width // 2)
    )
    # Columns that are all independent, as in noise, would pass were the far ones not checked too.
    return bool(ends < near < far / 2)


def _bridged(heights: Floats) -> Floats:
    """Short holes filled along the front. Leaving them out would make the mean jump as they come and go."""
    lost, x = ~np.isfinite(heights), np.arange(heights.shape[1])
    share = lost.mean(axis=1)
    for row in np.flatnonzero((share > 0) & (share <= _MOST_BRIDGED)):
        heights[row] = np.interp(x, x[~lost[row]], heights[row, ~lost[row]])
    heights[share > _MOST_BRIDGED] = np.nan
    return heights


def _mean_and_halves(sweep: FrontSweep, columns: slice) -> Floats:
    """Rows of the mean height, and of half the difference between the halves of the view."""
    width = columns.stop - columns.start
    weights = np.column_stack([np.ones(width), np.sign(np.arange(width) - (width - 1) / 2)]) / width
    size = 1 + CHUNK // width
    return np.concatenate(
        [
            _bridged(sweep.heights[start : start + size, columns].astype(float)) @ weights
            for start in range(0, len(sweep.heights), size)
        ]
    ).T


def _gap_notes(means: Sequence[Floats]) -> Iterator[Note]:
    if lost := sum(int(np.isnan(mean).sum()) for mean in means):
        yield Warn.GAPS.note(
            f"In {lost} of {sum(map(len, means))} frames over {_MOST_BRIDGED:.0%} of the front is "
            "missing, so they have no mean position and are left out. Check that this is not where the front "
            "moves most, or crop to the part that stays in view."
        )


def _step(view: View, n_columns: int, unit: str) -> Step:
    taken = "It is taken as the whole line."
    if not view.is_whole:
        taken = f"It is a part of the line, and correcting for that raises Δ(0) by {view.correction:.0%}."
    summary = f"The mean position over {n_columns} columns, a length L of {view.length:.6g} {unit}. {taken}"
    return Step("view", summary, {"columns": n_columns, "whole_line": view.is_whole})


def mean_position(fronts: Fronts, zeta: float | None = None) -> Record:
    """ū against time, w or the frames. The roughness `zeta` chooses the correction of a narrow view."""
    sample = _sampled(fronts)
    columns = _columns_in_view(sample)
    n_columns = columns.stop - columns.start
    means, halves = zip(*(_mean_and_halves(sweep, columns) for sweep in fronts.sweeps), strict=True)
    is_whole = _ends_join(sample) if fronts.whole_line is None else fronts.whole_line
    length = n_columns * fronts.dx
    view = View(length) if is_whole or n_columns < 2 else partial_view(length, means, halves, zeta)
    speed = 1.0 if fronts.axis == "drive" else fronts.v or 0.0
    sweeps = []
    for sweep, mean, difference in zip(fronts.sweeps, means, halves, strict=True):
        w = speed * (sweep.start + fronts.step * np.arange(len(mean)))
        # Only a simulation knows where w is, and with that the mean force.
        companions = {"drive": ArraySeries(w)} if fronts.truth is not None and speed else {}
        if not view.is_whole:
            companions["halves"] = ArraySeries(difference)
        position = mean + (w if fronts.comoving else 0.0)
        sweeps.append(Sweep(ArraySeries(position), sweep.start, companions, sweep.name))
    return Record(
        "position",
        tuple(sweeps),
        fronts.step,
        "drive" if fronts.axis == "drive" else "time",
        fronts.v,
        fronts.m2,
        fronts.friction,
        replace(fronts.units, time="frame") if fronts.axis == "frame" else fronts.units,
        (*fronts.steps, _step(view, n_columns, fronts.units.length)),
        (*fronts.notes, *_gap_notes(means), *view_notes(view)),
        fronts.source,
        fronts.truth,
        facts=Facts(view=view),
        inputs=fronts.inputs,
    )
