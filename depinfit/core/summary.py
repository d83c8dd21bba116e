"""One table behind both the text and the HTML view of a result."""

from __future__ import annotations

import html
import sys
import textwrap
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from depinfit.core.notes import Note


def printable(text: str) -> str:
    """Names come from users' files, and a control character in one could drive the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


_IN_ASCII = {"−": "-", "′": "'", "″": "''", "⟨": "<", "⟩": ">", "≈": "~", "≤": "<=", "≥": ">=", "→": "->"}
_IN_ASCII |= {
    "±": "+/-",
    "×": "x",
    "·": "*",
    "√": "sqrt",
    "µ": "u",
    "μ": "u",
    "⁺": "+",
    "⁻": "^-",
    "\u0307": "dot",
    "\u0303": "~",
    "∞": "inf",
}


def _spelled(char: str) -> str:
    if char in _IN_ASCII:
        return _IN_ASCII[char]
    match unicodedata.name(char, "").split():
        case ["GREEK", case, "LETTER", name]:
            return name.title() if case == "CAPITAL" else name.lower()
        case ["SUPERSCRIPT" | "SUBSCRIPT" as place, _] if char.isdigit():
            return f"{'^' if place == 'SUPERSCRIPT' else '_'}{unicodedata.digit(char)}"
    return char.encode("ascii", "backslashreplace").decode()


def encodable(text: str, encoding: str | None = None) -> str:
    """`text`, with what the encoding lacks spelled out: cp1252 gets "tau". By default, for `print`."""
    encoding = encoding or getattr(sys.stdout, "encoding", None) or "utf-8"
    kept = set(text.encode(encoding, "ignore").decode(encoding))
    spelled = "".join(char if char in kept else _spelled(char) for char in text)
    return spelled.replace("^-^", "^-")


@dataclass(frozen=True)
class Summary:
    """A title, (label, value) rows, and warnings."""

    title: str
    rows: Sequence[tuple[str, str]]
    notes: Sequence[Note] = ()

    def text(self) -> str:
        rows = [(encodable(label), value) for label, value in self.rows]
        width = max((len(label) for label, _ in rows), default=0)
        lines = [self.title, *(f"  {label:<{width}}  {value}" for label, value in rows)]
        for note in self.notes:
            lines += textwrap.wrap(f"warning [{note.code}]: {note.message}", 100, subsequent_indent="  ")
        return encodable("\n".join(map(printable, lines)))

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
