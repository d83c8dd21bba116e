import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy.signal import butter, lfilter

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.core import chunks
from depinfit.simulate import Instrument, folded_record

SLOW = {"length": 1000, "tau": 0.003, "dt": 0.001}


@pytest.fixture(scope="module")
def true_events():
    """Times and sizes, from the same landscape with instant jumps."""
    advance = np.diff(folded_record(signal="position", **{**SLOW, "tau": 1e-7}).values())
    return np.flatnonzero(advance > 1e-6) * 0.001, advance[advance > 1e-6]


@pytest.mark.parametrize(
    ("signal", "instrument"),
    [
        ("force", Instrument(scale=1, noise=0.01)),
        ("force", Instrument(scale=1, noise=0.01, hum=0.05, spikes=3, gain=-1)),
        ("position", Instrument(scale=1, noise=0.01)),
        ("velocity", Instrument(scale=1, noise=2.0)),
        ("coil", Instrument(scale=1, noise=0.3, offset=0.5, gain=-40, dtype=np.int32)),
    ],
)
def test_events_are_found_and_agree_with_the_cusp(true_events, signal, instrument):
    record, (times, sizes) = folded_record(signal=signal, **SLOW), true_events
    found = dpf.avalanches(instrument.measure(record))
    events = found.events
    nearest = np.abs(events["start"].values[:, None] - times).argmin(axis=1)
    assert np.mean(np.abs(events["start"] - times[nearest]) < 0.006) > 0.99
    assert len(set(nearest)) > 0.85 * len(times)
    assert np.median(events["size"] / sizes[nearest]) == pytest.approx(1, abs=0.03)
    assert found.s_m.value == pytest.approx(record.truth.s_m, rel=0.1)
    assert found.s_m_from_cusp.value == pytest.approx(record.truth.s_m, rel=0.1)


def slips(n=6000, every=300, duration=40, size=2.0):
    speed = np.where(np.arange(n) % every < duration, size / duration, 0.0)
    return np.cumsum(speed)


def test_sizes_include_the_advance_of_the_drive_and_edges_are_left_out():
    v = 2.0 / 300
    force = 5.0 * (v * np.arange(6000) - slips())
    force[1520] = np.nan
    events = dpf.avalanches(
        dpf.load([force[10:], force[100:3020]], signal="force", dt=1.0, v=v, m2=5.0), trend="none"
    ).events
    assert events.groupby("sweep").size().tolist() == [18, 8]
    assert events["size"].values == pytest.approx(2.0)
    assert events["duration"].values == pytest.approx(40)
    assert events["peak_velocity"].values == pytest.approx(0.05)
    assert events["waiting_time"].dropna().values == pytest.approx(260)
    assert events["waiting_time"].isna().sum() == 4


def test_chunks_do_not_cut_events(monkeypatch):
    record = Instrument(scale=1, noise=0.01).measure(folded_record(**{**SLOW, "length": 200}))
    whole = dpf.avalanches(record).columns
    monkeypatch.setattr(chunks, "CHUNK", 997)
    assert dpf.avalanches(record).columns == pytest.approx(whole, nan_ok=True)


def test_a_fast_drive_is_flagged_and_the_scan_shows_the_threshold():
    found = dpf.avalanches(folded_record(length=1000))
    assert "too_fast" in [note.code for note in found.warnings]
    assert found.scan["mean_size"].nunique() == 5


@pytest.mark.parametrize(("dw", "flagged"), [(0.05, False), (10.0, True)])
def test_a_quasi_static_drive_is_flagged_when_its_steps_hold_several_events(dw, flagged):
    found = dpf.avalanches(dpf.simulate.run(m2=0.01, v=0, dw=dw, length=2e4))
    assert any("Make dw" in note.message for note in found.warnings) == flagged


def test_curves_have_their_normalisation():
    found = dpf.avalanches(folded_record(signal="velocity", **SLOW))
    sizes, power = found.to_xarray("size"), found.to_xarray("spectrum").sel(frequency=slice(1, 100))
    middle = sizes.sel(size=slice(0.1, 4))
    assert np.all(np.abs(middle.density - np.exp(-middle["size"])) < 4 * middle.density_error)
    lorentzian = 4 * found.s_m.value / (1 + (2 * np.pi * power.frequency * 0.003) ** 2)
    assert power.power.values == pytest.approx(lorentzian.values, rel=0.3)


