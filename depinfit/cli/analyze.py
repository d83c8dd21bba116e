"""`depinfit analyze`."""

from __future__ import annotations

from typing import Any

import click

import depinfit as dpf
from depinfit.cli.loading import LOADING
from depinfit.cli.options import (
    CONDITIONING,
    UNFOLDING,
    given,
    json_option,
    load_and_options,
    out_option,
    settings_option,
    show,
)


@click.command(params=[*LOADING, *CONDITIONING, *UNFOLDING])
@click.argument("files", metavar="FILE...", nargs=-1)
@settings_option
@out_option
@json_option
def analyze(
    files: tuple[str, ...], settings: str | None, out: str | None, as_json: bool, **options: Any
) -> None:
    """Recover the correlator and the response time.

    Several files, a folder or a pattern are sweeps of one experiment. Without --out, no file is written.
    """
    record, chosen = load_and_options(
        files, settings, given(options, LOADING), given(options, CONDITIONING, UNFOLDING)
    )
    # The report shows the avalanches, and nothing else here needs them.
    result = dpf.analyze(record, **{"avalanches": out is not None, **chosen})
    show(result, as_json, out)
