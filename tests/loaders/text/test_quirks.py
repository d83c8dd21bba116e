"""One kind of quirk a test, each in a table whose values are known."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from depinfit import InputError
from depinfit.loaders.formats import read_file
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.text import limits, source

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(5).normal(size=80).round(4)
T = 0.5 * np.arange(80)
ROWS = [f"{t},{x}" for t, x in zip(T, X, strict=True)]
LONE = [str(x) for x in X]


@pytest.fixture
def read(tmp_path):
    def read(content, written_in="utf-8", **options):
        path = tmp_path / "run.txt"
        path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode(written_in))
        return read_file(path, ReadOptions(**options))

    return read


def values(table, index=-1):
    series = table.channels[index].series
    return series.read(0, len(series))


def names(table):
    return [(channel.name, channel.unit) for channel in table.channels]


def notes(table):
    return " ".join(note.message for note in table.channels[-1].notes)


@pytest.mark.parametrize(
    ("encoding", "name", "unit"),
    [
        ("cp1252", "Größe", "N/mm²"),
        ("cp1252", "Déplacement à vide", "µm"),
        ("cp1252", "Temp", "°C"),
        ("cp1250", "Wydłużenie", "µm"),
        ("cp1250", "Zatížení čidla", "N"),
        ("cp1251", "Нагрузка", "Н"),
        ("cp932", "試験力", "N"),
        ("gbk", "载荷", "N"),
        ("cp850", "Load", "µN"),
        ("utf-32", "Load", "µN"),
    ],
)
def test_encodings(read, encoding, name, unit):
    assert names(read([f"t,{name} ({unit})", *ROWS], encoding))[1] == (name, unit)


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        (["x-axis,1", "second,Volt"], [("x-axis", "second"), ("1", "Volt")]),
        (["1,2", "s,V"], [("1", "s"), ("2", "V")]),
        (["0,1"], [("0", None), ("1", None)]),
        (["f,f"], [("f", None), ("f", None)]),
        (["t,"], [("t", None), ("1", None)]),
        (["t,f", "sensor ready, go"], [("t", None), ("f", None)]),
        (["sep=,"], [("0", None), ("1", None)]),
        (["Gain,2.5"], [("0", None), ("1", None)]),
        (["t,Load / kN", "12:00:01 started, all well"], [("t", None), ("Load", "kN")]),
        (['"Time\n(s)","Load\n(N)"'], [("Time", "s"), ("Load", "N")]),
        (["t,f", "s,N", "Smp,Avg"], [("t", "s"), ("f", "N")]),
        (["t,Input (A side)", "s,V", "-----,-----"], [("t", "s"), ("Input (A side)", "V")]),
        (["mean,sd", *["0.5,0.25"] * 12, "", "t,f"], [("t", None), ("f", None)]),
        ([f"Key {n},{n}.5" for n in range(150)] + ["", "t,f"], [("t", None), ("f", None)]),
    ],
)
def test_headers(read, head, expected):
    table = read([*head, *ROWS])
    assert (names(table), notes(table)) == (expected, "")
    assert_array_equal(values(table), X)


def test_a_first_sample_of_whole_numbers_is_kept(read):
    assert_array_equal(values(read(["0,1", *ROWS[1:]])), [1, *X[1:]])
    assert_array_equal(values(read(["0", *LONE])), [0, *X])


def test_a_count_above_the_samples_is_reported(read):
    table = read(["80", *LONE])
    assert_array_equal(values(table), X)
    assert "Line 1 " in notes(table)
    assert_array_equal(values(read(["80", *LONE], header_rows=0)), [80, *X])


def test_row_names_of_r(read):
    table = read(['"t" "f"', *(f'"{n}" {row.replace(",", " ")}' for n, row in enumerate(ROWS, 1))])
    assert [(c.name, c.coordinate) for c in table.channels] == [("0", True), ("t", False), ("f", False)]


@pytest.mark.parametrize(
    ("line", "step"),
    [
        ("Sample rate: 2 kHz", 5e-4),
        ("# fs = 250", 4e-3),
        ("# gain=3 dt=0.25 ms", 2.5e-4),
        ("Sampling Interval,20,us", 2e-5),
        ("Sample Rate (kS/s);4", 2.5e-4),
        ("Abtastrate\t12,5 Hz", 0.08),
        ("Sampling frequency 1e3 Hz", 1e-3),
        ("Sample rate: 1,000 Hz", 1e-3),
        ("Rate: 15 mm/min", None),
        ("Frequency: 50 Hz", None),
        ("Interval: 3", None),
        ("Sample rate: 100 Hz\ndt = 2 s", None),
    ],
)
def test_a_stated_step(read, line, step):
    table = read([line, "f", *LONE])
    assert table.channels[0].step == (step and pytest.approx(step))
    assert_array_equal(values(table), X)


def test_a_step_under_its_key(read):
    table = read(
        ["X,CH1,Start,Increment,", "Sequence,Volt,-1e-3,2e-6", *(f"{n},{x}," for n, x in enumerate(X))]
    )
    assert [(c.name, c.step, c.coordinate) for c in table.channels] == [
        ("X", 2e-6, True),
        ("CH1", 2e-6, False),
    ]


@pytest.mark.parametrize("form", ["{key},,{row},", "{row},,{key}", "{row}{right}"])
@pytest.mark.parametrize("count", [4, 60])
def test_metadata_beside_the_samples(read, form, count):
    keys = ["Sample Interval,0.5", "Source,CH2", "Vertical Units,V", *(f"Key {n},{n}" for n in range(count))]
    keys += [","] * 80
    lines = [form.format(key=k, row=r, right=f",,{k}".rstrip(",")) for k, r in zip(keys, ROWS, strict=False)]
    table = read(lines)
    assert [(c.name, c.unit, c.step) for c in table.channels[1:]] == [("CH2", "V", 0.5)]
    assert_array_equal(values(table), X)
    assert not notes(table)


@pytest.mark.parametrize(
    ("form", "unit"),
    [
        ("{x} N1 ", None),
        ("{x} kg", "kg"),
        ("{x}N", "N"),
        ("{t};{x} mV", "mV"),
        ("t={t}, F={x}", None),
        ("{t},{x}%", "%"),
    ],
)
def test_tags(read, form, unit):
    gappy = np.where(T == 9, np.nan, X)
    table = read([form.format(t=t, x=x).replace("nan", "NaN") for t, x in zip(T, gappy, strict=True)])
    assert_array_equal(values(table), gappy)
    assert (table.channels[-1].unit, notes(table)) == (unit, "")


@pytest.mark.parametrize("gap", ["", " "])
def test_a_unit_that_changes_is_refused(read, gap):
    with pytest.raises(InputError, match="unit after the values changes"):
        read([f"{x}{gap}{'V' if x > 0 else 'mV'}" for x in X])


@pytest.mark.parametrize("cell", ["1 234,5", "1\u202f234,5", "1.234,5", "1'234.5", "1,234.5", "1.2345D+03"])
def test_ways_to_write_a_number(read, cell):
    assert_array_equal(values(read([f"{n};{cell}" for n in range(9)])), [1234.5] * 9)


def test_a_stray_decimal_comma_is_not_read_as_thousands(read):
    table = read([*(row.replace(",", ";") for row in ROWS), "40.0;1,234", "40.5;1.2"])
    assert_array_equal(values(table), [*X, np.nan, 1.2])
    assert "line 81." in notes(table)


def test_a_decimal_comma_that_shows_late(read):
    table = read([*(f"{n};0" for n in range(6000)), *(f"{n};0,5" for n in range(6000, 6009))])
    assert_array_equal(values(table), [0] * 6000 + [0.5] * 9)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f+02:00;",
        "%d.%m.%Y %H:%M:%S,%f;",
        "%d/%m/%y;%H:%M:%S.%f;",
        "%m/%d/%Y %I:%M:%S.%f %p,",
        "%m/%d/%Y %I:%M:%S.%f %p ",
        "%d-%b-%Y %H:%M:%S.%f\t",
        "%Y/%m/%d %H:%M:%S.%f ",
        "%H:%M:%S.%f,",
        "%M:%S.%f,",
    ],
)
@pytest.mark.parametrize("start", [datetime(2024, 2, 1, 23, 59, 50), datetime(2024, 2, 1, 12, 59, 50)])
def test_dates_and_times_of_day(read, form, start):
    rows = [f"{start + timedelta(seconds=t):{form}}{x}" for t, x in zip(T, X, strict=True)]
    table = read([form[-1].join(["Date", "Time", "f"][";%H" not in form :]), *rows])
    assert [(c.name, c.clock) for c in table.channels] == [("Time", True), ("f", False)]
    assert_allclose(values(table, 0), T, atol=1e-9)
    assert_array_equal(values(table), X)


def test_durations_of_pandas(read):
    table = read([pd.Series(X, pd.to_timedelta(T + 86390, "s"), name="f").to_csv()])
    assert_allclose(values(table, 0), T, atol=1e-9)


def test_a_log_line_is_a_gap_only_if_a_sample_is_missing(read):
    extra, instead = (read(["t,f", *ROWS[:30], "link lost, retrying", *ROWS[n:]]) for n in (30, 31))
    assert_array_equal(values(extra), X)
    assert_array_equal(values(instead), np.where(T == 15, np.nan, X))
    assert "line 32." in notes(extra)
    assert "line 32." in notes(instead)


@pytest.mark.parametrize("line", ["about 0.0,0.25", "0.0,0.2.5", "#REF!,0.25", "0.0"])
def test_a_damaged_first_sample_is_reported(read, line):
    table = read(["t,f", line, *ROWS[1:]])
    assert (names(table), len(values(table))) == ([("t", None), ("f", None)], 80)
    assert any("line 2." in note.message for channel in table.channels for note in channel.notes)


def test_a_summary_after_the_samples_is_no_sample(read):
    table = read(["t,f", *ROWS, "", "Mean,0.1", "Max,2.5"])
    assert_array_equal(values(table), X)
    assert (table.metadata["footer"], notes(table)) == (["Mean,0.1", "Max,2.5"], "")


def test_a_repeated_header_of_numbers(read):
    assert_array_equal(values(read(["0,1", *ROWS[:60], "0,1", *ROWS[60:]])), X)


@pytest.mark.parametrize("second", ["f (N),t (s)", "t (s),f (kN)"])
def test_a_second_table_is_refused(read, second):
    with pytest.raises(InputError, match=r"Line 82 .* second table"):
        read(["t (s),f (N)", *ROWS, second, *ROWS])


def test_a_second_step_is_refused(read):
    assert len(values(read(["dt = 2 ms", "f", *LONE] * 2))) == 160
    with pytest.raises(InputError, match=r"Line 83 .* another step"):
        read(["dt = 2 ms", "f", *LONE, "dt = 4 ms", "f", *LONE])


def test_an_open_quote_swallows_no_line(read):
    rows = [row + (',"' if n in (20, 60) else ",a") for n, row in enumerate(ROWS)]
    assert_array_equal(values(read(["t,f,remark", *rows])), X)


def test_a_file_that_is_cut_short(read):
    table = read(["Number of points = 99", *(f"{x:.4e}" for x in X), "1.2345"])
    assert_array_equal(values(table)[:80], [float(f"{x:.4e}") for x in X])
    assert len(values(table)) == 80
    assert "line 82." in notes(table)
    assert "states 99 samples" in notes(table)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_many_blocks_keep_their_line_numbers(read, monkeypatch, end):
    monkeypatch.setattr(source, "BLOCK_BYTES", 997)
    x = np.tile(X, 10)
    lines = [f"{n}\t{value}" for n, value in enumerate(x)]
    lines[500], lines[700] = "500\t1.\0\0", "700\tOVER"
    x[[500, 700]] = np.nan
    table = read(end.join(["n\tf", *lines]).encode() + b"\0" * 9)
    assert_array_equal(values(table), x)
    assert "lines 502, 702." in notes(table)


@pytest.mark.parametrize("title", ["Run 7", 'A "5 inch sample', "Run 7\r\r"])
@pytest.mark.parametrize("damage", ["", "\0\0", ",9", " x"])
def test_a_file_that_is_parsed_at_once(read, monkeypatch, title, damage):
    monkeypatch.setattr(source, "BLOCK_BYTES", 200)
    table = read([title, "t,f", *ROWS[:70], ROWS[70] + damage, "", *ROWS[71:], ""])
    assert_array_equal(values(table), np.where((T == 35) & bool(damage), np.nan, X))
    assert ("line 73." in notes(table)) == bool(damage)


def test_a_wide_table(read):
    wide = np.random.default_rng(0).normal(size=(12, 600)).round(2)
    lines = pd.DataFrame(wide).add_prefix("c").to_csv(index=False).splitlines()
    lines[5] += "?"
    assert_array_equal(values(read(lines), 598), wide[:, 598])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1.5," * 300_000, "line is over the limit"),
        (b"1.5\n" * 99 + b"1" * 1_100_000 + b"\n", "line is over the limit"),
        ((b"1,2.5," * 8000 + b"\n") * 70, "16,001 columns.*--format text"),
        (gzip.compress("\n".join(ROWS).encode())[:-30], "cut short"),
        (b"a,b," * 9000 + b"\n" + b"1,2.5," * 9000, "limit is 16,384"),
        (gzip.compress(b""), "No table"),
        (gzip.compress(bytes(range(256))), "does not hold text"),
        (bytes(range(256)), "binary format"),
        (b"\xff\xfe", "No table"),
        (b"We met on 3 May 2020\nand had 2 coffees\n", "No table"),
        (",".join(LONE[:50]).encode(), "one sample a line"),
        ("\n".join([*LONE, *["no signal"] * 300]).encode(), "Most lines cannot be read"),
    ],
    ids=range(12),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_limit_on_the_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 100)
    assert_array_equal(values(read(gzip.compress("\n".join(ROWS).encode()))), X)
    with pytest.raises(InputError, match="unpacks to over"):
        read(gzip.compress(b"1.5\n" * 100_000))


@pytest.mark.parametrize(
    "option",
    [
        {"encoding": "klingon"},
        {"encoding": "ascii"},
        {"delimiter": "::"},
        {"decimal": ";"},
        {"skip_rows": 500},
        {"sheet": 0},
    ],
)
def test_a_wrong_option_is_named(read, option):
    with pytest.raises(InputError, match=f"--{next(iter(option)).replace('_', '-')}"):
        read(["t,µ", *ROWS], **option)
