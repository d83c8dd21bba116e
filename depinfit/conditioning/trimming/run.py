"""The run itself: without idle time, the first loading, pauses, a stop under load and jumps of the zero."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from depinfit.conditioning.calibration import FEWEST_SAMPLES
from depinfit.conditioning.trimming.ends import between_ends
from depinfit.conditioning.trimming.event_scale import EventScale, find_event_scale, has_slips, without_lines
from depinfit.conditioning.trimming.idle import activity, find_standstills, quietest_part
from depinfit.conditioning.trimming.level_shifts import (
    SHORTEST,
    find_jumps,
    find_ramp,
    local_spread,
    until_first_slip,
)
from depinfit.conditioning.trimming.outline import Outline
from depinfit.core.arrays import Bools, Floats, Ints, stretches
from depinfit.core.boxes import excerpts
from depinfit.core.facts import Trim
from depinfit.core.notes import Step
from depinfit.core.numbers import counted
from depinfit.core.record import Record, is_integrated, sweep_numbers
from depinfit.core.samples import (
    finite,
)
from depinfit.core.series import Series
from depinfit.core.warning_table import Warn
from depinfit.estimators.force import companions_of, signals_of

_BOXES, _MOST_BOXES, _WIDEST_BOX = 1 << 16, 1 << 21, 16
"""The size of the outline. It grows to keep its boxes narrow, as far as memory allows."""
_SPACING = 4
"""The outline is coarsened to this many points between large slips."""
_SHORTEST_PAUSE, _SHORTEST_DRIVE_PAUSE = 10 * _SPACING, _SPACING
"""A drive channel has no lulls of its own."""
_SHORTEST_PIECE = SHORTEST * _SPACING
_MARGIN = 3 * _SPACING
"""A rest is seen over three spacings, and a response or a ringing that can be measured is over by then."""
_CREEP = 0.15
"""A resting force drifts by less than this share of the run's change, and a slow loading by more."""
_ADVANCING = 0.9
"""A drive advances if it rises in this share of its steps. Noise rises in half of them."""
_SLIDING = 0.8
"""A position slides if its median step is this share of its mean step. One that sticks and slips has less."""
_OVERSHOOT = 0.1
"""The share of the run that may go with its loading."""
_FLICKER = 1e-4
"""Below this share of the run's power, one-sided steps are those of the last digit."""
_FLICKER_LEVELS = 100
"""The last digit has fewer values than this, even in means over a few samples."""

_NAMES = {
    "idle": "idle time",
    "loading": "loading",
    "pause": "a pause",
    "stop": "a stop or a fracture",
    "jump": "a lasting jump of the level",
}
_MOST_LISTED = 6
"""Further cuts are only counted, so that the warning stays readable."""

_Kind = Literal["idle", "loading", "pause", "stop", "jump"]
_Cut = tuple[int, int, _Kind]


def _rests_of_signal(record: Record, outline: Outline, fine: Outline, sign: float, power: Floats) -> Bools:
    path = outline.path
    changes = np.convolve(np.diff(path, prepend=path[0]), np.ones(_SPACING), mode="same")

    def is_still(span: slice, running: Bools) -> bool:
        """Slow loading, steady sliding and smaller slips are quiet too."""
        run, drift = changes[running], changes[span].mean()
        if record.signal == "force":
            moves = abs(drift) >= _CREEP * run.std()
        else:
            moves = abs(drift - run.mean()) <= _CREEP * run.std()
        if moves or np.median(power[span]) < _FLICKER * run.var():
            return not moves
        quietest = quietest_part(power[span])
        first, stop = np.interp(
            [span.start + quietest.start, span.start + quietest.stop], outline.seams, fine.seams
        )
        quiet = fine.path[int(first) : int(stop)]
        # Only a force can be driven on at a steady level, and what repeats in it may then be slips.
        return not has_slips(quiet if record.signal == "force" else without_lines(quiet), sign)

    at_rest = find_standstills(power, outline.valid, _SPACING, _SHORTEST_PAUSE, is_still)
    for span, fine_span in zip(outline.spans, fine.spans, strict=True):
        # A whole sweep may only be weaker than the others, or in another unit.
        is_resting = at_rest[span].sum() > 0.9 * len(at_rest[span])
        is_resolved = is_resting and len(np.unique(fine.means[fine_span])) > _FLICKER_LEVELS
        if is_resolved and has_slips(fine.path[fine_span], sign):
            at_rest[span] = False
    return _less_sliding(at_rest, changes) if record.signal == "position" else at_rest


