"""Frames → an even grid: stamps that jitter or skip, numbers that are missing, and frames that repeat."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.fronts.heights import Heights
from depinfit.fronts.rhythm import has_rhythm, rhythm_in
from depinfit.loaders.images.film import Film

_ON_GRID = 0.2
"""Steps by which a stamp may miss its place. Stamps in whole milliseconds do so by 0.12 at 240 frames/s."""
_EXACT = 1e-3
"""The share by which equal steps may differ, as those of stamps in single precision do."""
_LONGEST_BRIDGE = 5
"""Steps across which heights are interpolated, as samples are by `load`."""
_MOST_EMPTY = 50
"""Places on the grid for each frame, beyond which a stamp is surely wrong."""
_NOISY = 0.05
"""The share of pixels that must brighten, and that must darken, from frame to frame for a film to be noisy.
A front alone changes a narrow band, and one way. Noise of a third of a grey level changes 20% each way."""
_PAIRS = 5
"""Pairs of frames that are compared for noise. Their median ignores a flash or a large avalanche."""


@dataclass(frozen=True, eq=False)
class Even:
    """`values` are `step` apart from `start`, or None apart if only their order is known.

    Each row stands for `stride` stored frames, and `rows` has the row of each stored frame.
    """

    values: Floats
    rows: Ints
    step: float | None = None
    start: float = 0.0
    stride: float = 1.0
    remarks: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()

    def noted(self, remark: str, warn: Warn, advice: str) -> Even:
        note = warn.note(f"{remark[0].upper()}{remark[1:]}. {advice}")
        return replace(self, remarks=(*self.remarks, remark), notes=(*self.notes, note))


def copies_in(film: Film, repeated: Bools) -> Bools | None:
    """The repeated frames, if they are no measurement.

    A camera's noise never repeats, so there a copy was made by a program. Without noise, as in a drawn,
    thresholded or strongly compressed film, a front at rest repeats too, and only a rhythm tells a copy.
    """
    if not repeated.any():
        return None
    if (rhythmic := rhythm_in(repeated)) is not None:
        return rhythmic
    shares = []
    for index in np.flatnonzero(~repeated)[1 : _PAIRS + 1].tolist():
        before, after = (frame.copy() for frame in film.frames(index - 1, index + 1))
        shares.append(min(np.mean(after > before), np.mean(after < before)))
    return repeated if shares and np.median(shares) > _NOISY else None


def unrounded(stamps: Floats, *known_steps: float | None) -> Floats:
    """The even times that a coarse clock would round to `stamps`, at the first known step that fits.

    At 750 frames/s, whole milliseconds step by 1, 1 and 2, as if every fourth frame of 1,000 were lost.
    """
    steps, elapsed, count = np.diff(stamps), stamps - stamps[0], np.arange(len(stamps))
    if len(steps) < 2 or not (steps > 0).all():
        return stamps
    shortest = float(steps.min())
    tick = float(np.min(steps[steps > (1 + _EXACT) * shortest] - shortest, initial=shortest))
    if (
        np.ptp(steps) < tick / 2
        or np.abs(steps / tick - np.rint(steps / tick)).max() > _EXACT * steps.max() / tick
    ):
        return stamps
    # Steps of two and three ticks are no lost frames, whatever the rate.
    fitted = float(np.polyfit(count, elapsed, 1)[0]) if tick < 0.75 * shortest else None
    for step in filter(None, (*known_steps, fitted)):
        for places in (count, np.rint(elapsed / step)):
            is_rounding = (1 + _EXACT) * shortest < step < shortest + tick and np.diff(places).all()
            if is_rounding and np.ptp(elapsed - step * places) <= (1 + _ON_GRID) * tick:
                return np.asarray(stamps[0] + step * places)
    return stamps


def evened(heights: Heights, stamps: Floats | None, *, overruled: bool, step: float | None = None) -> Even:
    """On the grid of `stamps`, or of `step`. If the user has `overruled` them, only whole skips count."""
    values, copies = heights.values, heights.copies
    plain = Even(values, np.arange(len(values)))
    if copies is not None and has_rhythm(copies):
        thinned = _thinned(plain, copies, stamps)
        if thinned is not None:
            return thinned
    if copies is not None:
        plain = replace(plain, values=np.where(copies[:, None], np.nan, values).astype(values.dtype)).noted(
            f"{copies.sum():,} frames are exact copies of the one before, and are left out",
            Warn.GAPS,
            "A recorder makes such copies when it loses a frame. They would pass for a front at rest.",
        )
    if len(values) < 2:
        return plain
    if stamps is None:
        return plain if heights.numbers is None else _by_numbers(plain, heights.numbers)
    return _by_stamps(plain, stamps, heights.times_from, overruled, step)


def _thinned(plain: Even, copies: Bools, stamps: Floats | None) -> Even | None:
    """Without the copies, at the camera's own rate. None unless the stored frames are even."""
    grid = None if stamps is None else _grid_of(stamps)
    if stamps is not None and (grid is None or grid[0][-1] >= len(stamps)):
        return None
    fresh = np.flatnonzero(~copies)
    stride = float(f"{np.polyfit(np.arange(len(fresh) - 1), fresh[1:], 1)[0]:.12g}")
    even = Even(plain.values[fresh], np.cumsum(~copies) - 1, grid and grid[1] * stride, stride=stride)
    return even.noted(
        f"{copies.sum():,} frames are copies in a fixed rhythm and are left out, which makes the step "
        f"{stride:.4g} stored frames",
        Warn.UNEVEN_SAMPLING,
        "The film was saved at a higher rate than the camera's. A given dt, rate or dw counts stored frames.",
    )


