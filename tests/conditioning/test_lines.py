"""Lines and bands are added to a known record, so what should be found and what should be left are known."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

import depinfit as dpf
from depinfit.conditioning import signals
from depinfit.conditioning.lines.removal import remove_lines
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.spikes import remove_spikes
from depinfit.core.jackknife import jackknife_error
from depinfit.core.record import Sweep
from depinfit.core.series import ArraySeries
from depinfit.estimators.welch import spectra
from depinfit.simulate import FilteredNoise, Instrument, NoiseBand, PinkNoise, Tone, folded_record

DT = 0.001


@cache
def teeth(signal="force"):
    return folded_record(signal=signal, length=1000, v=5.0, dt=DT, tau=0.01, seed=1)


def measured(*disturbances, signal="force", **faults):
    return Instrument(**{"noise": 0.03, **faults}, disturbances=disturbances).measure(teeth(signal), 2)


def cleaned(record, driven=True, **options):
    return remove_lines(record, replace(Plan.of(**options), driven=driven))


def hertz(record, is_mains=False):
    return [line.frequency / DT for line in record.facts.lines if line.is_mains == is_mains]


def test_spectra_add_up_to_the_variance_at_every_scale():
    noise = ArraySeries(np.random.default_rng(0).normal(0, 3, 300_000))
    scales = list(spectra([noise], differentiate=False))
    assert [scale.power.sum() * scale.box for scale in scales] == pytest.approx([9] * 3, rel=0.06)
    assert [scale.highest for scale in scales[1:]] == [scale.lowest for scale in scales[:-1]]


@pytest.mark.parametrize(
    ("signal", "tone", "seen", "left"),
    [
        ("force", Tone(0.5, 0.4), 0.4, 0.25),
        ("force", Tone(0.01, 137.0), 137, 0.1),
        ("force", Tone(0.2, 23.0, 0.01), 23, 0.05),
        ("force", Tone(0.1, 49.2), 49.2, 0.03),
        ("force", Tone(0.1, 240.0), 240, 0.03),
        ("force", Tone(0.5, 490.0), 490, 0.01),
        ("force", Tone(0.1, 863.0, 0.001), 137, 0.05),
        ("position", Tone(0.1, 37.0), 37, 0.05),
        ("velocity", Tone(0.3, 11.0), 11, 0.15),
        ("coil", Tone(0.5, 83.0, 0.002), 83, 0.1),
    ],
)
def test_a_line_is_subtracted(signal, tone, seen, left):
    dirty, quiet = measured(tone, signal=signal), measured(signal=signal).values()
    result, added = cleaned(dirty), np.std(dirty.values() - quiet)
    assert [note.code for note in result.notes] == ["vibration"]
    assert hertz(result) == pytest.approx([seen], rel=0.01)
    assert result.facts.lines[0].rms == pytest.approx(added, rel=0.15)
    assert np.std(result.values() - quiet) < left * added
    assert cleaned(dirty, vibration=False) is dirty


def test_several_lines_beside_hum_with_gaps_and_a_trend():
    dirty = measured(Tone(0.2, 7.0), Tone(0.1, 14.0), Tone(0.05, 333.0, 0.003), hum=0.1, gaps=0.02, drift=5)
    both, kept = cleaned(dirty), cleaned(dirty, hum=False)
    assert hertz(both) + hertz(kept) == pytest.approx([7, 14, 333] * 2, rel=0.003)
    assert hertz(both, is_mains=True) == pytest.approx([50, 100, 150, 250])
    assert [step.name for step in kept.steps] == ["vibration"]
    assert np.nanstd(kept.values() - both.values()) == pytest.approx(0.1 * teeth().values().std(), rel=0.05)


def test_a_harmonic_may_be_the_strongest_line_of_hum():
    result = cleaned(measured(Tone(0.02, 50.0), Tone(0.1, 150.0), Tone(0.2, 240.0)))
    assert (hertz(result, is_mains=True), hertz(result)) == (
        pytest.approx([50, 150]),
        pytest.approx([240], 1e-3),
    )


@pytest.mark.parametrize("faults", [{"ringing": (0.025, 0.08)}, {"noise": 0.01, "resolution": 0.3}])
def test_a_line_is_told_from_the_peaks_of_the_sensor(faults):
    result = cleaned(measured(Tone(0.1, 43.0), **faults))
    assert hertz(result) == pytest.approx([43], rel=0.003)
    assert result.facts.bands is None


def test_sweeps_along_w_are_corrected_lazily(monkeypatch):
    record = dpf.load(np.split(measured(Tone(0.1, 137.0)).values(), 5), signal="force", dw=0.005)
    held = cleaned(record)
    assert "27.4 cycles per [w]" in held.notes[0].message
    monkeypatch.setattr(signals, "_MOST_IN_MEMORY", 0)
    part = pickle.loads(pickle.dumps(cleaned(record).sweeps[3].signal.part(1234, 9000)))
    assert part.values() == pytest.approx(held.values(3)[1234:9000], abs=1e-9)


@pytest.mark.parametrize(
    "band", [NoiseBand(0.3, 10.0, 0.05), NoiseBand(0.1, 50.0), NoiseBand(0.05, 300.0, 0.15)]
)
def test_a_band_stays_and_its_variogram_is_known(band):
    dirty, lags = measured(band), np.array([1, 3, 10, 30, 100])
    result, added = cleaned(dirty), dirty.values() - measured().values()
    assert result.sweeps == dirty.sweeps
    assert hertz(result) == pytest.approx([band.frequency], rel=0.03)
    bands = result.facts.bands
    rows = bands.variances @ (1 - np.cos(2 * np.pi * np.outer(bands.frequencies, lags)))
    true = np.array([np.mean((added[lag:] - added[:-lag]) ** 2) / 2 for lag in lags])
    assert all(np.abs(rows[0] - true) < 3.5 * jackknife_error(rows))
    assert rows[0, 2:4] == pytest.approx(true[2:4], rel=0.15)


def test_a_drive_off_record():
    off = Instrument(noise=0.03, disturbances=[Tone(0.05, 137.0), NoiseBand(0.1, 30.0)]).background(teeth())
    assert hertz(cleaned(off, driven=False)) == pytest.approx([30, 137], rel=0.02)


@pytest.mark.parametrize(
    "faults",
    [
        {},
        {"signal": "velocity"},
        {"ringing": (0.02, 0.3)},
        {"ringing": (0.2, 1.0), "noise": 0.2},
        {"resolution": 0.2, "noise": 0.0},
        {"resolution": 0.3, "noise": 0.01},
        {"running_mean": 8, "noise": 0.5},
        {"running_mean": 50, "noise": 0.5},
        {"polling": 0.0026, "noise": 0.0},
    ],
)
def test_the_peaks_of_slips_and_noise_are_left_alone(faults):
    record = measured(**faults)
    assert cleaned(record) is record


@pytest.mark.parametrize("noise", [FilteredNoise(0.2, 100.0, 12), PinkNoise(0.3)])
def test_coloured_noise_is_left_alone(noise):
    record = measured(noise)
    assert cleaned(record) is record


@pytest.mark.parametrize("jitter", [0.0, 0.01, 0.05])
def test_periodic_slips_are_signal(jitter):
    rng = np.random.default_rng(3)
    waits = np.rint(100 * (1 + jitter * rng.normal(size=600))).astype(int)
    saw = lfilter([0.25], [1, -0.75], np.concatenate([np.arange(wait) / 100 for wait in waits]))
    record = dpf.load(saw + rng.normal(0, 0.01, len(saw)), signal="force", dt=DT)
    assert cleaned(record) is record


@pytest.mark.parametrize("seed", range(40))
def test_odd_input_never_raises(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(int(np.exp(rng.uniform(np.log(64), np.log(20_000)))))
    shapes = [np.sin(t / rng.uniform(0.3, 30)), t % 2.0, t % rng.integers(3, 40), t // 17, t == 40, t**2.0]
    x = 1.0 * shapes[seed % len(shapes)]
    x[rng.random(len(t)) < rng.choice([0, 0.01, 0.5])] = np.nan
    record = replace(teeth(rng.choice(["force", "coil"])), sweeps=(Sweep(ArraySeries(x)),))
    result = cleaned(record)
    assert np.array_equal(np.isfinite(result.values()), np.isfinite(x))
    assert result.facts.bands is None or np.isfinite(result.facts.bands.variances).all()


def test_the_slider_has_hum_and_its_oscillation_stays(real_data):
    slow, fast = (dpf.load(real_data(f"paper-friction/k168Nm_v{v}.mat"), signal="force") for v in (42, 4300))
    assert cleaned(remove_spikes(slow, Plan.of())).detail("hum", "frequencies") == pytest.approx([50])
    assert all(line.frequency / fast.dt > 100 for line in cleaned(fast).facts.lines)


def test_the_motor_of_the_penetrometer_is_no_hum(real_data):
    counts = np.fromfile(real_data("snow-penetrometer/S37M0876.pnt"), ">i2", 20_000, offset=512)
    result = cleaned(dpf.load(counts, signal="force", dt=0.00413223 / 20))
    assert result.find_step("hum") is None
    assert any(abs(frequency - 240) < 1 for frequency in result.detail("vibration", "frequencies"))
