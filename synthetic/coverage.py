"""Check that error bars cover the truth as often as they claim, and that clean records raise no warning."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np
import pandas as pd

import depinfit as dpf
from depinfit.core.notes import silenced
from depinfit.simulate import folded_record
from synthetic.checks import conclude, share, under

SEEDS = 100
HEIGHT = np.pi**2 / 6
TRUTH = {"delta0": HEIGHT, "slope": -1.0, "tau": 0.05}


def outcome(seed: int) -> dict[str, float]:
    """Deviations in statistical errors, and the verdicts."""
    with silenced():
        unfolding = dpf.unfold(dpf.correlate(folded_record(length=1000, seed=seed)))
    values = {name: getattr(unfolding, name) for name in TRUTH}
    at, height = unfolding.to_xarray().interp(w=HEIGHT), values["delta0"].value
    return {
        **{name: (quantity.value - TRUTH[name]) / quantity.error for name, quantity in values.items()},
        "curve": float((at.delta - HEIGHT * dpf.theory.dpm_shape(1.0)) / at.delta_error),
        # The error of a variance, if its samples were independent.
        "control": (height - HEIGHT) / (height * np.sqrt(2 / unfolding.correlators.record.n_samples)),
        "warned": bool(unfolding.warnings),
        "rejected": "dpm" not in dpf.compare_shapes(unfolding).compatible,
    }


@click.command(help=__doc__)
def main() -> None:
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(outcome, range(SEEDS)))
    # Over 100 seeds a share of 68% scatters by 4.7%; this allows 2.5 times that.
    least, most = 0.56, 0.80
    sizes, checks = table[[*TRUTH, "curve", "control"]].abs(), []
    for name in (*TRUTH, "curve"):
        checks.append(share(f"{name} within one error", sizes[name] < 1, least, most))
        checks.append(share(f"{name} within three errors", sizes[name] < 3, least=0.95))
    checks += [
        share("the control within its wrong error", sizes["control"] < 1, most=least),
        under("share with a warning", table["warned"].mean(), 0.05),
        # The 98th percentile at a level of 1%.
        share("true shape rejected", table["rejected"], most=0.03),
    ]
    conclude(checks)


if __name__ == "__main__":
    main()