def _less_sliding(at_rest: Bools, changes: Floats) -> Bools:
    """The standstills of a position, less the ends at which it is within a factor two of the run's pace."""
    if at_rest.all() or not (pace := changes[~at_rest].mean()):
        return at_rest
    votes = np.where((changes / pace > 0.5) & (changes / pace < 2), 1, -1)
    for start, stop in stretches(at_rest):
        for way in (1, -1):
            places = (start + np.flatnonzero(at_rest[start:stop]))[::way]
            if (length := np.argmax(np.cumsum(np.append(0, votes[places])))) >= _SHORTEST_PIECE:
                at_rest[places[:length]] = False
    return at_rest


def _sliding_direction(pieces: Sequence[Floats]) -> float:
    """The sign of a position's advance if it slides between its jumps, and 0 if it sticks."""
    steps = np.concatenate([np.diff(x) for x in pieces])
    way = float(np.sign(steps.mean()))
    return way * bool(np.median(way * steps) > _SLIDING * np.mean(way * steps))


def _rests_of_drive(
    record: Record, box: int, fine: Outline, sign: float, executor: Executor | None
) -> Bools | None:
    if not (drives := companions_of(record, "drive")):
        return None
    drive = Outline.of(drives, box, False, executor)
    if not drive.valid.any():
        return None
    motion = activity(drive.path, _SPACING, 1)
    at_rest = find_standstills(motion, drive.valid, _SPACING, _SHORTEST_DRIVE_PAUSE, lambda *_: True)
    for span, fine_span in zip(drive.spans, fine.spans, strict=True):
        # A whole sweep may only be slower than the others.
        steps = np.diff(drive.means[span])
        advances = len(steps) > 1 and np.mean(steps > 0) > _ADVANCING
        if advances and at_rest[span].mean() > 0.5 and has_slips(fine.path[fine_span], sign):
            at_rest[span] = False
    return at_rest


def _rest_cuts(x: Floats, at_rest: Bools, least: float) -> Iterator[_Cut]:
    """The standstills of one sweep, by their kind."""
    standstills, short = stretches(at_rest).tolist(), _SHORTEST_PIECE
    for start, stop in standstills:
        yield start, stop, "idle" if start < short else "stop" if stop > len(x) - short else "pause"
    for (_, start), (stop, _) in pairwise(standstills):
        # With no room for a run between two standstills, the instrument was tared.
        if stop - start < short and abs(x[stop] - x[start - 1]) > least:
            yield start, stop, "jump"


def _ramps(x: Floats, spread: float, slip_sign: float) -> tuple[tuple[int, float], tuple[int, float]]:
    """The length and height of the loading at the start of a force, and of the unloading at its end."""
    if slip_sign:
        loading = find_ramp(-slip_sign * x, _SPACING, spread)
        return loading, find_ramp(-slip_sign * x[: loading[0] : -1], _SPACING, spread)
    # Without clear slips this may be a random walk, and a last long stick would pass for an unloading.
    length, height = max(find_ramp(sign * x, _SPACING, spread) for sign in (1, -1))
    return (length, height / 2), (0, 0.0)


def _end_cuts(at_rest: Bools, first: int, last: int) -> Iterator[_Cut]:
    """What lies outside the run of one sweep, and is not cut as a rest."""
    yield from ((start, stop, "loading") for start, stop in stretches(~at_rest[:first]).tolist())
    yield from ((last + start, last + stop, "stop") for start, stop in stretches(~at_rest[last:]).tolist())


def _cuts(
    outline: Outline, at_rest: Bools, ends: Ints, slip_sign: float | None, is_position: bool
) -> list[list[_Cut]]:
    """What to leave out of each sweep, without margins. Without a `slip_sign`, no loading is sought."""
    sweeps = [(outline.means[span], at_rest[span]) for span in outline.spans]
    runs = [
        (number, first + start, x[first + start : first + stop])
        for number, ((x, resting), (first, last)) in enumerate(zip(sweeps, ends.tolist(), strict=True))
        for start, stop in stretches(~resting[first:last]).tolist()
        if stop - start >= _SHORTEST_PIECE
    ]
    if not runs:
        return [[] for _ in sweeps]
    cuts = [list(_end_cuts(resting, *own)) for (_, resting), own in zip(sweeps, ends.tolist(), strict=True)]
    spread = local_spread([x for *_, x in runs], _SPACING)
    ramps = [((0, 0.0), (0, 0.0)) if slip_sign is None else _ramps(x, spread, slip_sign) for *_, x in runs]
    pieces = [x[up : len(x) - down] for (*_, x), ((up, _), (down, _)) in zip(runs, ramps, strict=True)]
    jumps, least = find_jumps(pieces, _SPACING, spread)
    # A position that sticks pays for each slip by waiting. One that slides keeps it, as in a pop-in.
    forward = _sliding_direction(pieces) if is_position else 0.0
    for (number, start, x), ((up, rise), (down, fall)), places in zip(runs, ramps, jumps, strict=True):
        faults = [at for at in places if not forward or forward * (x[at + 1] - x[at - 1]) < 0]
        cuts[number] += [(start + up + at, start + up + at + 1, "jump") for at in faults]
        if rise > least:
            cuts[number].append((start, start + up, "loading"))
        elif slip_sign and start == ends[number, 0] > 0:
            # Past its knee, a loading may go on gently for long before the first slip.
            smooth = until_first_slip(-slip_sign * x, spread)
            cuts[number] += [(start, start + smooth, "loading")] if smooth > 2 * _SHORTEST_PIECE else []
        if fall > 2 * least:  # A cluster of last slips looks much like an unloading.
            cuts[number].append((start + len(x) - down, start + len(x), "stop"))
    return [sorted([*shifts, *_rest_cuts(*sweep, least)]) for shifts, sweep in zip(cuts, sweeps, strict=True)]


