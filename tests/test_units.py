"""Arguments, columns and sweeps in any units give one physical answer, or a message that names the cause."""

import datetime

import h5py
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

import depinfit as dpf
from depinfit.cli.analyze import analyze
from depinfit.core.conversion import factor
from depinfit.loaders.labels import split_label
from depinfit.simulate import folded_record

UNITS = pint.UnitRegistry()
# One experiment in SI units: 10 ms a sample, at 2 mm/s.
T = 0.01 * np.arange(300)
F = 5 + np.random.default_rng(1).normal(size=T.size)
W = 2e-3 * T
# The sizes in SI, from their definitions.
TIMES = {"s": 1, "ms": 1e-3, "us": 1e-6, "min": 60, "h": 3600}
LENGTHS = {"m": 1, "mm": 1e-3, "µm": 1e-6, "cm": 1e-2, "nm": 1e-9, "in": 0.0254}
FORCES = {"N": 1, "mN": 1e-3, "kN": 1e3, "µN": 1e-6, "lbf": 4.4482216152605, "g": 9.80665e-3, "kgf": 9.80665}


def codes(found):
    return [note.code for note in getattr(found, "notes", None) or getattr(found, "warnings", ())]


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("N/mm2", "MPa", 1),
        ("kg/mm", "N/m", 9806.65),
        ("kg/s", "N*s/m", 1),
        ("N²/mm", "mN²/µm", 1e3),
        ("mm s-1", "m/min", 0.06),
        ("Nm", "N·mm", 1e3),
        ("KN", "N", 1e3),
        ("counts/mm", "counts/m", 1e3),
        ("mil", "µm", 25.4),
        *[
            (*pair, None)
            for pair in [("a.u.", "m"), ("px", "mm"), ("rad/s", "Hz"), ("degC", "K"), ("V", "N")]
        ],
    ],
)
def test_factors(source, target, expected):
    assert factor(source, target) == (expected and pytest.approx(expected))


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *{
            "timestamp_ms": "ms",
            "millis": "millis",
            "Time (ms) - Plot 0": "ms",
            "elapsedMicros": "Micros",
        }.items(),
        *{"Force_N": "N", "Load,kN": "kN", "F (N) (raw)": "N", "speed_mm_per_min": "mm/min"}.items(),
        *dict.fromkeys(["F_s", "F_N", "x_m", "V_in", "Force_min", "vel_ms", "run (A) Load"]).items(),
    ],
)
def test_headings(heading, unit):
    assert split_label(heading)[1] == unit


def _write(folder, kind, style, columns):
    table = pd.DataFrame({style.format(name, unit): values for name, unit, values in columns})
    path = folder / f"run{len(list(folder.iterdir()))}.{kind}"
    if kind in ("csv", "tsv"):
        table.to_csv(path, sep="," if kind == "csv" else "\t", index=False)
    elif kind == "parquet":
        table.to_parquet(path)
    elif kind == "npz":
        np.savez(path, **{name.replace("/", "in"): values for name, values in table.items()})
    elif kind == "mat":
        savemat(path, {f"{name}_{unit}".replace("µ", "u"): values for name, unit, values in columns})
    elif kind == "h5":
        with h5py.File(path, "w") as file:
            for name, unit, values in columns:
                file.create_dataset(name, data=values).attrs["Units"] = unit
    elif kind == "xarray":
        return xr.Dataset({name: ("row", values, {"units": unit}) for name, unit, values in columns})
    else:
        return table
    return path


SWEEP = st.tuples(
    st.sampled_from(["csv", "tsv", "parquet", "npz", "mat", "h5", "xarray", "frame"]),
    st.sampled_from(["{} ({})", "{} [{}]", "{}_{}", "{} / {}", "{} in {}", "{} ({}) - Plot 0"]),
    *(st.sampled_from(list(units)) for units in (TIMES, FORCES, LENGTHS)),
)


