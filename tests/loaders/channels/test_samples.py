import numpy as np
import pytest
from numpy.testing import assert_array_equal

import depinfit as dpf
from depinfit.loaders.channels.stuck_values import ChunkTally, Tally
from depinfit.simulate import folded_record

KINDS = ("force", "position", "velocity", "coil")


def clean(kind, noise=0.0, seed=0, tau=0.03):
    values = folded_record(signal=kind, length=100, dt=0.01, tau=tau, seed=seed).values()
    return values + np.random.default_rng(seed).normal(0, noise, len(values))


def screened(samples, kind):
    record = dpf.load(samples, signal=kind, dt=0.01)
    return record.values(), [note.message for note in record.notes if note.code == "gaps"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("places", [[0], [70, 71, 72], slice(5, None, 7), slice(2000, 9000)], ids=str)
def test_markers_become_gaps(kind, places):
    samples = clean(kind, 0.01)
    expected = samples.copy()
    expected[places] = np.nan
    largest = np.finfo(float).max
    for marker in (
        9.9e37,
        -9.91e37,
        largest,
        -largest,
        -9999,
        -999.25,
        np.float32(999.9),
        32767,
        -32768,
        4e15,
    ):
        samples[places] = marker
        values, (message,) = screened(samples, kind)
        assert_array_equal(values, expected)
        assert f"{marker:.10g} in {np.isnan(expected).sum()} of its samples" in message


def test_several_markers_do_not_hide_each_other():
    samples, places = clean("force"), [3, 50, 400, 900, 901, 5000]
    samples[places] = 9.9e37, -9.9e37, 9.91e37, 327.67, -9999, 327.67  # A scaled 32767 shows by its return.
    assert np.flatnonzero(np.isnan(screened(samples, "force")[0])).tolist() == places


@pytest.mark.parametrize(
    ("kind", "noise", "step"),
    [*((kind, 0.01, 1e-6) for kind in KINDS), ("force", 0, 1e-6), ("force", 0, 0.2)],
)
def test_a_frozen_sensor_becomes_a_gap(kind, noise, step):
    samples = step * np.round(clean(kind, noise) / step)
    for start, stop in ((3000, 4500), (9000, len(samples))):
        samples[start:stop] = samples[start]
    values, (message,) = screened(samples, kind)
    assert np.isnan(values[3000:4500]).all()
    assert np.isnan(values[9000:]).all()
    assert np.isfinite(np.r_[values[:2950], values[4550:8950]]).all()
    assert "froze" in message


def test_a_force_that_drops_out_to_zero_is_not_clipped():
    samples = 5 + clean("force")
    samples[600:700] = 0
    assert "600 to 699" in screened(samples, "force")[1][0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("tau", [0.002, 0.03, 0.3])
def test_rests_coarse_steps_and_clipping_stay(kind, tau):
    for seed, noise in enumerate((0, 0, 1e-3, 0.02)):
        samples = clean(kind, noise, seed, tau)
        coarse = [np.round(samples / step) for step in (1e-3, 0.01, 0.1, 1.0)]
        clipped = np.clip(samples, *np.quantile(samples, [0.0, 0.9995] if kind in KINDS[2:] else [0.1, 0.8]))
        for legitimate in (samples, *coarse, clipped, np.repeat(samples[:1500], 40)):
            assert screened(legitimate, kind)[1] == []


def test_a_huge_avalanche_stays():
    rng = np.random.default_rng(1)
    sizes = np.round(rng.pareto(1.5, 5000)) * (rng.random(5000) < 0.2)
    sizes[4000] = 256**2
    assert screened(sizes, "velocity")[1] == screened(np.cumsum(sizes[:4002]), "position")[1] == []


@pytest.mark.parametrize("size", [7, 100, 3000, 10_000])
def test_chunks_do_not_change_what_is_found(size):
    samples = clean("force")[:6000]
    samples[:40], samples[300:400], samples[2990:3500], samples[-33:] = samples[[0, 300, 2990, -33]]
    samples[[100, 4000]], samples[4100:4200] = 555.5, np.inf
    tally = Tally()
    for start in range(0, len(samples), size):
        tally.add(ChunkTally.of(samples[start : start + size], samples[start - 1] if start else np.nan))
    assert tally.markers("force").tolist() == [555.5]
    assert tally.freezes("force").tolist() == [[0, 40], [300, 400], [2990, 3500], [5967, 6000]]
