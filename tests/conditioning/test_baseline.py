"""The baseline of a coil round real dynamics. The truth is the gain of the instrument."""

import numpy as np
import pytest

import depinfit as dpf
from depinfit.conditioning.calibration import calibrate
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.trimming.run import trim_run
from depinfit.simulate import Instrument
from synthetic.benches.dynamics import Particle

DT = 0.001
CLEAN = Particle(m2=0.1, length=1000, tau=7, spacing=140, seed=3).record("coil", DT)


def measured(**faults):
    return Instrument(**{"noise": 0.04, "offset": 0.2, "gain": -3.0, **faults}).measure(CLEAN, seed=2)


def wander(record):
    """The largest error of the mean velocity over a twentieth of the record, as a share of v."""
    return max(abs(part.mean()) for part in np.array_split(record.values() - CLEAN.values(), 20)) / CLEAN.v


@pytest.mark.parametrize(
    "faults", [{"drift": 0.3}, {"creep": (0.25, 0.05)}, {"creep": (-0.1, 0.3), "wander": 0.03}]
)
def test_a_baseline_that_moves_is_followed(faults):
    record = calibrate(measured(**faults), Plan.of())
    assert record.facts.gain == pytest.approx(-3.0, rel=0.02)
    assert wander(record) < 0.04
    held = calibrate(measured(**faults), Plan.of(baseline=record.detail("coil", "baseline")))
    assert wander(held) > 0.2


def test_a_steady_baseline_is_left_alone():
    assert calibrate(measured(), Plan.of()).find_step("drift") is None


def test_a_change_of_speed_is_no_drift_of_the_baseline():
    speeds = np.linspace(0.6, 1.4, CLEAN.n_samples)
    coil = Instrument(noise=0.03).measure(dpf.load(CLEAN.values() * speeds, signal="coil", dt=DT, v=CLEAN.v))
    record = dpf.condition(coil)
    assert record.facts.gain == pytest.approx(1, rel=0.03)
    assert "nonstationary" in [note.code for note in record.notes]


def test_avalanches_within_the_noise_do_not_lift_the_floor():
    # An ABBM velocity is small most of the time, and never zero. Its commonest level is 10% of v too high.
    run = dpf.simulate.run(disorder="abbm", m2=1, v=0.15, length=1500, dt=0.1, du=1e-4, seed=4)
    velocity = np.diff(run.values()) / 0.1
    clean = dpf.load(velocity, signal="coil", dt=0.1, v=velocity.mean())
    facts = calibrate(Instrument(noise=0.1).measure(clean), Plan.of()).facts
    assert abs(facts.gain - 1) < min(0.05, 2 * facts.gain_uncertainty)


@pytest.mark.parametrize("faults", [{"tail": (0.2, 0.07), "creep": (0.1, 0.2)}, {"ringing": (0.02, 0.06)}])
def test_the_floor_is_found_again_without_a_tail_or_ringing(faults):
    record = dpf.condition(measured(**faults))
    assert record.find_step("floor")
    assert record.facts.gain == pytest.approx(-3.0, rel=0.025)


def test_idle_time_is_found_under_hum_that_is_too_weak_to_be_removed():
    (trim,) = trim_run(measured(idle=60.0, hum=0.12)).facts.trims
    assert (trim.kind, trim.end) == ("idle", pytest.approx(60.0, abs=1.0))
