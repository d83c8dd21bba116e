"""Fonts for labels in scripts that matplotlib's own font lacks. Importing this imports matplotlib."""

from __future__ import annotations

import warnings
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text


def _lacking(font_file: str, letters: str) -> set[str]:
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # Removed since matplotlib listed it, or damaged.
        return set(letters)
    return {letter for letter in letters if letter.isprintable() and not font.get_char_index(ord(letter))}


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Upright fonts, plain ones first. matplotlib's list misses those installed after its first run."""
    manager = font_manager.fontManager
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    # Last Resort has a box for every character.
    fonts = [font for font in manager.ttflist if font.style == "normal" and "Last" not in font.name]
    return sorted(fonts, key=lambda font: (font.weight not in (400, "normal"), "Sans" not in font.name))


@cache
def _best_font(letters: str) -> tuple[str, set[str]]:
    """One font for a whole label, since one with mathematics gets no fallback. Also what it lacks."""
    return min(
        ((font.fname, _lacking(font.fname, letters)) for font in _installed()), key=lambda f: len(f[1])
    )


def _make_legible(text: Text) -> None:
    words = text.get_text()
    if words.isascii() or not (lacking := _lacking(font_manager.findfont(text.get_fontproperties()), words)):
        return
    font_file, still_lacking = _best_font("".join(sorted(set(words))))
    if len(still_lacking) < len(lacking):
        text.get_fontproperties().set_file(font_file)
        lacking = still_lacking
    if lacking:
        text.set_text(words.translate(dict.fromkeys(map(ord, lacking), "?")))
        warnings.warn(
            "No installed font has all the letters of a label, so the figures show ? for them. Install a "
            "font for that script, such as Noto Sans CJK.",
            stacklevel=1,
        )


def make_legible(figure: Figure) -> None:
    """Give each text a font that has its letters."""
    for text in figure.findobj(Text):
        _make_legible(text)


class LegibleLayout(ConstrainedLayoutEngine):
    """The constrained layout, after a choice of fonts. It runs before each drawing, when all text is set."""

    def execute(self, fig: Figure) -> Any:
        make_legible(fig)
        return super().execute(fig)
