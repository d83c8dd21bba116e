"""`depinfit avalanches`."""

from __future__ import annotations

from typing import Any

import click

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

DETECTION = [
    click.Option(
        ["--threshold"],
        type=float,
        metavar="SPEED",
        help="The velocity that an event must reach [default: from the noise].",
    ),
    click.Option(
        ["--smoothing"], type=int, metavar="N", help="The samples to average over [default: from the noise]."
    ),
]


@click.command(params=[*LOADING, *CONDITIONING, *UNFOLDING, *DETECTION])
@click.argument("files", metavar="FILE...", nargs=-1)
@settings_option
@out_option
@json_option
def avalanches(
    files: tuple[str, ...], settings: str | None, out: str | None, as_json: bool, **options: Any
) -> None:
    """Find the avalanches, and check them against the cusp.

    --out receives events.csv and avalanches.png, beside the files of `analyze`.
    """
    from depinfit.pipeline import analyze, avalanches_of

    record, chosen = load_and_options(
        files, settings, given(options, LOADING), given(options, CONDITIONING, UNFOLDING, DETECTION)
    )
    result = analyze(record, **{**chosen, "avalanches": True})
    show(result, as_json, out, events=avalanches_of(result))
