"""One plot of a result, rendered for the report or for a journal."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from depinfit.core.errors import InputError, require_choice, require_positive
from depinfit.core.inputs import Input
from depinfit.core.paths import full_path
from depinfit.output.drawing import new_figure
from depinfit.output.files import staged_file

if TYPE_CHECKING:
    from depinfit.output.drawing import Axes, Figure

FORMATS = ("pdf", "svg", "png")
COLUMNS = {"single": 86.0, "double": 178.0}
"""In mm, as in the Physical Review."""
# Small enough that its labels can be read at a phone's width.
_SCREEN_INCHES, _SCREEN_DPI = 4.8, 125
# Journals refuse Type 3 fonts, and text in an SVG should stay editable.
_PRINT: dict[Any, Any] = {"font.size": 8, "lines.linewidth": 1.1, "pdf.fonttype": 42, "svg.fonttype": "none"}


@dataclass(frozen=True)
class Panel:
    """`draw` fills one axes. `good` says what a good one looks like, and `aspect` is height over width.

    `left` and `top` are its margins on the screen, in inches.
    """

    name: str
    title: str
    good: str
    draw: Callable[[Axes], object]
    aspect: float = 0.72
    wide: bool = False
    left: float = 0.85
    top: float = 0.27

    def figure(self, inches: float) -> Figure:
        figure = new_figure(inches, inches * self.aspect)
        self.draw(figure.subplots())
        return figure


def as_image(panel: Panel) -> bytes:
    from depinfit.output.screen import screen_image

    inches = _SCREEN_INCHES * (2 if panel.wide else 1)
    margins = (panel.left, 0.52, 0.2, panel.top)
    return screen_image(
        lambda figure: panel.draw(figure.subplots()), (inches, inches * panel.aspect), margins, _SCREEN_DPI
    )


def save_for_print(
    make: Callable[[float], Figure],
    path: str | os.PathLike[str],
    width: str | float,
    inputs: Collection[Input],
) -> None:
    """`make` gives the figure at a width in inches. `width` is a key of `COLUMNS`, or in mm."""
    import matplotlib

    suffix = full_path(path).suffix[1:].lower()
    if suffix not in FORMATS:
        raise InputError(
            f"The name {os.fspath(path)} gives no format for a figure. End it in .pdf, .svg or .png."
        )
    if isinstance(width, str):
        require_choice("width, if not a number of mm,", width, COLUMNS)
        width = COLUMNS[width]
    with matplotlib.rc_context(_PRINT), staged_file(path, inputs) as scratch:
        make(require_positive("width", width) / 25.4).savefig(scratch, format=suffix, dpi=600)
