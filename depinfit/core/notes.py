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

    For the verdict, `kind` tells apart the cases that share a `code`, and `size` is the number on which the
    advice rests, such as a factor.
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
