"""Analyse random knits and coils as whole experiments, and compare each with its truth."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import depinfit as dpf
from depinfit.cli.cluster import CLUSTER, KEEP, dask_executor
from depinfit.workflows.experiment_demo import DEMOS
from synthetic.checks import Check, conclude, level_option, share
from synthetic.runner import Runner

SEEDS = {"quick": {"knit": 9, "barkhausen": 6}, "full": {"knit": 180, "barkhausen": 120}}
CHANGES = ("none", "geometric", "humps")
NAMES = ("delta0", "slope", "tau")
PLACES = 3
LUCK = 0.01


def _geometric(s: np.ndarray, factor: float) -> np.ndarray:
    return factor ** (s - 0.5)


def _humps(s: np.ndarray, factor: float, count: float, phase: float) -> np.ndarray:
    return factor ** (np.sin(2 * np.pi * (count * s + phase)) / 2)


def _bell(s: np.ndarray, peak: float, before: float, after: float) -> np.ndarray:
    return np.exp(-(((s - peak) / np.where(s < peak, before, after)) ** 2))


def _draw_change(rng: np.random.Generator, change: str) -> Any:
    factor = rng.uniform(2.5, 5) ** rng.choice([-1, 1])
    humps = partial(_humps, factor=factor, count=rng.uniform(1, 2), phase=rng.uniform())
    return {"none": "none", "geometric": partial(_geometric, factor=factor), "humps": humps}[change]


def _draw_knit(rng: np.random.Generator) -> tuple[dict[str, Any], tuple[float, float]]:
    """The arguments, and the places at which a user would ask."""
    speeds = rng.permutation([0.1, 0.2, 0.4][: rng.integers(1, 4)])
    arguments = {
        "speeds": speeds.tolist(),
        "cycles": int(rng.integers(24, 41)) // len(speeds),
        "s_m": rng.uniform(0.18, 0.3),
        "tau": rng.uniform(0.06, 0.12),
        "unloading": rng.uniform(0.7, 1),
        "curve": rng.uniform(3, 15),
        "creep": rng.uniform(0, 0.01),
        "training": rng.choice([0, rng.uniform(0.1, 0.4)], p=[0.3, 0.7]),
        "training_cycles": rng.uniform(0.6, 1.6),
        "stuck": rng.uniform(1, 4),
        "noise": rng.uniform(0.001, 0.005),
    }
    return arguments, (8.0, 32.0)


def _draw_coil(rng: np.random.Generator) -> tuple[dict[str, Any], tuple[float, float]]:
    """As `_draw_knit`, with the places of the rising field. Each envelope saturates at both ends."""
    speeds = rng.permutation([20.0, 40.0][: rng.integers(1, 3)])
    peak = rng.uniform(0.35, 0.65)
    before, after = peak / rng.uniform(2.6, 3.2), (1 - peak) / rng.uniform(2.6, 3.2)
    envelope, shares = partial(_bell, peak=peak, before=before, after=after), (peak - before, peak + after)
    if rng.uniform() < 1 / 3:
        envelope, shares = "plateau", (0.3, 0.8)
    arguments = {
        "speeds": speeds.tolist(),
        "cycles": int(rng.integers(20, 41)) // len(speeds),
        "envelope": envelope,
        "s_m": rng.uniform(0.6, 1.1),
        "tau": rng.uniform(0.0012, 0.0025),
        "air_flux": rng.uniform(0, 0.8),
        "offset": rng.uniform(-0.01, 0.01),
        "noise": rng.uniform(0.002, 0.01),
        "highpass": 0.1 if rng.uniform() < 0.3 else None,
    }
    return arguments, (200 * shares[0] - 100, 200 * shares[1] - 100)


def drawn(kind: str, seed: int) -> tuple[dict[str, Any], list[tuple[float, str]]]:
    """The arguments of that simulator, and the places and branches to check."""
    rng = np.random.default_rng([seed, kind == "knit"])
    arguments, span = (_draw_knit if kind == "knit" else _draw_coil)(rng)
    places = []
    for branch in rng.choice(["loading", "unloading"], PLACES).tolist():
        mirrored = kind == "barkhausen" and branch == "unloading"
        places.append((rng.uniform(*span) * (-1 if mirrored else 1), branch))
    return {**arguments, "change": _draw_change(rng, CHANGES[seed % 3]), "seed": seed}, places


def outcome(kind: str, seed: int) -> dict[str, Any]:
    """The verdicts on one experiment, and the offset of each value in its total errors."""
    arguments, places = drawn(kind, seed)
    made, demo = getattr(dpf.simulate, kind)(**arguments), DEMOS[kind]
    highpass = {"highpass": arguments["highpass"]} if arguments.get("highpass") else {}
    case = {"kind": kind, "seed": seed, "change": CHANGES[seed % 3], "trains": bool(made.training)}
    try:
        study = dpf.experiment(made.table, **demo.channels, **demo.filters, **highpass)
        found = [study.at(f"{place} {demo.unit}", branch=branch) for place, branch in places]
    except dpf.InputError as error:
        return {**case, "refusal": str(error), "values": []}
    values = []
    for number, (here, place) in enumerate(zip(found, places, strict=True)):
        for name in NAMES:
            value, true = getattr(here, name), getattr(made.truth(*place), name)
            pull = (value.value - true) / value.total_error if value else math.nan
            values.append([number, name, float(pull), name in here.verdict.quotable])
    sorted_right = len(study.sweeps) == len(made.sweeps) and np.allclose(
        study.sweeps["v"].abs(), made.sweeps["v"], rtol=0.02
    )
    kept, training = study.sweeps["kept"].to_numpy(), 2 * len(made.training)
    return {
        **case,
        "refusal": "",
        "values": values,
        "steady": bool(study.steady),
        "sorted": bool(sorted_right),
        "training dropped": not kept[:training].any(),
        "most kept": bool(kept[training:].mean() > 2 / 3),
    }


def checks(kind: str, outcomes: list[dict[str, Any]]) -> Iterator[Check]:
    yield share(f"{kind}: refused", [bool(each["refusal"]) for each in outcomes], most=0.02, luck=LUCK)
    cases = pd.DataFrame([each for each in outcomes if not each["refusal"]])
    if cases.empty:
        return
    columns = ["place", "name", "pull", "quotable"]
    values = pd.DataFrame([row for each in outcomes for row in each["values"]], columns=columns)
    # The places of one experiment share its sweeps, so only one of them is an independent trial.
    for name, pulls in values[values["place"] == 0].groupby("name")["pull"]:
        yield share(f"{kind}: {name} within one error", pulls.dropna().abs() < 1, 0.58, 0.80, LUCK)
    quotable = values[values["quotable"]]
    yield share(f"{kind}: values that are quotable", values["quotable"], least=0.5)
    yield share(f"{kind}: quotable and three errors off", quotable["pull"].abs() > 3, most=0.02, luck=LUCK)
    steady = cases["change"] == "none"
    yield share(f"{kind}: steady, and called so", cases["steady"][steady], least=0.95, luck=LUCK)
    yield share(f"{kind}: changing, but called steady", cases["steady"][~steady], most=0.05, luck=LUCK)
    yield share(f"{kind}: every sweep found, with its speed", cases["sorted"], least=1)
    yield share(f"{kind}: two thirds of the trained sweeps kept", cases["most kept"], least=0.95, luck=LUCK)
    if kind == "knit":
        yield share(f"{kind}: training dropped", cases["training dropped"][cases["trains"]], 0.95, luck=LUCK)


def _oddities(outcomes: list[dict[str, Any]]) -> Iterator[str]:
    for each in outcomes:
        off = [
            f"{name} at place {place} is {pull:+.1f} errors off"
            for place, name, pull, quotable in each["values"]
            if quotable and abs(pull) > 3
        ]
        if each["refusal"] or off:
            yield f"{each['kind']} {each['seed']} ({each['change']}): {each['refusal'] or ', '.join(off)}"


@click.command(help=__doc__, params=[*CLUSTER, KEEP])
@level_option
def main(level: str, workers: int | None, scheduler: str | None, keep: str | None) -> None:
    with tempfile.TemporaryDirectory() as scratch, dask_executor(workers, scheduler) as executor:
        runner = Runner(Path(keep or scratch), executor)
        outcomes = {
            kind: runner.each(outcome, [{"kind": kind, "seed": seed} for seed in range(count)], kind)
            for kind, count in SEEDS[level].items()
        }
    for own in outcomes.values():
        for line in _oddities(own):
            click.echo(line)
    conclude(check for kind, own in outcomes.items() for check in checks(kind, own))


if __name__ == "__main__":
    main()
