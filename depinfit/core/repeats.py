"""Samples that were given twice, which would pass for independent ones and shrink the errors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from depinfit.core.notes import Note
from depinfit.core.numbers import listed
from depinfit.core.record import Record, Sweep
from depinfit.core.series import Series
from depinfit.core.warning_table import Warn

# Sweeps that hold fewer changes than this may be equal by chance, as those between two events are.
_CHANGES = 32
_PIECE = 1 << 14
# A copy may have been stored in single precision, or converted to another unit and back.
_ROUNDING = float(np.finfo(np.float32).eps)
_MOST_LISTED = 4


def _opening(series: Series) -> bytes | None:
    """The places and the values of its first changes, which a copy shares even if it is cut short."""
    found: list[tuple[int, float]] = []
    for number, piece in enumerate(series.chunks(_PIECE)):
        with np.errstate(over="ignore"):
            values = np.nan_to_num(piece.astype(np.float32))
        places = np.flatnonzero(values[1:] != values[:-1])[:_CHANGES] + 1
        found += zip(number * _PIECE + places, values[places], strict=True)
        if len(found) >= _CHANGES:
            return np.array(found[:_CHANGES]).tobytes()
    return None


def _starts_with(whole: Series, part: Series) -> bool:
    pairs = zip(whole.chunks(_PIECE), part.chunks(_PIECE), strict=False)
    return all(np.allclose(a[: len(b)], b, rtol=_ROUNDING, atol=0, equal_nan=True) for a, b in pairs)


def find_repeats(signals: Sequence[Series]) -> dict[int, int]:
    """For the place of each signal that another holds already, whole or as its start, that other's place."""
    repeats: dict[int, int] = {}
    kept: dict[bytes, list[int]] = {}
    for place in sorted(range(len(signals)), key=lambda place: -len(signals[place])):
        if len(signals) > 1 and (opening := _opening(signals[place])):
            alike = kept.setdefault(opening, [])
            original = next((other for other in alike if _starts_with(signals[other], signals[place])), None)
            if original is None:
                alike.append(place)
            else:
                repeats[place] = original
    return dict(sorted(repeats.items()))


def repeat_notes(repeats: dict[int, int], names: Sequence[str]) -> tuple[Note, ...]:
    cases = [
        f"{names[copy]} is given twice"
        if names[copy] == names[original]
        else f"{names[copy]} has the same samples as {names[original]}"
        for copy, original in repeats.items()
    ]
    if cases[_MOST_LISTED:]:
        cases[_MOST_LISTED:] = [f"{len(cases) - _MOST_LISTED} more are repeats"]
    advice = "Each repeat is left out, since it would shrink the errors. Check that no other run was meant."
    return (
        (Warn.REPEATED_DATA.note(f"The same data came more than once: {listed(cases)}. {advice}"),)
        if cases
        else ()
    )


def each_once(
    records: Sequence[Record], check: Callable[[int, int], None] = lambda original, copy: None
) -> tuple[dict[int, Record], tuple[Note, ...]]:
    """What is left of the records without repeats, by their places. `check` gets the places of each pair."""
    sweeps = [(place, sweep) for place, record in enumerate(records) for sweep in record.sweeps]
    repeats = find_repeats([sweep.signal for _, sweep in sweeps])
    kept: dict[int, list[Sweep]] = {}
    for number, (place, sweep) in enumerate(sweeps):
        if number in repeats:
            check(sweeps[repeats[number]][0], place)
        else:
            kept.setdefault(place, []).append(sweep)
    notes = repeat_notes(repeats, [sweep.name or f"record {place}" for place, sweep in sweeps])
    return {place: replace(records[place], sweeps=tuple(own)) for place, own in kept.items()}, notes
