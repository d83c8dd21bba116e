"""Stamps of every quality. Where the signal is the true time, each sample shows where it belongs."""

import pickle
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from depinfit import InputError
from depinfit.core.series import CHUNK, Series
from depinfit.loaders import load
from depinfit.loaders.axis.grid import find_grid

pytestmark = pytest.mark.filterwarnings("error")

N = 4000
INDEX = np.arange(N, dtype=float)


def rng(seed=0):
    return np.random.default_rng(seed)


def timed(stamps, signal=None, **options):
    name = "t (s)" if np.nanmax(stamps) < 1e9 else "t"  # the size of a date tells its unit
    return load(
        pd.DataFrame({name: stamps, "f": stamps if signal is None else signal}), signal="force", **options
    )


def driven(w, signal=None, **options):
    table = pd.DataFrame({"x": w, "f": w if signal is None else signal})
    return load(table, signal="force", drive="x", **options)


def codes(record):
    return [note.code for note in record.notes]


def places(record, sweep=0):
    return record.sweeps[sweep].start + record.step * np.arange(len(record.sweeps[sweep]))


def late(stamps):
    return stamps + 0.9 * (INDEX % 97 == 50)


@pytest.mark.parametrize(
    ("stamps", "step"),
    [
        (np.round(INDEX / 1024, 2), 1 / 1024),
        (np.floor(INDEX / 300 + 0.4), 1 / 300),
        *((np.round(INDEX / rate, 3), 1 / rate) for rate in (300, 499, 750, 950, 1003, 2500)),
        ([float(f"{t:.3g}") for t in INDEX * 0.0031], 0.0031),
        (np.float32(3e4 + INDEX * 1e-3), 1e-3),
        (np.float32(8190 + INDEX * 1e-3), 1e-3),
        (1.7e9 + INDEX * 1e-6, 1e-6),
        (1_700_000_000_000 + 20 * np.arange(N), 0.02),
        (INDEX + rng().normal(0, 0.2, N), 1),
        (INDEX + rng().uniform(-0.45, 0.45, N), 1),
        (late(INDEX), 1),
    ],
)
def test_rounding_and_jitter_leave_the_samples_alone(stamps, step):
    record = timed(stamps, INDEX)
    assert record.step == pytest.approx(step, rel=3e-4)
    assert (record.n_sweeps, record.notes) == (1, ())
    assert_array_equal(record.values(), INDEX)


@pytest.mark.parametrize("jitter", [0, 0.05])
@pytest.mark.parametrize(
    "lost", [[2000], [*range(250, N, 500)], [N - 2], [1], [7, 8, 9, 500, 502, *range(3000, 3012)]]
)
def test_lost_samples_become_gaps(lost, jitter):
    record = timed(np.delete(INDEX + rng().normal(0, jitter, N), lost), np.delete(INDEX, lost))
    assert_array_equal(record.values(), np.where(np.isin(INDEX, lost), np.nan, INDEX))
    assert (record.n_sweeps, codes(record)) == (1, ["gaps"])
    assert f"skips {len(lost)} " in record.notes[0].message


def test_a_row_that_is_no_sample_takes_no_time():
    record = timed(np.insert(INDEX, [500, 1000, 1500, 2000, 2500, 3000, 3500], np.nan))
    assert_array_equal(record.values(), INDEX)
    assert record.step == 1


@pytest.mark.parametrize("stamp", [0, 1e9])
def test_a_lone_wild_stamp_splits_nothing(stamp):
    record = timed(np.where(INDEX == 900, stamp, INDEX), INDEX)
    assert_array_equal(record.values(), INDEX)


@pytest.mark.parametrize("spoil", [np.asarray, np.floor, lambda t: t + rng().normal(0, 0.01, t.size)])
def test_pauses_and_restarts_split_sweeps(spoil):
    times = 0.1 * np.r_[INDEX, 5000 + INDEX[:900], 100 + INDEX[:700]]
    record = timed(spoil(times), times)
    assert [len(sweep) for sweep in record.sweeps] == [N, 900, 700]
    assert_allclose([sweep.start for sweep in record.sweeps], [0, 500, 10], atol=0.04)
    assert_array_equal(record.values(1), times[N : N + 900])
    assert record.step == pytest.approx(0.1, rel=1e-4)
    assert record.notes == ()
    assert "1 pause" in record.find_step("axis").summary


def test_max_gap_decides_between_a_gap_and_a_sweep():
    long, short = np.r_[0:200, 300:500] * 1.0, np.r_[0:200, 201:400] * 1.0
    assert (timed(long).n_sweeps, timed(short).n_sweeps) == (2, 1)
    assert np.isnan(timed(long, max_gap=150).values()).sum() == 100
    assert timed(short, max_gap=1500e-6, time_unit="ms").n_sweeps == 2


