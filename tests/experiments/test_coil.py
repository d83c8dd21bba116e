"""A wall under an envelope, against the closed-form truth of the simulator."""

import numpy as np
import pandas as pd
import pytest

import depinfit as dpf
from depinfit import simulate


def coil(**options):
    return simulate.barkhausen(**{"cycles": 12, "speeds": 40.0, "rate": 4000.0, **options})


@pytest.mark.parametrize(
    "options",
    [{"envelope": "plateau"}, {"envelope": "bell", "noise": 0.05}, {"envelope": "lopsided", "air_flux": 2.0}],
    ids=lambda options: options["envelope"],
)
def test_all_the_travel_under_an_envelope_is_used(as_coil, check, options):
    made = coil(seed=1, **options)
    study = as_coil(made.table)
    assert study.steady
    assert study.sweeps["kept"].all()
    assert not study.warnings
    check(study.at(), made.truth(), most=0.15)


def test_the_envelope_comes_back_with_its_peak_at_one(as_coil):
    study = as_coil(coil(envelope="bell", cycles=20, seed=2).table)
    for branch, peak in (("loading", 10), ("unloading", -10)):
        envelope = study.mean_curve(branch)
        assert envelope.values == pytest.approx(
            np.exp(-(((envelope["drive"].values - peak) / 36) ** 2)), abs=0.12
        )
    assert study.at().place == pytest.approx(10, abs=5)


@pytest.mark.parametrize("given", [None, 0.3, 1.0])
def test_a_highpass_is_measured_at_saturation(as_coil, given):
    plain = as_coil(coil(seed=3).table).at()
    study = as_coil(coil(seed=3, highpass=0.3).table, highpass=given)
    assert study.instrument.highpass == pytest.approx(0.3, rel=0.02)
    assert study.at().delta0.value == pytest.approx(plain.delta0.value, rel=0.03)


def test_the_gain_may_change_with_the_speed(as_coil, check):
    made, faster = coil(seed=4), coil(seed=5, speeds=80.0, cycles=6).table
    check(as_coil([made.table, faster.assign(**{"Coil (V)": -0.2 * faster["Coil (V)"]})]).at(), made.truth())


def test_a_change_of_delta_under_the_envelope_is_seen(as_coil, check):
    made = coil(change="geometric", cycles=20, seed=6)
    study = as_coil(made.table)
    assert not study.steady
    for place, branch in ((-35, "loading"), (55, "loading"), (35, "unloading")):
        check(study.at(f"{place} A/m", branch), made.truth(place, branch), ("delta0", "slope"))


def test_files_of_one_half_cycle_need_only_the_period(check):
    made = coil(seed=7)
    halves = list(made.table["Coil (V)"].to_numpy().reshape(24, -1))
    study = dpf.experiment(
        halves, signal="coil", rate=4000, cycles=10, v="40 A/m/s", lowpass=1500, lowpass_order=2
    )
    check(study.at(), made.truth(), most=0.15)
    assert "gain was chosen" in study.methods()
    with pytest.raises(dpf.InputError, match="not the number of cycles"):
        dpf.experiment(halves, signal="coil", rate=4000, cycles=12, v="40 A/m/s")


def test_a_magnet_that_does_not_saturate_has_its_floor_as_baseline(as_coil, check):
    made = coil(envelope=np.ones_like, seed=8, cycles=8)
    study = as_coil(made.table)
    assert "baseline" not in [step.name for step in study.record.steps]
    check(study.at(), made.truth(), most=0.15)


def test_a_random_walk_has_a_slope_but_no_height():
    """The avalanches of ABBM at v → 0 are inverse Gaussian, here with S_m = 1, which is also the slope."""
    rng, dw = np.random.default_rng(9), 0.02
    steps = rng.wald(dw, dw**2 / 2, (60, 10_000)) * (-1.0) ** np.arange(60)[:, None]
    drive = np.cumsum(np.sign(steps)) * dw
    table = pd.DataFrame({"u (mm)": np.cumsum(steps), "w (mm)": drive})
    study = dpf.experiment(table, signal="position", column="u", drive="w", dt=0.01, spikes=False)
    here = study.at()
    assert here.delta0 is None
    assert "level off" in here.missing["delta0"]
    assert abs(here.slope.value + 1) < 3 * here.slope.total_error < 0.5
    assert "experiment" not in study.verdict.advice
