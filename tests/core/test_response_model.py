import numpy as np
import pytest

from depinfit import theory
from depinfit.conditioning.ringing import damping_taps
from depinfit.core.facts import Ringing
from depinfit.core.response_model import ResponseModel
from depinfit.unfolders.cusp_model import CuspModel

T = np.linspace(0, 600, 12_001)
TWO_TIMES = 0.7 * np.exp(-T / 4) / 4 + 0.3 * np.exp(-T / 40) / 40
SENSOR = np.exp(-T / 15) * np.sin(2 * np.pi * T / 25)
CASES = {
    "two times": (ResponseModel(4.0, 40.0, 0.7 * 40 + 0.3 * 4), TWO_TIMES),
    "ringing": (ResponseModel(10.0, period=25.0, decay=15.0), np.convolve(np.exp(-T / 10), SENSOR)[: len(T)]),
    "both": (ResponseModel(4.0, 40.0, 29.2, 25.0, 15.0), np.convolve(TWO_TIMES, SENSOR)[: len(T)]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_closed_form_equals_folding_by_quadrature(case):
    (response, samples), model, w = CASES[case], CuspModel(500.0), np.array([0.0, 3, 10, 30, 100, 300])
    numerical = theory.fold(model.sharp, w, v=1.0, response=(T, samples))
    assert model.gap(response) == pytest.approx(numerical[:, 0], rel=0.01, abs=1e-4)
    assert model.folded(w, response) == pytest.approx(numerical - numerical[:, :1], rel=0.01, abs=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_the_simulated_step_follows_the_same_response(case):
    response, samples = CASES[case]
    step = response.apply(np.r_[0.0, np.ones(500)])
    # The step rises over the first sample.
    expected = np.interp(np.arange(501) - 0.5, T, np.cumsum(samples) / samples.sum(), left=0)
    assert step == pytest.approx(expected, abs=0.012)


def test_the_times_of_two_exponentials():
    response = CASES["two times"][0]
    delays, weights = theory.folding.response_kernel(T, TWO_TIMES)
    assert (response.tau, response.slow_share) == pytest.approx((14.8, 0.3))
    assert response.tau * response.tilde_per_tau == pytest.approx(delays @ weights, rel=0.005)


def test_damping_leaves_a_sensor_that_does_not_overshoot():
    ringing, step = Ringing(25.0, 80.0, 0.0, 0.0, 99.0), np.r_[0.0, np.ones(400)]
    rung = ResponseModel(0.0, period=25.0, decay=80.0).apply(step)
    left = np.convolve(rung, damping_taps(ringing))[:401]
    period, decay = ringing.damped
    assert rung.max() > 1.8 > 1.005 > left.max()
    assert left == pytest.approx(ResponseModel(0.0, period=period, decay=decay).apply(step), abs=0.01)