@settings(max_examples=80, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(st.lists(SWEEP, min_size=1, max_size=2), SWEEP, st.booleans())
def test_one_experiment_in_any_units_headings_and_formats(tmp_path_factory, sweeps, arguments, as_pint):
    folder = tmp_path_factory.mktemp("units")
    sources = [
        _write(
            folder,
            kind,
            style,
            [("Drive", w, W / LENGTHS[w]), ("Force", f, F / FORCES[f]), ("Time", t, T / TIMES[t])],
        )
        for kind, style, t, f, w in sweeps
    ]
    _, _, t, f, w = arguments
    v, m2 = f"{2e-3 / LENGTHS[w] * TIMES[t]} {w}/{t}", f"{168 / FORCES[f] * LENGTHS[w]} {f}/{w}"
    if as_pint:
        v, m2 = UNITS.Quantity(v), UNITS.Quantity(m2)
    # An ending such as _in is too often no unit, so it is not read, and that is said.
    unread = any(
        w == "in" and (style == "{}_{}" or kind == "mat") and kind not in ("h5", "xarray")
        for kind, style, _, _, w in sweeps
    )
    record = dpf.load(sources, signal="force", column=1, drive=0, v=v, m2=m2)
    assert ("assumed_unit" in codes(record)) == unread
    force, length = (
        sizes[unit.replace("u", "µ")]
        for sizes, unit in ((FORCES, record.units.force), (LENGTHS, record.units.length))
    )
    assert_allclose([record.dt, record.v * length, record.m2 * force / length], [0.01, 2e-3, 168], rtol=1e-6)
    for sweep in record.sweeps:
        assert_allclose(sweep.signal.values() * force, F, rtol=1e-9)
        if not unread:
            assert_allclose(sweep.companions["drive"].values() * length, W, rtol=1e-9)


@pytest.mark.parametrize(
    "dt",
    [
        "10 ms",
        10 * UNITS.ms,
        np.timedelta64(10, "ms"),
        np.timedelta64(10**7, "ns"),
        datetime.timedelta(milliseconds=10),
        pd.Timedelta("10ms"),
    ],
)
def test_a_step_in_any_form(dt):
    record = dpf.load(F, signal="force", dt=dt)
    assert record.dt == pytest.approx(0.01)
    assert (
        dpf.load(F, **{name: value for name, value in record.source.items() if name != "files"}).dt
        == record.dt
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"v": "5 N"}, "'N'.*'mm/s'"),
        ({"v": "5 mm"}, "'mm'.*'mm/s'"),
        ({"m2": "5 V/m"}, "'V/m'.*'N/mm'"),
        ({"dt": "5 mm"}, "'mm'.*'s'"),
        ({"max_gap": "5 mm"}, "'mm'.*'s'"),
        ({"scale": "2 N/V"}, "'N'.*'V'"),
        ({"scale": "2 mV/N"}, "inverse"),
        ({"v": "-5 mm/s"}, "without its sign"),
        ({"column": ["F", 1]}, "twice"),
    ],
)
def test_a_wrong_dimension_names_both_units(options, message):
    with pytest.raises(dpf.InputError, match=message):
        dpf.load(pd.DataFrame({"t": T, "F (N)": F}), signal="force", length_unit="mm", **options)


@pytest.mark.parametrize(
    ("heading", "options", "unit", "gain", "notes"),
    [
        ("x (mV)", {"scale": "2.5 N/V"}, "N", 2.5e-3, []),
        ("x (mV)", {"scale": "2.5 N/V", "unit": "mN"}, "mN", 2.5, []),
        ("x", {"scale": "2.5 N/V", "unit": "mV"}, "N", 2.5e-3, []),
        ("x (counts)", {"scale": "-3 mN/count"}, "mN", -3, []),
        ("x (V)", {"scale": 4, "unit": "N"}, "N", 4, []),
        ("x (V)", {"scale": 4}, "[f]", 4, []),
        ("x (N)", {"unit": "mN"}, "mN", 1, ["assumed_unit"]),
        ("x", {"m2": "168 N/m"}, "N", 1, ["assumed_unit"]),
        ("x (a.u.)", {"v": "5 mm/min"}, "a.u.", 1, []),
        ("x (N)", {"v": "5 mm/min", "m2": 168}, "N", 1, ["assumed_unit"]),
    ],
)
def test_scales_labels_and_guesses(heading, options, unit, gain, notes):
    record = dpf.load(pd.Series(F, name=heading), signal="force", dt=0.01, **options)
    assert (record.units.force, codes(record)) == (unit, notes)
    assert_allclose(record.values(), gain * F)


def test_a_drive_is_converted_to_the_length_unit():
    record = dpf.load(pd.DataFrame({"w (mm)": 1e3 * W, "F (N)": F}), signal="force", v=2e-3, length_unit="m")
    assert (record.units.length, record.dt) == ("m", pytest.approx(0.01))


@pytest.mark.parametrize(
    ("signal", "units", "unit"), [("force", "N mN", "N"), ("force", "N mN", None), ("coil", "V mV", None)]
)
def test_sweeps_are_converted(signal, units, unit):
    sweeps = [
        pd.Series(gain * F, name=f"x ({own})") for gain, own in zip((1, 2e3), units.split(), strict=True)
    ]
    record = dpf.load(sweeps, signal=signal, dt=0.01, unit=unit)
    assert_allclose([record.values(0), record.values(1)], [F, 2 * F])


@pytest.mark.parametrize("column", [["F1", "F2"], "F1, F2", "F*", (1, 2)])
def test_columns_as_sweeps(column):
    table = pd.DataFrame({"t": T, "F1 (N)": F, "F2 (mN)": 2e3 * F, "T (K)": F})
    record = dpf.load(table, signal="force", column=column)
    assert_allclose([record.values(0), record.values(1)], [F, 2 * F])


