"""`depinfit analyze`."""

from __future__ import annotations

from typing import Any

import click

import depinfit as dpf
from depinfit.cli.options import CONDITIONING, LOADING, UNFOLDING, given, json_option, out_option, show


@click.command(params=[*LOADING, *CONDITIONING, *UNFOLDING])
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@out_option
@json_option
def analyze(files: tuple[str, ...], out: str | None, as_json: bool, **options: Any) -> None:
    """Recover the correlator and the response time.

    Several files are sweeps of one experiment. Without --out, no file is written.
    """
    record = dpf.load(list(files), **given(options, LOADING))
    result = dpf.analyze(record, **given(options, CONDITIONING, UNFOLDING))
    show(result, as_json, out)
