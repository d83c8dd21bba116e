"""`depinfit simulate`."""

from __future__ import annotations

import os
from typing import Any

import click
from click.core import ParameterSource

import depinfit as dpf
from depinfit.core.errors import InputError
from depinfit.core.paths import full_path

_OF_A_PARTICLE = ("disorder", "du", "solver")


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
@click.option("--time-step", type=float, help="The step of the dns and ins solvers, or of a line.")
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
@click.option("--sites", type=int, metavar="L", help="Simulate a line of this many sites [default: 128].")
@click.option(
    "--elasticity",
    type=click.Choice(["short", "long"]),
    help="Simulate a line with elasticity of this range [default: short].",
)
@click.option(
    "--dimensions", type=int, metavar="1|2", help="Simulate a line, or a wall of L × L sites [default: 1]."
)
@click.option("--strength", type=float, help="A factor on the disorder of a line or a wall [default: 1].")
@click.option("--film", type=click.Path(), metavar="FILE.tif", help="Simulate a line, and also film it.")
@click.option("--comoving", is_flag=True, help="The camera follows the drive, which keeps the film small.")
@click.option("--out", type=click.Path(), required=True, metavar="FILE.nc", help="The file to write.")
def simulate(out: str, film: str | None, comoving: bool, **options: Any) -> None:
    """Simulate a particle, an elastic line or a wall pulled through disorder.

    A particle's file holds t, w, u, udot and F with its parameters, so `analyze` needs no options for it.
    A wall's holds their means. A line's holds the heights, and `fronts` needs none.
    """
    given = {name: value for name, value in options.items() if value is not None}
    if comoving and film is None:
        raise InputError("--comoving is for the camera. Give --film too, or leave it out.")
    if film is not None or given.keys() & {"sites", "elasticity", "dimensions", "strength"}:
        _drop_flags_of_a_particle(given)
        if given.get("dimensions") != 2:
            _simulate_line(out, film, comoving, given)
            return
        if film is not None:
            raise InputError("A camera sees a line, and no wall. Leave out --film, or --dimensions.")
        record = dpf.simulate.line(**given)
    else:
        record = dpf.simulate.run(**given)
    dpf.simulate.save(record, out)
    click.echo(f"Wrote {record.n_samples:,} samples to {click.format_filename(out)}")


def _drop_flags_of_a_particle(given: dict[str, Any]) -> None:
    for name in _OF_A_PARTICLE:
        if click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise InputError(
                f"--{name} is for a particle. Leave it out, or --sites, --elasticity, --dimensions, "
                "--strength and --film."
            )
        given.pop(name, None)


def _simulate_line(out: str, film: str | None, comoving: bool, given: dict[str, Any]) -> None:
    from depinfit.simulate.filming import check_film_path

    if film is not None:
        check_film_path(film)
        if os.path.realpath(full_path(film)) == os.path.realpath(full_path(out)):
            raise InputError("--film and --out name the same file. Give each its own.")
    fronts = dpf.simulate.line(**given)
    dpf.simulate.save(fronts, out)
    click.echo(
        f"Wrote {fronts.n_frames:,} frames of {fronts.n_columns:,} sites to {click.format_filename(out)}"
    )
    if film is not None:
        camera = dpf.simulate.Camera(seed=given["seed"])
        dpf.simulate.save_film(fronts, film, camera=camera, comoving=comoving)
        flags = f"--{'dt' if fronts.v else 'dw'} {fronts.step!r} --v {fronts.v!r} --m2 {fronts.m2!r}"
        flags += f" --comoving --direction {camera.direction}" if comoving else ""
        click.echo(
            f"Wrote its film to {click.format_filename(film)}. `depinfit fronts` reads it with\n  {flags}"
        )
