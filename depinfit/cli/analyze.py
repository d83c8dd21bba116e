"""`depinfit analyze` and `depinfit avalanches`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

import depinfit as dpf
from depinfit.cli.cluster import CLUSTER
from depinfit.cli.help import GroupedCommand
from depinfit.cli.options import figures_option, flags_for, json_option, out_option, settings_option, show
from depinfit.cli.running import run_analysis
from depinfit.core.options import AllOptions


def on_files(function: Callable[..., None]) -> click.Command:
    for add in (
        json_option,
        out_option,
        figures_option,
        settings_option,
        click.argument("files", metavar="FILE...", nargs=-1),
    ):
        function = add(function)
    return click.command(cls=GroupedCommand, params=[*flags_for(AllOptions), *CLUSTER])(function)


@on_files
def analyze(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Recover the correlator and the response time.

    Several files, a folder or a pattern are sweeps of one experiment. Without --out, no file is written.
    """
    show(run_analysis(files, options), as_json, options["out"], figures=options["figures"])


@on_files
def avalanches(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Find the avalanches, and check them against the cusp.

    --out receives events.csv and avalanches.png, beside the files of `analyze`. An acoustic signal gets
    only those two.
    """
    from depinfit.workflows.analyze import avalanches_of

    result = run_analysis(files, options, avalanches=True)
    events = result if isinstance(result, dpf.Avalanches) else avalanches_of(result)
    show(result, as_json, options["out"], events, figures=options["figures"])
