"""Check that error bars cover the truth as often as they claim, and that clean records raise no warning."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np
import pandas as pd

import depinfit as dpf
from depinfit.core.notes import silenced
from depinfit.simulate import folded_record

SEEDS = 100
HEIGHT = np.pi**2 / 6
TRUTH = {"delta0": HEIGHT, "slope": -1.0, "tau": 0.05}


def outcome(seed: int) -> dict[str, float]:
    """Deviations in statistical errors, and the verdicts."""
    with silenced():
        found = dpf.unfold(dpf.correlate(folded_record(length=1000, seed=seed)))
    values = {name: getattr(found, name) for name in TRUTH}
    at, height = found.to_xarray().interp(w=HEIGHT), values["delta0"].value
    return {
        **{name: (own.value - TRUTH[name]) / own.error for name, own in values.items()},
        "curve": float((at.delta - HEIGHT * dpf.theory.dpm_shape(1.0)) / at.delta_error),
        # The error of a variance, if its samples were independent.
        "control": (height - HEIGHT) / (height * np.sqrt(2 / found.correlators.record.n_samples)),
        "warned": bool(found.warnings),
        "rejected": "dpm" not in dpf.compare_shapes(found).compatible,
    }


def is_calibrated(pulls: pd.Series) -> bool:
    """Over 100 seeds a share of 68% scatters by 4.7%; this allows 2.5 times that."""
    return bool(0.56 <= np.mean(np.abs(pulls) < 1) <= 0.80 and np.mean(np.abs(pulls) < 3) >= 0.95)


@click.command(help=__doc__)
def main() -> None:
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(outcome, range(SEEDS)))
    checks = {
        **{f"the error of {name} is calibrated": is_calibrated(table[name]) for name in (*TRUTH, "curve")},
        "the control is not": not is_calibrated(table["control"]),
        "under 5% get a warning": table["warned"].mean() < 0.05,
        # The 98th percentile at a level of 1%.
        "at most 3 reject the true shape": table["rejected"].sum() <= 3,
    }
    for claim, holds in checks.items():
        click.echo(f"{'holds' if holds else 'FAILS'}: {claim}")
    raise SystemExit(0 if all(checks.values()) else 1)


if __name__ == "__main__":
    main()
