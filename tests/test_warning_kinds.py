"""Each kind of warning that casts a doubt, from an input that causes it through to the verdict."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import depinfit as dpf
from depinfit import simulate
from depinfit.core.warning_table import Warn
from depinfit.simulate import Instrument, folded_record

LAB = {"length": 600, "v": 10.0, "tau": 0.006, "dt": 0.001}


@cache
def sawtooth(**options):
    return folded_record(**{"length": 600, "dt": 0.01, **options})


def force(samples, **options):
    return dpf.analyze(samples, **{"signal": "force", "dt": 0.01, "v": 1.0, **options})


def faulty(record, **faults):
    return Instrument(**faults).measure(record)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape or 60_000)


def from_csv(columns, header="", **options):
    with open("run.csv", "w", encoding="utf-8") as file:
        file.write(header + pd.DataFrame(columns).to_csv(index=False, lineterminator="\n"))
    return dpf.analyze("run.csv", **{"signal": "force", "v": 1.0, **options})


def uneven_csv():
    """Steps of 1 to 7 ms, for a τ of 10 ms."""
    clean = folded_record(length=1500, v=5.0, tau=0.01, dt=0.001).values()
    rows = np.cumsum(np.random.default_rng(1).integers(1, 8, len(clean) // 5))
    return from_csv({"Time (s)": rows / 1000, "Load (N)": clean[rows]}, v=5.0)


def sweeps(gains):
    return [gain * sawtooth(length=250, seed=seed).values() for seed, gain in enumerate(gains)]


def with_response(t, response):
    return dpf.analyze(folded_record(response=(t, response(t)), **LAB | {"length": 2500}), ringing=False)


def heights(values, **options):
    return dpf.analyze(dpf.load_fronts(values, dt=1.0, **options))


def traced(**facts):
    return dpf.analyze(replace(dpf.load_fronts(advancing(noise(30, 20).cumsum(axis=1)), dt=1.0), **facts))


def advancing(profiles):
    return profiles + 3.0 * np.arange(len(profiles))[:, None]


def no_power_law():
    q = np.fft.rfftfreq(1024)[1:]
    real, imaginary = noise(2, 60, 512)
    modes = q**-1.2 * (1 + 0.7 * np.sin(4 * np.log(q))) * (real + 1j * imaginary)
    return advancing(np.fft.irfft(np.pad(modes, ((0, 0), (1, 0)))))


def mismatched_channels():
    clean, velocity = sawtooth().values(), sawtooth(signal="velocity").values()
    table = pd.DataFrame({"f": clean, "udot": 2 * velocity - 1})
    return force(table, column="f", companions={"velocity": "udot"}, m2=1.0)


def mixed_parts():
    records = [faulty(sawtooth(**LAB), noise=0.03, ringing=(0.016, 0.04)), sawtooth(**LAB, seed=1)]
    merged = dpf.merge([dpf.correlate(dpf.condition(record)) for record in records])
    return replace(dpf.analyze(records[1]), warnings=merged.warnings)


def film_without_a_unit_of_time():
    np.savez("film.npz", u=advancing(noise(40, 256).cumsum(axis=1)), t=np.arange(40) * 2.0)
    return dpf.analyze(dpf.load_fronts("film.npz"))


def knit(made, **options):
    return dpf.analyze(made.table, **{"signal": "force", "column": "Load", **options})


def flank_of_a_bell():
    table = simulate.barkhausen(cycles=8, speeds=80.0, envelope="bell").table
    return dpf.analyze(table, signal="coil", column="Coil", drive="H", cycles="drive", window=(0.8, 2.0))


CYCLED = {"drive": "Extension", "cycles": "drive"}
RAMP = np.linspace(0, 1, 60_000)


def study(table, **options):
    return dpf.experiment(table, signal="force", column="Load", drive="Extension", **options)


def same_pins():
    """Half of each cycle's jerks are those of one other cycle."""
    table = simulate.knit(cycles=9, speeds=0.4, training=0, creep=0).table
    cycles = table["Load (N)"].to_numpy().reshape(9, -1)
    return study(table.assign(**{"Load (N)": (cycles + cycles[-1]).ravel()}), vibration=False)


