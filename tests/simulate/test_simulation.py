import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from depinfit import InputError
from depinfit.simulate import run
from depinfit.simulate.parameters import Parameters


def channels(record):
    companions = {name: series.values() for name, series in record.sweeps[0].companions.items()}
    return {"position": record.values(), **companions}


def test_the_record_says_what_it_is():
    record = run(m2=np.float32(0.5), v=0.1, length=0.3, dt=1, seed=np.int64(4))
    assert (record.signal, record.axis, record.n_samples) == ("position", "time", 4)
    assert (record.dt, record.v, record.m2, record.friction) == (1.0, 0.1, 0.5, 1.0)
    assert channels(record)["drive"] == pytest.approx([0, 0.1, 0.2, 0.3])
    parameters = json.loads(json.dumps(record.source))["simulation"]
    assert parameters.pop("friction") == 1
    np.testing.assert_array_equal(run(**parameters).values(), record.values())


def test_the_quasi_static_record_has_no_time():
    record = run(m2=0.1, v=0, length=10, dw=0.5)
    assert (record.axis, record.v, record.dt, record.dw, record.n_samples) == ("drive", 0, None, 0.5, 21)
    assert set(record.sweeps[0].companions) == {"drive", "disorder"}


@pytest.mark.parametrize(
    ("m2", "v", "du"),
    [(0.01, 0.1, 0.01), (0.01, 1e-25, 0.01), (1.0, 1e3, 0.01), (1e4, 1.0, 0.01), (0.01, 0.1, 30.0)],
)
def test_forces_balance_and_the_particle_never_goes_back(m2, v, du):
    x = channels(run(m2=m2, v=v, length=2000, dt=0.02 / v, du=du))
    total = m2 * (x["drive"] - x["position"]) + x["disorder"]
    np.testing.assert_allclose(x["velocity"], total, rtol=0, atol=1e-9 * max(1, m2, v))
    assert x["velocity"].min() > 0
    assert np.diff(x["position"]).min() >= 0


def test_sampling_and_length_leave_the_path_alone():
    fine = run(m2=0.01, v=0.1, length=2000, dt=0.1).values()
    coarse = run(m2=0.01, v=0.1, length=3000, dt=7.0).values()
    np.testing.assert_allclose(coarse[: len(fine[::70])], fine[::70], rtol=0, atol=1e-7)


def test_one_seed_is_one_landscape_at_every_speed():
    def positions(v, seed=5):
        return run(m2=0.01, v=v, length=2000, dt=1 / v, seed=seed).values()

    static = run(m2=0.01, v=0, length=2000, dw=1.0, seed=5).values()
    np.testing.assert_allclose(positions(1e-12), static, rtol=0, atol=1e-7)
    # Middleton's theorem: on one landscape, the faster drive leaves its particle further behind.
    assert np.all(positions(0.1) < static)
    assert np.all(positions(0.3) < positions(0.1))
    assert not np.all(positions(0.1, seed=6) < static)


@pytest.mark.parametrize(("m2", "v"), [(0.001, 0.1), (0.01, 0.3), (0.1, 30.0), (10.0, 0.1)])
def test_a_longer_warm_up_changes_nothing(monkeypatch, m2, v):
    usual = run(m2=m2, v=v, length=50, dt=1 / v).values()
    warm_up = Parameters.warm_up.fget
    monkeypatch.setattr(Parameters, "warm_up", property(lambda self: 3 * warm_up(self)))
    np.testing.assert_allclose(run(m2=m2, v=v, length=50, dt=1 / v).values(), usual, rtol=0, atol=1e-6)


def statistics(v, du, seeds):
    rows = []
    for seed in seeds:
        record = run(m2=0.01, v=v, length=2e4, dt=2.0, du=du, seed=seed)
        x, truth = channels(record), record.truth
        force = 0.01 * (x["drive"] - x["position"])
        delta = np.interp([0, 20, 50], truth.w, truth.delta)
        rows.append([force.mean() - v, force.var(), x["velocity"].var(), truth.f_c, truth.s_m, *delta])
    return np.mean(rows, axis=0), np.std(rows, axis=0, ddof=1) / np.sqrt(len(rows))


@pytest.mark.parametrize(("v", "moving"), [(0.1, [2.681, 0.1849, 0.268]), (0.3, [2.512, 0.1783, 0.753])])
def test_statistics_match_those_of_a_separate_solver(v, moving):
    reference = np.array([*moving, 2.7642, 36.2, 0.1881, 0.1258, 0.0642])
    mean, error = statistics(v, 0.01, range(12))
    assert np.abs((mean - reference) / error).max() < 4
    # Control: a coarser grid pins less.
    mean, error = statistics(v, 0.05, range(12))
    assert np.abs((mean - reference) / error).max() > 4


def test_memory_does_not_grow_with_the_landscape():
    def peak(length):
        tracemalloc.start()
        try:
            run(m2=1.0, v=0.1, length=length, dt=length)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(30_000) < 1.1 * peak(3_000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"m2": 0}, "--m2"),
        ({"m2": "0.01"}, "--m2"),
        ({"v": -0.1}, "--v"),
        ({"v": 1e-40, "dt": 1e40}, "--v.*represent"),
        ({"length": float("inf")}, "--length"),
        ({"length": 0.01}, "between two samples"),
        ({"du": float("nan")}, "--du"),
        ({"dt": 0}, "--dt"),
        ({"dt": None}, r"Give dt \(--dt\)"),
        ({"dw": 0.1}, r"leave out dw \(--dw\)"),
        ({"v": 0}, r"Give dw \(--dw\)"),
        ({"v": 0, "dw": 0.1}, r"leave out dt \(--dt\)"),
        ({"v": 0, "dt": None, "dw": -1}, "--dw"),
        ({"seed": -1}, "--seed"),
        ({"seed": 1.5}, "--seed"),
        ({"seed": None}, "--seed"),
        ({"disorder": "pink"}, "--disorder.*ou"),
        ({"solver": "rk4"}, "--solver.*exact"),
        ({"dt": 1e-12}, "more than memory can hold.*--dt"),
        ({"dt": 1e-30}, "more than memory can hold"),
        ({"v": 0, "dt": None, "dw": 1e-12}, "more than memory can hold.*--dw"),
        ({"length": 1e14, "dt": 1e12}, "cells.*--length"),
        ({"m2": 1e-14}, "cells.*--m2"),
    ],
)
def test_bad_parameters_are_refused_with_the_fix(changes, message):
    with pytest.raises(InputError, match=message):
        run(**{"m2": 0.01, "v": 0.1, "length": 100, "dt": 0.5, **changes})


def test_numba_is_loaded_only_for_a_solver():
    code = "import sys, depinfit.simulate; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
