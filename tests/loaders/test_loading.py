import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from depinfit import InputError
from depinfit.core.series import CHUNK
from depinfit.core.units import Units
from depinfit.loaders import load

pytestmark = pytest.mark.filterwarnings("error")

X, Y = np.random.default_rng(0).normal(5, 1, (2, 200))
T = 3 + 0.25 * np.arange(200)


def frame(**columns):
    return pd.DataFrame(columns)


@pytest.mark.parametrize("kind", ["force", "position", "velocity", "coil"])
def test_samples_are_untouched_and_constants_stay_unknown(kind):
    record = load(X, signal=kind, rate=4)
    assert_array_equal(record.values(), X)
    assert (record.signal, record.step, record.axis) == (kind, 0.25, "time")
    assert (record.v, record.m2, record.friction, record.notes) == (None, None, None, ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal": None}, r"signal \(--signal\), one of: force"),
        ({"signal": "stress"}, "'stress', which is unknown"),
        ({"dt": None}, r"dt \(--dt\).*rate \(--rate\).*time \(--time\)"),
        ({"dt": 0}, "dt is 0.*--dt"),
        ({"dt": float("nan")}, "dt is nan"),
        ({"dt": "one"}, "dt is 'one'"),
        ({"rate": 2}, "only one"),
        ({"dw": 2}, "only one"),
        ({"v": -1}, "without its sign.*--v"),
        ({"v": 0}, "quasi-static.*--dw"),
        ({"m2": 0}, "--m2"),
        ({"friction": -1}, "--friction"),
        ({"time": T}, "DataFrame"),
        ({"column": True}, "type bool"),
        ({"unit": 3}, "as text"),
        ({"time_unit": "ms"}, "no time column is in use"),
        ({"companions": {"speed": 1}}, "'speed', which is unknown"),
        ({"companions": ["velocity"]}, "not a mapping"),
        ({"max_gap": 3}, "--max-gap.*as given"),
        ({"resample_step": 0}, "--resample-step"),
        ({"skip_rows": -1}, "--skip-rows.*0 or more"),
        ({"n_channels": 0}, "--n-channels.*1 or more"),
        ({"n_channels": 1.5}, "--n-channels.*whole number"),
        ({"encoding": 8}, "--encoding.*as text"),
        ({"drive": 0, "companions": {"drive": 0}}, "Name it once"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        load(X, **{"signal": "force", "dt": 1, **options})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.r_[np.ones(100), np.nan, np.inf], "constant, at 1"),
        ([np.ones(40), np.zeros(40)], "constant"),
        ([X, np.ones(100)], "sweep 1: .*constant"),
        (np.full(100, np.nan), "no valid sample"),
        (np.r_[X[:63], np.full(50, np.nan)], "63 valid samples.*64"),
        (np.array([]), "empty"),
        ([], "empty"),
        (X + 1j, "complex128"),
        (np.ones((4, 5, 6)), r"shape \(4, 5, 6\)"),
        (None, "NoneType"),
        ({"a": X}, "dict"),
        (np.c_[T, X].tolist(), "rows of a table or sweeps"),
        (frame(a=["x"] * 100), "no series of real numbers"),
    ],
)
def test_unusable_signals(source, message):
    with pytest.raises(InputError, match=message):
        load(source, signal="force", dt=1)


def test_the_minimum_length_counts_all_sweeps():
    record = load((X[:32], list(Y[:32])), signal="force", dt=1)
    assert (record.n_sweeps, record.n_samples) == (2, 64)
    assert_array_equal(record.values(1), Y[:32])


def test_infinities_become_gaps_without_changing_the_input():
    samples = np.r_[X, np.inf, -np.inf]
    record = load(frame(f=samples, w=samples[::-1]), signal="force", drive="w", dt=1)
    copy = pickle.loads(pickle.dumps(record))
    assert_array_equal(copy.values(), np.r_[X, np.nan, np.nan])
    assert np.isnan(copy.sweeps[0].companions["drive"].read(0, 2)).all()
    assert [note.code for note in record.notes] == ["gaps", "gaps"]
    load(samples, signal="force", dt=1)
    assert samples[-1] == -np.inf
    assert load(np.r_[X, np.nan], signal="force", dt=1).notes == ()


