"""Tables that are more than names over columns."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders import inspect, load

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(8).normal(5, 0.3, size=300).round(4)
T = np.arange(300) / 50
ROWS = [f"{t},{x}" for t, x in zip(T, X, strict=True)]


@pytest.fixture
def file(tmp_path):
    def file(lines, end="\n"):
        path = tmp_path / "run.csv"
        path.write_text("\n".join(lines) + end)
        return path

    return file


@pytest.mark.parametrize("name", ["Force (m=100 g)", "Force m=100", "F [gain: 2]"])
def test_a_heading_may_hold_a_setting(file, name):
    record = load(file([f"Time (ms),{name}", *ROWS]), signal="force", column=name)
    assert record.step == pytest.approx(2e-5)


@pytest.mark.parametrize("label", ["{}", "1{}", '"row {} a"'])
@pytest.mark.parametrize("mark", ",;\t")
def test_row_names_have_no_heading(file, label, mark):
    lines = ["t,F", *(f"{label.format(n + 1)},{row}" for n, row in enumerate(ROWS))]
    record = load(file([line.replace(",", mark) for line in lines]), signal="force", column="F")
    assert record.step == pytest.approx(0.02)
    assert_array_equal(record.values(), X)


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (";", ","), (" ", "."), ("\t", ",")])
@pytest.mark.parametrize("names", [((), ()), (("Time (s)",), ("Force",))])
def test_samples_along_rows(file, mark, decimal, names):
    rows = [mark.join([*name, *map(str, row)]) for name, row in zip(names, (T, X), strict=True)]
    record = load(file([row.replace(".", decimal) for row in rows]), signal="force")
    assert record.step == pytest.approx(0.02)
    assert_array_equal(record.values(), X)


def test_blocks_are_sweeps_and_results_are_left_out(file):
    def block(title, values):
        rows = (f"\t{n + 1}\t{x}" for n, x in enumerate(values))
        return [title, "Data:\tPoint No.\tStress", "\t\t[Pa]", *rows, ""]

    lines = [line for n in range(3) for line in block(f"Interval {n}", X[100 * n :][:100])]
    record = load(file([*lines, *block("Yield locus", [7.5, 8.5, 9.5])]), signal="force", dt=0.1)
    assert_array_equal([sweep.signal.values() for sweep in record.sweeps], X.reshape(3, 100))
    assert (record.units.force, record.notes) == ("Pa", ())
    assert "Left out the short table" in record.steps[0].summary


def test_a_count_that_starts_again_after_a_blank_line_starts_a_sweep(file):
    lines = [f"{n % 150},{x}" + "\n" * (n == 149) for n, x in enumerate(X)]
    record = load(file(["n,F", *lines, "Peak,Value", "1,7.5", "2,8.5"]), signal="force", dt=0.1)
    assert_array_equal([sweep.signal.values() for sweep in record.sweeps], X.reshape(2, 150))


def test_a_signal_in_whole_counts_is_no_row_number(file):
    record = load(file([f"{t},{n % 40}" for n, t in enumerate(T)]), signal="force")
    assert_array_equal(record.values(), np.arange(300) % 40)


def test_pages_are_one_sweep(file):
    for header, rows in (("t,F", ROWS), ("F", list(map(str, X)))):
        pages = [line for n in range(0, 300, 59) for line in (header, *rows[n : n + 59])]
        (sweep,) = load(file(pages), signal="force", dt=0.02).sweeps
        assert_array_equal(sweep.signal.values(), X)


@pytest.mark.parametrize(("scale", "lost"), [(1e-6, 1), (1e-6, 2), (1e-6, 4), (1e20, 4), (1e4, 4)])
def test_a_last_line_that_is_cut_short(file, scale, lost):
    lines = ["t,F", *(f"{t},{x * scale}" for t, x in zip(T, X.round(2), strict=True))]
    assert not load(file(lines, end=""), signal="force").notes
    record = load(file([*lines[:-1], lines[-1][:-lost]], end=""), signal="force")
    assert_array_equal(record.values().round(25), (X.round(2)[:-1] * scale).round(25))
    assert [note.code for note in record.notes] == ["truncated"]


@pytest.mark.parametrize("negative", ["({})", "{}-"])
def test_negative_numbers_as_in_accounts(file, negative):
    x = (X - 5).round(4)
    cells = [negative.format(-value) if value < 0 else value for value in x]
    record = load(file(["t,F", *map("{},{}".format, T, cells)]), signal="force")
    assert_array_equal(record.values(), x)


def test_a_binary_file_with_a_text_header(file):
    path = file([f"Gain {n}: 1.5" for n in range(500)])
    size, samples = path.stat().st_size, np.random.default_rng(0).integers(-900, 900, 4000).astype("<i2")
    path.write_bytes(path.read_bytes() + samples.tobytes())
    with pytest.raises(InputError, match=rf"binary.*{size:,}.*--format raw.*--dtype.*--skip-bytes"):
        inspect(path)
    record = load(path, signal="force", dt=1, format="raw", dtype="<i2", skip_bytes=size)
    assert_array_equal(record.values(), samples)


def test_the_suggestion_is_a_signal_that_can_be_analysed(file):
    rows = [f"{100 + n % 17},{x},{t}" for n, (t, x) in enumerate(zip(T, X, strict=True))]
    assert inspect(file(["Fx (g),Z (mm),T (sec)", *rows])).command.endswith("--signal force --column Fx")
    assert inspect(file(["t,Z (mm)", *ROWS])).command.endswith("--signal force")
    assert inspect(file(["t,Z (mm)", *(f"{t},{t * t}" for t in T)])).command.endswith("--signal position")
