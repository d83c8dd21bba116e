"""Samples that were lost or cut must not leave a biased number that can be quoted."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

import depinfit as dpf
from depinfit.conditioning.clipping import check_clipping
from depinfit.conditioning.condition import planned
from depinfit.core.warning_table import Warn

SIZE = 60_000


@cache
def exact(kind):
    return dpf.simulate.folded_record(signal=kind, length=1200, dt=0.02, tau=0.1, seed=7)


def noise(share=0.02):
    return share * np.random.default_rng(1).standard_normal(SIZE)


def noisy(kind):
    return exact(kind).values()[:SIZE] + noise()


def seen(samples, kind):
    record = check_clipping(*planned(dpf.load(samples, signal=kind, dt=0.02), {}, None))
    return {Warn.of(note) for note in record.notes} - {Warn.GAPS}, record.steps[-1].details


def lost_blocks(size, share=0.04):
    return np.repeat(np.random.default_rng(2).random(SIZE // size) < share, size)


@pytest.mark.parametrize(("kind", "sign"), [("force", 1), ("force", -1), ("coil", 1)])
@pytest.mark.parametrize("marker", [np.nan, np.inf, -9999.0])
def test_gaps_at_an_extreme_are_an_overload_and_others_are_not(kind, sign, marker):
    x = noisy(kind)
    limit = sign * np.quantile(sign * x, 0.97)
    warnings, details = seen(np.where(sign * x > sign * limit, marker, x), kind)
    assert warnings == {Warn.OVERLOADED}
    assert details["share"] == pytest.approx(0.03, rel=0.25)
    assert details["limits"] == pytest.approx([limit], rel=0.02)
    for size in (1, 20, 2000):
        assert not seen(np.where(lost_blocks(size, 0.1), marker, x), kind)[0]


@pytest.mark.parametrize(("kind", "share"), [("force", 0.05), ("coil", 0.005)])
def test_clipping_shows_under_noise_and_spikes(kind, share):
    x = exact(kind).values()[:SIZE]
    limit = np.quantile(x, 1 - share)
    samples = np.minimum(x, limit) + noise()
    samples[::9000] += 3 * limit
    warnings, details = seen(samples, kind)
    assert warnings == {Warn.CLIPPED}
    assert details["limits"] == pytest.approx([limit], rel=0.02)


@pytest.mark.parametrize("kind", ["force", "coil"])
def test_wrapped_integers_show_in_any_width_and_scale(kind):
    x = noisy(kind)
    x = x / np.quantile(np.abs(x), 0.98)
    for bits in (12, 16):
        counts = np.rint(x * 2 ** (bits - 1))
        overflowed = (counts + 2 ** (bits - 1)) % 2**bits
        wrong_sign = np.rint(counts / np.abs(x).max()) % 2**bits
        assert seen(overflowed, kind)[0] == seen(0.37 * wrong_sign, kind)[0] == {Warn.WRAPPED}
        assert not seen(counts, kind)[0]


def test_a_position_counter_that_rolls_over_shows():
    assert seen(np.rint(50 * exact("position").values()) % 4096, "position")[0] == {Warn.WRAPPED}


def test_shapes_that_only_resemble_these_faults_pass():
    time, x = np.arange(SIZE), noisy("force")
    lookalikes = {
        "equal instant teeth": time % 200 + noise(0.5),
        "a sine": np.sin(time / 30) + noise(),
        "a hold at the top": np.where(abs(time - 30_000) < 5000, x.max() + noise(), x),
        "slack between events": np.maximum(x - np.quantile(x, 0.3), 0) + noise(),
        "equal spikes": x + 100 * (time % 500 < 3),
        "coloured noise": lfilter([1], [1, -0.999], noise()),
    }
    assert [name for name, samples in lookalikes.items() if seen(samples, "force")[0]] == []
    one_speed = lfilter([0.6], [1, -0.4], lost_blocks(10))
    assert not seen(one_speed + noise(), "coil")[0]


@pytest.mark.parametrize(("kind", "offset"), [("force", 0), ("force", 50), ("coil", -1), ("coil", 50)])
@pytest.mark.parametrize("size", [16, 250])
def test_buffers_of_zeros_become_gaps(kind, offset, size):
    x, lost = noisy(kind) + offset, lost_blocks(size)
    assert_array_equal(np.isnan(dpf.load(np.where(lost, 0, x), signal=kind, dt=0.02).values()), lost)


def test_the_zeros_of_a_gate_are_rests():
    x = noisy("coil")
    assert not dpf.load(np.where(lost_blocks(250, 0.2), x - 1, 0), signal="acoustic", dt=0.02).notes


def test_dropouts_leave_the_right_slope_and_an_overload_none():
    x = noisy("force")
    dropped, cut = (
        dpf.analyze(samples, signal="force", dt=0.02, v=1.0)
        for samples in (np.where(lost_blocks(16), 0, x), np.where(x < np.quantile(x, 0.03), -9.9e37, x))
    )
    assert "slope" in dropped.verdict.quotable
    assert abs(dropped.slope.value + 1) < 2 * dropped.slope.total_error < 0.25
    assert not {"delta0", "slope", "tau"} & set(cut.verdict.quotable)
