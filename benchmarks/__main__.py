"""Time depinfit beside its peers in one run, and print the ratios."""

import platform
import tempfile
from pathlib import Path

import click

from benchmarks import kernels, scale

PARTS = {
    "correlate": kernels.correlate,
    "solver": kernels.solver,
    "small": kernels.small_analysis,
    "csv": scale.csv,
    "help": scale.help_page,
    "large": scale.large_analysis,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, "billion"]))
def main(parts: tuple[str, ...]) -> None:
    click.echo(f"Python {platform.python_version()} on {platform.machine()}")
    for name in parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for line in PARTS.get(name, scale.billion)(Path(folder)):
                click.echo(f"{name:>10}  {line}")


if __name__ == "__main__":
    main()
