import numpy as np
import pytest

import depinfit as dpf

DT, KICK = 0.01, 3.0
T = np.arange(1500) * DT
AGE = np.maximum(T - KICK, 0)
# R = t exp(−t) has τ = 2 and τ̃ = 3/2, and δ_BL = (2 − t) exp(−t).
RATE, DONE = AGE * np.exp(-AGE), 1 - (1 + AGE) * np.exp(-AGE)
SIGNALS = {
    "velocity": 0.5 + RATE,
    "coil": 3 - 7 * RATE,
    "position": 0.5 * T + DONE,
    "force": 2 + (T >= KICK) - DONE,
}


def sweeps(signal, noise, extra=0.0):
    noisy = SIGNALS[signal] + extra + np.random.default_rng(0).normal(0, noise, (40, len(T)))
    return dpf.load(list(noisy), signal=signal, dt=DT)


@pytest.mark.parametrize("signal", SIGNALS)
def test_every_signal_kind_gives_the_response(signal):
    found = dpf.measure_response(sweeps(signal, 1e-3), kicks=[KICK])
    assert found.tau.value == pytest.approx(2.0, rel=0.01)
    assert found.tau_tilde.value == pytest.approx(1.5, rel=0.01)
    assert found.warnings == ()


def test_the_boundary_layer_function():
    curves = dpf.measure_response(sweeps("velocity", 1e-5), kicks=[KICK]).to_xarray().sel(t=slice(0.05, 8))
    assert curves.delta_bl.values == pytest.approx(((2 - curves.t) * np.exp(-curves.t)).values, abs=0.01)


def test_a_reference_takes_out_what_the_kick_did_not_cause():
    swell = np.sin(T)
    reference = dpf.load([0.5 + swell] * 40, signal="velocity", dt=DT)
    found = dpf.measure_response(sweeps("velocity", 1e-3, swell), kicks=[KICK], reference=reference)
    assert found.tau.value == pytest.approx(2.0, rel=0.01)


def test_errors_cover_the_truth_when_the_baseline_is_noisy():
    pulls = []
    for seed in range(60):
        noisy = SIGNALS["velocity"] + np.random.default_rng(seed).normal(0, 0.05, (40, len(T)))
        tau = dpf.measure_response(dpf.load(list(noisy), signal="velocity", dt=DT), kicks=[KICK]).tau
        pulls.append((tau.value - 2.0) / tau.error)
    assert 0.75 < np.std(pulls) < 1.3


def test_a_response_that_is_cut_short_says_so():
    found = dpf.measure_response(sweeps("velocity", 1e-3), kicks=[KICK], duration=3.0)
    assert [note.code for note in found.warnings] == ["short_record"]
    with pytest.raises(dpf.InputError, match="outside its sweep"):
        dpf.measure_response(sweeps("velocity", 1e-3), kicks=[99.0])
