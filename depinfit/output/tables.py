"""CSV files."""

from __future__ import annotations

import csv
import math
import os
from pathlib import Path

from depinfit.core.curves import Variables
from depinfit.core.summary import encodable


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    text = encodable(text, "utf-8")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_curves(curves: Variables, path: Path) -> None:
    """One column for each curve. Units get columns of their own, so that any CSV reader takes the file."""
    with_unit = [
        name for name in ("w", "delta", "delta_udot", "delta_f", "q", "structure_factor") if name in curves
    ]
    units = [spreadsheet_text(curves[name].attrs["units"]) for name in with_unit]
    columns = [
        ["" if math.isnan(value) else f"{value:.10g}" for value in own.values.tolist()]
        for own in curves.values()
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator=os.linesep)
        writer.writerow([*curves, *(f"{name}_unit" for name in with_unit)])
        writer.writerows([*row, *units] for row in zip(*columns, strict=True))
