"""The `depinfit` command. It parses and prints; the commands import the analysis only when they run."""

from __future__ import annotations

import gc
import io
import os
import sys
import warnings
from contextlib import suppress
from typing import Any

import click

from depinfit._version import __version__
from depinfit.cli.analyze import analyze, avalanches
from depinfit.cli.compare import compare
from depinfit.cli.demo import demo
from depinfit.cli.experiment import experiment
from depinfit.cli.extrapolate import extrapolate
from depinfit.cli.fronts import fronts
from depinfit.cli.inspect import inspect
from depinfit.cli.options import OWN_PROCESS
from depinfit.cli.simulate import simulate
from depinfit.core.errors import InputError, within_limits
from depinfit.core.notes import silenced

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        # On Windows click would take every argument for a pattern, and read run1.csv for run[1].csv.
        return super().main(*arguments, **{**options, "windows_expand_args": False})

    def invoke(self, ctx: click.Context) -> Any:
        try:
            # The printed result lists our warnings. Others wait, so that a failure is one line.
            with warnings.catch_warnings(record=True) as others, silenced(), within_limits():
                outcome = super().invoke(ctx)
        except BrokenPipeError:
            raise  # The reader has had enough, and click ends quietly.
        except (InputError, OSError) as error:
            fix = (
                "" if isinstance(error, InputError) else ". Check the disk's free space and the permissions."
            )
            click.echo(f"Error: {error}{fix}", err=True)
            ctx.exit(2)
        for message in dict.fromkeys(str(warning.message) for warning in others):
            click.echo(f"Note: {message}", err=True)
        return outcome


@click.group(
    cls=_Commands,
    commands=[analyze, avalanches, compare, demo, experiment, extrapolate, fronts, inspect, simulate],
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
    # Our own threads fill the cores, and those of BLAS would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects that stay. Searching them for garbage, also at exit, takes a tenth of a run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        depinfit(prog_name="depinfit", obj=OWN_PROCESS)
    finally:
        gc.freeze()
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Python would try it again at exit, complain a second time, and change the status."""
    with suppress(AttributeError):  # There may be no standard output.
        try:
            sys.stdout.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
