"""The output folder of the command line."""

from __future__ import annotations

import os
from pathlib import Path

import xarray as xr

from depinfit.analysis import Analysis
from depinfit.core.files import staged_folder
from depinfit.estimators.avalanches.result import Avalanches
from depinfit.extrapolation import Extrapolation
from depinfit.report.avalanches import avalanche_figure
from depinfit.report.figures import main_figure
from depinfit.report.page import report_page


def _spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_curves(curves: xr.Dataset, path: Path) -> None:
    """One column for each curve. Units get columns of their own, so that any CSV reader takes the file."""
    table = curves.to_dataframe().reset_index()
    for name in ("w", "delta", "delta_udot", "delta_f"):
        if name in curves:
            table[f"{name}_unit"] = _spreadsheet_text(curves[name].attrs["units"])
    table.to_csv(path, index=False, float_format="%.10g")


def write_analysis(result: Analysis | Extrapolation, scratch: Path) -> None:
    """Write result.nc, delta.csv, delta.png, report.html and, for an analysis, settings.toml."""
    result.save(scratch / "result.nc")
    if isinstance(result, Analysis):
        result.save_settings(scratch / "settings.toml")
    write_curves(result.to_xarray(), scratch / "delta.csv")
    main_figure(result).savefig(scratch / "delta.png", dpi=150)
    (scratch / "report.html").write_text(report_page(result), encoding="utf-8")


def write_avalanches(found: Avalanches, scratch: Path) -> None:
    """Write events.csv and avalanches.png."""
    time, length, _ = map(_spreadsheet_text, found.units())
    found.events.assign(time_unit=time, size_unit=length).to_csv(
        scratch / "events.csv", index=False, float_format="%.12g"
    )
    avalanche_figure(found).savefig(scratch / "avalanches.png", dpi=130)


def write_folder(
    result: Analysis | Extrapolation, folder: str | os.PathLike[str], events: Avalanches | None = None
) -> None:
    """Write all files of a result, or none."""
    with staged_folder(folder) as scratch:
        write_analysis(result, scratch)
        if events is not None:
            write_avalanches(events, scratch)
