"""Simulated experiments give what their truth says, and what their arguments ask for."""

import numpy as np
import pytest
from scipy import signal, stats

import depinfit as dpf
from depinfit.simulate import barkhausen, knit
from depinfit.simulate.slipping import stretches

BARE_KNIT = {"curve": 0, "training": 0, "noise": 0, "lowpass": None}
BARE_COIL = {"air_flux": 0, "offset": 0, "noise": 0, "lowpass": None}
VOLTS = 1.7e-3


def rows(made, column):
    """A row for each sweep."""
    return made.table[column].to_numpy().reshape(len(made.sweeps), -1)


def test_the_particle_has_the_correlator_of_the_dpm():
    n = 400_000
    e = stretches(np.full(n, 0.25), np.full(n, 1e3), np.random.default_rng(0))
    e -= e.mean()
    lags = np.array([0, 2, 4, 8])
    found = [e[k:] @ e[: len(e) - k] / n for k in lags]
    height = np.pi**2 / 6
    assert found == pytest.approx(height * dpf.theory.dpm_shape(0.25 * lags / height), abs=0.04)


def test_the_path_does_not_depend_on_the_step():
    fine, coarse = (
        stretches(np.full(n, 50 / n), np.full(n, 500 / n), np.random.default_rng(1)) for n in (5000, 50)
    )
    assert coarse == pytest.approx(fine[::100], abs=1e-8)


def assert_recovered(result, truth):
    for name in ("delta0", "slope", "tau"):
        found, true = getattr(result, name), getattr(truth, name)
        assert abs(found.value - true) < 3 * found.total_error < 0.25 * abs(true), name


def test_analyze_finds_the_truth_of_a_steady_knit():
    made = knit(cycles=1, travel=1500, speeds=0.05, rate=50, change="none", curve=0, training=0)
    options = {"signal": "force", "dt": 0.02, "v": 0.05, "lowpass": 10, "lowpass_order": 2}
    unloading = -rows(made, "Load (N)")[1, 4000:]
    assert_recovered(dpf.analyze(unloading, **options), made.truth(branch="unloading"))


def test_analyze_finds_the_truth_of_a_steady_coil():
    made = barkhausen(cycles=1, amplitude=2500, envelope=np.ones_like)
    options = {"signal": "coil", "rate": 5000, "v": 20, "lowpass": 1500, "lowpass_order": 2}
    assert_recovered(dpf.analyze(rows(made, "Coil (V)")[0], **options), made.truth())


@pytest.mark.parametrize("change", ["geometric", "humps", lambda s: (1 + s, 1 - s / 2, 1 + 0 * s)])
def test_the_scatter_between_cycles_follows_the_local_truth(change):
    made = knit(cycles=300, rate=0.5, change=change, **BARE_KNIT)
    load, x = rows(made, "Load (N)"), rows(made, "Extension (mm)")
    for first, branch in enumerate(["loading", "unloading"]):
        for place in (7, 20, 33):
            near = np.abs(x[first] - place) < 2
            true = np.mean([made.truth(each, branch).delta0 for each in x[first, near]])
            assert load[first::2, near].var(axis=0).mean() == pytest.approx(true, rel=0.2)


def test_nothing_slips_after_a_turn():
    made = knit(cycles=2, speeds=0.4, stuck=3, **BARE_KNIT)
    steps = np.diff(rows(made, "Load (N)")) * [[1], [-1], [1], [-1]]
    first_slip = np.argmax(steps < 0, axis=1) * 0.4 / 50
    assert np.all((first_slip >= 3) & (first_slip < 5))


def test_the_curve_trains_and_creeps():
    made = knit(cycles=8, rate=1, m2=1e-9, noise=0, lowpass=None, training=0.1, creep=0.02)
    age = np.arange(8) + 0.5
    peaks = 12 * (1 + 0.1 * np.exp(-age / 1.2) - 0.02 * np.log1p(age))
    assert rows(made, "Load (N)")[1::2, 0] == pytest.approx(peaks)
    assert made.training == (0, 1)  # (1 + 0.2 exp(−cycle/1.2))² is 1.44, 1.18 and 1.08.


def test_several_speeds_share_one_table():
    made = knit(cycles=(1, 2), speeds=(0.2, 0.4))
    time, x = made.table["Time (s)"].to_numpy(), made.table["Extension (mm)"].to_numpy()
    turns = np.r_[0, signal.find_peaks(np.abs(x - 20))[0], len(x)]
    assert 40 / (np.diff(turns) * time[1]) == pytest.approx([0.2, 0.2, 0.4, 0.4, 0.4, 0.4])
    assert made.sweeps["v"].tolist() == [0.2, 0.2, 0.4, 0.4, 0.4, 0.4]


def test_the_mean_of_a_coil_is_its_envelope():
    made = barkhausen(cycles=100, rate=20, s_m=0.2, envelope=lambda s: 3 * s, **BARE_COIL)
    mean = -rows(made, "Coil (V)")[1::2].mean(axis=0).reshape(4, -1).mean(axis=1)
    assert mean / (20 * VOLTS) == pytest.approx([1 / 8, 3 / 8, 5 / 8, 7 / 8], abs=0.01)


def test_a_coil_changes_along_the_half_cycle_on_both_branches():
    made = barkhausen(cycles=30, change=lambda s: np.where(s < 0.5, 1, 4), **BARE_COIL)
    velocity, field = np.abs(rows(made, "Coil (V)")[1::2]) / VOLTS, rows(made, "H (A/m)")[1]
    for place in (30, -30):
        pulses = velocity[:, np.abs(field - place) < 25].ravel()
        sizes = np.bincount(np.cumsum(pulses < 1e-6), pulses) / 5000
        s_m = sizes @ sizes / (2 * sizes.sum())
        assert s_m == pytest.approx(made.truth(place, "unloading").s_m, rel=0.2)


def test_the_electronics_of_a_coil():
    saturated = {"cycles": 1, "envelope": lambda s: s > 0.9, "lowpass": None, "air_flux": 0.5, "offset": 0.1}
    quiet = rows(barkhausen(**saturated, noise=0.002), "Coil (V)")[:, :40_000]
    assert quiet.mean(axis=1) == pytest.approx([0.1 + 10 * VOLTS, 0.1 - 10 * VOLTS], abs=1e-4)
    assert stats.kstest(quiet[0], "norm", (0.1 + 10 * VOLTS, 0.002)).pvalue > 0.01
    falling = rows(barkhausen(**saturated, noise=0, highpass=0.1), "Coil (V)")[1] - 0.1
    assert falling[5100] / falling[100] == pytest.approx(np.exp(-0.2 * np.pi), rel=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: knit(cycles=0), "whole number"),
        (lambda: knit(cycles=(1, 2, 3), speeds=(0.1, 0.2)), "one for each"),
        (lambda: knit(speeds=5), "outruns"),
        (lambda: knit(change="linear"), "geometric"),
        (lambda: knit(change=lambda s: s), "positive factor"),
        (lambda: knit(stuck=40), "less than travel"),
        (lambda: knit(cycles=1, speeds=0.4).truth(41), "outside"),
        (lambda: barkhausen(envelope=lambda s: s - 0.5), "negative"),
        (lambda: barkhausen(rate=1000), "between 0 and 500"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(dpf.InputError, match=words):
        call()
