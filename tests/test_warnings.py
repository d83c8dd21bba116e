import re

import numpy as np
import pytest
from scipy.signal import lfilter

import depinfit as dpf
from depinfit.simulate import Instrument, folded_record


def force(samples):
    return dpf.load(samples, signal="force", dt=0.005, v=1.0)


def teeth(**options):
    return folded_record(**{"length": 1500, **options})


def noise(n=100_000):
    return np.random.default_rng(0).normal(size=n)


CASES = {
    "short": ("short_record", lambda: teeth(length=50)),
    "growing teeth": ("nonstationary", lambda: force(teeth().values() * np.linspace(1, 3, 300_000))),
    "random walk": ("nonstationary", lambda: force(list(noise(400_000).reshape(20, -1).cumsum(axis=1)))),
    "periodic": ("oscillating", lambda: force(np.arange(100_000) % 173 + 5 * noise())),
    "slow sampling": ("unresolved", lambda: teeth(tau=0.01, dt=0.02)),
    "fast drive": ("too_fast", lambda: teeth(tau=0.4, dt=0.02, length=20_000)),
    "white": ("no_cusp", lambda: force(noise())),
    "white velocity": ("no_cusp", lambda: dpf.load(1 + 0.1 * noise(), signal="velocity", dt=1.0)),
    "smooth": ("no_cusp", lambda: force(np.convolve(noise(), np.hanning(100), "valid"))),
    "noisy": ("noisy", lambda: Instrument(noise=0.7).measure(teeth())),
    "clipped": ("clipped", lambda: Instrument(clip=2.5, noise=0.01).measure(teeth())),
    "clipped coil": ("clipped", lambda: Instrument(clip=10, gain=-1).measure(teeth(signal="coil"))),
    "never at rest": (
        "too_fast",
        lambda: dpf.load(5 + lfilter([0.2], [1, -0.98], noise()), signal="coil", dt=1.0),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_problem_is_named(case):
    code, make = CASES[case]
    result = dpf.analyze(make())
    assert code in [note.code for note in result.warnings]
    if code in ("no_cusp", "unresolved"):
        assert result.to_dict()["tau"] is None


def test_an_unresolved_tau_leaves_the_cusp_and_gives_a_bound():
    record = teeth(tau=0.01, dt=0.02)
    result = dpf.analyze(record)
    assert "τ < 40 ms" in result.warnings[0].message
    assert result.slope.value == pytest.approx(record.truth.slope, rel=0.03)


def test_the_advised_length_reaches_five_per_cent():
    message = dpf.analyze(teeth(length=200)).warnings[0].message
    factor = float(re.search(r"Record (\d+) times longer for 5%", message)[1])
    longer = dpf.analyze(teeth(length=200 * factor)).delta0
    assert longer.error / longer.value == pytest.approx(0.05, rel=0.35)


def test_noise_correlated_into_the_boundary_layer_does_not_hide_the_cusp():
    record = teeth(length=10_000)
    noisy = force(record.values() + lfilter([0.06], [1, -0.8], noise(record.n_samples)))
    result = dpf.analyze(noisy, correlated_noise=False)
    assert "noisy" in [note.code for note in result.warnings]
    assert result.slope.value == pytest.approx(record.truth.slope, rel=0.05)
    assert abs(result.tau.value - 0.05) < 2 * result.tau.total_error < 0.03


def test_a_wrong_tau_or_m2_is_noticed():
    assert [note.code for note in dpf.analyze(teeth(), tau=0.1).warnings] == ["methods_disagree"]
    wrong = dpf.analyze(dpf.load(teeth().values(), signal="force", dt=0.005, v=1.0, m2=1.3))
    assert "while stuck" in wrong.warnings[0].message


@pytest.mark.parametrize(("periods", "amplitude"), [(12, 4.0), (24, 1.5)])
def test_wander_that_is_too_quick_to_remove_is_named(periods, amplitude):
    clean = dpf.simulate.folded_record(length=1200, dt=0.015, seed=7)
    bench = dpf.simulate.Instrument(wander=amplitude, wander_periods=periods).measure(clean)
    assert "nonstationary" in {note.code for note in dpf.correlate(dpf.condition(bench)).warnings}
