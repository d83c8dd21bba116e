from dataclasses import replace
from functools import cache
from typing import ClassVar

import numpy as np
import pytest

import depinfit as dpf
from depinfit.core.response_families import FAMILIES, Family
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
    assert (tau.value, tau.total_error) == (pytest.approx(0.05, rel=0.01), pytest.approx(0.0015, rel=0.3))


class WithEcho(Family):
    """Half of each slip follows over a longer time."""

    name = "with_echo"
    words = "two exponentials of equal weight"
    reported: ClassVar = {"time": "fast", "echo_time": "slow"}
    finding = "Half of each slip follows over {echo_time}."

    def bounds(self, times):
        return {"time": times, "ratio": (1.5, 50)}

    def starts(self, scale):
        return [{"time": scale / 2, "ratio": 3}]

    def times(self, values):
        fast, slow = values["time"], values["time"] * values["ratio"]
        return fast, slow, (fast + slow) / 2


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