INPUTS = {
    Warn.UNSPLIT_CYCLES: lambda: knit(simulate.knit(cycles=4, speeds=0.4), v=0.4),
    Warn.MIXED_SPEEDS: lambda: knit(simulate.knit(cycles=2, speeds=(0.3, 0.4)), **CYCLED),
    Warn.CHANGES_ALONG_SWEEPS: lambda: knit(simulate.knit(cycles=8, speeds=0.3, training=0), **CYCLED),
    Warn.UNTRAINED: lambda: study(simulate.knit(cycles=4, speeds=0.4).table),
    Warn.JERKS_REPEAT: same_pins,
    Warn.NO_PLATEAU_IN_SWEEP: lambda: study(simulate.knit(cycles=10, speeds=0.4, s_m=1.5, training=0).table),
    Warn.OFF_PEAK: flank_of_a_bell,
    Warn.NO_SLIPS: lambda: force(lfilter([1], [1, -1.85, 0.855], noise())),
    Warn.OSCILLATING: lambda: force(np.arange(60_000) % 173 + 5 * noise()),
    Warn.NO_CUSP: lambda: force(noise()),
    Warn.NO_DRIVE: lambda: heights(noise(80, 256).cumsum(axis=1)),
    Warn.WRONG_SPEED: lambda: force(sawtooth(signal="velocity").values(), signal="velocity", v=2.0),
    Warn.CLIPPED: lambda: dpf.analyze(faulty(sawtooth(), clip=2.0, noise=0.01)),
    Warn.OVERLOADED: lambda: force(np.ma.masked_greater(sawtooth().values(), 2.0)),
    Warn.WRAPPED: lambda: force(np.rint(1000 * sawtooth().values()) % 65536),
    Warn.HIGHPASS_REMAINS: lambda: dpf.analyze(
        faulty(sawtooth(signal="coil", **LAB), highpass=40.0, noise=0.2), highpass=40.0
    ),
    Warn.COIL_NEVER_RESTS: lambda: force(5 + lfilter([0.2], [1, -0.98], noise()), signal="coil"),
    Warn.CHANGING_SPEED: lambda: force(sawtooth(signal="velocity").values() + RAMP - 0.5, signal="velocity"),
    Warn.RELATION_FAILS: mismatched_channels,
    Warn.SPEEDS_DISAGREE: lambda: dpf.extrapolate(
        [dpf.analyze(sawtooth()), dpf.analyze(sawtooth(v=1.5, m2=2.0, seed=1))]
    ),
    Warn.FAR_TOO_FAST: lambda: dpf.analyze(sawtooth(tau=0.6, dt=0.05, length=4000)),
    Warn.TOO_FAST: lambda: dpf.analyze(sawtooth(tau=0.2, dt=0.03, length=3000, shape="exponential")),
    Warn.NO_PLATEAU: lambda: force(list(noise(20, 10_000).cumsum(axis=1)), trend="none"),
    Warn.SLOW_WANDER: lambda: dpf.analyze(faulty(sawtooth(length=2000), wander=2.0), trend="none"),
    Warn.QUICK_WANDER: lambda: dpf.analyze(faulty(sawtooth(length=1200), wander=4.0, wander_periods=12)),
    Warn.TAU_UNRESOLVED: lambda: dpf.analyze(sawtooth(tau=0.01)),
    Warn.TAU_FAINT: lambda: dpf.analyze(
        faulty(sawtooth(length=40, tau=0.02, dt=0.005, seed=5), noise=0.9), slip_test=False
    ),
    Warn.SHORT_RECORD: lambda: dpf.analyze(sawtooth(length=100)),
    Warn.FEW_SCALES: lambda: heights(advancing(noise(30, 20).cumsum(axis=1))),
    Warn.ROUGHNESS_IN_NOISE: lambda: heights(advancing(noise(30, 256))),
    Warn.FAILED_TRACE: lambda: traced(overhang_share=0.6),
    Warn.ISLANDS: lambda: traced(overhang_share=0.1),
    Warn.SHORT_SWEEPS: lambda: force(list(sawtooth().values().reshape(40, -1))),
    Warn.SAMPLE_CHANGES: lambda: force(sawtooth().values() * (1 + 3 * RAMP)),
    Warn.OUTLYING_SWEEP: lambda: force(sweeps([1] * 5 + [2] + [1] * 6)),
    Warn.ENDLESS_TAIL: lambda: dpf.analyze(
        faulty(sawtooth(**LAB | {"length": 1500, "v": 5.0}), tail=(0.1, 1.5))
    ),
    Warn.TAUS_DISAGREE: lambda: dpf.analyze(sawtooth(), tau=0.1),
    Warn.NO_RESPONSE_FITS: lambda: with_response(
        np.linspace(0, 0.04, 400), lambda t: np.exp(-t / 0.002) + np.exp(-np.abs(t - 0.02) / 0.001)
    ),
    Warn.RESPONSE_RISES: lambda: with_response(np.linspace(0, 0.1, 400), lambda t: t * np.exp(-t / 0.005)),
    Warn.EDDIES_NOT_ABBM: lambda: dpf.analyze(sawtooth(), response_model="eddy"),
    Warn.MIXED_RESPONSES: mixed_parts,
    Warn.STIFFNESS_DISAGREES: lambda: force(sawtooth().values(), m2=1.3),
    Warn.ESTIMATES_DISAGREE: lambda: heights(no_power_law()),
    Warn.HIGHPASS: lambda: dpf.analyze(faulty(sawtooth(signal="coil", **LAB), highpass=0.5, noise=0.03)),
    Warn.NOISE_HIDES_CUSP: lambda: force(
        sawtooth(length=3000, dt=0.005).values() + lfilter([0.06], [1, -0.8], noise(600_000)),
        dt=0.005,
        correlated_noise=False,
    ),
    Warn.NOISY: lambda: dpf.analyze(faulty(sawtooth(), noise=0.6)),
    Warn.INTERPOLATED: uneven_csv,
    Warn.CLOCKS_DISAGREE: lambda: from_csv(
        {"Time (s)": np.arange(60_000) / 100, "Load (N)": sawtooth().values()}, "# Sample rate: 80 Hz\n"
    ),
    Warn.ASSUMED_UNIT: lambda: from_csv({"Time": np.arange(60_000) * 10, "Load (N)": sawtooth().values()}),
    Warn.ASSUMED_SECONDS: film_without_a_unit_of_time,
}
FROM_OTHER_VERSIONS = {Warn.NOT_STEADY, Warn.UNKNOWN}


