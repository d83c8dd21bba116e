"""CSV files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from depinfit.core.summary import encodable

if TYPE_CHECKING:
    import xarray as xr


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    text = encodable(text, "utf-8")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_curves(curves: xr.Dataset, path: Path) -> None:
    """One column for each curve. Units get columns of their own, so that any CSV reader takes the file."""
    units = {
        f"{name}_unit": spreadsheet_text(curves[name].attrs["units"])
        for name in ("w", "delta", "delta_udot", "delta_f", "q", "structure_factor")
        if name in curves
    }
    curves.to_dataframe().reset_index().assign(**units).to_csv(path, index=False, float_format="%.10g")