@pytest.mark.parametrize(
    "steps",
    [
        rng().exponential(1, N),
        rng().uniform(0.7, 1.3, N),
        np.linspace(1, 1.05, N),
        np.r_[np.ones(N), np.full(40, 100.5)],
        np.r_[np.ones(N), np.full(N // 2, 2)],
    ],
)
def test_uneven_samples_are_interpolated_with_a_note(steps):
    times = 1.7e9 + np.cumsum(steps)
    record = pickle.loads(pickle.dumps(timed(times, times - 1.7e9)))
    assert (record.n_sweeps, codes(record)) == (1, ["uneven_sampling"])
    assert record.step == pytest.approx(np.median(steps), rel=1e-3)
    known = np.isfinite(record.values())
    assert known.mean() > 0.99
    assert_allclose(record.values()[known], places(record)[known] - 1.7e9, atol=1e-5)
    assert_array_equal(record.sweeps[0].signal.part(70, 90).read(5, 9), record.values()[75:79])


def test_interpolation_is_linear_and_bridges_no_hole():
    times, signal = np.cumsum(rng().uniform(0.5, 1.5, 500)), rng(1).normal(size=500)
    times[300:] += 12
    record = timed(times, signal, resample_step=0.25)
    hole = (places(record) > times[299] + 0.125) & (places(record) < times[300] - 0.125)
    assert record.step == 0.25
    assert_allclose(
        record.values(), np.where(hole, np.nan, np.interp(places(record), times, signal)), atol=1e-9
    )
    with pytest.raises(InputError, match="--resample-step"):
        timed(times, resample_step=1e-9)


def test_uneven_sweeps_share_one_step():
    times = [np.cumsum(rng(seed).exponential(1, 300)) for seed in range(3)]
    record = load([pd.DataFrame({"t": t, "f": t}) for t in times], signal="force")
    for sweep in range(3):
        known = np.isfinite(record.values(sweep))
        assert_allclose(record.values(sweep)[known], places(record, sweep)[known])


@dataclass(frozen=True, eq=False)
class Float32Clock(Series):
    size: int

    def __len__(self):
        return self.size

    def read(self, start, stop):
        assert stop - start <= CHUNK + 1
        return np.float32(4e4 + np.arange(start, stop) * 1e-4).astype(float)


def test_an_even_clock_is_never_held_in_memory():
    tracemalloc.start()
    grid = find_grid(Float32Clock(12 * CHUNK), "time")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grid.step == pytest.approx(1e-4, rel=1e-6)
    assert peak < 8 * 12 * CHUNK


class TestDrive:
    def test_events_keep_their_sawtooth(self):
        waits = rng().exponential(1, 300)
        w, jumps = np.cumsum(waits), rng(1).exponential(1, 300)
        u = np.cumsum(jumps)
        record = driven(np.repeat(w, 2), np.c_[w - u + jumps, w - u].ravel(), v=0)
        assert (record.axis, codes(record), record.sweeps[0].start) == ("drive", ["uneven_sampling"], w[0])
        assert record.step < 0.05
        grid = places(record)
        expected = grid - u[np.searchsorted(w, grid, "right") - 1]
        assert_allclose(record.values()[:-1], expected[:-1], atol=1e-9)  # the last point is on an event
        assert_allclose(record.sweeps[0].companions["drive"].values(), grid)

    @pytest.mark.parametrize("noise", [0, 0.02, 2])
    def test_each_rising_branch_is_a_sweep(self, noise):
        w = np.tile(np.r_[np.zeros(50), 0:1000, np.full(50, 1000), 1000:0:-1], 5)
        record = driven(w + rng().normal(0, noise, w.size), w + 1e-6 * np.arange(w.size))
        assert record.n_sweeps == 5
        assert "rises 5 times" in record.find_step("axis").summary
        for sweep in range(5):
            assert np.median(np.abs(record.values(sweep) - places(record, sweep))) < 0.5 + noise
            assert_allclose(record.values(sweep)[[0, -1]], [0, 1000], atol=1 + 3 * noise)

    def test_even_branches_are_not_interpolated(self):
        w = np.r_[0:200, 200:0:-1, 0:200, 200:-1:-1] * 0.5
        signal = rng().normal(size=w.size)
        record = driven(w, signal)
        assert (record.step, record.notes) == (0.5, ())
        assert_array_equal(record.values(1), signal[400:601])

    def test_beside_time_it_may_fall(self):
        w = np.abs(INDEX % 200 - 100)
        record = load(pd.DataFrame({"t": INDEX, "w": w, "f": w**2}), signal="force", drive="w")
        assert (record.axis, record.n_sweeps) == ("time", 1)
        assert_array_equal(record.sweeps[0].companions["drive"].values(), w)

    @pytest.mark.parametrize("w", [-INDEX, 0 * INDEX, np.nan * INDEX])
    def test_it_must_rise_somewhere(self, w):
        with pytest.raises(InputError, match=r"does not rise.*--dw"):
            driven(w, INDEX)


def test_real_laboratory_fault_is_one_sweep(real_data):
    (path,) = real_data("labquake-marone").glob("*.csv")
    record = load(path, signal="force", column="ShearStress")
    assert record.n_sweeps == 1
    assert record.step == pytest.approx(0.1, rel=0.005)
    assert record.n_samples == pytest.approx(3005, rel=0.005)


@pytest.mark.parametrize("options", [{}, {"drive": "x_frame"}, {"v": 0}])
def test_real_event_driven_simulation_has_w_as_its_axis(real_data, options):
    record = load(real_data("qpot-sim/Line1d_Cuspy_Laplace.h5"), signal="force", column="f_frame", **options)
    assert (record.axis, record.n_sweeps, codes(record)) == ("drive", 1, ["uneven_sampling"])
    # Between events the force rises with the stiffness of the frame, which is 1/1000.
    assert np.median(np.diff(record.values())) / record.step == pytest.approx(1e-3, rel=0.01)
