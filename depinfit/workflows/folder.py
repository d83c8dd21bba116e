"""The output folder of the command line."""

from __future__ import annotations

import os
from pathlib import Path

from depinfit.output.files import staged_folder
from depinfit.output.tables import spreadsheet_text, write_curves
from depinfit.results.analysis import Analysis
from depinfit.results.avalanches import Avalanches
from depinfit.results.extrapolation import Extrapolation


def write_analysis(result: Analysis | Extrapolation, scratch: Path) -> None:
    """Write result.nc, delta.csv, delta.png, report.html and, for an analysis, settings.toml."""
    result.save(scratch / "result.nc")
    if isinstance(result, Analysis):
        result.save_settings(scratch / "settings.toml")
    write_curves(result.to_xarray(), scratch / "delta.csv")
    result.figure().savefig(scratch / "delta.png", dpi=150)
    result.save_report(scratch / "report.html")


def write_avalanches(found: Avalanches, scratch: Path) -> None:
    """Write events.csv and avalanches.png."""
    time, length, _ = map(spreadsheet_text, found.units())
    found.events.assign(time_unit=time, size_unit=length).to_csv(
        scratch / "events.csv", index=False, float_format="%.12g"
    )
    found.figure().savefig(scratch / "avalanches.png", dpi=130)


def write_folder(
    result: Analysis | Extrapolation, folder: str | os.PathLike[str], events: Avalanches | None = None
) -> None:
    """Write all files of a result, or none."""
    with staged_folder(folder) as scratch:
        write_analysis(result, scratch)
        if events is not None:
            write_avalanches(events, scratch)
