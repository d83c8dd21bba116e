"""One table behind both the text and the HTML view of a result."""

from __future__ import annotations

import html
import re
import sys
import textwrap
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from depinfit.core.labels import printable
from depinfit.core.notes import Note, Step
from depinfit.core.numbers import listed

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
    printable_chars = set(text.encode(encoding, "ignore").decode(encoding))

    def in_ascii(power: re.Match[str]) -> str:
        return power[0] if printable_chars >= set(power[0]) else f"^{unicodedata.normalize('NFKC', power[0])}"

    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]{2,}", in_ascii, text)
    return "".join(char if char in printable_chars or char.isascii() else _spelled(char) for char in text)


Row = tuple[str, str]
ABSENT = "not given"
_WIDTH = 100


def step_rows(steps: Iterable[Step]) -> list[Row]:
    return [(step.name.replace("_", " "), step.summary) for step in steps]


def grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The members of each key, from (key, member), so that what they share is said once."""
    groups: dict[str, list[str]] = {}
    for key, member in pairs:
        groups.setdefault(key, []).append(member)
    return groups


def absent_rows(reasons: Mapping[str, str]) -> list[Row]:
    """A row for each reason why something is absent, from the reason for each label."""
    labels = grouped((reason, label) for label, reason in reasons.items())
    return [(ABSENT, f"{listed(absent)}: {reason}.") for reason, absent in labels.items()]


def value_rows(
    values: Mapping[str, object], labels: Mapping[str, str], missing: Mapping[str, str]
) -> list[Row]:
    """A row for each of the `values` that `labels` names, and the reasons for those that are None."""
    present = [(label, str(values[name])) for name, label in labels.items() if values[name] is not None]
    return present + absent_rows(
        {label: missing[name] for name, label in labels.items() if values[name] is None}
    )


def _wrapped(text: str, first: str = "", rest: str = "  ") -> list[str]:
    # Flags and file names must stay whole, to be copied.
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _table(rows: Sequence[Row]) -> str:
    cell = 'style="text-align:left"'
    cells = (
        f"<tr><th {cell}>{html.escape(name)}</th><td {cell}>{html.escape(text)}</td></tr>"
        for name, text in rows
    )
    return f"<table>{''.join(cells)}</table>"


@dataclass(frozen=True)
class Summary:
    """A title, (label, value) rows, and warnings. A `verdict` comes before them, and `steps` fold away."""

    title: str
    rows: Sequence[Row]
    notes: Sequence[Note] = ()
    verdict: Sequence[str] = ()
    steps: Sequence[Row] = ()

    def text(self) -> str:
        lines = [line for sentence in self.verdict for line in _wrapped(sentence, "  ", "    ")]
        lines = ["Verdict", *lines, ""] if lines else []
        lines += [printable(self.title)] if self.title else []
        rows = [(encodable(label), value) for label, value in (*self.rows, *self.steps)]
        width = max((len(label) for label, _ in rows), default=0)
        for label, value in rows:
            # The tilde of τ̃ takes no room.
            start = f"  {printable(label):<{width + sum(map(bool, map(unicodedata.combining, label)))}}  "
            is_prose = value.endswith(".") or any(value is step for _, step in self.steps)
            lines += _wrapped(value, start, " " * (width + 4)) if is_prose else [start + printable(value)]
        for note in self.notes:
            lines += _wrapped(f"warning [{note.code}]: {note.message}")
        return encodable("\n".join(lines).rstrip())

    def html(self) -> str:
        parts = []
        if self.verdict:
            sentences = "".join(f"<p>{html.escape(sentence)}</p>" for sentence in self.verdict)
            style = "border-left:4px solid #0072B2;padding-left:1em"
            parts.append(f'<div id="verdict" style="{style}">{sentences}</div>')
        if self.title:
            parts.append(f"<p><strong>{html.escape(self.title)}</strong></p>{_table(self.rows)}")
        parts += [
            f'<p class="warning"><code>{html.escape(note.code)}</code> {html.escape(note.message)}</p>'
            for note in self.notes
        ]
        if self.steps:
            parts.append(f"<details><summary>What was done</summary>{_table(self.steps)}</details>")
        return f"<div>{''.join(parts)}</div>"


class Summarised(ABC):
    """Gives a result its text and notebook views. A dataclass that uses it sets repr=False."""

    @abstractmethod
    def summary(self) -> Summary:
        """The table that is shown."""

    def __repr__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()
