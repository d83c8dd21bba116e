"""Compare the analysis of a film with that of its exact heights, and narrow views with their whole line."""

from __future__ import annotations

from collections.abc import Iterator

import click
import numpy as np

import depinfit as dpf
from depinfit.core.notes import silenced

# The short-range line at m² = 0.01, from a separate solver.
REFERENCE = {"delta0": 0.198, "slope": -0.0212}
FILM_LIMITS = {"delta0": 0.03, "slope": 0.08, "tau": 0.10}
VIEW_LIMITS = {"delta0": 0.08, "slope": 0.10}
DIRECTIONS = ("up", "left", "down", "right")

Row = tuple[str, dict[str, float], dict[str, float]]


def _offsets(result: dpf.Analysis, truth: dict[str, float]) -> dict[str, float]:
    return {name: float(getattr(result, name) or np.nan) / value - 1 for name, value in truth.items()}


def films(seed: int) -> Iterator[Row]:
    """A camera that follows the drive, and one that stands still while the front crosses its view."""
    drive = {"v": 0.025, "dt": 10.0, "m2": 0.01}
    line = dpf.simulate.line(sites=128, length=6000, seed=seed, **drive).u
    camera = dpf.simulate.Camera(direction=DIRECTIONS[seed % 4], swept_is_dark=seed % 2 == 0, seed=seed)
    following = (line - drive["v"] * line.t).values
    for name, heights, comoving in (("following", following, True), ("fixed", line.values[:4000], False)):
        exact = dpf.analyze(dpf.load_fronts(heights, comoving=comoving, **drive))
        direction = camera.direction if comoving else None
        found = dpf.analyze(
            dpf.load_fronts(camera.film(heights), comoving=comoving, direction=direction, **drive)
        )
        truth = {key: float(getattr(exact, key) or np.nan) for key in FILM_LIMITS}
        yield f"{name} camera, seed {seed}", _offsets(found, truth), FILM_LIMITS


def views(seed: int) -> Iterator[Row]:
    """Each view of 80 sites is a sweep, which makes the travel long enough for the limits."""
    heights = dpf.simulate.line(sites=400, m2=0.01, v=0, length=2e4, dw=0.5, seed=seed).u.values
    parts = np.split(heights, 5, axis=1)
    found = dpf.analyze(dpf.load_fronts(parts, dw=0.5, v=0, m2=0.01))
    yield f"views of 80 sites, seed {seed}", _offsets(found, REFERENCE), VIEW_LIMITS


@click.command(help=__doc__)
@click.option("--seeds", default=4, show_default=True)
def main(seeds: int) -> None:
    passed = True
    with silenced():
        for seed in range(100, 100 + seeds):
            for name, offsets, limits in (*films(seed), *views(seed)):
                within = all(abs(offsets[key]) < limit for key, limit in limits.items())
                passed &= within
                shown = ", ".join(f"{key} {offset:+.1%}" for key, offset in offsets.items())
                click.echo(f"{'holds' if within else 'FAILS'}: {name}: {shown}")
    raise SystemExit(0 if passed else 1)


if __name__ == "__main__":
    main()
