from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record


@pytest.fixture(scope="module")
def simulated():
    return dpf.simulate.run(m2=0.01, v=0.3, length=4e4, dt=0.5, seed=3)


def test_delta_v_matches_a_direct_covariance():
    force = folded_record(length=5000).values()
    curve = dpf.correlate(dpf.load(force, signal="force", dt=0.005, v=2.0, unit="N"), max_w=4.0).delta_v
    x = force - force.mean()
    assert curve.w.values == pytest.approx(np.arange(401) * 0.01)
    assert curve.values[::50] == pytest.approx(
        [np.mean(x[k:] * x[: len(x) - k]) for k in range(0, 401, 50)], abs=0.005
    )
    assert curve.attrs["units"] == "N²"


def test_curves_derived_from_the_position_match_the_measured_channels(simulated):
    measured = dpf.correlate(simulated)
    derived = dpf.correlate(
        dpf.load(simulated.values(), signal="position", dt=0.5, v=0.3, m2=0.01, friction=1.0)
    )
    assert derived.delta_udot.values[2:200] == pytest.approx(measured.delta_udot.values[2:200], abs=0.005)
    assert derived.delta_f.values[2:200] == pytest.approx(measured.delta_f.values[2:200], abs=0.01)
    assert {relation.status for relation in derived.relations.values()} == {"not_testable"}


def test_critical_force_is_the_reference_value(simulated):
    f_c = dpf.correlate(simulated).f_c
    assert abs(f_c.value - 2.512) < 3 * f_c.error < 0.1


def test_what_needs_an_unknown_constant_is_absent_and_says_why():
    correlators = dpf.correlate(dpf.load(folded_record(length=500).values(), signal="force", dt=0.005, v=1.0))
    assert (correlators.delta_udot, correlators.delta_f, correlators.f_c) == (None, None, None)
    assert "m2" in correlators.missing["delta_udot"]
    assert "friction" in correlators.missing["f_c"]


def statuses(record, *, m2=0.01, friction=1.0, signal="position", **gains):
    channels = {
        "position": record.values(),
        **{key: series.values() for key, series in record.sweeps[0].companions.items()},
    }
    channels["force"] = 0.01 * (channels["drive"] - channels["position"])
    table = {key: gains.get(key, 1.0) * values for key, values in channels.items()}
    others = {
        key: key
        for key in ("velocity", "disorder", "force")
        if key != signal and (key != "force" or signal == "velocity")
    }
    loaded = dpf.load(
        pd.DataFrame(table),
        signal=signal,
        column=signal,
        dt=0.5,
        v=0.3,
        m2=m2,
        friction=friction,
        companions=others,
    )
    relations = dpf.correlate(loaded).relations
    return relations["force_sum"].status, relations["velocity_curvature"].status


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ({}, ("holds", "holds")),
        ({"signal": "force"}, ("holds", "holds")),
        ({"signal": "velocity"}, ("holds", "holds")),
        ({"m2": 0.011}, ("fails", "holds")),
        ({"m2": 0.009, "signal": "force"}, ("holds", "fails")),
        ({"friction": 1.1}, ("fails", "holds")),
        ({"velocity": 0.9}, ("fails", "fails")),
        ({"disorder": 1.1}, ("fails", "holds")),
        ({"force": 1.1, "signal": "force"}, ("fails", "fails")),
    ],
)
def test_an_error_of_ten_percent_fails_the_relations_it_enters(simulated, errors, expected):
    assert statuses(simulated, **errors) == expected


def test_the_variogram_that_conditioning_measured_is_used_only_while_it_holds(monkeypatch):
    record = dpf.condition(dpf.simulate.folded_record(length=200, signal="position", m2=1.0))
    stiffer = dpf.correlate(replace(record, m2=3.0))
    monkeypatch.setattr("depinfit.estimators.force.measure", None)
    assert stiffer.variance.value == pytest.approx(9 * dpf.correlate(record).variance.value)
