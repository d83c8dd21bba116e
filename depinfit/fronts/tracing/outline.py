"""The first, rough sight of a front: which way it lies, and where, in a few binned frames."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from depinfit.core.arrays import Bools, Floats, Ints
from depinfit.core.errors import InputError
from depinfit.fronts.tracing.pictures import ranked, ridge

# An edge is twice as steep as the picture this many cells to either side of it, and shading is not.
_ASIDE = 4
# The best path through pure noise collects about 1.5 of its standard deviations.
_SIGNIFICANT = 3.0
# Without noise, an edge must still reach this share of the picture's range.
_FAINTEST = 0.01
# Of the front's usual strength: what counts as a sight of it, and the toll for each cell that a path climbs.
_SIGHT, _TOLL = 0.4, 0.1
_TRIAL_FRAMES = 10  # Each is searched in two orientations and with two signs, so a few must do.
# In cells: how far most of a front climbs from one column to the next.
_STEEPEST = 2
# Under light that falls to a third across it, the best part of a front is at most 1.4 times its median.
_UNEVEN = 2.0


@dataclass(frozen=True, eq=False)
class Outline:
    """The front's `rows` [frame, column] in cells, which hold where it is `seen`.

    Pictures are `turned`, that is transposed, when the front moves sideways. `contrast` is the level on the
    side of row 0 less that on the other, and the edge has faded `margin` cells from its middle.
    """

    turned: bool
    rows: Ints
    seen: Bools
    contrast: float
    margin: int
    moves: bool


@dataclass(frozen=True, eq=False)
class _Candidate:
    """Edges of one orientation and sign. `still` is their part that stays in place."""

    turned: bool
    sign: int
    still: Floats
    strengths: Floats

    @property
    def strength(self) -> float:
        return float(np.median(self.strengths[self.strengths >= self.strengths.max() / 2]))


def _slopes(cells: Floats) -> Floats:
    padded = np.concatenate([cells[..., :1, :], cells, cells[..., -1:, :]], axis=-2)
    return padded[..., :-2, :] - padded[..., 2:, :]


def _edges(slopes: Floats) -> Floats:
    aside = np.zeros_like(slopes)
    np.maximum(slopes[..., :-_ASIDE, :], 0, out=aside[..., _ASIDE:, :])
    np.maximum(slopes[..., _ASIDE:, :], aside[..., :-_ASIDE, :], out=aside[..., :-_ASIDE, :])
    return (slopes - aside) * (slopes > 2 * aside)


def _spread(values: Floats) -> float:
    some = values.ravel()[:: values.size // 20_000 | 1]
    return 1.48 * float(np.median(np.abs(some - np.median(some))))


def _moving(edges: Iterable[Floats], still: Floats) -> Iterator[Floats]:
    """Each frame's edges less the still ones, which grow and fade with the light."""
    marks = np.nonzero(still > np.quantile(still, 0.98) / 2)
    for in_frame in edges:
        gain = max(float(np.median(in_frame[marks] / still[marks])), 1.0) if len(marks[0]) else 1.0
        yield np.maximum(in_frame - gain * still, 0)


def _strength(score: Floats, least: float) -> float:
    """What the best path across the picture has in half of its columns, or 0 if that is under `least`."""
    usual = float(np.median(score.max(axis=0)))
    if usual <= least:
        return 0.0
    path = ridge(np.minimum(score, usual), _TOLL * usual)
    strength = float(np.median(score[path, np.arange(len(path))]))
    return strength if strength > least else 0.0


