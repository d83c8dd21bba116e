"""`depinfit inspect`."""

from __future__ import annotations

from typing import Any

import click

from depinfit.cli.options import flags_for, given, json_option, show
from depinfit.core.options import LoadOptions


@click.command(params=[*flags_for(LoadOptions)])
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@json_option
def inspect(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Show what a file holds, how it is read, and the command to try next.

    No option is needed. Of several files, a folder or a pattern, the first file is shown.
    """
    from depinfit import loaders

    show(loaders.inspect(list(files), **given(options, LoadOptions)), as_json)
