"""`depinfit simulate`."""

from __future__ import annotations

from typing import Any

import click

import depinfit as dpf


@click.command()
@click.option(
    "--disorder",
    type=click.Choice(["ou", "abbm", "dpm", "dpm-needles"]),
    default="ou",
    show_default=True,
    help="The random force.",
)
@click.option("--m2", type=float, required=True, metavar="K", help="The stiffness of the spring.")
@click.option("--v", type=float, required=True, help="The speed of the drive; 0 is quasi-static.")
@click.option("--length", type=float, required=True, metavar="W", help="The travel of the drive.")
@click.option("--dt", type=float, help="The time between samples.")
@click.option("--dw", type=float, help="The advance of w per sample, for --v 0.")
@click.option("--du", type=float, help="The grid of the landscape [default: 0.01].")
@click.option("--time-step", type=float, help="The step of the dns and ins solvers.")
@click.option(
    "--solver",
    type=click.Choice(["exact", "dns", "ins"]),
    default="exact",
    show_default=True,
    help="How the motion is integrated.",
)
@click.option(
    "--seed",
    type=int,
    default=0,
    show_default=True,
    metavar="N",
    help="One seed gives one landscape at every v.",
)
@click.option("--out", type=click.Path(), required=True, metavar="FILE.nc", help="The file to write.")
def simulate(out: str, **options: Any) -> None:
    """Simulate a particle pulled through disorder.

    The file holds t, w, u, udot and F with its parameters, so `analyze` needs no options for it.
    """
    record = dpf.simulate.run(**{name: value for name, value in options.items() if value is not None})
    dpf.simulate.save(record, out)
    click.echo(f"Wrote {record.n_samples:,} samples to {click.format_filename(out)}")
