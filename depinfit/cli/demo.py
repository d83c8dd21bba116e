"""`depinfit demo`."""

from __future__ import annotations

import click

from depinfit.output.files import staged_folder


@click.command()
@click.option(
    "--out",
    type=click.Path(),
    default="depinfit-demo",
    show_default=True,
    metavar="DIR",
    help="The folder for the files.",
)
def demo(out: str) -> None:
    """Analyse a synthetic measurement whose truth is known."""
    from depinfit.output.settings import command_line
    from depinfit.workflows.demo import run_demo
    from depinfit.workflows.folder import write_analysis

    with staged_folder(out) as scratch:
        result, comparison = run_demo(scratch)
        write_analysis(result, scratch)
    command = command_line(result.all_settings())
    click.echo(f"{result!r}\n\n{comparison.text()}\n")
    click.echo(
        f"Files are in {click.format_filename(out)}: open report.html. To repeat the analysis there:\n  "
        f"{command}"
    )
