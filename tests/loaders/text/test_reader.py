import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders import load

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(3).normal(size=100) * 1e-3
T = 0.5 * np.arange(100)
ROWS = [f"{t},{x}" for t, x in zip(T, X, strict=True)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.txt"


def load_lines(path, lines, **options):
    path.write_text("\n".join(lines), encoding="utf-8")
    return load(path, signal="force", **options)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    marks=st.sampled_from(
        [(",", "."), (", ", "."), *((d, m) for d in (";", "\t", " ", "   ") for m in ".,")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Run 7 of the second day", ""], ["# gain = 10"]]),
    header=st.sampled_from(
        [[["Time (ms)", "Load (µN)"]], [["# t [ms]", "f [µN]"]], [["Time", "Load"], ["ms", "µN"]]]
    ),
    trailing=st.booleans(),
    comment=st.booleans(),
)
def test_dialects(tmp_path_factory, marks, encoding, newline, title, header, trailing, comment):
    delimiter, decimal = marks
    rows = [row.replace(",", "|").replace(".", decimal).replace("|", delimiter) for row in ROWS]
    lines = [*title, *map(delimiter.join, header), *(row + delimiter * trailing for row in rows), "", ""]
    if comment:
        lines.insert(50, "# still running")
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(newline.join(lines).encode(encoding))
    record = load(path, signal="force")
    assert_array_equal(record.values(), X)
    assert (record.step, record.units.force, record.notes) == (0.0005, "µN", ())


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pd.DataFrame({"t": T, "f": X}).to_csv(path),
        lambda path: pd.DataFrame({"t": T, "f, raw": X, "tag": "a b"}).to_csv(path, index=False, quoting=1),
        lambda path: pd.Series(X, pd.date_range("2024-01-01", periods=100, freq="500ms")).to_csv(path),
        lambda path: np.savetxt(path, np.c_[T, X], header="t,f"),
        lambda path: np.savetxt(path, np.c_[T, X], header="t f", delimiter=","),
        lambda path: np.savetxt(path, np.c_[T, X], header="Elapsed time (s) Load cell (N)"),
    ],
)
def test_what_numpy_and_pandas_write(path, write):
    write(path)
    record = load(path, signal="force")
    assert_array_equal(record.values(), X)
    assert record.step == 0.5


def test_no_header(path):
    assert_array_equal(load_lines(path, ROWS, time="0").values(), X)
    assert_array_equal(load_lines(path, ["#0.65", *map(str, X)], dt=1).values(), X)


@pytest.mark.parametrize("sample", [0, 40, 99])
@pytest.mark.parametrize("cell", ["OVER", "1_0", "#DIV/0!"])
def test_an_unreadable_cell_is_a_gap_with_its_line(path, sample, cell):
    rows = list(ROWS)
    rows[sample] = f"{T[sample]},{cell}"
    record = load_lines(path, ["t,f", *rows])
    assert_array_equal(record.values(), np.where(np.arange(100) == sample, np.nan, X))
    assert [note.code for note in record.notes] == ["gaps"]
    assert f"line {sample + 2}." in record.notes[0].message


@pytest.mark.parametrize("line", ["20", "20 1 2", "sensor lost"])
def test_a_ragged_line_is_a_gap(path, line):
    rows = [row.replace(",", " ") for row in ROWS]
    record = load_lines(path, ["f t", *rows[:40], line, *rows[41:]], column=0, dt=1)
    assert_array_equal(record.values(), np.where(T == 20, np.nan, T))
    assert "line 42." in record.notes[0].message


@pytest.mark.parametrize(("cell", "noted"), [("nan", False), ('""', False), ("#N/A", False), ("", True)])
def test_a_missing_sample_keeps_its_place(path, cell, noted):
    record = load_lines(path, ["f", *map(str, X[:40]), cell, *map(str, X[40:])], dt=1)
    assert_array_equal(record.values(), np.insert(X, 40, np.nan))
    assert bool(record.notes) == noted


def test_double_spacing_makes_no_gaps(path):
    assert_array_equal(load_lines(path, [f"{x}\r\r" for x in X], dt=1).values(), X)


def test_faults_in_unused_columns_are_not_reported(path):
    rows = [f"{row},{'?' if row is ROWS[9] else 1}" for row in ROWS]
    assert load_lines(path, ["t,f,g", *rows], column="f").notes == ()


def test_an_empty_column_is_passed_over_unless_it_is_named(path):
    lines = ["t,g,f", *(f"{row}," for row in ROWS)]
    assert "column 'g'" in load_lines(path, lines).find_step("read").summary
    with pytest.raises(InputError, match="no valid sample"):
        load_lines(path, lines, column="f")