def test_every_doubt_has_an_input():
    doubts = {warn for warn in Warn if warn.value.spoils or warn.value.qualifies}
    assert INPUTS.keys() == doubts - FROM_OTHER_VERSIONS - {Warn.EVENTS_MISS_THE_CUSP}


def test_a_doubt_on_the_events_stays_with_them():
    result = dpf.analyze(sawtooth(), avalanches=True, threshold=40)
    assert Warn.EVENTS_MISS_THE_CUSP in [Warn.of(note) for note in result.avalanches.warnings]
    assert result.verdict.headline == "This result can be published."


@pytest.mark.parametrize("warn", INPUTS, ids=lambda warn: warn.name)
def test_a_doubt_reaches_the_verdict(warn, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = INPUTS[warn]()
    assert warn in [Warn.of(note) for note in result.warnings]
    status = result.to_dict()["verdict"]["status"]
    assert {status.get(name, "unusable") for name in warn.value.spoils} <= {"unusable"}
    assert "quotable" not in {status.get(name) for name in warn.value.qualifies}
    assert result.verdict.headline != "This result can be published."


# The length of a merged record is judged anew.
@pytest.mark.parametrize("warn", [w for w in Warn if w.value.code != "short_record"], ids=lambda w: w.name)
def test_no_kind_is_lost_when_parts_are_merged(warn):
    (note,) = dpf.merge([replace(part, warnings=(warn.note("Seen.", 3.0),)) for part in parts()]).warnings
    assert (Warn.of(note), note.size) == (warn, 3.0)


@cache
def parts():
    return [dpf.correlate(sawtooth(seed=seed)) for seed in (0, 1)]
