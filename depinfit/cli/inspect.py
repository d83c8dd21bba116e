"""`depinfit inspect`."""

from __future__ import annotations

from typing import Any

import click

from depinfit.cli.help import GroupedCommand
from depinfit.cli.options import flags_for, given, json_option, show
from depinfit.core.options import LoadOptions


@click.command(cls=GroupedCommand, params=[*flags_for(LoadOptions)])
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--out", type=click.Path(), metavar="DIR", help="Draw the channels into DIR/channels.png.")
@json_option
def inspect(files: tuple[str, ...], out: str | None, as_json: bool, **options: Any) -> None:
    """Show what a file holds, how it is read, and the command to try next.

    No option is needed. Of several files, a folder or a pattern, the first file is shown.
    """
    from depinfit import loaders

    inspection = loaders.inspect(list(files), **given(options, LoadOptions))
    if out is not None:
        from depinfit.core.inputs import inputs_of
        from depinfit.workflows.folder import write_channels

        picture = write_channels(inspection, out, inputs_of(files))
    show(inspection, as_json)
    if out is not None and not as_json:
        click.echo(f"The channels are drawn in {click.format_filename(picture)}")
