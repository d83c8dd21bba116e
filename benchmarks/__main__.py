"""Time depinfit beside its peers in one run, and print the ratios."""

import platform
import tempfile
from functools import partial
from pathlib import Path

import click

from benchmarks import commands, films, kernels, wall

PARTS = {
    "command": commands.csv_command,
    "large": commands.large,
    "correlate": kernels.correlate,
    "files": commands.many_files,
    "knit": commands.knit_command,
    "coil": commands.half_cycles,
    "events": commands.events,
    "help": commands.help_page,
    "csv": kernels.csv,
    "solver": kernels.solver,
    "wall": wall.wall,
    "small": kernels.small_analysis,
    "film": films.stack,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, "billion"]))
@click.option("--gigabytes", default=4.0, show_default=True, help="The size of the film.")
def main(parts: tuple[str, ...], gigabytes: float) -> None:
    chosen = {**PARTS, "film": partial(films.stack, gigabytes=gigabytes), "billion": commands.billion}
    click.echo(f"Python {platform.python_version()} on {platform.machine()}")
    for name in parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for line in chosen[name](Path(folder)):
                click.echo(f"{name:>10}  {line}")


if __name__ == "__main__":
    main()
