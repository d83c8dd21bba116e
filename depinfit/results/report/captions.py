"""A figure that carries its values and warnings, since pictures travel alone."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from depinfit.core.info import RecordInfo
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.warning_table import Warn
from depinfit.output.drawing import literal, new_figure

if TYPE_CHECKING:
    from depinfit.output.drawing import Figure


def captioned_figure(
    record: RecordInfo, delta0: Quantity | None, tau: Quantity | None, notes: Iterable[Note]
) -> Figure:
    figure = new_figure(10, 4.8)
    values = [f"{label} = {value}" for label, value in ((record.label("Δ(0)"), delta0), ("τ", tau)) if value]
    titles = ". ".join(dict.fromkeys(Warn.of(note).value.title for note in notes))
    lines = ["      ".join(values), *textwrap.wrap(f"Warnings: {titles}." if titles else "", 120)]
    figure.suptitle("\n".join(literal(line) for line in lines if line), fontsize="medium")
    return figure
