from functools import cache

import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record


@pytest.mark.parametrize("shape", ["dpm", "exponential"])
@pytest.mark.parametrize(
    ("signal", "tolerance"), [("force", 0.015), ("position", 0.015), ("velocity", 0.04), ("coil", 0.04)]
)
def test_every_signal_kind_gives_the_truth(signal, tolerance, shape):
    made = folded_record(signal=signal, shape=shape, seed=5)
    v = 1.0 if signal in ("force", "coil") else None
    result = dpf.analyze(dpf.load(made.values(), signal=signal, dt=0.005, v=v, m2=1.0))
    assert result.delta0.value == pytest.approx(made.truth.delta0, rel=tolerance)
    assert result.slope.value == pytest.approx(made.truth.slope, rel=0.04)
    assert result.s_m.value == pytest.approx(made.truth.s_m, rel=0.04)
    for method, tau in result.tau_by_method.items():
        assert tau.value == pytest.approx(0.05, rel=0.03 if method in ("forward", "ode") else 0.1)
    assert result.warnings == ()


@cache
def in_model_units(signal):
    samples = folded_record(signal=signal, length=300).values()
    return samples, dpf.analyze(dpf.load(samples, signal=signal, dt=0.005, v=1.0, m2=1.0))


@pytest.mark.parametrize("signal", ["force", "position", "velocity"])
@pytest.mark.parametrize(("force", "length", "time"), [(1e-15, 1e-9, 1e-5), (1e12, 3e4, 7e5)])
def test_nothing_depends_on_the_units(signal, force, length, time):
    samples, plain = in_model_units(signal)
    scale = {"force": force, "position": length, "velocity": length / time}[signal]
    scaled = dpf.analyze(
        dpf.load(samples * scale, signal=signal, dt=0.005 * time, v=length / time, m2=force / length)
    )
    for name, unit in {
        "delta0": force**2,
        "slope": force**2 / length,
        "tau": time,
        "tau_tilde": time,
    }.items():
        a, b = getattr(plain, name), getattr(scaled, name)
        assert (b.value / unit, b.error / unit) == pytest.approx((a.value, a.error), rel=1e-3)


def test_without_m2_the_result_is_labelled_as_delta_over_m4():
    position = folded_record(signal="position", length=1000, m2=5.0)
    result = dpf.analyze(dpf.load(position.values(), signal="position", dt=0.005, unit="mm"))
    assert result.delta0.value == pytest.approx(position.truth.delta0 / 25, rel=0.03)
    assert result.delta0.unit == "mm²"
    assert "Δ(0)/m⁴" in repr(result)


def test_sweeps_are_never_joined():
    made = folded_record(length=4000)
    sweeps = [part + 1000 * i for i, part in enumerate(np.array_split(made.values(), 5))]
    result = dpf.analyze(dpf.load(sweeps, signal="force", dt=0.005, v=1.0))
    assert result.delta0.value == pytest.approx(made.truth.delta0, rel=0.02)
    assert result.record.n_sweeps == 5


def test_warnings_are_python_warnings_too():
    with pytest.warns(dpf.DepinfitWarning, match="short_record") as caught:
        result = dpf.analyze(folded_record(length=60))
    ours = [warning for warning in caught if warning.category is dpf.DepinfitWarning]
    assert [warning.filename for warning in ours] == [__file__] * len(result.warnings)
