"""One table behind both the text and the HTML view of a result."""

from __future__ import annotations

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from depinfit.core.notes import Note


def printable(text: str) -> str:
    """Names come from users' files, and a control character in one could drive the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


@dataclass(frozen=True)
class Summary:
    """A title, (label, value) rows, and warnings."""

    title: str
    rows: Sequence[tuple[str, str]]
    notes: Sequence[Note] = ()

    def text(self) -> str:
        width = max((len(label) for label, _ in self.rows), default=0)
        lines = [self.title, *(f"  {label:<{width}}  {value}" for label, value in self.rows)]
        for note in self.notes:
            lines += textwrap.wrap(f"warning [{note.code}]: {note.message}", 100, subsequent_indent="  ")
        return "\n".join(map(printable, lines))

    def html(self) -> str:
        cell = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {cell}>{html.escape(label)}</th><td {cell}>{html.escape(value)}</td></tr>"
            for label, value in self.rows
        )
        notes = "".join(
            f'<p class="warning"><strong>{html.escape(note.code)}</strong>: {html.escape(note.message)}</p>'
            for note in self.notes
        )
        return f"<div><p><strong>{html.escape(self.title)}</strong></p><table>{rows}</table>{notes}</div>"


class Summarised(ABC):
    """Gives a result its text and notebook views. A dataclass that uses it sets repr=False."""

    @abstractmethod
    def summary(self) -> Summary:
        """The table that is shown."""

    def __repr__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()