def _candidates(cells: Floats, turned: bool, moving: bool, floor: float) -> list[_Candidate]:
    slopes = _slopes(np.ascontiguousarray(cells.transpose(0, 2, 1)) if turned else cells)
    noise = _spread(np.diff(slopes, axis=0) if moving else np.diff(slopes, axis=1)) / np.sqrt(2)
    least = max(_SIGNIFICANT * noise, floor)
    candidates = []
    for sign in (1, -1):
        edges = _edges(sign * slopes)
        # Not the least value, which a still edge has while the front passes it.
        still = ranked(edges, np.full(edges.shape[1:], (len(edges) - 1) // 3))
        strengths = [_strength(score, least) for score in (_moving(edges, still) if moving else edges)]
        candidates.append(_Candidate(turned, sign, still, np.array(strengths)))
    return candidates


def _choose(cells: Floats, turns: tuple[bool, ...], moving: bool, grey_step: float) -> _Candidate | None:
    floor = max(_FAINTEST * float(np.ptp(cells[len(cells) // 2])), grey_step)
    candidates = [each for turned in turns for each in _candidates(cells, turned, moving, floor)]
    best = max(candidates, key=lambda each: each.strengths.sum() * each.still.shape[1])
    if not best.strengths.any():
        return None
    opposite = next(each for each in candidates if each.turned == best.turned and each is not best)
    paired = (opposite.strengths > best.strength / 2) & (best.strengths > 0)
    if paired.sum() > np.count_nonzero(best.strengths) / 4:
        raise InputError(
            "The picture has two opposite edges, as a closed bubble or a stripe has, so there is no single "
            "front. Use crop= to keep a part that one edge crosses from side to side."
        )
    return best


def _trial(cells: Floats) -> Floats:
    """A few frames, spread evenly over the change in the picture, so that a brief passage is among them."""
    if len(cells) <= _TRIAL_FRAMES:
        return cells
    stride = max(min(cells.shape[1:]) // 32, 1)
    change = np.diff(cells[:, ::stride, ::stride], axis=0).std(axis=(1, 2), dtype=float)
    done = np.cumsum(np.r_[0, change - 0.9 * change.min()])
    chosen = np.searchsorted(done, np.linspace(0, done[-1], _TRIAL_FRAMES))
    return np.asarray(cells[np.unique(np.r_[chosen, 0, len(cells) - 1])])


def _holds_still(slopes: Floats, rows: Ints, seen: Bools) -> bool:
    """Without motion to go by, a path that hops between specks, labels and noise would pass for a front.

    So would shading that steepens towards the border, beyond which `_edges` takes the picture as flat.
    """
    on_path = np.take_along_axis(slopes, rows[:, None], axis=1)[:, 0]
    for rim, last in ((rows < _ASIDE, 1), (rows >= slopes.shape[1] - _ASIDE, -2)):
        seen = seen & (~rim | (on_path > 2 * slopes[:, last]))
    joined = seen[:, 1:] & seen[:, :-1] & (np.abs(np.diff(rows)) <= _STEEPEST)
    return bool(np.median(joined.mean(axis=1)) > 0.5)


def _even(strengths: Floats, seen: Bools) -> bool:
    """A path that is far stronger in one part follows a small bubble there, and noise elsewhere."""
    ranks = [
        np.quantile(along[in_sight], [0.5, 0.85])
        for along, in_sight in zip(strengths, seen, strict=True)
        if in_sight.any()
    ]
    return bool(np.median([high / usual for usual, high in ranks]) < _UNEVEN)


def outline(cells: Floats, turns: tuple[bool, ...], grey_step: float) -> Outline | None:
    """Find the front in `cells` [frame, row, column]. An edge that moves goes before any that does not."""
    trial = _trial(cells)
    best = _choose(trial, turns, True, grey_step) if len(cells) > 1 else None
    moves = best is not None
    if (best := best or _choose(trial, turns, False, grey_step)) is None:
        return None
    cells = cells.transpose(0, 2, 1) if best.turned else cells
    strength, columns = best.strength, np.arange(cells.shape[2])
    scores = np.array(
        list(_moving((_edges(best.sign * _slopes(frame_cells)) for frame_cells in cells), best.still))
    )
    # Where nothing moves the front is pinned, and is itself a still edge.
    pinned = scores.max(axis=(0, 1)) < _SIGHT * strength if moves else np.ones(len(columns), bool)
    rows, seen = np.empty((len(cells), len(columns)), int), np.empty((len(cells), len(columns)), bool)
    for k, score in enumerate(scores):
        whole = np.minimum(score + best.still * pinned, 1.5 * strength) + _TOLL * np.minimum(score, strength)
        rows[k] = ridge(whole, _TOLL * strength)
        seen[k] = whole[rows[k], columns] > _SIGHT * strength
        # A time stamp is a short edge.
        seen[k] &= np.mean(seen[k] & ~pinned if moves else seen[k]) > 1 / 3
    if not seen.any() or not (moves or _holds_still(best.sign * _slopes(cells), rows, seen)):
        return None
    frame, column = np.nonzero(seen)
    along = np.take_along_axis(scores + best.still * pinned, rows[:, None], axis=1)[:, 0]
    if not _even(along, seen):
        return None

    def fall(cells_aside: int) -> float:
        before, after = (np.clip(rows[seen] + way * cells_aside, 0, cells.shape[1] - 1) for way in (-1, 1))
        return float(np.median(cells[frame, before, column] - cells[frame, after, column]))

    margin = next((n for n in range(2, 4 * _ASIDE) if abs(fall(n + 1)) < 1.08 * abs(fall(n))), 4 * _ASIDE)
    # A thin line has edges too, but the same level on both sides.
    if best.sign * fall(margin) < strength / 2:
        return None
    return Outline(best.turned, rows, seen, fall(margin), margin, moves)
