"""The solvers against each other, and the models against their theory."""

import numpy as np
import pytest
from scipy import stats

import depinfit as dpf
from depinfit import simulate
from depinfit.theory import abbm


@pytest.mark.parametrize("disorder", ["ou", "abbm", "dpm", "dpm-needles"])
def test_euler_converges_to_the_exact_path(disorder):
    options = {"disorder": disorder, "m2": 0.2, "v": 0.2, "dt": 0.5, "length": 200}
    exact = simulate.run(**options).values()
    coarse, fine = (
        np.abs(simulate.run(**options, solver="dns", time_step=step).values() - exact).mean()
        for step in (1e-2, 1e-3)
    )
    assert fine < coarse / 5 < 0.005


@pytest.mark.parametrize("disorder", ["abbm", "dpm", "dpm-needles"])
def test_a_slow_drive_and_kicks_reach_the_quasi_static_state(disorder):
    options = {"disorder": disorder, "m2": 0.2, "length": 3000}
    static = simulate.run(**options, v=0, dw=0.25)
    assert (
        np.mean(np.abs(simulate.run(**options, v=1e-5, dt=25_000).values() - static.values()) < 1e-3) > 0.97
    )
    fine = np.diff(simulate.run(**options, v=0, dw=0.002).values())
    assert static.truth.s_m == pytest.approx(np.sum(fine**2) / (2 * 3000), rel=0.01)


def test_ins_agrees_with_the_exact_solver_in_distribution():
    options = {"m2": 0.2, "v": 0.3, "dt": 40.0, "length": 3e4}
    ins, fine, coarse = (
        simulate.run(**options, **solver).sweeps[0].companions["disorder"].values()
        for solver in ({"solver": "ins"}, {"du": 1e-3}, {"du": 0.3})
    )
    assert stats.ks_2samp(ins, fine).pvalue > 0.01
    assert stats.ks_2samp(ins, coarse).pvalue < 1e-4


@pytest.mark.parametrize("solver", [{"solver": "ins", "time_step": 0.05}, {"du": 1e-3}])
def test_abbm_velocities(solver):
    record = simulate.run(disorder="abbm", m2=1.0, v=0.7, dt=6.0, length=8000, **solver)
    speed = record.sweeps[0].companions["velocity"].values()
    assert speed.min() >= 0
    assert stats.kstest(speed, stats.gamma(0.7).cdf).pvalue > 0.01
    assert stats.kstest(speed, stats.gamma(0.9).cdf).pvalue < 1e-4


def test_abbm_avalanches_and_response():
    found = simulate.kicks(
        disorder="abbm", m2=0.5, kick=2.0, count=20_000, dt=0.1, duration=40, solver="ins", time_step=0.002
    )
    for kick, fits in ((2.0, True), (2.2, False)):
        shape = 0.5**2 * kick**2 / 2
        assert (
            stats.kstest(found.sizes, stats.invgauss(kick / shape, scale=shape).cdf).pvalue > 0.01
        ) == fits
        assert (
            stats.kstest(found.durations, lambda t, kick=kick: abbm.duration_cdf(t, kick, 0.5)).pvalue > 0.01
        ) == fits
    assert abs(found.response.tau.value - 2.0) < 3 * found.response.tau.error < 0.2


@pytest.mark.parametrize("solver", ["exact", "dns"])
def test_the_abbm_response_is_free_at_any_speed(solver):
    step = {"time_step": 0.005} if solver == "dns" else {}
    found = simulate.kicks(
        disorder="abbm", m2=1.0, v=0.5, kick=1.0, count=3000, dt=0.1, duration=12, solver=solver, **step
    ).response
    assert abs(found.tau.value - 1.0) < 3 * found.tau.error < 0.2


def test_ou_kicks_give_the_reference_times_with_either_solver():
    options = {"m2": 0.01, "kick": 0.2, "dt": 0.2, "duration": 200}
    exact = simulate.kicks(**options, count=400_000)
    assert abs(exact.response.tau.value - 15.66) < 3 * exact.response.tau.error < 1
    assert abs(exact.response.tau_tilde.value - 13.2) < 3 * exact.response.tau_tilde.error < 1
    # The solvers share the landscape, so few kicks compare them.
    few = simulate.kicks(**options, count=20_000)
    euler = simulate.kicks(**options, count=20_000, solver="dns", time_step=0.01)
    np.testing.assert_allclose(euler.sizes, few.sizes, rtol=0, atol=1e-3)
    assert euler.response.tau.value == pytest.approx(few.response.tau.value, rel=0.01)

    record = simulate.run(m2=0.01, v=0.1, length=1e5, dt=0.5)
    assert dpf.analyze(record, response=exact.response).delta0.value == pytest.approx(
        record.truth.delta0, rel=0.02
    )


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"solver": "ins", "disorder": "dpm"}, "jumps"),
        ({"solver": "ins", "du": 0.01}, "no grid"),
        ({"disorder": "dpm", "du": 0.1}, "integers"),
        ({"time_step": 0.1}, "no time step"),
        ({"solver": "dns", "time_step": 1.0}, "unstable"),
        ({"solver": "dns", "v": 0, "dt": None, "dw": 1.0}, "no time"),
    ],
)
def test_senseless_combinations_are_refused(options, reason):
    with pytest.raises(dpf.InputError, match=reason):
        simulate.run(**{"m2": 0.1, "v": 0.1, "dt": 1.0, "length": 100, **options})


def test_kicks_while_driven_need_a_landscape():
    with pytest.raises(dpf.InputError, match="one landscape"):
        simulate.kicks(m2=0.1, v=0.1, kick=1, count=100, dt=1, duration=50, solver="ins")
