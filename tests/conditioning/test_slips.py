import numpy as np
import pytest
from scipy.signal import lfilter

import depinfit as dpf
from depinfit.conditioning import slips as asymmetry
from depinfit.core.series import ArraySeries
from depinfit.simulate import Instrument, folded_record
from synthetic.benches.controls import WITHOUT_SLIPS, is_refused_a_cusp, without_slips


@pytest.mark.parametrize("kind", WITHOUT_SLIPS)
def test_a_signal_without_slips_gets_no_numbers(kind):
    assert all(is_refused_a_cusp(kind, seed) for seed in range(3))


def test_the_test_can_be_overruled():
    noise = np.random.default_rng(0).normal(size=200_000)
    twice = lfilter([1], [1, -np.exp(-1 / 10)], lfilter([1], [1, -np.exp(-1 / 300)], noise))
    record = dpf.load(twice, signal="force", dt=1.0)
    assert dpf.unfold(dpf.correlate(record)).slope is None
    result = dpf.analyze(record, slip_test=False)
    assert result.tau.value == pytest.approx(10, rel=0.1)
    assert result.instrument.slips.overruled
    assert not result.instrument.slips.found


def test_white_noise_has_no_cusp_and_no_shapes():
    result = dpf.analyze(np.random.default_rng(0).normal(size=5000), signal="force", dt=1.0)
    assert ([note.code for note in result.warnings], result.compatible_shapes) == (["no_cusp"], [])


def test_a_reversed_force_is_turned_over():
    record = Instrument(offset=3).measure(folded_record(length=300))
    plain, turned = (
        dpf.analyze(sign * record.values(), signal="force", dt=0.005, friction=0) for sign in (1, -1)
    )
    assert (plain.instrument.slips.reversed, turned.instrument.slips.reversed) == (False, True)
    assert turned.f_c.value == pytest.approx(plain.f_c.value)
    assert turned.tau.value == pytest.approx(plain.tau.value)


def test_a_position_that_jerks_backwards_has_no_slips():
    position = folded_record(signal="position", length=300).values()
    result = dpf.analyze(2 * 0.005 * np.arange(len(position)) - position, signal="position", dt=0.005)
    assert "backwards" in next(note.message for note in result.warnings if note.code == "no_slips")


def test_the_p_value_bounds_the_chance_for_heavy_tails_too():
    rng = np.random.default_rng(1)
    signals = (np.convolve(rng.standard_t(2, 3000), np.hanning(9), "valid") for _ in range(200))
    found = [asymmetry.measure_asymmetry([ArraySeries(x)], False) for x in signals]
    assert np.mean([own.p_value < 0.1 for own in found]) <= 0.1
    assert sum(own.direction != 0 for own in found) <= 2
    # The control: the same kicks, each followed by a slow recovery.
    kicked = lfilter([1], [1, -0.95], -np.abs(rng.standard_t(2, 3000)))
    assert asymmetry.measure_asymmetry([ArraySeries(kicked)], False).direction == -1


def test_slips_too_far_apart_for_the_excerpts(monkeypatch):
    monkeypatch.setattr(asymmetry, "_EXCERPT", 1 << 11)
    record = folded_record(length=1200, dt=0.001, tau=0.02)
    found = asymmetry.measure_asymmetry([record.sweeps[0].signal], False)
    assert found.direction == -1
    assert 0.3 < found.length / 1645 < 3


def test_a_result_without_slips_keeps_its_curve_and_reopens(tmp_path):
    result = dpf.analyze(without_slips("filtered noise", 0), avalanches=True)
    result.save(tmp_path / "a.nc")
    assert dpf.open_result(tmp_path / "a.nc").to_dict() == result.to_dict()
    assert "none found" in repr(result.instrument)
    assert result.delta_v[0] > result.delta_v[20] > 0


def test_sweeps_of_opposite_sign_give_the_result_of_the_upright_ones():
    parts = np.split(dpf.simulate.folded_record(length=800, dt=0.01, seed=8).values()[:80_000], 4)
    upright, mixed = (
        dpf.analyze(
            [sign * part for sign, part in zip(signs, parts, strict=True)], signal="force", dt=0.01, v=1
        )
        for signs in ([1, 1, 1, 1], [-1, 1, 1, -1])
    )
    assert mixed.slope.value == pytest.approx(upright.slope.value, rel=0.01)


def test_a_weak_sweep_full_of_slips_is_not_idle():
    strong, weak = np.split(dpf.simulate.folded_record(length=800, dt=0.01, seed=9).values()[:80_000], 2)
    result = dpf.analyze([strong, weak / 5000], signal="force", dt=0.01, v=1)
    assert result.record.n_samples > 75_000
    assert "delta0" not in result.verdict.quotable


@pytest.mark.parametrize("signs", [(1, -1), (1, 1, -1, 1), (-1, -1, 1, -1)])
def test_the_events_of_trimmed_sweeps_do_not_depend_on_their_signs(signs):
    setup = Instrument(idle=40, noise=0.01)
    sweeps = [
        setup.measure(folded_record(length=60, dt=0.01, seed=n), seed=n).values() for n in range(len(signs))
    ]
    plain, mixed = (
        dpf.avalanches(each, signal="force", dt=0.01, v=1)
        for each in (sweeps, [sign * sweep for sign, sweep in zip(signs, sweeps, strict=True)])
    )
    assert {"trim", "sign"} <= {step.name for step in mixed.record.steps}
    # The slips of a sweep make up its travel.
    assert mixed.events.groupby("sweep")["size"].sum().tolist() == pytest.approx([60] * len(signs), rel=0.1)
    assert mixed.count == pytest.approx(plain.count, abs=1)
