"""Coils behind a high-pass, and the floor that calibrates them. The truth is the signal before the bench."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import depinfit as dpf
from depinfit.conditioning import calibration, signals
from depinfit.conditioning.coil import highpass as coupling
from depinfit.conditioning.plan import Plan
from depinfit.simulate import Instrument, RedNoise, Tone, folded_record

DT = 0.001
CLEAN = folded_record(signal="coil", length=700, v=5.0, tau=0.01, dt=DT, seed=5)
VELOCITY = CLEAN.values()


def calibrate(record, **options):
    return calibration.calibrate(record, Plan.of(**options))


def undo_highpass(record, cutoff):
    return coupling.undo_highpass(record, Plan.of(highpass=cutoff))


def coil(samples):
    return dpf.load(samples, signal="coil", dt=DT, v=VELOCITY.mean())


def bench(**faults):
    return Instrument(**{"noise": 0.03, **faults}).measure(coil(VELOCITY), seed=1)


def warnings_of(record):
    return {note.code: note.message for note in record.notes if note.code != "gaps"}


def misfit(record, truth=VELOCITY):
    """The rms error of means over 100 samples, over the mean velocity."""
    error = (record.values() - truth)[: len(truth) // 100 * 100].reshape(-1, 100).mean(axis=1)
    return np.sqrt(np.nanmean(error**2)) / truth.mean()


def test_a_subtracted_mean_comes_back_from_the_floor():
    samples = -3 * bench().values()
    record = calibrate(coil(samples - samples.mean()))
    assert record.facts.gain == pytest.approx(-3, rel=0.01)
    assert not record.notes


@pytest.mark.parametrize("cutoff", [0.1, 1.0, 5.0])
def test_a_given_cutoff_is_divided_out(cutoff):
    loaded = bench(highpass=cutoff, offset=2.0, gain=-7.0, noise=0.01)
    record = calibrate(undo_highpass(loaded, cutoff))
    assert record.facts.highpass == pytest.approx(cutoff * DT)
    assert misfit(record) < 0.03 + 0.005 * cutoff
    assert not record.notes
    assert misfit(calibrate(loaded, baseline=-7 * (2 * VELOCITY.std() - VELOCITY.mean()))) > 0.07


def test_noise_limits_the_cutoff_that_can_be_divided_out():
    assert not undo_highpass(bench(highpass=20.0, noise=0.001), 20.0).notes
    noisy = undo_highpass(bench(highpass=20.0, noise=0.05), 20.0)
    assert "cannot be used" in warnings_of(noisy)["ac_coupled"]


def test_a_velocity_gets_its_mean_back():
    loaded = replace(bench(highpass=1.0, offset=-1.0), signal="velocity", v=None)
    assert calibrate(undo_highpass(loaded, 1.0)).v == pytest.approx(VELOCITY.mean(), rel=0.01)


@pytest.mark.parametrize(("cutoff", "offset"), [(0.02, 0.0), (0.5, 3.0)])
def test_a_cutoff_that_is_not_given_is_measured(cutoff, offset):
    record = calibrate(bench(highpass=cutoff, offset=offset))
    assert record.facts.highpass == pytest.approx(cutoff * DT, rel=0.1)
    assert misfit(record) < 0.03
    message = warnings_of(record)["ac_coupled"]
    assert all(words in message for words in ("Δ(0)", "slope", "τ", "--highpass", "DC-coupled"))
    assert "cannot be used" not in message


def test_the_result_is_that_of_the_dc_coupled_coil():
    reference, result = (dpf.analyze(bench(highpass=cutoff)) for cutoff in (None, 0.5))
    for name in ("delta0", "slope"):
        assert getattr(result, name).value == pytest.approx(getattr(reference, name).value, rel=0.03)
    assert abs(result.tau.value - 0.01) < result.tau.total_error < 0.001


@pytest.mark.parametrize("cutoff", [5.0, 50.0])
def test_a_deep_sag_cannot_be_used(cutoff):
    assert "cannot be used" in warnings_of(calibrate(bench(highpass=cutoff, offset=1.0)))["ac_coupled"]


@pytest.mark.parametrize(("true", "given"), [(0.3, 0.1), (0.3, 0.6), (None, 0.3)])
def test_a_wrong_cutoff_is_noticed(true, given):
    record = calibrate(undo_highpass(bench(highpass=true), given))
    assert "not the given" in warnings_of(record)["ac_coupled"]
    assert abs(record.facts.gain - 1) < record.facts.gain_uncertainty


def test_sweeps_of_either_sign_with_gaps():
    parts = np.split(bench(highpass=0.5, gaps=0.01).values(), 4)
    record = calibrate(undo_highpass(coil([(-1) ** i * part + i for i, part in enumerate(parts)]), 0.5))
    for i, truth in enumerate(np.split(VELOCITY, 4)):
        assert misfit(replace(record, sweeps=record.sweeps[i : i + 1]), truth) < 0.1
        assert np.array_equal(np.isnan(record.values(i)), np.isnan(parts[i]))
    assert not warnings_of(record)


def test_a_large_record_is_restored_as_it_is_read(monkeypatch):
    monkeypatch.setattr(signals, "_MOST_IN_MEMORY", 0)
    loaded = Instrument(highpass=1.0, noise=0.03).measure(coil(np.tile(VELOCITY, 8)))
    record = undo_highpass(loaded, 1.0)
    series = record.sweeps[0].signal
    stored = pickle.dumps(series.part(530_000, 600_000).part(1000, 9000))
    assert len(stored) < loaded.values().nbytes / 3
    assert np.array_equal(pickle.loads(stored).values(), series.read(500_000, 540_000)[31_000:39_000])
    assert misfit(record, np.tile(VELOCITY, 8)) < 0.03


def test_noise_alone_does_not_walk():
    noise = 4 + np.random.default_rng(2).normal(size=100_000)
    record = undo_highpass(coil(noise), 1.0)
    assert record.values().std() == pytest.approx(1, rel=0.02)
    assert not record.notes


def test_what_cannot_be_divided_out_is_refused():
    with pytest.raises(dpf.InputError, match="DC-coupled"):
        undo_highpass(replace(CLEAN, signal="force"), 1.0)
    with pytest.raises(dpf.InputError, match="half the sampling rate"):
        undo_highpass(CLEAN, 600.0)
    with pytest.raises(dpf.InputError, match="--baseline"):
        calibrate(undo_highpass(bench(highpass=1.0), 1.0), baseline=0.0)


def test_bursts_that_swing_both_ways_are_refused():
    rng = np.random.default_rng(3)
    clicks = (rng.random(100_000) < 0.002) * rng.exponential(size=100_000)
    sound = lfilter([1, -1], [1, -1.8, 0.9], clicks) + rng.normal(0, 0.01, 100_000)
    with pytest.raises(dpf.InputError, match="AC coupling"):
        calibrate(coil(sound))


def test_a_microphone_is_refused(real_data):
    with pytest.raises(dpf.InputError, match="AC coupling"):
        dpf.condition(dpf.load(real_data("crackle-audio/riceBubble.wav"), signal="coil"))


def test_gaussian_noise_gets_an_arbitrary_scale():
    noise = lfilter([1, -1], np.poly([0.9, 0.99]), np.random.default_rng(4).normal(size=100_000))
    record = calibrate(coil(noise))
    assert "arbitrary" in record.find_step("coil").summary
    assert "ac_coupled" not in warnings_of(record)


def test_two_equally_common_levels_are_no_floor():
    assert "never comes to rest" in calibrate(coil(np.arange(4000) % 2.0)).notes[0].message


@pytest.mark.parametrize(
    ("faults", "limit"),
    [
        ({"disturbances": [RedNoise(0.25, 0.01)]}, 0.06),
        ({"ringing": (0.025, 0.08)}, 0.03),
        ({"tail": (0.1, 0.3)}, 0.1),
        ({"noise": 0.01, "resolution": 0.3}, 0.3),
    ],
)
def test_the_floor_under_other_faults(faults, limit):
    record = calibrate(bench(offset=0.4, **faults))
    assert abs(record.facts.gain - 1) < min(limit, 2 * record.facts.gain_uncertainty)
    assert not record.notes


@pytest.mark.parametrize(
    "faults",
    [{"noise": 0.04, "resolution": 0.1, "offset": 0.03}, {"noise": 0.02, "disturbances": [Tone(0.05, 4.5)]}],
)
def test_the_floor_is_neither_a_converters_step_nor_the_trough_of_a_ripple(faults):
    coil = Instrument(**faults).measure(folded_record(signal="coil", length=1500, v=3.0, dt=0.001, tau=0.007))
    assert dpf.condition(coil, vibration=False, correlated_noise=False).facts.gain == pytest.approx(
        1, abs=0.04
    )