def _grid_of(stamps: Floats) -> tuple[Ints, float] | None:
    """The place of each stamp on an even grid, and its step, if there is such a grid."""
    steps = np.diff(stamps)
    if not (steps >= 0).all() or not steps.any():
        return None
    count = np.arange(len(stamps))
    if steps.all():
        usual = np.quantile(steps, 0.5, method="lower")
        usual = steps[np.rint(steps / usual) == 1].mean()  # Rounded stamps bias the median.
        skipping = np.concatenate([[0], np.cumsum(np.maximum(np.rint(steps / usual), 1))]).astype(np.int64)
        trials = [(skipping, 0.0), (count, 0.0)]
    else:  # A clock that ticks more slowly than the camera.
        trials = [(count, float(np.median(steps[steps > 0])))]
    for places, tick in trials:
        step, start = np.polyfit(places, stamps - stamps[0], 1)
        if np.abs(stamps - stamps[0] - start - step * places).max() <= max(_ON_GRID * step, 0.75 * tick):
            return places, float(f"{step:.12g}")
    return None


def _require_filled(n_places: float, n_frames: int, what: str) -> None:
    if n_places > _MOST_EMPTY * n_frames:
        raise InputError(
            f"By {what}, {n_frames:,} frames are spread over {n_places:,.0f} steps. Give the parts as "
            "separate films, which are sweeps."
        )


def _placed(plain: Even, places: Ints, what: str) -> Even:
    _require_filled(int(places[-1]), len(places), what)
    if places[-1] < len(places):
        return plain
    values = np.full((places[-1] + 1, plain.values.shape[1]), np.nan, plain.values.dtype)
    values[places] = plain.values
    return replace(plain, values=values, rows=places)


def _by_numbers(plain: Even, numbers: Floats) -> Even:
    grid = _grid_of(numbers) if (np.diff(numbers) > 0).all() else None
    if grid is None:
        return plain.noted(
            "the frames' numbers do not rise evenly, and are not used",
            Warn.UNEVEN_SAMPLING,
            "The frames are taken as evenly spaced. If they are not, Δ(w) and τ are distorted.",
        )
    even = _placed(plain, grid[0], "their numbers")
    if grid[1] != 1:
        even = replace(
            even, remarks=(*even.remarks, f"the numbers of frames one step apart differ by {grid[1]:g}")
        )
    if n_missing := len(even.values) - len(numbers):
        after = numbers[np.argmax(np.diff(grid[0]) > 1)]
        remark = f"{n_missing:,} frames are missing by their numbers, the first after {after:.12g}"
        return even.noted(
            remark, Warn.GAPS, "They are left as gaps. If none was lost, number the frames anew."
        )
    return even


def _by_stamps(plain: Even, stamps: Floats, origin: str, overruled: bool, step: float | None) -> Even:
    known, count = np.isfinite(stamps), np.arange(len(stamps))
    if 2 <= known.sum() < len(stamps):
        usual = np.median(np.diff(stamps[known]) / np.diff(count[known]))
        stamps = usual * count + np.interp(count, count[known], (stamps - usual * count)[known])
    grid = _grid_of(stamps)
    if grid and step in (None, grid[1]):
        even = replace(_placed(plain, grid[0], "their stamps"), step=grid[1], start=float(stamps[0]))
        if not (n_lost := len(even.values) - len(stamps)):
            return even
        values = _resampled(plain.values, grid[0].astype(np.float64), len(even.values))
        return replace(even, values=values).noted(
            f"{n_lost:,} frames were dropped, by the stamps of the others",
            Warn.UNEVEN_SAMPLING,
            f"Holes of up to {_LONGEST_BRIDGE} steps are interpolated, and longer ones are gaps. What is "
            "faster than the holes is smoothed.",
        )
    steps = np.diff(stamps)
    if overruled and step is None:
        advice = "The frames are taken as evenly spaced. If they are not, leave the step out."
        return plain.noted(
            "the file's uneven stamps are overruled by the given step", Warn.UNEVEN_SAMPLING, advice
        )
    if not (steps > 0).all():
        raise InputError(
            f"The stamps do not rise after frame {np.argmin(steps > 0)} ({origin}). Give separate "
            "recordings as separate sweeps, or overrule the stamps with dt (--dt)."
        )
    step = step or float(f"{np.median(steps):.12g}")
    places = (stamps - stamps[0]) / step
    _require_filled(places[-1], len(stamps), "their stamps")
    values = _resampled(plain.values, places, int(places[-1] + 1e-6) + 1)
    rows = np.minimum(np.rint(places).astype(np.int64), len(values) - 1)
    return replace(plain, values=values, rows=rows, step=step, start=float(stamps[0])).noted(
        f"the frames are {steps.min():.4g} to {steps.max():.4g} apart, and are interpolated onto a step of "
        f"{step:.6g}",
        Warn.UNEVEN_SAMPLING,
        f"Holes of over {_LONGEST_BRIDGE} steps are gaps. What is faster than the longest steps is smoothed: "
        "film at a fixed rate.",
    )


def _resampled(values: Floats, places: Floats, count: int) -> Floats:
    """Linearly onto 0, 1, 2 and so on. A frame that lies on the grid is kept as it is."""
    grid = np.arange(count)
    before = np.clip(np.searchsorted(places, grid + 1e-6, "right") - 1, 0, len(places) - 1)
    result = values[before]
    between = np.flatnonzero((grid - places[before] > 1e-6) & (before < len(places) - 1))
    before = before[between]
    holes = places[before + 1] - places[before]
    share = np.where(holes > _LONGEST_BRIDGE, np.nan, (between - places[before]) / holes)
    result[between] += share[:, None] * (values[before + 1] - values[before])
    return result