def _widened(cuts: list[_Cut], size: int) -> list[_Cut]:
    """The cuts with their margins, and with the pieces between them that are too short to keep."""
    widened: list[_Cut] = []
    done = 0
    for start, stop, kind in cuts:
        if start - _MARGIN - done >= _SHORTEST_PIECE:
            done = start - _MARGIN
        elif widened and widened[-1][2] == kind != "jump":
            done, end, _ = widened.pop()
            stop = max(stop, end - _MARGIN)
        elif widened:
            done = max(start, widened[-1][0])
            stop = max(stop, widened[-1][1] - _MARGIN)
            widened[-1] = widened[-1][0], done, widened[-1][2]
        widened.append((done, stop + _MARGIN, kind))
        done = stop + _MARGIN
    if widened and size - done < _SHORTEST_PIECE:
        widened[-1] = widened[-1][0], size, widened[-1][2]
    return widened


def _idle(record: Record, outline: Outline, at_rest: Bools, power: Floats) -> Iterator[Series]:
    for sweep, span in zip(record.sweeps, outline.spans, strict=True):
        for start, stop in stretches(at_rest[span]).tolist():
            quietest = quietest_part(power[span][start:stop])
            first, last = start + quietest.start + _MARGIN, start + quietest.stop - _SPACING
            if last - first >= _SPACING:
                yield sweep.signal.part(first * outline.box, last * outline.box)