class TestColumns:
    table = pd.DataFrame({"note": "a", "Load Cell (N)": X, "Load Cell (V)": Y, "1": X + Y, "Time": T})

    @pytest.mark.parametrize(
        ("column", "expected"), [("loadcell (n)", X), (1, X), ("2", Y), ("1", X + Y), (np.int64(2), Y)]
    )
    def test_by_name_or_index(self, column, expected):
        assert_array_equal(load(self.table, signal="force", column=column).values(), expected)

    @pytest.mark.parametrize(
        ("column", "message"),
        [
            (None, r"Several columns.*1: 'Load Cell \(N\)', 2: .*3: '1'\. .*--column"),
            ("load cell", "fits several"),
            ("Lod", "no such numeric column.*Load Cell"),
            (-1, "no such numeric column"),
            ("note", "does not hold real numbers"),
        ],
    )
    def test_doubt_is_refused(self, column, message):
        with pytest.raises(InputError, match=message):
            load(self.table, signal="force", column=column)

    def test_an_exact_name_wins(self):
        assert_array_equal(load(frame(f=X, F=Y), signal="force", column="F", dt=1).values(), Y)

    def test_companions_are_no_candidates(self):
        record = load(frame(t=T, u=X, udot=Y), signal="position", companions={"velocity": "udot"})
        assert_array_equal(record.values(), X)
        assert_array_equal(record.sweeps[0].companions["velocity"].values(), Y)

    def test_a_column_has_one_role(self):
        with pytest.raises(InputError, match="both the signal and the velocity"):
            load(frame(t=T, u=X), signal="position", column="u", companions={"velocity": "u"})


class TestAxis:
    @pytest.mark.parametrize(
        ("label", "seconds"),
        [
            ("t", 1),
            ("Time (ms)", 1e-3),
            ("time [µs]", 1e-6),
            ("time_us", 1e-6),
            ("t/min", 60),
            ("x (Seconds)", 1),
            ("Time (hours since 2020-01-01)", 3600),
        ],
    )
    def test_time_becomes_seconds(self, label, seconds):
        record = load(pd.DataFrame({"f": X, label: T}), signal="force")
        assert_allclose([record.step, record.sweeps[0].start], [0.25 * seconds, 3 * seconds])
        assert record.units.time == "s"

    @pytest.mark.parametrize("label", ["T", "G (mS)", "TimeToFailure"])
    def test_lookalikes_are_not_time(self, label):
        with pytest.raises(InputError, match="no sampling step"):
            load(pd.DataFrame({"f": X, label: T**2}), signal="force", column="f")

    def test_time_unit_converts_or_labels(self):
        assert load(np.c_[T, X], signal="force", time=0, time_unit="ms").step == pytest.approx(2.5e-4)
        record = load(frame(t=T, f=X), signal="force", time_unit="ticks")
        assert (record.step, record.units.time) == (0.25, "ticks")

    def test_two_times_are_asked_about_unless_a_step_is_given(self):
        table = frame(t=T, time=2 * T, f=X)
        with pytest.raises(InputError, match="could be the time"):
            load(table, signal="force")
        assert load(table, signal="force", time="time").step == 0.5
        assert load(table, signal="force", time="time", dt=7).step == 7

    @pytest.mark.parametrize(
        ("times", "message"),
        [
            (T * np.nan, "does not rise"),
            (T * 0, "does not rise"),
            (np.float32(1.7e9 + T), "too seldom"),
        ],
    )
    def test_a_useless_axis_is_refused_and_the_fix_works(self, times, message):
        with pytest.raises(InputError, match=f"{message}.*--dt"):
            load(frame(t=times, f=X), signal="force")
        assert load(frame(t=times, f=X), signal="force", dt=2).step == 2

    def test_rounded_and_missing_stamps_are_even(self):
        times = np.round(np.arange(200) / 1024, 5)
        times[[0, 50, 199]] = np.nan
        assert load(frame(t=times, f=X), signal="force").step == pytest.approx(1 / 1024, rel=1e-4)

    def test_every_chunk_is_checked(self):
        times = np.arange(CHUNK + 50.0)
        signal = (times > CHUNK + 9).astype(np.int8)
        assert load(frame(t=times, f=signal), signal="force").step == 1
        times[CHUNK + 7 :] += 2
        record = load(frame(t=times, f=signal), signal="force")
        assert_array_equal(np.flatnonzero(np.isnan(record.values())), [CHUNK + 7, CHUNK + 8])

    @pytest.mark.parametrize("v", [None, 0, 2.0])
    def test_the_drive_as_axis(self, v):
        given = load(frame(t=T, f=X), signal="force", dw=0.1, v=v)
        assert (given.axis, given.step, given.v) == ("drive", 0.1, v)
        found = load(frame(w=T, f=X), signal="force", drive="w", v=v)
        assert (found.axis, found.step, found.sweeps[0].start, found.v) == ("drive", 0.25, 3, v)

    def test_a_drive_beside_time_is_only_a_companion(self):
        record = load(frame(t=T, w=T**2, f=X), signal="force", drive="w")
        assert (record.axis, record.v) == ("time", None)
        assert_array_equal(record.sweeps[0].companions["drive"].values(), T**2)


