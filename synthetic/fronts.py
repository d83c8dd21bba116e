"""Compare the analysis of a film with that of its exact heights, and narrow views with their whole line."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import click
import numpy as np

import depinfit as dpf
from depinfit.core.notes import silenced
from synthetic.checks import Check, conclude, level_option, under

# The short-range line at m² = 0.01, from a separate solver.
REFERENCE = {"delta0": 0.198, "slope": -0.0212}
FILM_LIMITS = {"delta0": 0.03, "slope": 0.08, "tau": 0.10}
VIEW_LIMITS = {"delta0": 0.08, "slope": 0.10}
DIRECTIONS = ("up", "left", "down", "right")
SEEDS = range(100, 103)


def _offsets(
    name: str, result: dpf.Analysis, truth: dict[str, float], limits: dict[str, float]
) -> Iterator[Check]:
    for key, limit in limits.items():
        offset = float(getattr(result, key) or np.nan) / truth[key] - 1
        yield under(f"{name}: relative offset of {key}", offset, limit)


def films(seed: int, length: float = 6000) -> Iterator[Check]:
    """A camera that follows the drive, and one that stands still while the front crosses its view."""
    drive = {"v": 0.025, "dt": 10.0, "m2": 0.01}
    line = dpf.simulate.line(sites=128, length=length, seed=seed, **drive).u
    camera = dpf.simulate.Camera(direction=DIRECTIONS[seed % 4], swept_is_dark=seed % 2 == 0, seed=seed)
    following = (line - drive["v"] * line.t).values
    for name, heights, comoving in (("following", following, True), ("fixed", line.values[:4000], False)):
        # One family, or on a short film the chance weight of a tail would hide what the tracing does.
        analyze = partial(dpf.analyze, response_model="one_time")
        exact = analyze(dpf.load_fronts(heights, comoving=comoving, **drive))
        direction = camera.direction if comoving else None
        result = analyze(
            dpf.load_fronts(camera.film(heights), comoving=comoving, direction=direction, **drive)
        )
        truth = {key: float(getattr(exact, key) or np.nan) for key in FILM_LIMITS}
        yield from _offsets(f"{name} camera, seed {seed}", result, truth, FILM_LIMITS)


def views(seed: int) -> Iterator[Check]:
    """Each view of 80 sites is a sweep, which makes the travel long enough for the limits."""
    heights = dpf.simulate.line(sites=400, m2=0.01, v=0, length=2e4, dw=0.5, seed=seed).u.values
    parts = np.split(heights, 5, axis=1)
    result = dpf.analyze(dpf.load_fronts(parts, dw=0.5, v=0, m2=0.01))
    yield from _offsets(f"views of 80 sites, seed {seed}", result, REFERENCE, VIEW_LIMITS)


@click.command(help=__doc__)
@level_option
def main(level: str) -> None:
    with silenced():
        if level == "quick":
            # A film is compared with its own heights, so a short one will do. Views need their whole travel.
            conclude(films(SEEDS[0], length=1500))
        else:
            conclude(check for seed in SEEDS for part in (films, views) for check in part(seed))


if __name__ == "__main__":
    main()
