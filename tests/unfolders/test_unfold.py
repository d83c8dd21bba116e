import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record

METHODS = ["forward", "ode", "boundary_layer", "ratio"]


@pytest.fixture(scope="module")
def record():
    return folded_record(seed=11)


@pytest.fixture(scope="module")
def correlators(record):
    return dpf.correlate(record)


def curve_error(unfolding, truth, reach):
    near = unfolding.w <= reach
    return (
        np.abs(unfolding.delta.values[near] - np.interp(unfolding.w[near], truth.w, truth.delta)).max()
        / truth.delta0
    )


@pytest.mark.parametrize("tau", [None, 0.05])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_recovers_an_exactly_folded_record(record, correlators, method, tau):
    found = dpf.unfold(correlators, method=method, tau=tau)
    assert found.method == method
    assert curve_error(found, record.truth, 4.0) < 0.01
    assert found.slope.value == pytest.approx(record.truth.slope, rel=0.04)
    assert found.tau.value == pytest.approx(0.05, rel=0.03 if method in ("forward", "ode") else 0.1)
    assert (found.tau.error == 0) == (tau is not None)


def test_the_measured_curve_alone_misses_the_truth(record, correlators):
    assert correlators.variance.value < 0.98 * record.truth.delta0


def test_fit_range_is_reported_and_can_be_set(correlators):
    first, last = dpf.unfold(correlators).fit_range
    assert first == pytest.approx(0.005)
    assert 7 * 0.05 < last < 3.5  # From seven boundary layers to two correlation lengths.
    narrow = dpf.unfold(correlators, fit_range=(0.01, 0.4))
    assert narrow.fit_range == pytest.approx((0.01, 0.4))
    assert narrow.tau.value == pytest.approx(0.05, rel=0.03)


def test_tau_tilde_needs_no_model_of_the_response():
    t = np.linspace(0, 0.2, 200)
    found = dpf.unfold(dpf.correlate(folded_record(response=(t, np.sin(np.pi * t / 0.2)))))
    assert abs(found.tau_tilde.value - 0.2 / 4) < 1.5 * found.tau_tilde.total_error < 0.15 * 0.2 / 4
    assert found.slope.value == pytest.approx(-1, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "Use one of"),
        ({"tau": -1.0}, "positive"),
        ({"tau": 50.0}, "Check its unit"),
        ({"fit_range": (0.3, 0.1)}, "smaller first"),
        ({"tau": 0.05, "response": ([0, 1, 2], [1, 1, 0])}, "Give one"),
        ({"response": ([0, 1, 2], [-1, -1, 0])}, "not positive"),
        ({"response": ([0, 1, 2], [1, 1, 0]), "method": "ode"}, "exponential"),
    ],
)
def test_bad_options_are_refused(correlators, options, message):
    with pytest.raises(dpf.InputError, match=message):
        dpf.unfold(correlators, **options)


@pytest.mark.parametrize(("v", "tolerance", "longest"), [(0.1, 0.02, 17.0), (0.3, 0.045, 18.5)])
def test_ou_dynamics_against_the_quasi_static_drive(v, tolerance, longest):
    record = dpf.simulate.run(m2=0.01, v=v, length=2.5e5, dt=0.5, seed=0)
    result = dpf.analyze(record)
    assert curve_error(result.unfolding, record.truth, 100) < tolerance
    assert result.slope.value == pytest.approx(record.truth.slope, rel=0.1)
    assert all(12.5 < tau.value < longest for tau in result.tau_by_method.values())
    assert abs(result.delta0.value - record.truth.delta0) < result.delta0.systematic
    assert result.warnings == ()


def test_a_quasi_static_record_has_a_cusp_and_no_tau():
    record = dpf.simulate.run(m2=0.01, v=0, length=5e4, dw=0.2)
    result = dpf.analyze(record)
    assert result.delta0.value == pytest.approx(record.truth.delta0, rel=0.01)
    assert result.slope.value == pytest.approx(record.truth.slope, rel=0.02)
    assert result.tau is None
    assert result.warnings == ()


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_method_that_cannot_work_says_what_took_its_place(method):
    coarse = dpf.correlate(folded_record(length=600, tau=0.01, dt=0.02))
    with pytest.warns(dpf.DepinfitWarning, match=f"method_fallback: The {method} method .* the forward fit"):
        assert dpf.unfold(coarse, method=method).method == "forward"
