from dataclasses import replace

import numpy as np
import pytest

import depinfit as dpf
from depinfit.conditioning import signals
from depinfit.simulate import Instrument, folded_record
from synthetic.accuracy import FAULTS, LAB


@pytest.fixture(scope="module")
def clean(unfolded):
    records = {
        signal: folded_record(signal=signal, length=4000, seed=2, **LAB)
        for signal in ("force", "coil", "velocity")
    }
    return {signal: (record, unfolded(record)) for signal, record in records.items()}


def shifts(result, reference):
    return np.abs(
        [
            getattr(result, name).value / getattr(reference, name).value - 1
            for name in ("delta0", "slope", "tau")
        ]
    )


def codes(result):
    return [note.code for note in result.warnings]


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_leaves_the_result(clean, name):
    signal, instrument = FAULTS[name]
    record, reference = clean[signal]
    result = dpf.analyze(instrument.measure(record))
    assert all(shifts(result, reference) < ([0.12, 0.12, 0.06] if signal == "coil" else [0.03, 0.05, 0.06]))
    assert codes(result) == ([name] if name in ("hum", "spikes", "gaps") else [])


@pytest.mark.parametrize(
    ("instrument", "on", "off"),
    [
        (Instrument(noise=0.3), {}, {"noise": 0}),
        (Instrument(hum=0.3, mains=60.0, mains_drift=0.003), {}, {"hum": False}),
        (
            Instrument(hum=0.3, mains=16.7),
            {"hum": 16.7, "vibration": False},
            {"hum": False, "vibration": False},
        ),
        (Instrument(spikes=30), {"noise": 0}, {"noise": 0, "spikes": False}),
        (Instrument(wander=5), {}, {"trend": "none"}),
        (Instrument(wander=5), {"trend": 150.0}, {"trend": "linear"}),
        (Instrument(lowpass=25.0), {"lowpass": 25.0}, {}),
        (Instrument(lowpass=30.0, lowpass_order=2), {"lowpass": 30.0, "lowpass_order": 2}, {}),
    ],
)
def test_each_step_is_needed_and_can_be_set(clean, unfolded, instrument, on, off):
    record, reference = clean["force"]
    dirty = instrument.measure(record)
    assert all(shifts(unfolded(dirty, **on), reference) < [0.03, 0.03, 0.04])
    untreated = unfolded(dirty, correlated_noise=False, **off)
    assert untreated.tau is None or shifts(untreated, reference).max() > 0.05


def test_a_clean_record_is_left_untouched(clean):
    for signal in ("force", "velocity"):
        conditioned = dpf.condition(clean[signal][0])
        assert [step.name for step in conditioned.steps] == ["calibration"]
        assert np.array_equal(conditioned.values(), clean[signal][0].values())


def test_instant_slips_are_not_spikes():
    assert dpf.condition(folded_record(length=3000, tau=1e-4, dt=0.05)).find_step("spikes") is None


def test_corrections_read_lazily_equal_those_held_in_memory(clean, monkeypatch):
    dirty = Instrument(hum=0.1, spikes=10, wander=5, gaps=0.001).measure(clean["force"][0])
    held = dpf.condition(dirty, lowpass=200.0).values()
    monkeypatch.setattr(signals, "_MOST_IN_MEMORY", 0)
    lazy = dpf.condition(dirty, lowpass=200.0).sweeps[0].signal
    found = lazy.part(123_457, 400_000).read(1000, 90_000)
    np.testing.assert_allclose(found, held[124_457:213_457], rtol=0, atol=1e-7)


def test_gaps_in_a_velocity_are_counted_not_filled(clean, unfolded):
    record, reference = clean["velocity"]
    result = unfolded(Instrument(gaps=0.15, gap_length=1).measure(record))
    assert shifts(result, reference)[1:].max() < 0.04  # Zeros in their place would take 26% off the slope.


def test_the_walk_of_integrated_noise_is_removed(clean, unfolded):
    record, reference = clean["velocity"]
    noisy = Instrument(noise=0.5).measure(record)
    plain = np.cumsum(noisy.values().mean() - noisy.values()) * LAB["dt"]
    assert plain.var() > 3 * reference.delta0.value
    assert shifts(unfolded(noisy), reference)[0] < 0.06


def test_a_coil_offset_would_change_the_gain(clean, unfolded):
    record, reference = clean["coil"]
    offset = Instrument(scale=LAB["v"], offset=0.25).measure(record)
    assert unfolded(offset, baseline=0.0).delta0.value == pytest.approx(
        reference.delta0.value / 1.25**2, rel=0.01
    )


def test_a_known_gain_gives_the_speed(clean):
    coil = replace(Instrument(gain=-3.0).measure(clean["coil"][0]), v=None)
    assert dpf.condition(coil, gain=-3.0).v == pytest.approx(LAB["v"], rel=0.01)


def test_window_is_on_the_records_own_axis():
    record = dpf.load(np.arange(1000.0), signal="force", dt=0.1)
    kept = dpf.condition(record, window=(10.0, 30.0), trend="none")
    assert np.array_equal(kept.values(), np.arange(100.0, 301.0))
    with pytest.raises(dpf.InputError, match="runs from 0 to 99"):
        dpf.condition(record, window=(200.0, 300.0))
