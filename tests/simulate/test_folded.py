import numpy as np
import pytest
from numpy.testing import assert_allclose

from depinfit import theory
from depinfit.simulate import folded_record


@pytest.mark.parametrize(("shape", "height"), [("dpm", np.pi**2 / 6), ("exponential", 1.0)])
def test_truth_approaches_the_closed_form(shape, height):
    truth = folded_record(shape=shape, length=2e5, rho=2.0, m2=3.0, dt=1.0).truth
    assert truth.delta == pytest.approx(
        36 * height * theory.SHAPES[shape](truth.w / (2 * height)), abs=36 * height * 0.03
    )
    assert truth.s_m == pytest.approx(2.0, rel=0.03)


def test_the_signals_describe_one_motion():
    options = {"length": 50.0, "rho": 0.5, "v": 2.0, "m2": 4.0, "dt": 1e-4}
    force, position, velocity = (
        folded_record(signal=kind, **options).values() for kind in ("force", "position", "velocity")
    )
    assert_allclose(force, 4.0 * (2.0 * 1e-4 * np.arange(len(force)) - position), rtol=1e-6)
    travel = np.cumsum(velocity[1:] + velocity[:-1]) * 1e-4 / 2
    assert_allclose(travel, position[1:] - position[0], rtol=0, atol=0.02)


def test_a_sampled_exponential_response_gives_the_same_record():
    t = np.linspace(0, 1, 4001)
    sampled = folded_record(length=100, response=(t, np.exp(-t / 0.05)))
    assert sampled.values() == pytest.approx(folded_record(length=100).values(), abs=1e-3)
    assert sampled.truth.tau == pytest.approx(0.05, rel=1e-3)