class TestUnits:
    @pytest.mark.parametrize(
        ("signal", "label", "options", "units", "gain"),
        [
            ("force", "x (N)", {"length_unit": "m"}, Units("N", "m"), 1),
            ("force", "x (N)", {"unit": "kN"}, Units("kN"), 1),
            ("position", "x [µm]", {}, Units(length="µm"), 1),
            ("velocity", "x (mm/s)", {}, Units(length="mm"), 1),
            ("velocity", "x (mm/min)", {}, Units(length="mm"), 1 / 60),
            ("velocity", "x", {"unit": "nm ms-1"}, Units(length="nm"), 1000),
            ("coil", "x (V/min)", {}, Units(), 1),
        ],
    )
    def test_labels_and_conversion(self, signal, label, options, units, gain):
        record = load(pd.Series(X, name=label), signal=signal, dt=1, **options)
        assert record.units == units
        assert_allclose(record.values(), gain * X)
        assert (record.find_step("velocity_unit") is None) == (gain == 1)

    def test_companions_give_labels_and_are_converted(self):
        table = pd.DataFrame({"f (N)": X, "w (mm)": T, "rate (mm/min)": Y})
        record = load(table, signal="force", dt=1, drive="w", companions={"velocity": "rate"})
        assert record.units == Units("N", "mm")
        assert_allclose(record.sweeps[0].companions["velocity"].values(), Y / 60)

    def test_u_and_w_share_a_unit(self):
        record = load(pd.DataFrame({"u (µm)": X, "w (mm)": T}), signal="position", drive="w")
        assert (record.units.length, record.step) == ("µm", pytest.approx(250))


class TestSweeps:
    def test_each_keeps_its_start(self):
        record = load([frame(t=T, f=X), frame(t_ms=1000 * T[20:], f=Y[20:])], signal="force")
        assert [(len(sweep), sweep.start) for sweep in record.sweeps] == [(200, 3), (180, 8)]

    @pytest.mark.parametrize(
        ("other", "message"),
        [
            (frame(t=1.01 * T, f=X), "step, but sweep 0 has 0.25 and sweep 1 has 0.2525"),
            (pd.DataFrame({"t": T, "f (kN)": X}), "unit of force"),
            (frame(t=T, f=X, g=Y), "sweep 1: Several columns"),
        ],
    )
    def test_they_must_agree(self, other, message):
        with pytest.raises(InputError, match=message):
            load([frame(t=T, f=X), other], signal="force")


def test_source_repeats_the_load(tmp_path):
    paths = [tmp_path / "a.npy", tmp_path / "b.npy"]
    for path, samples in zip(paths, (X, Y), strict=True):
        np.save(path, np.c_[samples, T])
    options = {"signal": "force", "column": 0, "rate": 4, "friction": 0, "companions": {"drive": 1}}
    record = load(paths, **{**options, "column": np.int64(0), "rate": np.float32(4)})
    source = json.loads(json.dumps(record.source))
    assert source == {"files": [str(path) for path in paths], **options}
    again = load(source.pop("files"), **source)
    assert_array_equal(again.values(1), Y)
    assert again.steps == record.steps
    (read,) = json.loads(json.dumps(record.find_step("read").details))["sweeps"]
    assert (read["format"], read["count"]) == ("npy", 2)


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("paper-friction/k168Nm_v42.mat", {}),
        ("paper-friction/k168Nm_v1100.mat", {}),
        ("paper-friction/k168Nm_v4300.mat", {}),
        ("barkhausen-durin/F64ac_0.03_time_200.dat", {"dt": 2e-5}),
        ("slider-teaching/Force7.txt", {"dt": 0.25}),
        ("plc-serrations/serrationData.mat", {"dt": 1, "column": "EnggStress"}),
        ("fmt-keysight/scope_0.csv", {"column": "1"}),
        ("fmt-picoscope/Hysterese.csv", {"column": "Channel A"}),
    ],
)
def test_real_files(real_data, file, options):
    entries = json.loads(real_data("expected.json").read_text(encoding="utf-8"))
    expected = next(entry for entry in entries if entry["file"] == file)
    record = load(real_data(file), signal="force", **options)
    values = record.values()
    assert len(values) == expected["n"]
    assert_allclose(
        [values[0], values[-1], np.nanmean(values), record.step],
        [expected["first"], expected["last"], expected["mean"], options.get("dt", expected["dt"])],
    )