@pytest.mark.parametrize("seed", range(8))
def test_a_force_that_walks_at_random_does_not_hide_events(seed):
    record = dpf.simulate.run(disorder="abbm", m2=1.0, v=0.02, dt=0.01, length=100, solver="ins", seed=seed)
    # Taking the walk for a trend would make the position creep.
    conditioned = dpf.condition(record)
    assert conditioned.facts.trend is None
    if seed == 0:
        assert dpf.avalanches(conditioned).count > 4000


def uneven_teeth(shortest):
    """A force that loads at a new rate before each drop, and the drops."""
    rng = np.random.default_rng(5)
    teeth = [rng.lognormal() * np.arange(n) for n in shortest + rng.geometric(0.03, 300)]
    return np.concatenate(teeth), np.array([tooth[-1] for tooth in teeth[:-1]])


@pytest.mark.parametrize(("gain", "noise"), [(1.0, 0.0), (-1e-6, 0.0), (40.0, 0.02)])
def test_without_stiffness_the_events_are_force_drops(gain, noise):
    force, drops = uneven_teeth(8)
    force = gain * (force + np.random.default_rng(0).normal(0, noise, len(force)))
    found = dpf.avalanches(force, signal="force", dt=0.5, v=3.0, unit="N", trend="none", spikes=False)
    assert found.events["size"].values / abs(gain) == pytest.approx(drops, rel=1e-12, abs=6 * noise)
    assert found.drop_scale.value / abs(gain) == pytest.approx(drops @ drops / (2 * drops.sum()), rel=1e-3)
    assert (found.mean_size.unit, found.events.attrs["units"]["peak_velocity"]) == ("N", "N/s")
    assert (found.s_m, found.s_m_from_cusp) == (None, None)
    assert found.missing["s_m"].startswith("needs m2 (--m2), since")


def test_force_drops_are_saved_and_drawn_as_forces(tmp_path):
    result = dpf.analyze(uneven_teeth(2)[0], signal="force", dt=1.0, m2=2.0, unit="N", avalanches=True)
    result.save(tmp_path / "drops.nc")
    found = dpf.open_result(tmp_path / "drops.nc").avalanches
    assert found.to_dict() == result.avalanches.to_dict()
    assert found.to_dict()["sizes_are_drops"]
    assert "needs v (--v)" in repr(found)
    assert found.plot(Figure().subplots()).get_xlabel() == "force drop $S$ (N)"


def test_noise_has_no_force_drops():
    assert dpf.avalanches(np.random.default_rng(0).normal(size=5000), signal="force", dt=1.0).count == 0


def serrated(seed, noise=0.25):
    """Teeth that grow tenfold on a curved load, without a rest, between a loading and a fracture."""
    rng = np.random.default_rng(seed)
    drops = np.linspace(1, 10, 240) * rng.uniform(0.7, 1.3, 240)
    teeth = [np.r_[np.linspace(-drop, 0, round(drop) + 8), np.linspace(0, -drop, 5)[1:-1]] for drop in drops]
    teeth = np.concatenate([tooth - tooth[0] for tooth in teeth])
    load = teeth + 100 + 80 * np.sqrt(np.linspace(0.1, 1, len(teeth)))
    force = np.r_[np.linspace(0, load[0], 120), load, np.linspace(load[-1], 0, 12), np.zeros(200)]
    return force + rng.normal(0, noise, len(force)), drops


@pytest.mark.parametrize("seed", range(2))
def test_a_busy_force_does_not_pass_for_noise(seed):
    force, drops = serrated(seed)
    sizes = dpf.avalanches(force, signal="force", dt=1.0).events["size"]
    assert np.sum(drops > 5) <= len(sizes) <= len(drops)
    assert sizes.max() < 1.5 * drops.max()


