"""Each term of the budget has the size that the manual states, found here by another route."""

from dataclasses import replace

import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import Instrument, folded_record

TIMES = np.linspace(0, 0.3, 200)
RISING = TIMES / 0.03 * np.exp(1 - TIMES / 0.03)


def teeth(**options):
    return folded_record(**{"length": 2000, "dt": 0.01, "seed": 3, **options})


@pytest.fixture(scope="module")
def result():
    return dpf.analyze(teeth())


@pytest.fixture(scope="module")
def not_exponential():
    return dpf.correlate(teeth(response=(TIMES, RISING)))


def test_the_contributions_add_up(result):
    for name, quantity in result.quantities().items():
        if quantity is not None:
            assert np.hypot.reduce([0, *result.budget[name].values()]) == pytest.approx(quantity.systematic)
            assert "unspecified" not in result.budget[name]
    assert result.unfolding.delta_systematic[0] == pytest.approx(result.delta0.systematic)
    assert result.budget.to_pandas().loc["tau", "speed"] == result.to_dict()["budget"]["tau"]["speed"]
    assert "speed" in repr(result.budget)


def test_the_drift_with_speed(result):
    share = result.unfolding.rounding.value / result.rho.value
    assert result.budget["slope"]["speed"] == pytest.approx(share * abs(result.slope.value))
    for name in ("tau", "tau_tilde", "rounding"):
        assert 1 <= result.budget[name]["speed"] / (share * result.quantities()[name].value) < 2
    assert result.budget["delta0"]["speed"] == pytest.approx(float(result.delta[0] - result.delta_v[0]) / 2)
    assert result.unfolding.delta_systematic[-1] < 0.1 * result.delta0.systematic


def test_a_given_tau_has_no_systematic_error(result):
    assert dpf.unfold(result.correlators, tau=0.05).tau.systematic == 0


@pytest.mark.parametrize("method", ["ode", "boundary_layer"])
def test_the_range_of_the_fit(not_exponential, method):
    """The guide moves with the range here and not in the budget, so the two agree only roughly."""
    chosen, *others = (
        dpf.unfold(not_exponential, method=method, fit_range=(0.01, 0.8 * reach)) for reach in (1, 0.6, 1.5)
    )
    for name in ("tau", "slope", "delta0"):
        shift = max(abs(getattr(other, name).value - getattr(chosen, name).value) for other in others)
        assert getattr(chosen, name).contributions["fit"] == pytest.approx(shift, rel=0.25), name


def test_the_model_of_the_cusp_moves_no_value_beyond_its_error(not_exponential, monkeypatch):
    chosen = dpf.unfold(not_exponential)
    monkeypatch.setattr("depinfit.unfolders.problem._MODEL_LENGTH", 1.25)
    shorter = dpf.unfold(not_exponential)
    for name in ("tau", "slope", "tau_tilde"):
        shift = abs(getattr(shorter, name).value - getattr(chosen, name).value)
        assert 0 < shift < getattr(chosen, name).systematic, name


def test_the_noise_of_a_measured_response(not_exponential):
    padded = np.r_[RISING, np.zeros(400)] + np.random.default_rng(0).normal(0, 0.05, 600)
    found = dpf.unfold(not_exponential, response=(np.arange(600) * TIMES[1], padded))
    assert 0 < found.tau.contributions["response"] < 0.1 * found.tau.value
    assert found.slope.contributions["response"] > 0


def test_a_coils_baseline():
    coil = Instrument(scale=1.0, noise=0.5).measure(teeth(signal="coil"))
    found = dpf.analyze(coil)
    gain = dpf.condition(coil).facts.gain
    assert abs(gain - 1) < 2 * found.record.gain_uncertainty < 0.05
    moved = dpf.analyze(coil, baseline=-0.01)
    per_offset = 1 - moved.slope.value / dpf.analyze(coil, baseline=0.0).slope.value
    for name in ("delta0", "slope"):
        share = found.budget[name]["baseline"] / abs(found.quantities()[name].value)
        assert share == pytest.approx(per_offset * found.record.gain_uncertainty / 0.01, rel=0.05)
    assert "baseline" not in moved.budget["slope"]


def test_a_fit_that_runs_away():
    record = teeth(length=4000, tau=0.7, dt=0.04, seed=0)
    found = dpf.analyze(record, method="ode")
    for name in ("slope", "tau"):
        assert found.budget[name]["runaway"] == pytest.approx(abs(found.quantities()[name].value) / 2)
    assert abs(found.tau.value - 0.7) < 3.5 * found.tau.total_error
    assert {"too_fast", "method_fallback"} <= {note.code for note in found.warnings}


def test_a_cusp_less_steep_than_the_data(result):
    found = dpf.unfold(result.correlators, tau=0.01)
    assert found.slope.contributions["misfit"] == pytest.approx(-found.slope.value)
    assert "misfit" not in result.budget["slope"]


def test_what_a_sweeps_mean_takes():
    parts = np.array_split(teeth().values(), 50)
    found = dpf.analyze(parts, signal="force", dt=0.01, v=1.0, trend="none")
    lost = found.correlators.variance.value - np.mean([part.var() for part in parts])
    assert found.budget["delta0"]["trend"] == pytest.approx(0.1 * lost, rel=1e-3)


def test_wander_that_is_left_in_or_hard_to_tell_from_the_teeth():
    record = Instrument(wander=1.0, wander_periods=6).measure(teeth())
    left = dpf.analyze(record, trend="none")
    assert left.budget["delta0"]["wander"] == pytest.approx(left.delta0.value - record.truth.delta0, rel=0.25)
    removed = dpf.condition(Instrument(wander=4.0, wander_periods=8).measure(teeth()))
    assert dpf.analyze(removed).budget["delta0"]["trend"] >= removed.facts.trend.ambiguity > 0


def test_the_plateau_of_a_short_velocity():
    found = dpf.analyze(teeth(signal="velocity", length=150))
    variogram, length = found.correlators.profile.at, found.correlators.profile.length
    near, far = (variogram(np.linspace(*ends, 500) * length)[0].mean() for ends in ((1.5, 3), (2.5, 6)))
    assert found.budget["delta0"]["plateau"] == pytest.approx(abs(far - near), rel=0.05)


def test_slips_hidden_in_the_noise():
    m2 = dpf.analyze(Instrument(noise=0.15).measure(teeth())).m2_from_stick
    assert 0.15 < abs(m2.value - 1) / m2.contributions["hidden slips"] < 0.6


def test_the_shape_ratio(result):
    ratio, height = result.shape_ratio, result.delta0
    assert ratio.contributions["height"] == pytest.approx(ratio.value * height.systematic / height.value)
    assert 0 < ratio.contributions["fit"] < 0.2


def test_an_altered_quantity_drops_its_old_contributions(result):
    assert replace(result.tau, systematic=1.0).contributions == {"unspecified": 1.0}
