from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import depinfit as dpf
from depinfit.core.response_families import FAMILIES, Family, Prior
from depinfit.core.response_model import ResponseModel
from depinfit.simulate import folded_record

T = np.linspace(0, 2, 801)
RESPONSES = {"rising": T**2 * np.exp(-T / 0.04), "two times": np.exp(-T / 0.02) + 0.2 * np.exp(-T / 0.15)}


@cache
def folded_with(name):
    response = RESPONSES[name] / RESPONSES[name].max()
    record = folded_record(length=6000, response=(T, response))
    return response, record, dpf.correlate(record)


@pytest.mark.parametrize("noise", [0.0, 0.02])
@pytest.mark.parametrize("name", RESPONSES)
def test_a_measured_response_unfolds_what_an_exponential_cannot(name, noise):
    response, record, correlators = folded_with(name)
    measured = response + np.random.default_rng(0).normal(0, noise, len(T))
    found = dpf.unfold(correlators, response=(T, measured))
    if noise:  # The mean time of such an R is itself uncertain by up to 10%, and the errors must say so.
        assert abs(found.tau.value - record.truth.tau) < 2 * found.tau.systematic < 0.5 * record.truth.tau
        assert abs(found.delta0.value - record.truth.delta0) < found.delta0.systematic < 0.1
        assert abs(found.slope.value - record.truth.slope) < found.slope.systematic < 0.2
    else:
        assert found.delta0.value == pytest.approx(record.truth.delta0, rel=0.01)
        assert found.slope.value == pytest.approx(record.truth.slope, rel=0.04)
        exponential = dpf.unfold(correlators, tau=record.truth.tau)
        assert abs(exponential.slope.value - record.truth.slope) > 2 * abs(
            found.slope.value - record.truth.slope
        )


def test_a_very_long_record_gets_no_tail_from_the_model_of_the_cusp():
    # The exact curve, with the block errors that some 10⁶ correlation lengths would have.
    found = dpf.correlate(folded_record(length=4000, seed=1))
    w = found.profile.lags * found.record.dw
    height, *_ = folded = dpf.theory.fold(
        lambda w: np.pi**2 / 6 * dpf.theory.dpm_shape(w * 6 / np.pi**2), w, 1.0, tau=0.05
    )
    rows = height - folded + (found.profile.rows - found.profile.rows[0]) / 15
    variance = dpf.Quantity.from_rows(height + (found.variance.rows - found.variance.value) / 15)
    profile = replace(
        found.profile, rows=rows, scales=replace(found.profile.scales, steepest=40.3, decay=387)
    )
    tau = dpf.unfold(replace(found, profile=profile, variance=variance)).tau
    assert tau.value == pytest.approx(0.05, rel=0.01)
    assert tau.contributions["family"] < 0.01 * tau.value


class WithEcho(Family):
    """Half of each slip follows over a longer time."""

    name = "with_echo"
    words = "two exponentials of equal weight"
    finding = "Half of each slip follows over {echo_time}."

    def priors(self, scale):
        return [Prior(1.0, {"time": (scale / 2, 1.0), "ratio": (5.0, 0.5)}, dynamics=(1, 1e-9, 1e-9, 1e-9))]

    def model(self, values):
        fast, slow = self.reported(values).values()
        return ResponseModel(fast, slow, (fast + slow) / 2)

    def reported(self, values):
        return {"time": values["time"], "echo_time": values["time"] * values["ratio"]}

    def tail(self, values):
        return 0.5, values["time"] * values["ratio"]


def test_a_new_family_is_one_class(monkeypatch, tmp_path):
    monkeypatch.setitem(FAMILIES, WithEcho.name, WithEcho())
    record = folded_record(length=3000, response=(T, np.exp(-T / 0.02) / 0.02 + np.exp(-T / 0.1) / 0.1))
    result = dpf.analyze(record, response_model="with_echo")
    result.save(tmp_path / "result.nc")
    response = dpf.open_result(tmp_path / "result.nc").instrument.response
    assert response.family == "with_echo"
    times = {name: time.value for name, time in response.parameters.items()}
    assert times == pytest.approx({"time": 0.02, "echo_time": 0.1}, rel=0.15)
    assert any(note.message.startswith("Half of each slip follows over") for note in result.warnings)
    assert WithEcho.words in result.methods()


def test_the_eddy_response_is_that_of_its_formula():
    model = FAMILIES["eddy"].model({"time": 7.0, "eddy_time": 3.0, "odds": 0.7 / 0.3})
    frequencies, odd = np.geomspace(1e-3, 0.5, 20), np.array([1, 3, 5, 7])
    s, shares = 2j * np.pi * frequencies, 0.7 * 8 / (np.pi * odd) ** 2
    friction = 1 - shares.sum() + np.sum(shares / (1 + s[:, None] * 3.0 / odd**2), axis=1)
    assert model.transfer(frequencies) == pytest.approx(1 / (1 + s * 7.0 * friction))
    assert model.tau == pytest.approx(7.0)


def test_eddy_currents_are_fitted_only_when_asked_for():
    model = FAMILIES["eddy"].model({"time": 12.0, "eddy_time": 20.0, "odds": 1.5})
    force = model.apply(folded_record(length=3000, tau=1e-6, dt=0.005).values())
    correlators = dpf.correlate(dpf.load(force, signal="force", dt=0.005, v=1))
    found = dpf.unfold(correlators, response_model="eddy").response.parameters
    assert found["eddy_time"].value == pytest.approx(0.1, rel=0.25)
    assert found["eddy_share"].value == pytest.approx(0.6, rel=0.25)
    assert "eddy" not in dpf.unfold(correlators).response.weights


@pytest.mark.parametrize("disorder", ["abbm", "ou"])
def test_the_eddy_model_is_trusted_only_for_abbm(disorder):
    sizes = {
        "abbm": {"m2": 1, "v": 0.04, "dt": 0.05, "length": 300},
        "ou": {"m2": 0.01, "v": 0.1, "dt": 2, "length": 3e4},
    }
    record = dpf.simulate.run(
        disorder=disorder, solver="ins" if disorder == "abbm" else "exact", **sizes[disorder]
    )
    verdict = dpf.analyze(record, response_model="eddy").verdict
    assert any("eddy" in fault for fault in verdict.standings["tau"].faults) is (disorder == "ou")
    assert not any("eddy" in fault for fault in verdict.standings["tau_tilde"].faults)


def test_tau_follows_a_growing_tail_without_a_jump():
    clean = folded_record(length=2500, tau=0.05, dt=0.005, seed=3)
    weights = []
    for share in (0.0, 0.03, 0.06, 0.1, 0.2):
        record = dpf.simulate.Instrument(noise=0.03, tail=(share, 0.2) if share else None).measure(clean)
        found = dpf.unfold(dpf.correlate(dpf.condition(record)))
        assert (
            abs(found.tau.value - (0.05 + share * 0.2)) < 2 * found.tau.total_error < 0.35 * found.tau.value
        )
        weights.append(found.response.weights["two_times"])
    assert weights[0] < 0.3
    assert weights[-1] > 0.95
