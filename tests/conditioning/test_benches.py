"""Each part of the model on a short bench, with a control in which it is switched off."""

import shlex
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.conditioning import signals
from depinfit.core.jackknife import jackknife_error
from depinfit.output.settings import command_line
from depinfit.simulate import FilteredNoise, Instrument, NoiseBand, PinkNoise, RedNoise, Tone, folded_record

LAB = {"length": 2500, "v": 10.0, "dt": 0.001, "tau": 0.006, "seed": 21}
RINGING = Instrument(noise=0.03, ringing=(0.016, 0.04))
TAIL = Instrument(noise=0.03, tail=(0.1, 0.07))
RED = Instrument(disturbances=[RedNoise(0.2, 0.006)])


def offsets(result, record):
    found = [getattr(result, name) for name in ("delta0", "slope", "tau")]
    return np.abs(
        np.divide(
            [float(own or np.inf) for own in found],
            [record.truth.delta0, record.truth.slope, record.truth.tau],
        )
        - 1
    )


def codes(result):
    return {note.code for note in result.warnings}


@pytest.mark.parametrize(
    ("signal", "instrument", "code", "off"),
    [
        (
            "force",
            Instrument(disturbances=[RedNoise(0.12, 0.012)]),
            "correlated_noise",
            {"correlated_noise": False},
        ),
        (
            "position",
            Instrument(disturbances=[PinkNoise(0.15)]),
            "correlated_noise",
            {"correlated_noise": False},
        ),
        ("force", Instrument(noise=0.01, resolution=0.33), "correlated_noise", {"correlated_noise": False}),
        (
            "force",
            Instrument(noise=0.03, disturbances=[NoiseBand(0.1, 31.0)]),
            "vibration",
            {"vibration": False, "correlated_noise": False},
        ),
        ("force", RINGING, "ringing", {"ringing": False}),
        ("velocity", RINGING, "ringing", {"ringing": False}),
        ("position", TAIL, "slow_tail", {"response_model": "one_time"}),
        ("coil", TAIL, "slow_tail", {"response_model": "one_time"}),
    ],
)
def test_a_fault_is_undone_and_named(unfolded, signal, instrument, code, off):
    record = instrument.measure(folded_record(signal=signal, **LAB), 3)
    result = dpf.analyze(record)
    limits = [0.05, 0.1, 0.3] if instrument.tail else [0.03, 0.08, 0.1]
    limits[0] += 0.03 * (
        signal == "velocity"
    )  # Its Δ(0) scatters by 2% at this length, with no fault at all.
    assert all(offsets(result, record) < limits)
    assert codes(result) == {code}
    assert not all(offsets(unfolded(record, **off), record) < limits)


def test_the_noise_at_rest_is_the_noise_that_was_added():
    clean = folded_record(**LAB)
    record = Instrument(disturbances=[FilteredNoise(0.1, 80.0)]).measure(clean)
    added, noise = record.values() - clean.values(), dpf.condition(record).facts.noise
    variogram = np.array([np.mean((added[lag:] - added[:-lag]) ** 2) / 2 for lag in range(1, 30)])
    found = noise.colour[:, 1:30] - noise.colour[:, 1:2]
    assert all(np.abs(found[0] - (variogram - variogram[0])) <= 3 * jackknife_error(found))
    assert 0.003 < jackknife_error(found)[-1] / added.var() < 0.04


def test_noise_on_ou_dynamics():
    clean = dpf.simulate.run(m2=0.01, v=0.1, length=2e4, dt=1.0, seed=2)
    result = dpf.analyze(Instrument(disturbances=[RedNoise(0.1, 15.0)]).measure(clean))
    reference = dpf.analyze(clean)
    assert (codes(reference), codes(result)) == (set(), {"correlated_noise"})
    assert result.tau.value == pytest.approx(reference.tau.value, rel=0.1)


def test_the_response_is_reported_and_the_other_methods_say_so(tmp_path):
    record = replace(RINGING, tail=TAIL.tail, disturbances=[Tone(0.05, 137.0)]).measure(folded_record(**LAB))
    result = dpf.analyze(record, method="ode")
    response = result.instrument.response
    assert response.family == "two_times_ringing"
    true = {
        "ringing_period": 0.016,
        "ringing_decay": 0.04,
        "slow_time": 0.07,
        "slow_share": 0.1,
        "fast_time": 0.006,
    }
    for name, value in true.items():
        assert response.parameters[name].value == pytest.approx(
            value, rel=0.02 if "period" in name else 0.25
        ), name
    assert [line.frequency for line in result.instrument.lines] == pytest.approx([137.0], rel=0.002)
    assert [name for name, tau in result.tau_by_method.items() if tau] == ["forward"]
    assert "method_fallback" in codes(result)
    assert {"family", "ringing"} <= result.budget["tau"].keys()

    spectrum = result.spectrum
    away = (spectrum.frequency > 5) & (np.abs(spectrum.frequency - 137) > 5)
    ratios = (spectrum.measured / (spectrum.slips + spectrum.noise))[away]
    assert [part.mean() for part in np.array_split(ratios, 8)] == pytest.approx([1] * 8, abs=0.15)
    assert spectrum.plot(Figure().subplots()).get_xlabel() == "frequency (Hz)"
    result.save(tmp_path / "a.nc")
    reopened = dpf.open_result(tmp_path / "a.nc")
    assert (repr(reopened.instrument), reopened.to_dict()) == (repr(result.instrument), result.to_dict())
    assert reopened.spectrum.to_xarray().identical(spectrum.to_xarray())


