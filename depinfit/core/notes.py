"""What a result says about itself: warnings, and the steps that led to it."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from depinfit.core.errors import DepinfitWarning


@dataclass(frozen=True)
class Note:
    """A warning. The message says what was seen, what it affects, and what to do.

    Its `code` and `kind` name an entry of the table of warnings, and `size` is the number on which the advice
    rests, such as a factor.
    """

    code: str
    message: str
    kind: str = field(default="", compare=False, repr=False)
    size: float = field(default=0.0, compare=False, repr=False)

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


@dataclass(frozen=True)
class Step:
    """One thing that was done to a record. `details` holds plain JSON values."""

    name: str
    summary: str
    details: Mapping[str, Any] = field(default_factory=dict)


def by_case(sources: Iterable[tuple[str, Iterable[Note]]]) -> Iterator[tuple[Note, dict[str, list[Note]]]]:
    """For each code and kind, its largest note, and its notes under the name of each source that has any.

    A summary is made from that largest note, so that the verdict weighs it as it would the worst source.
    """
    cases: dict[tuple[str, str], dict[str, list[Note]]] = {}
    for name, notes in sources:
        for note in notes:
            cases.setdefault((note.code, note.kind), {}).setdefault(name, []).append(note)
    for named in cases.values():
        yield max((note for notes in named.values() for note in notes), key=lambda note: note.size), named


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back our warnings, for a caller that reports the notes of the result itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DepinfitWarning)
        yield


def emit(notes: Iterable[Note]) -> None:
    """Raise the notes as Python warnings, attributed to the caller of the public function."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("depinfit."):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(f"{note.code}: {note.message}", DepinfitWarning, stacklevel=level)
