"""The `depinfit` command. It parses and prints; the commands import the analysis only when they run."""

from __future__ import annotations

import io
import sys
from typing import Any

import click

from depinfit._version import __version__
from depinfit.cli.analyze import analyze, avalanches
from depinfit.cli.demo import demo
from depinfit.cli.extrapolate import extrapolate
from depinfit.cli.inspect import inspect
from depinfit.cli.simulate import simulate
from depinfit.core.errors import InputError
from depinfit.core.notes import silenced


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with silenced():  # The printed result lists the warnings.
                return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


@click.group(
    cls=_Commands,
    commands=[analyze, avalanches, demo, extrapolate, inspect, simulate],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="depinfit")
def depinfit() -> None:
    """Recover the force correlator of depinning and the response time from a measured signal.

    Start with `depinfit demo`.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A legacy code page has no Greek letters, and that must not cost the result.
            stream.reconfigure(errors="backslashreplace")
    depinfit(prog_name="depinfit")
