"""A signal that left the instrument's range: its samples are held at the limit, missing, or wrapped round."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from depinfit.conditioning.plan import Plan
from depinfit.core.arrays import Floats, Ints
from depinfit.core.boxes import excerpts
from depinfit.core.notes import Note, Step
from depinfit.core.record import Record, is_integrated
from depinfit.core.samples import coarsened, converter_step, finite
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import signals_of

# Fewer equal samples may be chance. Their number is compared with that on so many levels below.
_FEWEST_CLIPPED, _NEIGHBOURS = 8, 4
_PILE = 3
"""Times the samples of any level below. A smooth peak, such as that of a sine, reaches 2.4."""
_CHANCE = 1e-5
"""Each test tries dozens of levels, and one clean record in a thousand may raise an alarm."""
_FEWEST_VISITS = 3
"""The loss of one or two events is within the statistical error, and as many jumps are those of the zero."""
_BOXES = (1, 4, 16, 64)  # Means of so many samples sharpen a limit that noise has blurred.
_HARMLESS = 1e-3
"""Of the variance. Δ(0) and the slope fall by about four times the share that is lost."""
_SQUARE = 1 / 3
"""A wall that slips at one speed gives square pulses, which any filter leaves symmetric. Over this share of
their upper half is top, and under this share of their cubed steps is left when rises and falls cancel."""
_LASTING = 4  # Samples. No spike is as wide.

Finding = tuple[str, float, list[float]]
"""What was seen, the share of the samples that it concerns, and the limits of the range."""


def _held_exactly(values: Floats) -> tuple[float, float] | None:
    """The share and the level of the largest value, if it is far commoner than each of the next few."""
    some = np.unique(values[:: 1 + len(values) // 4096])
    top = values[values >= some[-1 - _NEIGHBOURS]] if len(some) > _NEIGHBOURS else values
    counts = np.unique(top, return_counts=True)[1][::-1][: 1 + _NEIGHBOURS].tolist()
    if len(counts) > _NEIGHBOURS and counts[0] >= _FEWEST_CLIPPED and counts[0] > _PILE * max(counts[1:]):
        return counts[0] / len(values), float(top.max())
    return None


def _peaks(pieces: list[Floats], level: float) -> Floats:
    """The height of each excursion above `level`. One that ends a sweep may be a hold, and does not count."""
    peaks = []
    for x in pieces:
        turns = np.flatnonzero(np.diff(x > level)) + 1
        peaks.append(np.maximum.reduceat(x, turns)[:-1] if len(turns) else np.empty(0))
    heights = np.concatenate(peaks)
    return np.asarray(heights[heights > level])


def _are_square(pieces: list[Floats], depths: Floats, foot: float) -> bool:
    """Whether pulses fall as steeply as they rise, and stay long at their top, down to the depth `foot`."""
    top, upper_half = np.searchsorted(depths, [foot, (foot + depths[len(depths) // 2]) / 2])
    cubes = finite(np.concatenate([np.diff(piece) for piece in pieces])) ** 3
    return bool(top > _SQUARE * upper_half and abs(cubes.sum()) < _SQUARE * np.abs(cubes).sum())


def _held_under_noise(pieces: list[Floats], are_pulses: bool) -> tuple[float, float] | None:
    """The share and the level of a pile of samples at the top, to which many separate events rise.

    A pause piles up samples but is one event, and equal slips start from one height but do not stay there.
    """
    step = converter_step(pieces)  # Every level of a coarse converter is a pile.
    for box in _BOXES:
        means = [finite(coarsened(piece, box)) for piece in pieces if len(piece) >= box]
        depths = np.sort(-np.concatenate([np.empty(0), *means]))
        count = 2 * _FEWEST_CLIPPED
        # Pulses of both signs leave a pile between them, at each sweep's level of rest.
        while count < (0.2 if are_pulses else 0.6) * len(depths):
            # The highest of the pile are left out, since spikes may be among them.
            edges = depths[count] + (depths[count] - depths[count // 8]) * np.arange(-1, _NEIGHBOURS + 1)
            pile, *below = np.diff(np.searchsorted(depths, edges, side="right"))
            if edges[1] - edges[0] > step and min(below) > 0 and pile > _PILE * max(below):
                peaks = _peaks(means, -edges[-1])
                # Without a limit, no more events peak in the highest band than in each of those below it.
                at_top = np.count_nonzero(peaks >= -edges[1])
                if at_top and special.bdtrc(at_top - 1, len(peaks), 1 / (1 + _NEIGHBOURS)) < _CHANCE:
                    is_own_limit = are_pulses and _are_square(pieces, depths, edges[2])
                    return None if is_own_limit else (count / len(depths), float(-depths[count // 2]))
            count += count // 5
    return None


def _held(record: Record, pieces: list[Floats], values: Floats) -> Finding | None:
    # A velocity piles up where it rests, so only the side of the pulses counts.
    signs = [math.copysign(1, values.mean() - np.median(values))] if is_integrated(record) else [1.0, -1.0]
    piles = [(pile[0], sign * pile[1]) for sign in signs if (pile := _held_exactly(sign * values))]
    place = "at exactly"
    if not piles:
        found = (
            (sign, _held_under_noise([sign * piece for piece in pieces], is_integrated(record)))
            for sign in signs
        )
        # A force rests at zero whenever the sample is slack or out of contact.
        piles = [
            (pile[0], sign * pile[1]) for sign, pile in found if pile and abs(pile[1]) > values.std() / 4
        ]
        place = "within the noise of"
    share, limits = sum(share for share, _ in piles), [level for _, level in piles]
    seen = f"{share:.2%} of the samples sit {place} {' or '.join(f'{level:.6g}' for level in limits)}"
    return (seen, share, limits) if piles else None


def _gaps_in(pieces: list[Floats], middle: float) -> tuple[Floats, Ints, Ints]:
    """For each gap the samples on its two sides, its length, and the excursion from `middle` that has it."""
    flanks, lengths, visits, passed = [], [], [], 0
    for piece in pieces:
        places = np.flatnonzero(np.isfinite(piece))
        x, missing = piece[places], np.diff(places) - 1
        before = np.flatnonzero(missing)
        flanks.append([x[before], x[before + 1]])
        lengths.append(missing[before])
        visits.append(passed + np.searchsorted(np.flatnonzero(np.diff(x > middle)), before))
        passed += len(piece)
    return np.hstack(flanks), np.concatenate(lengths), np.concatenate(visits)


def _missing(pieces: list[Floats], values: Floats) -> Finding | None:
    """Gaps that open at an extreme of the signal, in more separate events than chance would give."""
    if len(values) == sum(map(len, pieces)):
        return None
    flanks, lengths, visits = _gaps_in(pieces, float(np.median(values)))
    for sign in (1.0, -1.0):
        ordered, outer = np.sort(sign * values), (sign * flanks).max(axis=0)
        order = np.argsort(-outer)
        highest = np.sort(outer[order][np.unique(visits[order], return_index=True)[1]])[::-1]
        # Either side of a gap that is unrelated to the signal lies as high as often as any sample does.
        expected = 2 * len(outer) * (1 - np.searchsorted(ordered, highest) / len(ordered))
        chances = special.pdtrc(np.arange(len(highest)), expected)
        likely = np.flatnonzero(chances[_FEWEST_VISITS - 1 :] < _CHANCE) + _FEWEST_VISITS - 1
        if len(likely):
            there = outer >= highest[likely[-1]]
            share, level = lengths[there].sum() / len(values), float(sign * highest[likely[0]])
            if share * (level - values.mean()) ** 2 > _HARMLESS * values.var():
                share /= 1 + lengths.sum() / len(values)
                return f"{share:.2%} of the samples are missing beyond {level:.6g}", share, [level]
    return None


def _wrapped(record: Record, pieces: list[Floats], values: Floats) -> Finding | None:
    """Lasting jumps from one end of the range to the other. Real steps get rarer as they get larger."""
    low, high = float(values.min()), float(values.max())
    span, joined = high - low, np.concatenate([np.append(piece, np.nan) for piece in pieces])
    steps = np.diff(joined)
    places = np.flatnonzero(np.abs(steps) > span / 2)
    whole = places[np.abs(steps[places]) > 0.75 * span]
    around = joined.take(whole[:, None] + np.arange(1 - 2 * _LASTING, 1 + 2 * _LASTING), mode="clip")
    sides = sliding_window_view(np.sign(around - low - span / 2), _LASTING, axis=1).mean(axis=2)
    lasting = steps[whole[(sides == 1).any(axis=1) & (sides == -1).any(axis=1)]]
    if len(lasting) < _FEWEST_VISITS:
        return None
    # Equal slips also fall across their whole range, but they never rise so, and need not fill a type.
    fills_type = span > 100 and 0 < -math.log2(span) % 1 < 0.05 and not np.any(values % 1)
    if not (fills_type or (record.signal != "position" and lasting.min() < 0 < lasting.max())):
        return None
    shortfalls = np.sort(2 * (1 - np.abs(steps[places]) / span))
    chances = special.bdtrc(np.arange(len(places)), len(places), shortfalls)
    if chances[_FEWEST_VISITS - 1 :].min() >= _CHANCE:
        return None
    seen = f"The signal jumps {len(places)} times between the ends of its range, {low:.6g} and {high:.6g}"
    return seen, len(places) / len(values), [low, high]


def _faults(record: Record, pieces: list[Floats], values: Floats) -> Iterator[tuple[Finding, Note]]:
    if found := _wrapped(record, pieces, values):
        message = (
            f"{found[0]}, as integers do that overflow or are read with the wrong sign. Each jump passes for "
            "a huge slip, so all results are wrong. For raw binary, try the other of int and uint as dtype "
            "(--dtype). Otherwise undo the jumps with numpy.unwrap, or record with a wider range."
        )
        yield found, Warn.WRAPPED.note(message)
    if found or record.signal == "position":
        return  # A position rests at both of its ends by nature.
    harm = (
        "the end of the signal's range. The largest events are cut off, so Δ(0) and the slope are too low "
        "and τ is distorted. Widen the range of the instrument"
    )
    if found := _held(record, pieces, values):
        other = "if these samples are a pause, leave them out with a window"
        yield found, Warn.CLIPPED.note(f"{found[0]}, {harm}; {other}.")
    if found := _missing(pieces, values):
        other = "if a filter of outliers removed them, analyse the unfiltered record"
        yield found, Warn.OVERLOADED.note(f"{found[0]}, {harm}; {other}.")


def check_clipping(record: Record, plan: Plan) -> Record:
    """Warn of a signal that left the range. The samples stay: leaving out the extremes biases Δ even more."""
    if not plan.options["clipping"]:
        return record
    pieces = excerpts(signals_of(record))
    if len(values := finite(np.concatenate(pieces))):
        for (seen, share, limits), note in _faults(record, pieces, values):
            record = record.logged(Step("clipping", f"{seen}.", {"share": share, "limits": limits}), note)
    return record
