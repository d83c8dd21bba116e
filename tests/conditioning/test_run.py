"""Trimming to the run, against the places at which a simulated bench put its faults."""

from dataclasses import replace

import numpy as np
import pytest

import depinfit as dpf
from depinfit.conditioning.plan import Plan
from depinfit.conditioning.spikes import remove_spikes
from depinfit.conditioning.trimming import run
from depinfit.conditioning.trimming.run import trim_run
from depinfit.core.record import Record, Sweep
from depinfit.core.series import ArraySeries
from depinfit.simulate import Instrument, RedNoise, folded_record

LENGTH = 400
"""Times are in mean waits between slips."""


def teeth(seed=0, length=LENGTH, per_event=50, **options):
    return folded_record(length=length, dt=1 / per_event, tau=0.05, seed=seed, **options)


def kinds(record):
    return [trim.kind for trim in record.facts.trims]


def covers(trim, start, end, slack=20):
    return start - slack <= trim.start <= start + 0.1 and end - 0.1 <= trim.end <= end + slack


@pytest.mark.parametrize("per_event", [2, 50, 2000])
@pytest.mark.parametrize("gain", [1.0, -1e-9])
def test_a_whole_session_is_cut_to_its_run(per_event, gain):
    clean = teeth(1, per_event=per_event)
    ramp = 20 + clean.values()[0] - clean.values().mean()
    bench = Instrument(idle=600, preload=20, pauses=[(0.5, 60)], stop=80, noise=0.1, gain=gain)
    record = trim_run(bench.measure(clean))
    assert kinds(record) == ["idle", "loading", "pause", "stop"]
    idle, loading, pause, stop = record.facts.trims
    begin = 600 + ramp
    assert (idle.start, idle.end) == (0, loading.start)
    assert begin - 2 < loading.end < begin + 20
    assert covers(pause, begin + 200, begin + 260)
    assert covers(stop, begin + 460, begin + 540)
    assert [sweep.start for sweep in record.sweeps] == [loading.end, pause.end]
    noise = [series.values().std() for series in record.facts.idle]
    assert noise == pytest.approx([0.1 * abs(gain) * clean.values().std()] * 3, rel=0.25)
    assert [note.code for note in record.notes] == ["trimmed"]
    assert "f_c" not in record.notes[0].message


@pytest.mark.parametrize("signal", ["force", "position", "velocity", "coil"])
def test_a_pause_and_a_jump_in_any_signal(signal):
    faults = {"noise": 0.1, "gaps": 0.01, "offset": 3.0, "resolution": 0.1}
    bench = Instrument(pauses=[(0.25, 100)], zero_jumps=[(0.7, -7)], **faults)
    record = trim_run(bench.measure(teeth(2, signal=signal)))
    assert kinds(record) == ["pause", "jump"]
    assert covers(record.facts.trims[0], 100, 200)
    assert covers(record.facts.trims[1], 350, 350)
    assert "f_c" in record.notes[0].message


def test_a_jump_during_a_pause_is_kept_out_of_the_idle_time():
    record = trim_run(Instrument(pauses=[(0.5, 200)], zero_jumps=[(0.5, 9)], noise=0.05).measure(teeth(3)))
    assert kinds(record) == ["pause", "jump", "pause"]
    assert record.n_sweeps == 2
    assert max(series.values().std() for series in record.facts.idle) < 0.1


def test_a_frozen_end_after_thirty_events():
    (stop,) = trim_run(Instrument(stop=100).measure(teeth(4, length=30))).facts.trims
    assert covers(stop, 30, 130, slack=8)


def test_a_drive_channel_shows_a_brief_pause_and_is_cut_alike():
    force = Instrument(pauses=[(0.5, 12)], noise=0.25).measure(teeth(5)).values()
    time = np.arange(len(force)) / 50
    drive = time - np.clip(time - 200, 0, 12)
    record = trim_run(Record("force", (Sweep(ArraySeries(force), 0.0, {"drive": ArraySeries(drive)}),), 0.02))
    assert kinds(record) == ["pause"]
    for sweep in record.sweeps:
        assert np.diff(sweep.companions["drive"].values()) == pytest.approx(np.full(len(sweep) - 1, 0.02))


