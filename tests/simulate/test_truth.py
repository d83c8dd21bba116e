import numpy as np
import pytest

from depinfit.simulate import run, solver


@pytest.mark.parametrize("length", [30.0, 5000.0])
def test_the_streamed_correlator_is_the_plain_one_of_the_quasi_static_record(monkeypatch, length):
    monkeypatch.setattr(solver, "BATCH", 1300)
    truth = run(m2=0.01, v=0.2, length=length, dt=7.0, seed=2).truth
    record = run(m2=0.01, v=0, length=length, dw=truth.w[1], seed=2)
    force = 0.01 * (record.sweeps[0].companions["drive"].values() - record.values())
    deviation = force - force.mean()
    plain = [np.mean(deviation[lag:] * deviation[: len(force) - lag]) for lag in range(len(truth.w))]
    np.testing.assert_allclose(truth.delta, plain, rtol=0, atol=1e-11)
    assert truth.delta0 == truth.delta[0]
    assert truth.f_c == pytest.approx(force.mean(), abs=1e-11)
    assert truth.tau is None


@pytest.mark.parametrize(("m2", "length"), [(0.01, 2e4), (0.1, 5e3), (1.0, 1e3)])
def test_the_slope_from_the_jumps_is_the_cusp_of_the_force(m2, length):
    record = run(m2=m2, v=0, length=length, dw=length / 1e6)
    truth = record.truth
    steps = m2 * (record.dw - np.diff(record.values()))
    assert truth.slope == pytest.approx(-np.mean(steps**2) / (2 * record.dw), rel=0.005)
    assert truth.s_m == pytest.approx(-truth.slope / m2**2)
    assert 5 < truth.w[-1] * -truth.slope / truth.delta0 < 20


def test_a_spring_stiffer_than_every_slope_gives_no_cusp():
    truth = run(m2=1e4, v=0, length=2000, dw=1.0).truth
    assert truth.s_m == truth.slope == 0
    assert np.interp([0, 1], truth.w, truth.delta) == pytest.approx([1, np.exp(-1)], abs=0.13)
