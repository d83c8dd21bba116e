"""`depinfit extrapolate`."""

from __future__ import annotations

import os
from typing import cast

import click

import depinfit as dpf
from depinfit.cli.options import figures_option, json_option, out_option, show


@click.command()
@click.argument("files", metavar="RESULT.nc...", nargs=-1, required=True)
@out_option
@figures_option
@json_option
def extrapolate(files: tuple[str, ...], out: str | None, figures: tuple[str, ...], as_json: bool) -> None:
    """Combine results at several speeds into one at v = 0."""
    from depinfit.loaders.sources import files_in

    # No shell opens a pattern on Windows.
    paths = [file for name in files for file in (None if os.path.isdir(name) else files_in(name)) or [name]]
    result = dpf.extrapolate(cast("list[dpf.Analysis]", [dpf.open_result(file) for file in paths]))
    show(result, as_json, out, figures=figures)
