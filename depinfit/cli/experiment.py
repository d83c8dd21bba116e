"""`depinfit experiment`."""

from __future__ import annotations

from typing import Any

import click

from depinfit.cli.analyze import on_files
from depinfit.cli.options import show
from depinfit.cli.running import run_experiment


@on_files
@click.option("--avalanches", is_flag=True, help="Find the events too, as --out does anyway.")
def experiment(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Analyse many cycles, along which the sample may change.

    It needs --drive or --cycles. The files may differ in speed. --out also receives sweeps.csv, profile.csv,
    mean_curve.csv and events.csv.
    """
    show(run_experiment(files, options), as_json, options["out"], figures=options["figures"])
