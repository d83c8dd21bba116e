"""Check `simulate.line`, and the analysis of lines. By default, the parts `reference` and `solvers`.

The part `speeds` shows what too fast a drive does, and `shapes` whether the test of the shape is calibrated.
"""

from __future__ import annotations

import itertools
import re

import click
import numpy as np

import depinfit as dpf
from depinfit.core.arrays import Floats
from depinfit.core.notes import silenced
from depinfit.simulate import folded_record, line

# Short range, L = 128, m² = 0.01, v = 0, over 750,000 of travel: each value with its error.
REFERENCE = {
    "Δ(0)": (0.198, 0.001),
    "Δ′(0⁺)": (-0.0212, 0.0001),
    "ρ": (9.33, 0.05),
    "f_c": (0.5393, 0.0001),
    "rms width": (6.26, 0.01),
    "Δ(2.5)": (0.150, 0.001),
    "Δ(5)": (0.111, 0.001),
    "Δ(10)": (0.057, 0.001),
    "Δ(20)": (0.011, 0.001),
}
SEEDS, LENGTH = range(1, 16), 5e4
TAU = 48.0
"""The response time of that line under a slow drive."""
SPEEDS = (1e-3, 1e-4, 1e-5)


def measured(seed: int, length: float = LENGTH) -> list[float]:
    """The entries of `REFERENCE` on one landscape."""
    fronts = line(sites=128, m2=0.01, v=0, length=length, dw=0.5, seed=seed)
    truth = fronts.truth
    assert truth
    assert truth.delta0
    assert truth.f_c
    width = float(np.sqrt(fronts.sweeps[0].heights.var(axis=1).mean()))
    curve = np.interp([2.5, 5, 10, 20], truth.w, truth.delta)
    return [truth.delta0, truth.slope, -truth.delta0 / truth.slope, truth.f_c, width, *curve]


def lag_behind_rest(elasticity: str, v: float, length: float = 100, seed: int = 1) -> Floats:
    """In each frame, the most by which a site of a slowly driven line is from its quasi-static place."""
    at_rest = line(sites=32, m2=0.1, elasticity=elasticity, length=length, dw=0.25, seed=seed)
    slow = line(sites=32, m2=0.1, elasticity=elasticity, length=length, v=v, dt=0.25 / v, seed=seed)
    return np.asarray(np.abs(at_rest.sweeps[0].heights - slow.sweeps[0].heights).max(axis=1))


def reference() -> bool:
    runs = np.array([measured(seed) for seed in SEEDS])
    errors = runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    holds = True
    for (name, (value, error)), own, own_error in zip(
        REFERENCE.items(), runs.mean(axis=0), errors, strict=True
    ):
        pull = (own - value) / np.hypot(error, own_error)
        holds &= abs(pull) < 3
        click.echo(f"{name:10}{own:9.5f} ± {own_error:.5f}   reference {value:g} ± {error:g}   {pull:+.1f}σ")
    return bool(holds)


def solvers() -> bool:
    holds = True
    for elasticity in ("short", "long"):
        for v in SPEEDS:
            lags = lag_behind_rest(elasticity, v)
            click.echo(
                f"{elasticity} range, v = {v:g}: median gap {np.median(lags):.1e}, "
                f"and under 0.01 in {np.mean(lags < 0.01):.1%} of frames"
            )
        holds &= bool(np.mean(lags < 0.01) > 0.98)
    return holds


def speeds() -> bool:
    """No verdict is given, and the advised speed is slow enough for one."""
    lines = (
        (line(v=v, dt=0.4 / v, length=8e3, seed=s), v, TAU) for v in (0.06, 0.12, 0.2) for s in (2, 3, 4)
    )
    teeth = (
        (folded_record(tau=tau, dt=0.04, length=3e3, seed=s), 1.0, tau)
        for tau in (0.4, 1.0, 1.6)
        for s in (1, 2)
    )
    holds = True
    for record, v, tau in itertools.chain(lines, teeth):
        result, truth = dpf.analyze(record, slip_test=False), record.truth
        assert truth
        assert truth.delta0
        speed = -tau * v * truth.slope / truth.delta0
        message = "".join(note.message for note in result.warnings if note.code == "too_fast")
        shares = [
            f"{name} {float(getattr(result, name) or np.nan) / true:.2f}"
            for name, true in (("delta0", truth.delta0), ("slope", truth.slope), ("tau", tau))
        ]
        click.echo(f"{type(record).__name__} at τv/ρ = {speed:.2f}: {', '.join(shares)}. {message[:37]}")
        advice = re.search(r"Drive (\d+) times", message)
        holds &= bool(advice and speed / int(advice[1]) < 0.1 and result.shape.reason)
    return holds


def shapes() -> bool:
    """On 3,000 ρ of stiffer lines than those that gave the shapes."""
    holds = True
    for elasticity, m2, dw in (("short", 0.04, 0.25), ("long", 0.06, 0.15)):
        found = [
            dpf.analyze(line(sites=64, m2=m2, elasticity=elasticity, length=5e4 * dw, dw=dw, seed=seed)).shape
            for seed in range(30)
        ]
        rejected = sum(f"{elasticity}_range_line" not in shape.compatible for shape in found)
        c, errors = np.array(
            [(each.two_loop.value, each.two_loop.error) for each in found if each.two_loop]
        ).T
        covered = np.mean(np.abs(c - c.mean()) < errors)
        click.echo(
            f"{elasticity} range: rejected in {rejected} of {len(found)}. c is given in {len(c)}, with mean "
            f"{c.mean():.2f}, scatter {c.std(ddof=1):.2f} and error {errors.mean():.2f}, "
            f"which covers {covered:.0%}"
        )
        holds &= bool(rejected <= 2 and 0.5 < covered < 0.86)
    return holds


PARTS = {part.__name__: part for part in (reference, solvers, speeds, shapes)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    with silenced():
        results = [PARTS[name]() for name in parts or ("reference", "solvers")]
    holds = all(results)
    click.echo("holds" if holds else "FAILS")
    raise SystemExit(0 if holds else 1)


if __name__ == "__main__":
    main()