def _outline(record: Record, executor: Executor | None) -> Outline:
    box = max(min(record.n_samples // _BOXES, _WIDEST_BOX), record.n_samples // _MOST_BOXES, 1)
    outline = Outline.of(signals_of(record), box, is_integrated(record), executor)
    if is_integrated(record):
        return outline  # The pulses of a velocity may be a single point wide.
    # The median of three takes out spikes, and keeps every step.
    return replace(outline, means=ndimage.median_filter(outline.means, 3))


def _event_scale(fine: Outline, ends: Ints) -> EventScale | None:
    """Large moves at the ends can only coarsen the scale, and so can the seams that cutting them leaves."""
    inner = fine.within(ends)
    events = find_event_scale(inner.path)
    if events and inner is not fine and len(ends) > 1 and (whole := find_event_scale(fine.path)):
        return replace(events, spacing=min(events.spacing, whole.spacing))
    return events


def _enough(pieces: Sequence[Series]) -> bool:
    if max(map(len, pieces), default=0) < FEWEST_SAMPLES:
        return False
    return sum(int(np.isfinite(x).sum()) for x in excerpts(pieces, 1 << 12)) >= FEWEST_SAMPLES


def _listed(record: Record, trims: Sequence[Trim]) -> str:
    unit = record.units.time if record.axis == "time" else record.units.length
    places = [
        f"{_NAMES[trim.kind]} from {trim.start:.6g} to {trim.end:.6g} {unit}".rstrip()
        + (f" of sweep {trim.sweep}" if record.n_sweeps > 1 or trim.sweep else "")
        for trim in trims[:_MOST_LISTED]
    ]
    rest = Counter(trim.kind for trim in trims[_MOST_LISTED:])
    return ", ".join([*places, *(f"{count} more like {_NAMES[kind]}" for kind, count in rest.items())])


class _Found(NamedTuple):
    outline: Outline
    at_rest: Bools
    power: Floats
    cuts: list[list[_Cut]]


def _search(record: Record, fine: Outline, run_ends: Ints, executor: Executor | None) -> _Found | None:
    """The cuts, given that each sweep's run lies between its row of `run_ends`."""
    is_force = record.signal == "force"
    if not (events := _event_scale(fine, run_ends)):
        return None
    factor = max(events.spacing // _SPACING, 1)
    outline = fine.coarser(factor)
    if np.diff(outline.seams).max() < 2 * _SHORTEST_PIECE:
        return None
    # A force rests only when the drive does. A position also rests between slips.
    power = activity(outline.path, _SPACING, 1 if is_force else 2)
    at_rest = _rests_of_drive(record, outline.box, fine, events.sign, executor)
    if at_rest is None:
        at_rest = _rests_of_signal(record, outline, fine, events.sign, power)
    # With neither skew nor memory this is a smooth curve with noise, whose steep start is no loading.
    loads = is_force and (events.sign or events.spacing > _SPACING)
    # Rounded inwards, so that even a move within one point is cut.
    coarse_ends = np.column_stack([-(-run_ends[:, 0] // factor), run_ends[:, 1] // factor])
    coarse_ends[:, 1] -= (run_ends[:, 1] < np.diff(fine.seams)) & (
        coarse_ends[:, 1] == np.diff(outline.seams)
    )
    cuts = _cuts(outline, at_rest, coarse_ends, events.sign if loads else None, record.signal == "position")
    return _Found(outline, at_rest, power, cuts)


def _meets(found: _Found, fine: Outline, ends: Ints) -> bool:
    """Whether the cuts take all that lies outside the `ends`, and little of the run beside them."""
    factor, lost = found.outline.box // fine.box, 0
    for cuts, x, (first, last) in zip(found.cuts, fine.sweeps, ends.tolist(), strict=True):
        kept = np.ones(len(x), dtype=bool)
        for start, stop, _ in _widened(cuts, size := len(x) // factor):
            kept[start * factor : len(x) if stop >= size else stop * factor] = False
        # The knee of a loading is the start of its first slip, which is known only to a spacing.
        leeway = _SPACING * factor * any(kind == "loading" for *_, kind in cuts)
        if kept[:first].sum() > leeway or kept[last:].any():
            return False
        lost += (int(kept.argmax()) - first) * (first > 0)
    return bool(lost < _OVERSHOOT * np.diff(ends).sum())


def _search_around_ends(record: Record, fine: Outline, executor: Executor | None) -> _Found | None:
    """The scale of the events places an ordinary loading best. Where that fails, the ends are cut first."""
    whole = np.array([(0, len(x)) for x in fine.sweeps])
    found = _search(record, fine, whole, executor)
    ends = np.array([between_ends(x) for x in fine.sweeps]) if record.signal == "force" else whole
    if np.array_equal(ends, whole) or (found and _meets(found, fine, ends)):
        return found
    return _search(record, fine, ends, executor) or found


def trim_run(record: Record, executor: Executor | None = None, corrected: Record | None = None) -> Record:
    """Keep the pieces in which the drive ran steadily and the zero held. Without a cut, the record itself.

    They are looked for in `corrected`, if that is given: the same samples, with some faults removed.
    """
    fine = _outline(corrected or record, executor)
    if not fine.valid.any():
        return record
    if not (found := _search_around_ends(record, fine, executor)):
        return record
    outline, at_rest, power, cuts = found
    if not any(cuts):
        return record
    sweeps, trims = [], []
    for number, sweep, sweep_cuts in zip(sweep_numbers(record.sweeps), record.sweeps, cuts, strict=True):
        size, ends = len(sweep) // outline.box, [0]
        for start, stop, kind in _widened(sweep_cuts, size):
            ends += [start * outline.box, len(sweep) if stop >= size else stop * outline.box]
            trims.append(Trim(kind, number, *(sweep.start + end * record.step for end in ends[-2:])))
        pieces = zip(ends[::2], [*ends[1::2], len(sweep)], strict=True)
        sweeps += [
            replace(sweep, number=number).part(start, stop, record.step)
            for start, stop in pieces
            if stop > start
        ]
    if not _enough([sweep.signal for sweep in sweeps]):
        return record
    if not any(np.diff(finite(piece)).any() for piece in excerpts([sweep.signal for sweep in sweeps])):
        return record  # All that ever moved would be cut.
    n_kept = sum(map(len, sweeps))
    summary = (
        f"Left out {_listed(record, trims)}. Kept {n_kept:,} of {record.n_samples:,} samples, in "
        f"{counted(len(sweeps), 'piece')}."
    )
    effects = "Left in, these parts would distort Δ and its error."
    if any(trim.kind == "jump" for trim in trims):
        effects += (
            " Either the instrument's zero jumped or the sample changed for good. The pieces have no common "
            "level, so f_c is no longer meaningful."
        )
    message = (
        f"{summary} {effects} To overrule this, choose the part yourself with window= (--window), or keep "
        "everything with trim=False (--no-trim)."
    )
    step = Step("trim", summary, {"kept": n_kept, "trims": [asdict(trim) for trim in trims]})
    trimmed = record.logged(step, Warn.TRIMMED.note(message), sweeps=tuple(sweeps))
    return trimmed.knowing(trims=tuple(trims), idle=tuple(_idle(record, outline, at_rest, power)))