def test_each_of_many_sweeps_is_trimmed():
    bench = Instrument(idle=50, preload=15, noise=0.05)
    sweeps = [bench.measure(teeth(seed, 100, 20), seed).sweeps[0] for seed in range(50)]
    record = trim_run(replace(teeth(per_event=20), sweeps=tuple(sweeps)))
    assert record.n_sweeps == 50
    assert min(sweep.values().min() for sweep in (own.signal for own in record.sweeps)) > 10
    assert len(record.notes[0].message) < 800


def test_a_coarse_outline_finds_the_same(monkeypatch):
    monkeypatch.setattr(run, "_MOST_BOXES", 2000)
    assert kinds(trim_run(Instrument(pauses=[(0.5, 80)], noise=0.1).measure(teeth(6)))) == ["pause"]


CLEAN = {
    "short": lambda seed, rng: teeth(seed, 30),
    "exponential": lambda seed, rng: teeth(seed, shape="exponential"),
    "velocity": lambda seed, rng: teeth(seed, signal="velocity"),
    "wander": lambda seed, rng: Instrument(wander=8, drift=100, spikes=20).measure(teeth(seed), seed),
    "red": lambda seed, rng: Instrument(disturbances=[RedNoise(0.25, 0.15)]).measure(teeth(seed), seed),
    "long gaps": lambda seed, rng: Instrument(gaps=0.2, gap_length=2000).measure(teeth(seed), seed),
    "noise": lambda seed, rng: rng.normal(size=3000),
    "walk": lambda seed, rng: rng.normal(size=3000).cumsum(),
    "front": lambda seed, rng: np.sqrt(np.arange(400)) + rng.normal(0, 0.1, 400),
    "periodic": lambda seed, rng: np.arange(5000) % rng.uniform(3, 160),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_steady_record_is_returned_itself(name):
    for seed in range(10, 30):
        record = CLEAN[name](seed, np.random.default_rng(seed))
        record = record if isinstance(record, Record) else dpf.load(record, signal="force", dt=1.0)
        assert trim_run(record) is record


@pytest.mark.filterwarnings("error")
def test_any_samples_leave_something():
    for seed in range(400):
        rng = np.random.default_rng(seed)
        shapes = [np.zeros, np.arange, rng.standard_cauchy, rng.random, lambda n: np.arange(n) % 9]
        parts = [shapes[rng.integers(5)](int(10 ** rng.uniform(0, 3))) for _ in range(rng.integers(1, 6))]
        x = np.concatenate([part * rng.choice([1e-3, 1, 30]) for part in parts]) * 10 ** rng.uniform(-99, 99)
        x[rng.random(len(x)) < rng.choice([0, 0, 0.5, 1])] = np.nan
        pieces = np.split(x, np.sort(rng.integers(0, len(x), rng.choice([0, 0, 5]))))
        signal = str(rng.choice(["force", "position", "coil"]))
        record = Record(signal, tuple(Sweep(ArraySeries(piece)) for piece in pieces), 1.0)
        trimmed = trim_run(record)
        assert (
            trimmed is record
            or np.isfinite(np.concatenate([*map(trimmed.values, range(trimmed.n_sweeps))])).sum() >= 64
        )
        assert trimmed.n_samples + sum(trim.end - trim.start for trim in trimmed.facts.trims) == len(x)


@pytest.mark.parametrize("polling", [1.5, 2.0, 2.6, 3.0, 7.3])
@pytest.mark.parametrize("more", [{}, {"running_mean": 4}, {"resolution": 0.05}])
def test_repeated_readings_are_no_spikes(polling, more):
    record = Instrument(noise=0.1, polling=polling / 200, **more).measure(teeth(7, per_event=200))
    assert remove_spikes(record, Plan.of()) is record
    spiked = record.values().copy()
    spiked[500::1000] += 5
    found = remove_spikes(replace(record, sweeps=(Sweep(ArraySeries(spiked)),)), Plan.of())
    assert found.detail("spikes", "count") == pytest.approx(80, abs=2)
