"""`depinfit extrapolate`."""

from __future__ import annotations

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
    from depinfit.workflows.series import each_name

    # No shell opens a pattern on Windows.
    result = dpf.extrapolate([name for file in files for name in each_name(file)])
    show(result, as_json, out, figures=figures)
