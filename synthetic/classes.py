"""Check that `result.universality` keeps the true class, and tells a particle from many regions.

Each record is quasi-static, and spans 500 correlation lengths. It is analysed as a position with its
avalanches, and as a force without m². A line is also analysed as a film. Name SYSTEMS to run only those.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import depinfit as dpf
from depinfit.cli.cluster import CLUSTER, KEEP, dask_executor
from depinfit.simulate import line, run
from synthetic.checks import Check, conclude, level_option, share
from synthetic.runner import Runner

SEEDS = {"quick": 3, "full": 50}
LENGTHS = 500
LUCK = 0.01
_SIDE_BY_SIDE = 4


@dataclass(frozen=True)
class System:
    """`make(length=, dw=, seed=)` simulates it, with so many `samples` in its correlation length `rho`."""

    true_class: str
    make: Callable[..., Any]
    rho: float
    samples: int = 40


def _several(*, seed: int, **drive: Any) -> np.ndarray:
    """The mean position of particles that do not feel each other."""
    seeds = _SIDE_BY_SIDE * seed + np.arange(_SIDE_BY_SIDE)
    return np.mean([run(seed=int(each), v=0, **drive).values() for each in seeds], axis=0)


SYSTEMS = {
    "dpm": System("particle", partial(run, disorder="dpm", m2=1e-3, v=0), 470),
    "ou": System("particle", partial(run, m2=0.01, du=0.05, v=0), 50),
    "several": System("independent_particles", partial(_several, disorder="dpm", m2=1e-3), 470, 80),
    # It has no ρ, so the scale of its avalanches stands in.
    "abbm": System("abbm", partial(run, disorder="abbm", m2=0.3, du=0.05, v=0), 11),
    "short_line": System("short_range_line", partial(line, sites=48, m2=0.1), 2.9, 60),
    "long_line": System("long_range_line", partial(line, sites=48, m2=0.2, elasticity="long"), 1.6, 60),
    "wall": System("short_range_wall", partial(line, dimensions=2, sites=12, m2=0.3, strength=3), 1.9, 60),
}


def outcome(system: str, seed: int) -> dict[str, dict[str, Any]]:
    """The classes and the regions, for each way to record the system."""
    chosen = SYSTEMS[system]
    dw = chosen.rho / chosen.samples
    made = chosen.make(length=LENGTHS * chosen.rho, dw=dw, seed=seed)
    results = {}
    if isinstance(made, dpf.Fronts):
        results["film"] = dpf.analyze(made, avalanches=True)
        made = made.sweeps[0].heights.mean(axis=1)
    u = made if isinstance(made, np.ndarray) else made.values()
    results["position"] = dpf.analyze(u, signal="position", dw=dw, v=0, avalanches=True)
    results["force"] = dpf.analyze(0.37 * (dw * np.arange(len(u)) - u), signal="force", dw=dw, v=0)
    return {
        kind: {
            "compatible": (found := result.universality).compatible,
            "by": found.excluded.get(chosen.true_class, []),
            "regions": found.regions.value if found.regions else np.nan,
            "error": found.regions.total_error if found.regions else np.nan,
        }
        for kind, result in results.items()
    }


def _checks(name: str, true_class: str, table: pd.DataFrame, *, has_m2: bool) -> Iterator[Check]:
    """Without m² the regions can be counted only where the force shows stick phases, which is no target."""
    left, counted = table["compatible"], table.dropna(subset="regions")
    culprits = ", ".join(sorted({signature for each in table["by"] for signature in each}))
    kept = share(f"{name}: true class kept", [true_class in each for each in left], 0.97, luck=LUCK)
    yield kept
    if culprits:
        yield Check(f"{name}: true class excluded by", culprits)
    least = 0.9 if has_m2 else 0.0
    if true_class == "particle":
        yield share(f"{name}: named alone", [each == ["particle"] for each in left], least, luck=LUCK)
    else:
        yield share(f"{name}: particle excluded", ["particle" not in each for each in left], least, luck=LUCK)
    if len(counted) > 1:
        regions = counted["regions"]
        shown = f"mean {regions.mean():.2f}, scatter {regions.std():.2f}, error {counted['error'].mean():.2f}"
        yield Check(f"{name}: regions", f"{shown}, in {len(counted)} records")


@click.command(help=__doc__, params=[*CLUSTER, KEEP])
@click.argument("systems", nargs=-1, type=click.Choice(list(SYSTEMS)))
@level_option
@click.option("--first-seed", default=0, show_default=True)
def main(
    systems: tuple[str, ...],
    level: str,
    first_seed: int,
    workers: int | None,
    scheduler: str | None,
    keep: str | None,
) -> None:
    checks: list[Check] = []
    with tempfile.TemporaryDirectory() as scratch, dask_executor(workers, scheduler) as executor:
        runner = Runner(Path(keep or scratch), executor)
        for system in systems or SYSTEMS:
            cases = [{"system": system, "seed": first_seed + seed} for seed in range(SEEDS[level])]
            outcomes = runner.each(outcome, cases, system)
            for kind in outcomes[0]:
                table = pd.DataFrame([each[kind] for each in outcomes])
                name, true_class = f"{system}, {kind}", SYSTEMS[system].true_class
                checks += _checks(name, true_class, table, has_m2=kind != "force")
    conclude(checks)


if __name__ == "__main__":
    main()
