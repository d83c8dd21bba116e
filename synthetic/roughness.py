"""Check ζ, its error and the correlation length on views of lines whose roughness is known."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import click
import numpy as np
import pandas as pd

import depinfit as dpf
from depinfit.core.arrays import Floats
from depinfit.fronts.roughness.exponent import measure_roughness
from synthetic.checks import Check, Miss, conclude, level_option, share, under
from synthetic.rough_lines import as_fronts, gaussian_lines, view

ZETA = {"short": 1.25, "long": 0.39}
KINDS = ("short", "long", "Gaussian", "short, filmed", "long, filmed", "gaps", "one frame", "odd knee")
BOUNDED = KINDS[:3]
"""The kinds that are held to the bounds below. All are held to `FAR`."""
TOLERANCE, COVERAGE = 0.05, (0.6, 0.85)
"""The tolerance bounds the rms miss of ζ."""
FAR = 0.03
"""The largest share of exponents that are over three errors from the truth."""
FIRST_REPORTED = 20_000
"""The method was developed on seeds below this."""
VIEWS = {
    "quick": dict.fromkeys(KINDS, 3) | {"short": 15, "long": 6, "Gaussian": 30},
    "full": dict.fromkeys(KINDS, 100),
}
LUCK = {"quick": 0.01, "full": 0.0}
"""A share of few views may miss its bounds by what has this chance."""
KNOWN_MISSES = {
    "long: within the error": Miss(0.85, 0.88, "the errors are cautious, at 0.053 for an rms miss of 0.039")
}
"""Of the full level, from `FIRST_REPORTED` on."""


@dataclass(frozen=True)
class Case:
    heights: Floats
    zeta: float
    knee: float


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _elastic(rng: np.random.Generator, elasticity: str, columns: int, frames: int) -> Case:
    """The drive advances by 0.2 to 1 of ρ from frame to frame, so that successive frames are alike."""
    if elasticity == "short":
        knee = _between(rng, 0.04, 0.2)
        m2, rho = knee**2, 9.3 * (0.1 / knee) ** 1.25
    else:
        knee = m2 = _between(rng, 0.02, 0.1)
        rho = 2 * (0.1 / knee) ** 0.39
    dw = rho * _between(rng, 0.2, 1)
    line = dpf.simulate.line(
        sites=columns + columns // 4,
        m2=m2,
        length=dw * frames,
        dw=dw,
        elasticity=elasticity,
        seed=int(rng.integers(2**31)),
    )
    return Case(np.asarray(line.u)[:frames], ZETA[elasticity], knee)


def _gaussian(rng: np.random.Generator, columns: int, frames: int, odd: bool) -> Case:
    """With no knee or that of an elastic line. An `odd` knee has any sharpness, whatever ζ is."""
    zeta, knee = rng.uniform(0.3, 1.4), _between(rng, 0.02, 0.12) * (odd or rng.random() < 0.7)
    lines = gaussian_lines(
        rng,
        zeta,
        columns,
        frames,
        knee=knee,
        sharpness=rng.uniform(1, 2.5) if odd else 1 + (zeta > 0.5),
        memory=_between(rng, 0.5, 5),
        lattice=rng.random() < 0.5,
    )
    return Case(lines, zeta, knee)


def _traced(rng: np.random.Generator, heights: Floats) -> Floats:
    """Through the default camera, which follows the line but for a slow drift, to keep the picture small."""
    heights = heights - heights.mean(axis=1, keepdims=True) + np.linspace(0, 100, len(heights))[:, None]
    film = dpf.simulate.Camera(seed=int(rng.integers(2**31))).film(heights)
    return np.asarray(dpf.load_fronts(film).u)


def case(kind: str, seed: int) -> Case:
    """A tilted view of 80 to 320 columns and 200 to 2,000 frames, with 0.3 pixels of noise or filmed."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    columns, frames = round(_between(rng, 80, 320)), round(_between(rng, 200, 2000))
    source, filmed = kind.split(",")[0], kind.endswith("filmed")
    if kind in ("gaps", "one frame"):
        source = str(rng.choice(BOUNDED))
    if kind == "one frame":
        columns, frames = 2 * columns, 8
    elif filmed:
        frames //= 2
    if source in ZETA:
        made = _elastic(rng, source, columns, frames)
    else:
        made = _gaussian(rng, columns, frames, odd=kind == "odd knee")
    heights = view(rng, made.heights, columns, noise=0 if filmed else 0.3)
    if filmed:
        heights = _traced(rng, heights)
    elif kind == "gaps":
        heights[rng.random(heights.shape) < 0.03] = np.nan
        for frame in heights[rng.random(frames) < 0.3]:
            frame[(start := rng.integers(columns)) : start + 12] = np.nan
    elif kind == "one frame":
        heights = heights[-1:]
    return Case(heights, made.zeta, made.knee)


def outcome(made: Case) -> dict[str, float]:
    """What is not given is NaN."""
    result = measure_roughness(as_fronts(made.heights))
    zeta, length = result.zeta, result.correlation_length
    return {
        "miss": zeta.value - made.zeta if zeta else np.nan,
        "error": zeta.total_error if zeta else np.nan,
        "length": length.value * made.knee if length else np.nan,
        "length error": length.total_error * made.knee if length else np.nan,
    }


def figures(outcomes: list[dict[str, float]]) -> dict[str, float]:
    """Of the views that gave a value. `length` is the correlation length times the true knee."""
    miss, error, length, length_error = np.ma.masked_invalid([list(row.values()) for row in outcomes]).T
    row = {
        "with ζ": miss.count() / len(miss),
        "bias": miss.mean(),
        "rms": np.ma.sqrt(np.ma.mean(miss**2)),
        "error": np.ma.median(error),
        "within": np.ma.mean(abs(miss) < TOLERANCE),
        "covered": np.ma.mean(abs(miss) < error),
        "far": np.ma.mean(abs(miss) > 3 * error),
        "with length": length.count() / len(length),
        "length": np.ma.median(length),
        "its scatter": length.std(),
        "its cover": np.ma.mean(abs(length - 1) < length_error),
    }
    return {name: float(np.ma.filled(value, np.nan)) for name, value in row.items()}


def checks(kind: str, outcomes: list[dict[str, float]], luck: float) -> Iterator[Check]:
    """Of the views that gave a ζ."""
    views = pd.DataFrame(outcomes).dropna(subset="miss")
    pulls = views["miss"].abs() / views["error"]
    yield share(f"{kind}: over three errors off", pulls > 3, most=FAR, luck=luck)
    if kind in BOUNDED:
        yield under(f"{kind}: rms miss", np.sqrt(np.mean(views["miss"] ** 2)), TOLERANCE)
        yield share(f"{kind}: within the error", pulls < 1, *COVERAGE, luck)


@click.command(help=__doc__)
@level_option
@click.option("--first", default=FIRST_REPORTED, show_default=True, help="The first seed.")
@click.option("--kind", "kinds", multiple=True, default=KINDS, type=click.Choice(KINDS))
def main(level: str, first: int, kinds: tuple[str, ...]) -> None:
    outcomes = {kind: [outcome(case(kind, first + n)) for n in range(VIEWS[level][kind])] for kind in kinds}
    click.echo(pd.DataFrame({kind: figures(outcomes[kind]) for kind in kinds}).T.round(3).to_string() + "\n")
    misses = KNOWN_MISSES if (level, first) == ("full", FIRST_REPORTED) else {}
    conclude((check for kind in kinds for check in checks(kind, outcomes[kind], LUCK[level])), misses)


if __name__ == "__main__":
    main()
