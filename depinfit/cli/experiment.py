"""`depinfit experiment`."""

from __future__ import annotations

from typing import Any

from depinfit.cli.analyze import on_files
from depinfit.cli.options import show
from depinfit.cli.running import run_experiment


@on_files
def experiment(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Analyse many cycles, along which the sample may change.

    It needs --drive or --cycles. The files may differ in speed. --out also receives sweeps.csv, profile.csv
    and mean_curve.csv.
    """
    show(run_experiment(files, options), as_json, options["out"], figures=options["figures"])