def test_a_velocity_per_minute_with_a_full_stop():
    record = dpf.load(pd.Series(60 * F, name="Speed (mm/min.)"), signal="velocity", dt=0.01)
    assert_allclose(record.values(), F)


@pytest.mark.parametrize(
    ("attributes", "dt"),
    [
        ({"SampleRate": 20, "Sample Rate Units": "kHz"}, 5e-5),
        ({"fs": "100 mHz"}, 10),
        ({"fs_mhz": 2}, 5e-7),
        ({"dt_min": 0.5}, 30),
        ({"dt_min": 0.001, "dt_max": 0.1, "rate": 3}, None),
    ],
)
def test_steps_in_attributes(tmp_path, attributes, dt):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.create_dataset("F", data=F).attrs.update(attributes)
    assert dpf.inspect(tmp_path / "run.h5").channels[0].dt == (dt and pytest.approx(dt))


@pytest.mark.parametrize(("v", "warns"), [(60, True), (1.1, True), ("60 mm/min", False), (1, False)])
@pytest.mark.parametrize(
    "options", [{"signal": "position", "column": "u"}, {"signal": "force", "column": "F", "drive": "w"}]
)
def test_v_is_checked_against_the_advance(force, options, v, warns):
    t = 0.005 * np.arange(len(force))
    table = pd.DataFrame({"t": t, "u (mm)": t - force, "w (mm)": t, "F (N)": force})
    notes = dpf.correlate(dpf.load(table, v=v, **options)).warnings
    assert (
        any(
            "advances at 1 mm/s" in note.message
            or "advances at 0.99" in note.message
            or "advances at 1.00" in note.message
            for note in notes
        )
        == warns
    )


@pytest.fixture(scope="module")
def force():
    return folded_record(length=300).values()


def test_later_options_take_units_and_the_settings_repeat_them(force, tmp_path):
    pd.DataFrame({"t": 0.005 * np.arange(len(force)), "F (N)": force}).to_csv(
        tmp_path / "run.csv", index=False
    )
    plain = {"v": 1, "length_unit": "mm", "window": (6, 240), "tau": 0.1, "max_w": 5, "noise": 0.002}
    worded = [
        "--v",
        "60mm/min",
        "--window",
        "0.1 min",
        "4min",
        "--tau",
        "100 ms",
        "--max-w",
        "0.5 cm",
        "--noise",
        "2 mN",
    ]
    expected = dpf.analyze(tmp_path / "run.csv", signal="force", **plain)
    parsed = analyze.make_context("analyze", worded).params
    result = dpf.analyze(
        tmp_path / "run.csv",
        signal="force",
        **{name: parsed[name] for name in ("v", "window", "max_w", "noise")},
        tau=100 * UNITS.ms,
    )
    assert result.slope.to("mN²/m").value == pytest.approx(1e9 * expected.slope.value, rel=1e-6)
    result.save(tmp_path / "run.nc")
    assert dpf.open_result(tmp_path / "run.nc").settings["tau"] == "100.0 ms"
    assert "Give a number" in CliRunner().invoke(analyze, ["--v", "fast"]).output


def test_a_quantity_converts_whole_and_stays_one_measurement():
    tau = dpf.Quantity.from_rows(
        np.array([0.01, 0.011, 0.009]), "s", contributions={"noise": 0.002}, origin="a"
    )
    converted = tau.to("ms")
    assert (converted.unit, converted.contributions) == ("ms", {"noise": pytest.approx(2)})
    assert_allclose([*converted.rows, converted.error], 1e3 * np.array([*tau.rows, tau.error]))
    assert dpf.derive(lambda one, other: one / other, converted, tau).error == pytest.approx(0, abs=1e-9)
    with pytest.raises(dpf.InputError, match=r"'s'.*'mm'"):
        tau.to("mm")


@pytest.mark.parametrize("unit", ["A/m", "Oe", "mT", "T"])
def test_a_field_is_the_length(unit):
    coil = dpf.simulate.folded_record(length=300, dt=0.01, signal="coil").values()
    by_speed = dpf.load(coil, signal="coil", dt=0.01, v=f"120 {unit}/min")
    assert (by_speed.units.length, by_speed.v, by_speed.notes) == (unit, pytest.approx(2), ())
    table = pd.DataFrame({"coil (V)": coil, f"H ({unit})": 0.02 * np.arange(len(coil))})
    result = dpf.analyze(table, signal="coil", column="coil", drive="H", dt=0.01, max_w=f"10 {unit}")
    assert (result.rho.unit, result.slope.unit, result.delta0.unit[-1]) == (unit, unit, "²")
    assert (result.record.v, result.correlators.w[-1]) == pytest.approx((2, 10), rel=0.01)


def test_oersted_converts_to_ampere_per_metre():
    record = dpf.load(np.arange(99.0) % 7, signal="coil", dt=1, v="1 Oe/s", length_unit="A/m")
    assert record.v == pytest.approx(79.5775)
