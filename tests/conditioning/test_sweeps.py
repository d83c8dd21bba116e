import numpy as np
import pandas as pd
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record
from synthetic import scenarios


def assert_recovers(result, scenario):
    for name in ("delta0", "slope", "tau"):
        found, true = getattr(result, name), getattr(scenario, name)
        assert abs(found.value - true) < 2 * found.total_error, name
        assert found.total_error < 0.1 * abs(true), name


def test_short_sweeps_with_their_own_lines_give_the_uncut_record():
    sweeps, truth = scenarios.short_sweeps()
    record = dpf.condition(dpf.load(sweeps, signal="force", dt=0.005, v=1.0))
    result = dpf.analyze(record)
    assert result.delta0.value == pytest.approx(truth.delta0, rel=0.02)
    assert result.tau.value == pytest.approx(truth.tau, rel=0.04)
    assert result.warnings == ()
    uncorrected = np.concatenate([x - x.mean() for x in map(record.values, range(400))]).var()
    assert uncorrected < 0.92 * truth.delta0


def test_barkhausen_cycles_of_alternating_sign():
    scenario = scenarios.barkhausen()
    result = scenario.analyze()
    assert_recovers(result, scenario)
    assert result.warnings == ()
    assert "nonstationary" in [note.code for note in scenario.analyze(window=None).warnings]


@pytest.mark.parametrize("trend", ["auto", "mean"])
def test_knit_cycles_with_their_backgrounds_and_wear(trend):
    scenario = scenarios.knit()
    result = scenario.analyze(trend=trend)
    assert_recovers(result, scenario)
    assert (result.record.n_sweeps, result.record.v) == (30, pytest.approx(0.5))
    wear = result.by_sweep().wear
    assert abs(wear.value + 0.4) < 2.5 * wear.error < 0.3
    assert {note.code for note in result.warnings} == {"nonstationary"}


def test_the_mean_over_few_sweeps_is_corrected_for_their_number(unfolded):
    record = folded_record(length=8000)
    background = 20 * np.sin(np.arange(record.n_samples // 4) / 700)
    sweeps = list(record.values().reshape(4, -1) + background)
    result = unfolded(dpf.load(sweeps, signal="force", dt=0.005, v=1.0), trend="mean")
    assert result.delta0.value == pytest.approx(record.truth.delta0, rel=0.05)


def test_an_outlying_sweep_is_named_and_can_be_left_out():
    sweeps = folded_record(length=6000).values().reshape(20, -1).copy()
    sweeps[7] *= 3
    record = dpf.load(list(sweeps), signal="force", dt=0.005, v=1.0)
    view = dpf.analyze(record).by_sweep().to_pandas()
    assert list(view.index[view.outlier]) == [7]
    assert dpf.analyze(record, exclude=[7]).warnings == ()
    assert dpf.condition(record, sweeps=(10, 19)).n_sweeps == 10


@pytest.mark.parametrize(
    ("options", "count", "sign"),
    [
        ({"cycles": "drive"}, 3, 1),
        ({"cycles": "drive", "branch": "unloading"}, 3, -1),
        ({"cycles": 2000.0, "cycle_start": 0.0, "branch": "unloading"}, 3, -1),
        ({"cycles": 2000.0, "cycle_start": 2000.0}, 3, 1),
    ],
)
def test_branches_hold_only_their_own_samples(options, count, sign):
    t = np.arange(6000)
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "w": 1000 - np.abs(t % 2000 - 1000) + rng.normal(0, 1, 6000),
            "f": np.where(t % 2000 < 1000, 5.0, 9.0) + rng.normal(0, 0.1, 6000),
        }
    )
    record = dpf.condition(dpf.load(table, signal="force", column="f", drive="w", dt=1.0), **options)
    assert (record.n_sweeps, record.v) == (count, pytest.approx(1, rel=0.01))
    assert np.concatenate([record.values(i) for i in range(count)]) == pytest.approx(
        5.0 if sign > 0 else -9.0, abs=0.6
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cycles": "drive"}, "--drive"),
        ({"cycles": 1e9}, "No complete branch"),
        ({"branch": "loading"}, "--cycles"),
        ({"exclude": [3]}, "numbered 0 to 0"),
        ({"trend": "mean"}, "three sweeps"),
        ({"window": "flat"}, "eight sweeps"),
        ({"window": 5}, "two numbers"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(dpf.InputError, match=message):
        dpf.condition(folded_record(length=50), **options)
