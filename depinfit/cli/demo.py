"""`depinfit demo`."""

from __future__ import annotations

import click

from depinfit.cli.options import owns_process
from depinfit.core.errors import InputError
from depinfit.core.paths import full_path


@click.command()
@click.argument("experiment", type=click.Choice(["knit", "barkhausen"]), required=False)
@click.option(
    "--out",
    type=click.Path(),
    default="depinfit-demo",
    show_default=True,
    metavar="DIR",
    help="The folder for the files.",
)
def demo(experiment: str | None, out: str) -> None:
    """Analyse a synthetic measurement whose truth is known.

    By default it is one steady record. knit and barkhausen are whole experiments of many cycles.
    """
    from depinfit.output.settings import command_line
    from depinfit.workflows.demo import FILE_NAME, run_demo
    from depinfit.workflows.experiment_demo import DEMOS
    from depinfit.workflows.folder import result_folder, write_analysis

    name, run = (DEMOS[experiment].file_name, DEMOS[experiment].run) if experiment else (FILE_NAME, run_demo)
    with result_folder(out) as scratch:
        result, comparison = run(scratch)
        taken = full_path(out) / name
        if taken.is_file() and taken.read_bytes() != (scratch / name).read_bytes():
            raise InputError(f"The demo would replace {taken}, which may be your own. Choose another --out.")
        write_analysis(result, scratch, may_fork=owns_process())
    command = DEMOS[experiment].command if experiment else command_line(result.all_settings())
    click.echo(f"{result!r}\n\n{comparison.text()}\n")
    click.echo(
        f"Files are in {click.format_filename(out)}: open report.html. To repeat the analysis there:\n  "
        f"{command}"
    )
