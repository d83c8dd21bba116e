"""Error bars cover the truth as often as they claim, and clean records raise no warning."""

import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record

SEEDS = 100
TRUTH = {"delta0": np.pi**2 / 6, "slope": -1.0, "tau": 0.05}


@pytest.fixture(scope="module")
def results():
    return [dpf.unfold(dpf.correlate(folded_record(length=1000, seed=seed))) for seed in range(SEEDS)]


def is_calibrated(pulls):
    """Over 100 seeds a share of 68% scatters by 4.7%; this allows 2.5 times that."""
    return 0.56 <= np.mean(np.abs(pulls) < 1) <= 0.80 and np.mean(np.abs(pulls) < 3) >= 0.95


def test_error_bars_and_verdicts_hold_their_stated_rates(results):
    for name, truth in TRUTH.items():
        assert is_calibrated([(getattr(r, name).value - truth) / getattr(r, name).error for r in results]), (
            name
        )
    curve = [r.to_xarray().interp(w=TRUTH["delta0"]) for r in results]
    assert is_calibrated(
        [(at.delta - TRUTH["delta0"] * dpf.theory.dpm_shape(1.0)) / at.delta_error for at in curve]
    )
    assert np.mean([bool(r.warnings) for r in results]) < 0.05
    assert (
        sum("dpm" not in dpf.compare_shapes(r).compatible for r in results) <= 3
    )  # The 98th percentile at a level of 1%.

    # The control: the error of a variance, if its samples were independent.
    independent = [
        (r.delta0.value - TRUTH["delta0"]) / (r.delta0.value * np.sqrt(2 / r.correlators.record.n_samples))
        for r in results
    ]
    assert not is_calibrated(independent)
