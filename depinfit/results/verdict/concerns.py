"""The warnings of a result, as the verdict weighs them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from depinfit.core.notes import Note
from depinfit.core.warning_table import Entry, Warn


def concerns_of(notes: Iterable[Note]) -> list[Entry]:
    """The entries of the notes, with the gravest first and the size of each remedy filled in."""
    sizes: dict[Warn, float] = {}
    for note in notes:
        sizes[Warn.of(note)] = max(sizes.get(Warn.of(note), 0.0), note.size)
    return [
        replace(warn.value, remedy=warn.value.sized_remedy(sizes[warn])) for warn in Warn if warn in sizes
    ]
