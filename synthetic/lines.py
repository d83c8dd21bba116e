"""Check `simulate.line`, and the analysis of lines, for PARTS or for all.

`reference` and `solvers` compare solvers, `speeds` shows what too fast a drive does, and `shapes` whether the
test of the shape is calibrated. `wall` measures the exponents in two dimensions. The quick level
leaves out `shapes`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import click
import numpy as np

import depinfit as dpf
from depinfit.core.arrays import Floats
from depinfit.core.notes import silenced
from depinfit.core.warning_table import Warn
from depinfit.simulate import folded_record, line
from synthetic.checks import Check, conclude, level_option, share
from synthetic.wall_scaling import wall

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


def reference(quick: bool) -> Iterator[Check]:
    runs = np.array([measured(seed, LENGTH / 20 if quick else LENGTH) for seed in SEEDS])
    means, errors = runs.mean(axis=0), runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    for (name, (value, error)), mean, mean_error in zip(REFERENCE.items(), means, errors, strict=True):
        pull = (mean - value) / np.hypot(error, mean_error)
        shown = f"{mean:.5f} ± {mean_error:.5f}, {pull:+.1f}σ"
        yield Check(name, shown, f"within 3σ of {value:g} ± {error:g}", bool(abs(pull) < 3), pull)


def solvers(quick: bool) -> Iterator[Check]:
    """Only the slowest drive is held to the quasi-static line. The others show the approach to it."""
    drives = SPEEDS[:-1] if quick else SPEEDS
    for elasticity, v in itertools.product(("short", "long"), drives):
        name = f"{elasticity} range, v = {v:g}: frames within 0.01 of rest"
        yield share(name, lag_behind_rest(elasticity, v) < 0.01, least=0.98 if v == drives[-1] else 0.0)


def speeds(quick: bool) -> Iterator[Check]:
    """No verdict is given, and the advised speed is slow enough for one."""
    n_seeds = 1 if quick else None
    lines = (
        (line(v=v, dt=0.4 / v, length=8e3, seed=seed), v, TAU, seed)
        for v in ((0.2,) if quick else (0.06, 0.12, 0.2))
        for seed in (2, 3, 4)[:n_seeds]
    )
    teeth = (
        (folded_record(tau=tau, dt=0.04, length=3e3, seed=seed), 1.0, tau, seed)
        for tau in (0.4, 1.0, 1.6)
        for seed in (1, 2)[:n_seeds]
    )
    for record, v, tau, seed in itertools.chain(lines, teeth):
        result, truth = dpf.analyze(record, slip_test=False), record.truth
        assert truth
        assert truth.delta0
        speed = -tau * v * truth.slope / truth.delta0
        too_fast = (note for note in result.warnings if Warn.of(note) in (Warn.TOO_FAST, Warn.FAR_TOO_FAST))
        advised = speed / max([1.0, *(note.size for note in too_fast)])
        shares = [
            f"{name} {float(getattr(result, name) or np.nan) / true:.2f}"
            for name, true in (("delta0", truth.delta0), ("slope", truth.slope), ("tau", tau))
        ]
        yield Check(
            f"{type(record).__name__} at τv/ρ = {speed:.2f}, seed {seed}",
            f"{', '.join(shares)} of the truth; the advice leads to τv/ρ = {advised:.3f}",
            "advice to under 0.1, and no verdict on the shape",
            bool(advised < 0.1 and result.shape.reason),
            advised,
        )


def shapes() -> Iterator[Check]:
    """On 3,000 ρ of stiffer lines than those that gave the shapes. Fewer seeds could show nothing."""
    for elasticity, m2, dw in (("short", 0.04, 0.25), ("long", 0.06, 0.15)):
        tests = [
            dpf.analyze(line(sites=64, m2=m2, elasticity=elasticity, length=5e4 * dw, dw=dw, seed=seed)).shape
            for seed in range(30)
        ]
        rejected = [f"{elasticity}_range_line" not in shape.compatible for shape in tests]
        yield share(f"{elasticity} range: true shape rejected", rejected, most=0.07)
        given = [shape.two_loop for shape in tests if shape.two_loop]
        c, errors = np.array([each.value for each in given]), np.array([each.error for each in given])
        shown = f"mean {c.mean():.2f}, scatter {c.std(ddof=1):.2f}, error {errors.mean():.2f}"
        yield Check(f"{elasticity} range: c", shown)
        yield share(
            f"{elasticity} range: c within its error of the mean",
            abs(c - c.mean()) < errors,
            0.51,
            0.85,
        )


PARTS = {
    "reference": reference,
    "solvers": solvers,
    "speeds": speeds,
    "shapes": lambda quick: () if quick else shapes(),
    "wall": wall,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@level_option
def main(parts: tuple[str, ...], level: str) -> None:
    with silenced():
        conclude(check for name in parts or PARTS for check in PARTS[name](level == "quick"))


if __name__ == "__main__":
    main()
