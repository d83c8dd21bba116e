"""Check traced films against the heights that they show, and that films without a front are refused."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import click
import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

import depinfit as dpf
from depinfit.fronts.readers.arrays import StackFilm
from depinfit.fronts.tracing.whole_film import Trace, trace
from depinfit.loaders.containers.stored import HeldArray
from synthetic.checks import Check, Miss, conclude, level_option, under
from synthetic.films import ISLANDS, TURNS, Scene, with_islands

RMS, TAIL, LOST = 0.6, 2.5, 0.001
"""In pixels, the bounds on the rms error and on 99.9% of errors; and on the share of points not found."""
AREA = 0.1
"""The bound on the share of the area of islands and overhangs that is miscounted."""
N_SEEDS = {"quick": 1, "full": 5}
_SHADING = "a lone picture shows no pixel on both sides, so steep shading shifts its front"
_RIM = "up to 8 pixels before the rim of a mask are not read"
KNOWN_MISSES = {
    "one frame, seed 0: rms": Miss(RMS, 0.66, _SHADING),
    "one frame, seed 2: rms": Miss(RMS, 0.70, _SHADING),
    "one frame, seed 3: rms": Miss(RMS, 0.68, _SHADING),
    "one frame, seed 4: rms": Miss(RMS, 0.92, _SHADING),
    "leaves under a mask, seed 2: lost": Miss(LOST, 0.002, _RIM),
    "leaves under a mask, seed 3: lost": Miss(LOST, 0.003, _RIM),
    "Camera, up, dark, seed 2: 99.9%": Miss(TAIL, 3.1, "the front rests behind two specks, and is bridged"),
    "Camera, left, dark, seed 2: lost": Miss(LOST, 0.0015, "dirt hides more columns than are bridged"),
    "short travel, seed 3: 99.9%": Miss(TAIL, 3.2, "the front stays near the same dirt for much of the film"),
}


def traced(frames: np.ndarray, **options) -> Trace:
    return trace(
        StackFilm(
            name="film",
            n_frames=len(frames),
            shape=frames.shape[1:],
            array=HeldArray.of(frames),
            order=(0, 1, 2),
        ),
        **options,
    )


def errors(result: Trace, exact: np.ndarray, extent: int) -> dict[str, float]:
    """`lost` is the share of points well in view without a height, and `invented` that outside with one."""
    # The cell at the rim of a mask is not read, and a front needs a pixel on either side.
    inside, outside = (exact > 4) & (exact < extent - 5), (exact < -2) | (exact > extent + 2)
    missing = np.isnan(result.heights)
    error = np.ma.array(result.heights - exact, mask=missing | ~inside)
    return {
        "bias": error.mean(),
        "rms": np.sqrt(np.mean(error**2)),
        "99.9%": np.quantile(np.abs(error.compressed()), 0.999),
        "of mean": error.mean(axis=1)[inside.all(axis=1)].std(),
        "lost": missing[inside].mean(),
        "invented": (~missing & outside).mean(),
    }


def line(seed: int, length: float = 200, dw: float = 1.0) -> np.ndarray:
    u = np.asarray(dpf.simulate.line(sites=128, m2=0.01, v=0, length=length, dw=dw, seed=seed).u)
    return u - u.min() + 15


def cases(seed: int) -> Iterator[tuple[str, np.ndarray, np.ndarray, int, str, bool]]:
    """Name, frames, exact heights, extent of the view, direction, and whether the swept side is dark."""
    random = np.random.default_rng(seed)
    for direction, dark in product(TURNS, (True, False)):
        u = line(film_seed := int(random.integers(2**31)))
        camera = dpf.simulate.Camera(
            direction=direction, swept_is_dark=dark, seed=film_seed, extent=int(u.max()) + 15
        )
        contrast = "dark" if dark else "bright"
        yield f"Camera, {direction}, {contrast}", camera.film(u), u, camera.extent, direction, dark
        scene = Scene(extent=camera.extent, direction=direction, dark=dark, seed=film_seed)
        yield f"Scene, {direction}, {contrast}", scene.film(u), u, scene.extent, direction, dark

    def following(seed):
        u = line(seed, 400)
        return u - np.arange(len(u))[:, None] + 20

    def brief(seed):
        u = line(seed, 200, 4)
        return np.concatenate([np.full((1100, 128), -50.0), u - 50, np.full((500, 128), 500.0)])

    scenes = {
        "multiplied shading": ({"multiplied": True}, line),
        "bright dirt": ({"dirt": 1.0}, line),
        "opaque dirt": ({"opaque": True}, line),
        "no noise": ({"noise": 0}, line),
        "sharp": ({"blur": 0}, line),
        "flicker of 1": ({"flicker": 1.0}, line),
        "light fading by 30%": ({"fading": 0.3, "multiplied": True}, line),
        "hot pixels": ({"hot": 0.002}, line),
        "scale bar and clock": ({"labels": True}, line),
        "still edge": ({"edge": 2.0}, line),
        "tilt of 20°": ({}, lambda seed: line(seed) + 0.36 * np.arange(128)),
        "enters and leaves": ({"extent": 120}, lambda seed: line(seed, 300) - 100),
        "leaves under a mask": ({"extent": 120, "mask": 40}, line),
        "brief passage": ({"extent": 120}, brief),
        "3000 rows": ({}, lambda seed: line(seed, 3000, 15)),
        "short travel": ({}, lambda seed: line(seed, 30, 0.3)),
        "follows the drive": ({}, following),
        "three frames": ({}, lambda seed: line(seed, 60, 30)[:3]),
        "one frame": ({"dirt": 0}, lambda seed: line(seed, 2)[:1]),
    }
    for name, (options, make) in scenes.items():
        u = make(film_seed := int(random.integers(2**31)))
        direction, dark = str(random.choice(list(TURNS))), bool(random.integers(2))
        scene = Scene(
            **{"extent": int(u.max()) + 20, **options}, direction=direction, dark=dark, seed=film_seed
        )
        yield name, scene.film(u), u, scene.extent, direction, dark


def island_errors(kind: str, seed: int) -> dict[str, float]:
    """`area` is the mean error of the swept area, over that which lies beyond the first crossing."""
    random, swept = np.random.default_rng(seed), with_islands(kind, seed=seed)
    direction, dark = str(random.choice(list(TURNS))), bool(random.integers(2))
    result = traced(Scene(extent=swept.shape[1], direction=direction, dark=dark, seed=seed).blurred(swept))
    crossings = np.cumsum(np.diff(swept > 0.5, axis=1), axis=1)
    several = crossings[:, -1] > 1
    islands = min(((crossings == n) & several[:, None]).sum() for n in (1, 2))
    error = result.heights - swept.sum(axis=1)
    return {
        "area": np.nansum(error[maximum_filter1d(several, 9)]) / islands,
        "rms": np.sqrt(np.nanmean(error**2)),
        "lost": np.isnan(error).mean(),
        "share": result.overhang_share / several.mean() - 1,
    }


def frontless(seed: int) -> Iterator[tuple[str, np.ndarray]]:
    y, x = np.ogrid[:128, :128]
    for n, options in product((1, 60), ({}, {"noise": 0, "dirt": 0}, {"multiplied": True, "labels": True})):
        scene = Scene(extent=128, seed=seed, **options)
        yield f"no front, {n} frames, {options}", scene.film(np.full((n, 128), -50.0))
        for largest in (20, 55):
            radii = np.linspace(largest, 8, n)[::-1, None, None]
            yield f"bubble of {largest}, {n} frames, {options}", scene.show(np.hypot(y - 60, x - 66) < radii)


def _bounded(name: str, row: dict[str, float], **limits: float) -> list[Check]:
    return [under(f"{name}: {key}", row[key], limit) for key, limit in limits.items()]


def _is_refused(frames: np.ndarray) -> bool:
    try:
        traced(frames)
    except dpf.InputError:
        return True
    return False


@click.command(help=__doc__)
@level_option
@click.option("--first", default=0, show_default=True, help="The first seed.")
def main(level: str, first: int) -> None:
    rows, islands, checks = [], [], []
    for seed in range(first, first + N_SEEDS[level]):
        for name, frames, exact, extent, direction, dark in cases(seed):
            film = f"{name}, seed {seed}"
            try:
                result = traced(frames, direction=direction if len(frames) == 1 else None)
            except dpf.InputError as error:
                checks.append(Check(film, str(error), "traced", holds=False))
                continue
            rows.append({"film": name.split(",")[0], **(row := errors(result, exact, extent))})
            seen, true = (result.direction, result.swept_is_dark), (direction, dark)
            checks.append(Check(f"{film}: direction, dark behind", str(seen), str(true), seen == true))
            checks += _bounded(film, row, rms=RMS, lost=LOST, invented=LOST, **{"99.9%": TAIL})
        for kind in ISLANDS:
            islands.append({"film": kind, **(row := island_errors(kind, seed))})
            checks += _bounded(f"{kind}, seed {seed}", row, area=AREA, lost=LOST)
        for name, frames in frontless(seed):
            refused = _is_refused(frames)
            checks.append(
                Check(f"{name}, seed {seed}", "refused" if refused else "traced", "refused", refused)
            )
    click.echo("The worst of each kind of film, in pixels:")
    for table in (rows, islands):
        worst = pd.DataFrame(table).set_index("film").abs().groupby("film", sort=False).max()
        click.echo(worst.round(3).to_string() + "\n")
    conclude(checks, KNOWN_MISSES, brief=True)


if __name__ == "__main__":
    main()