@pytest.mark.parametrize("jumps", [{2000: 30.0}, {900: 6.0, 2500: 40.0, 4100: 9.0, 5200: 25.0}])
def test_an_indentation_keeps_its_jumps_and_loses_its_approach(jumps):
    creep = np.full(6000, 0.05)
    for at, size in jumps.items():
        creep[at : at + 3] += size / 3
    speed = np.r_[np.zeros(300), np.full(700, 1.5), creep, np.zeros(500), np.full(400, -0.3), np.zeros(50)]
    depth = np.cumsum(speed) + np.random.default_rng(3).normal(0, 0.08, len(speed))
    found = dpf.avalanches(depth, signal="position", dt=0.01)
    assert found.events["size"].values == pytest.approx(list(jumps.values()), rel=0.1)
    assert found.events["start"].values == pytest.approx([10 + 0.01 * at for at in jumps], abs=0.05)


@pytest.mark.parametrize(
    ("signal", "step"), [("force", 0.05), ("force", 0.2), ("position", 0.1), ("velocity", 8.0)]
)
def test_the_steps_of_a_converter_are_no_events(true_events, signal, step):
    record = folded_record(signal=signal, **SLOW)
    values = record.values() + np.random.default_rng(2).normal(0, step / 6, record.n_samples) + 0.3 * step
    found = dpf.avalanches(np.round(values / step) * step, signal=signal, dt=0.001, v=1, m2=1)
    assert 0.5 * len(true_events[0]) < found.count <= len(true_events[0])


def cracks(rng, count=150):
    """Damped swings of known energy in coloured noise, and their times and energies."""
    t, places = np.arange(200), 1500 * np.arange(1, count + 1) + rng.integers(-400, 400, count)
    ring, sound = (
        np.exp(-t / 25) * np.sin(t * 0.6),
        np.convolve(rng.normal(size=1500 * (count + 2)), [0.5] * 3),
    )
    heights = 15 * rng.pareto(1.5, count) + 15
    for place, height in zip(places, heights, strict=True):
        sound[place : place + 200] += height * ring
    return sound + 7, places / 1e4, heights**2 * (ring @ ring) / 1e4


def test_a_microphone_gives_energies_and_no_delta(tmp_path):
    sound, times, energies = cracks(np.random.default_rng(4))
    found = dpf.avalanches(sound, signal="acoustic", rate=1e4, unit="Pa")
    events = found.events
    assert events["start"].values == pytest.approx(times, abs=0.003)
    assert np.median(events["size"] / energies) == pytest.approx(1, abs=0.03)
    assert (events["waiting_time"][1:] + events["duration"][:-1].values).values == pytest.approx(
        np.diff(times), abs=0.004
    )
    assert (events.attrs["units"]["size"], found.s_m) == ("Pa²·s", None)
    assert "no Δ" in " ".join(repr(found).split())
    with pytest.raises(dpf.InputError, match=r"no Δ.*avalanches"):
        dpf.analyze(sound, signal="acoustic", rate=1e4)
    with pytest.raises(dpf.InputError, match="acoustic"):
        dpf.analyze(sound - 7, signal="coil", rate=1e4)
    np.save(tmp_path / "a.npy", sound)
    words = [
        "avalanches",
        str(tmp_path / "a.npy"),
        "--signal",
        "acoustic",
        "--rate",
        "1e4",
        "--out",
        str(tmp_path / "o"),
    ]
    assert CliRunner().invoke(depinfit, words, catch_exceptions=False).exit_code == 0
    assert len(pd.read_csv(tmp_path / "o" / "events.csv")) == len(times)


@pytest.mark.parametrize("taps", [1, 3, 12])
def test_noise_makes_no_cracks(taps):
    noise = np.convolve(np.random.default_rng(taps).normal(size=200_000), np.ones(taps))
    assert dpf.avalanches(noise, signal="acoustic", rate=1e4).count <= 1


def test_the_echoes_of_a_filter_are_no_events():
    speed = np.where(np.arange(60_000) % 400 < 12, 100 / 3, 0.0)[200:]
    ringing = lfilter(*butter(4, 0.3), speed) + np.random.default_rng(0).normal(0, 0.05, len(speed))
    assert (
        dpf.avalanches(ringing, signal="velocity", dt=1.0, ringing=False, hum=False, vibration=False).count
        == 149
    )
