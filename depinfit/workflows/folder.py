"""The output folder of the command line."""

from __future__ import annotations

import hashlib
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from depinfit.core.inputs import Input, input_at, inputs_of
from depinfit.core.paths import full_path
from depinfit.output.files import staged_file, staged_folder
from depinfit.output.panels import FORMATS
from depinfit.output.screen import save_for_screen
from depinfit.output.tables import spreadsheet_text, write_curves
from depinfit.results.analysis import Analysis
from depinfit.results.avalanches import Avalanches
from depinfit.results.experiment import Experiment
from depinfit.results.extrapolation import Extrapolation
from depinfit.results.fronts import Fronts
from depinfit.results.inspection import Inspection
from depinfit.results.storage.files import read_checksums, write_checksums
from depinfit.results.undriven import UndrivenFront

_RESULT, _FIGURE = "result.nc", "figure-"
_SETTINGS, _SETTINGS_USED = "settings.toml", "settings-used.toml"
# What only some commands write, and so what another command can leave stale.
_OCCASIONAL = (
    _SETTINGS,
    _SETTINGS_USED,
    "events.csv",
    "avalanches.png",
    "delta.csv",
    "delta.png",
    "fronts.nc",
    "structure_factor.csv",
    "sweeps.csv",
    "profile.csv",
    "mean_curve.csv",
)

Result = Analysis | Experiment | Extrapolation | UndrivenFront


def _write_tables(study: Experiment, scratch: Path) -> None:
    """Write sweeps.csv, profile.csv and mean_curve.csv."""
    sweeps, unit = study.sweeps, spreadsheet_text(study.record.speed_unit)
    sweeps.assign(source=sweeps["source"].map(spreadsheet_text), v_unit=unit).to_csv(
        scratch / "sweeps.csv", index=False
    )
    profiles, means = {}, {}
    for branch in study.branches:
        profile, mean = study.profile(branch), study.mean_curve(branch)
        units = {f"{name}_unit": spreadsheet_text(unit) for name, unit in profile.attrs["units"].items()}
        profiles[branch] = profile.assign(**units)
        means[branch] = mean.to_dataframe()[["mean", "error"]].assign(
            drive_unit=units["drive_unit"], mean_unit=spreadsheet_text(mean.attrs["units"])
        )
    for name, tables in (("profile.csv", profiles), ("mean_curve.csv", means)):
        pd.concat(tables, names=["branch"]).to_csv(scratch / name, float_format="%.10g")


def write_analysis(result: Result, scratch: Path, *, may_fork: bool = False) -> None:
    """Write result.nc and report.html, and what the result has of curves, figure and settings."""
    with result._reporting(scratch / "report.html", may_fork=may_fork):
        result.save(scratch / _RESULT)
        if not isinstance(result, Extrapolation):
            result.save_settings(scratch / _SETTINGS)
        if isinstance(result, Experiment):
            _write_tables(result, scratch)
            if result.avalanches:
                write_avalanches(result.avalanches, scratch)
        elif not isinstance(result, Extrapolation) and result.roughness:
            write_curves(result.roughness.to_xarray(), scratch / "structure_factor.csv")
        if not isinstance(result, UndrivenFront):
            write_curves(result.to_xarray(), scratch / "delta.csv")
            save_for_screen(result.figure(), scratch / "delta.png", dpi=150)


def write_avalanches(avalanches: Avalanches, scratch: Path) -> None:
    """Write events.csv and avalanches.png."""
    time, length, _ = map(spreadsheet_text, avalanches.units())
    avalanches.events.assign(time_unit=time, size_unit=length).to_csv(
        scratch / "events.csv", index=False, float_format="%.12g"
    )
    save_for_screen(avalanches.figure(), scratch / "avalanches.png", dpi=130)


def write_channels(inspection: Inspection, out: str, inputs: Sequence[Input]) -> str:
    """Draw them into a folder, or into a file whose ending is that of a picture. Returns the file."""
    suffix = Path(out).suffix[1:].lower()
    path = out if suffix in FORMATS else os.path.join(out, "channels.png")
    with staged_file(path, inputs) as scratch:
        inspection.figure().savefig(scratch, dpi=110)
    return path


def _checksums(folder: Path) -> dict[str, str]:
    checksums = {}
    figures = [path.name for path in folder.glob(f"{_FIGURE}*")] if os.path.isdir(folder) else []
    for name in (*_OCCASIONAL, *figures):
        if os.path.isfile(folder / name):
            with suppress(OSError), (folder / name).open("rb") as file:
                checksums[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums


def _keep_given_settings(scratch: Path, target: Path, inputs: Sequence[Input]) -> None:
    """To repeat a run into its own folder is usual, so its settings step aside for those that were given."""
    new, old = scratch / _SETTINGS, target / _SETTINGS
    if new.exists() and input_at(old, inputs) and new.read_bytes() != old.read_bytes():
        new.rename(scratch / _SETTINGS_USED)
        warnings.warn(
            f"{old} is an input, and stays as it is. This run's settings are in {_SETTINGS_USED}.",
            stacklevel=1,
        )


@contextmanager
def result_folder(folder: str | os.PathLike[str], inputs: Sequence[Input] = ()) -> Iterator[Path]:
    """A `staged_folder` that also clears away the files of an earlier run.

    A name proves nothing, so a file goes only if the earlier result.nc has its checksum.
    """
    target = full_path(folder)
    present = _checksums(target)
    ours = read_checksums(target / _RESULT) if present else {}
    stale = [name for name, checksum in present.items() if ours.get(name) == checksum]
    with staged_folder(folder, stale, inputs) as scratch:
        yield scratch
        _keep_given_settings(scratch, target, inputs)
        written = _checksums(scratch)
        if (scratch / _RESULT).exists():
            write_checksums(scratch / _RESULT, written)
    if left := [
        name for name in sorted(present.keys() - {*written, *stale}) if not input_at(target / name, inputs)
    ]:
        warnings.warn(
            f"Not from this run, and perhaps stale: {', '.join(left)} in {os.fspath(folder)}. A file that "
            "may be your own is never removed.",
            stacklevel=1,
        )


def write_folder(
    result: Result | Avalanches,
    folder: str | os.PathLike[str],
    events: Avalanches | None = None,
    fronts: Fronts | None = None,
    figures: Sequence[str] = (),
    *,
    settings: str | None = None,
    may_fork: bool = False,
) -> None:
    """Write all files of a result, or none. `figures` are formats for print, and `settings` were given."""
    inputs = result.record.inputs if isinstance(result, Avalanches) else result._inputs()
    with result_folder(folder, (*inputs, *inputs_of(settings, "settings"))) as scratch:
        if not isinstance(result, Avalanches):
            write_analysis(result, scratch, may_fork=may_fork)
        if events is not None:
            write_avalanches(events, scratch)
        if fronts is not None:
            fronts.save(scratch / "fronts.nc")
        for suffix in figures:
            if isinstance(result, Avalanches):
                result.figure().savefig(scratch / f"{_FIGURE}avalanches.{suffix}")
                continue
            for name in result.figure_names:
                width = "double" if name == "traced" else "single"
                result.save_figure(scratch / f"{_FIGURE}{name}.{suffix}", name, width=width)