def test_a_rise_is_named_and_counts_towards_tau():
    result = dpf.analyze(Instrument(lowpass=40.0).measure(folded_record(**LAB)))
    # The mean of |t − t′| for two exponentials in series, of 6 ms and the filter's 4.
    assert result.tau.value == pytest.approx((6**2 + 6 * 4 + 4**2) / (6 + 4) / 1000, rel=0.05)
    assert ("slow_tail", "rise") in [(note.code, note.kind) for note in result.warnings]
    assert "tau" not in result.verdict.quotable


def test_a_response_of_no_family_is_flagged():
    t = np.linspace(0, 0.04, 400)
    echo = np.exp(-t / 0.002) + np.exp(-np.abs(t - 0.02) / 0.001)
    record = folded_record(response=(t, echo), **LAB)
    result = dpf.analyze(record, ringing=False)
    assert "No family" in " ".join(note.message for note in result.warnings)
    assert not {"slope", "tau"} & set(result.verdict.quotable)
    assert abs(result.slope.value - record.truth.slope) < 2 * result.slope.total_error


def test_a_background_from_a_file_is_used_and_repeated(tmp_path):
    clean = folded_record(**LAB)
    np.save(tmp_path / "run.npy", RED.measure(clean).values())
    np.save(tmp_path / "off.npy", RED.background(clean).values())
    result = dpf.analyze(
        tmp_path / "run.npy", signal="force", dt=0.001, v=10.0, background=tmp_path / "off.npy"
    )
    assert result.instrument.noise_source == "background"
    assert all(offsets(result, clean) < [0.03, 0.08, 0.1])
    assert result.budget["tau"]["noise"] > 0
    words = [*shlex.split(command_line(result.all_settings()))[1:], "--json"]
    assert repr(result.tau.value) in CliRunner().invoke(depinfit, words, catch_exceptions=False).stdout
    result.save_settings(tmp_path / "s.toml")
    assert dpf.read_settings(tmp_path / "s.toml")["analyze"]["background"] == [str(tmp_path / "off.npy")]


def test_idle_time_serves_as_a_background():
    record = replace(RED, idle=150.0).measure(folded_record(**LAB))
    result = dpf.analyze(record)
    assert (result.instrument.noise_source, [trim.kind for trim in result.instrument.trims]) == (
        "idle",
        ["idle"],
    )
    assert all(offsets(result, record) < [0.03, 0.08, 0.1])


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: dpf.load(np.sin(np.arange(5000)), signal="force", dt=0.002), {}, "load both alike"),
        (lambda: dpf.load(np.sin(np.arange(5000)), signal="force", dt=0.001, unit="mm"), {}, "mm.*N"),
        (lambda: np.sin(np.arange(500)), {}, "too short"),
        (lambda: np.sin(np.arange(5000)), {"correlated_noise": False}, "Drop one"),
        (lambda: "absent.csv", {}, "background cannot be read"),
        (list, {}, "from memory"),
    ],
)
def test_a_background_that_cannot_be_used_is_refused(make, options, message):
    record = dpf.load(folded_record(length=50).values(), signal="force", dt=0.001, unit="N")
    with pytest.raises(dpf.InputError, match=message):
        dpf.analyze(record, background=make(), **options)


def test_damping_read_lazily_equals_that_in_memory(monkeypatch):
    record = replace(RINGING, gaps=0.002).measure(folded_record(**LAB))
    held = dpf.condition(record, correlated_noise=False)
    monkeypatch.setattr(signals, "_MOST_IN_MEMORY", 0)
    lazy = dpf.condition(record, correlated_noise=False).sweeps[0].signal
    assert held.facts.ringing.period == pytest.approx(16, rel=0.02)
    found, expected = lazy.part(12_345, 90_000).read(100, 50_000), held.values()[12_445:62_345]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


def test_merged_parts_keep_their_response():
    records = [
        TAIL.measure(folded_record(**{**LAB, "length": 1500, "seed": seed}), seed) for seed in range(2)
    ]
    merged = dpf.unfold(dpf.merge([dpf.correlate(dpf.condition(record)) for record in records]))
    assert merged.tau.value == pytest.approx(records[0].truth.tau, rel=0.2)


@pytest.mark.parametrize(
    ("signal", "faults", "options", "kinds"),
    [
        ("force", {"hum": 0.15, "pauses": [(0.4, 10.0)]}, {}, ["pause"]),
        ("coil", {"highpass": 0.15, "pauses": [(0.4, 25.0)]}, {"highpass": 0.15}, ["pause"]),
        ("force", {"zero_jumps": [(0.5, -10), (0.506, -14)]}, {}, ["jump", "jump"]),
    ],
)
def test_one_fault_does_not_hide_another_from_the_trimming(signal, faults, options, kinds):
    record = Instrument(noise=0.03, **faults).measure(folded_record(signal=signal, **LAB))
    assert [trim.kind for trim in dpf.condition(record, **options).facts.trims] == kinds


def test_slips_too_far_apart_to_hold_their_segments(monkeypatch):
    monkeypatch.setattr("depinfit.estimators.between_slips.LONGEST_WINDOW", 100)
    record = replace(RINGING, tail=TAIL.tail).measure(folded_record(signal="velocity", **LAB))
    found = dpf.analyze(record).instrument.response.parameters
    assert found["ringing_period"].value == pytest.approx(0.016, rel=0.02)
    assert found["slow_share"].value * found["slow_time"].value == pytest.approx(0.007, rel=0.25)
