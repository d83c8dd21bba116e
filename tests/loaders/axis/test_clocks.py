"""The unit of time, the clocks that must agree on it, and stamps that mislead."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter1d

from depinfit import InputError
from depinfit.loaders import load

pytestmark = pytest.mark.filterwarnings("error")

N = 600
ROW = np.arange(N)
X = np.random.default_rng(3).normal(size=N).round(4)
DATES = pd.Timestamp("2024-03-01") + pd.to_timedelta(20 * ROW, unit="ms")


def force(columns, **options):
    return load(pd.DataFrame({**columns, "f": X}), signal="force", column="f", **options)


def codes(record):
    return [note.code for note in record.notes]


@pytest.fixture
def at_50_hz(tmp_path):
    def at_50_hz(columns, **options):
        path = tmp_path / "run.csv"
        path.write_text("# Sample rate: 50 Hz\n" + pd.DataFrame({**columns, "f": X}).to_csv(index=False))
        return load(path, signal="force", column="f", **options)

    return at_50_hz


@pytest.mark.parametrize(
    ("stamps", "step", "warns"),
    [
        (0.004 * ROW, 0.004, False),
        (45_000 + 1e-4 * ROW, 1e-4, False),
        (1.7e9 + 5 * ROW, 5, False),
        (1.7e12 + 5 * ROW, 5e-3, False),
        (20 * ROW, 20, True),
        (739_252.5 + ROW / 864_000, 0.1, True),
        (45_323.5 + ROW / 86_400 / 7, 1 / 7, True),
        (45_323.5 + ROW / 86_400 * 0.137, 0.137, True),
        (2_460_311.5 + ROW / 1440, 60, True),
    ],
)
def test_a_guessed_unit_warns_only_where_it_is_in_doubt(stamps, step, warns):
    record = force({"time": stamps})
    assert record.step == pytest.approx(step, rel=1e-4)
    assert codes(record) == ["assumed_unit"] * warns
    assert all("--time-unit" in note.message for note in record.notes)
    assert not force({"time": stamps}, time_unit="s").notes


def test_a_column_of_another_name_is_a_doubtful_time():
    assert codes(force({"Angle": 0.02 * ROW})) == ["assumed_unit"]
    assert not force({"Angle": 0.02 * ROW}, time="Angle").notes


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6, 1 / 60])
def test_another_clock_settles_the_unit(at_50_hz, per_second):
    stamps = 0.02 * per_second * ROW
    for record in (at_50_hz({"Time": stamps}), force({"Date": DATES, "Time": stamps})):
        assert (record.step, codes(record)) == (pytest.approx(0.02), [])


def test_clocks_that_disagree_are_both_named(at_50_hz):
    for record in (
        at_50_hz({"Time (s)": 0.5 * ROW}),
        at_50_hz({}, dt=0.5),
        force({"Date": DATES, "Time (s)": 0.5 * ROW}),
        force({"Time (ms)": 20 * ROW}, rate=2),
        force({"Time": 0.02 * ROW}, dt=0.5),
    ):
        assert (record.step, codes(record)) == (0.5, ["clocks_disagree"])
        assert all(step in record.notes[0].message for step in ("0.5 s", "0.02 s"))


def test_clocks_that_agree_or_are_unrelated_pass():
    time = {"Time (s)": 0.02 * ROW}
    assert not force({"Date": DATES.floor("s"), **time}).notes
    assert not force({**time, "Hold (s)": np.abs(X), "Left (s)": 99.0 - ROW}).notes
    assert not force({"Time": 20 * ROW}, dt=0.02).notes


def test_stamps_in_bursts(at_50_hz):
    def bursts(size):
        return {"Time (s)": 0.02 * size * (ROW // size) + 1e-4 * (ROW % size)}

    for size in (4, 25):
        record = at_50_hz(bursts(size))
        assert (record.step, record.n_sweeps, codes(record)) == (0.02, 1, [])
        with pytest.raises(InputError, match=r"bursts.*--dt"):
            force(bursts(size))
    assert "bursts" in force(bursts(64)).notes[0].message
    assert not force(bursts(64), max_gap=0.1).notes


def test_newest_first():
    for columns, options in (({"t": -0.02 * ROW}, {}), ({"t": -0.02 * ROW}, {"dt": 0.02})):
        assert_array_equal(force(columns, **options).values(), X[::-1])
    assert_array_equal(force({"Date": DATES[::-1]}).values(), X[::-1])
    with pytest.raises(InputError, match="falls"):
        force({"Until failure (s)": 99 - 0.02 * ROW})


@pytest.mark.parametrize("name", ["Original Index", "Row No.", "k"])
def test_an_index_yields_to_the_real_axis(name):
    record = force({name: 9 + 10 * ROW, "Depth (mm)": 0.04 * ROW})
    assert (record.axis, record.step) == ("drive", pytest.approx(0.04))


@pytest.mark.parametrize("seed", range(4))
def test_smooth_noise_is_no_turn_of_the_drive(seed):
    noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=20_000), 30)
    table = pd.DataFrame({"w": np.arange(20_000) + 30 * noise / noise.std(), "f": np.resize(X, 20_000)})
    assert (np.diff(table["w"]) < 0).any()
    assert load(table, signal="force", drive="w").n_sweeps == 1


def test_small_cycles_are_turns_of_the_drive():
    w = np.cumsum(np.tile(np.r_[np.ones(70), -np.ones(20)], 50))
    f = np.random.default_rng(0).normal(size=w.size)
    assert load(pd.DataFrame({"w": w, "f": f}), signal="force", drive="w").n_sweeps == 50
