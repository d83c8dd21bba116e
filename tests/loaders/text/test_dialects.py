"""Tables are written in random dialects, by code that shares nothing with the reader, and read back."""

import gzip
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders.formats import read_file
from depinfit.loaders.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("error")

NAMES, UNITS = ("Time", "Load", "Höhe"), ("ms", "µN", "mm")
LOG = "[WARN] buffer nearly full"
SEEDED = settings(max_examples=200, derandomize=True, deadline=None, database=None)


@dataclass
class Written:
    content: bytes
    values: np.ndarray
    header: str
    log_line: int | None


@st.composite
def tables(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    delimiter, decimal = pick(",", ", ", ";", "\t", " ", "   ", "|"), pick(".", ",")
    quoted = pick(False, True) or decimal in delimiter
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    minus = pick("-", "−") if encoding != "cp1252" else "-"
    spec = pick(".4f", ".6e", "+.5E", "", ".8g", ",.2f")
    quoted |= spec == ",.2f" and "," in delimiter
    width, count = pick(2, 3, 1), pick(70, 131)
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    raw = np.c_[0.25 * np.arange(count), rng.normal(size=(count, 2)) * pick(1, 3000)]
    used = [1] if width == 1 else list(range(width))
    texts = [[format(float(value), spec) for value in row] for row in raw[:, used]]
    values = np.array([[float(text.replace(",", "")) for text in row] for row in texts])
    local = str.maketrans({"-": minus, ".": decimal, ",": "." if decimal == "," else ","})
    tag, trailing = pick([], ["ok"]), pick("", delimiter)

    def line(cells):
        return delimiter.join(f'"{cell}"' if quoted else cell for cell in cells) + trailing

    names, units = ([row[index] for index in used] for row in (NAMES, UNITS))
    header = pick("joined", "two rows", "bracketed", "none")
    head = {
        "joined": [
            [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)] + ["State"] * len(tag)
        ],
        "two rows": [names + ["State"] * len(tag), units + ["-"] * len(tag)],
        "bracketed": [names + ["State"] * len(tag), [f"[{unit}]" for unit in units + ["-"] * len(tag)]],
        "none": [],
    }[header]
    title = pick(
        [],
        ["Run 7, second day: 12.5 K", ""],
        ["# gain = 10"],
        [line(["Operator:", "AB"]), line(["Gain:", "20"])],
    )
    head = [*title, *map(line, head)]
    rows = [line([text.translate(local) for text in row] + tag) for row in texts]
    log_line = pick(None, 1, 40)
    if header != "none" and pick(False, True):
        rows[55:55] = ["", *head]
    if width > 1 and pick(False, True):
        rows.insert(45, pick("", delimiter * (width - 1)))
    if log_line:
        rows.insert(log_line, LOG)
    text = pick("\n", "\r\n", "\r").join(
        [*head, *rows, *pick([], [""], ["", "", ""], ["", "End of data", ""])]
    )
    content = pick(bytes, gzip.compress)(text.encode(encoding))
    if log_line and width == 1:  # only a time column can show that no sample is missing
        values = np.insert(values, log_line, np.nan, axis=0)
    return Written(content, values, header, log_line and len(head) + log_line + 1)


def columns(table):
    return np.transpose([channel.series.read(0, len(channel.series)) for channel in table.channels])


@SEEDED
@given(written=tables())
def test_a_table_reads_back(tmp_path_factory, written):
    path = tmp_path_factory.getbasetemp() / "dialect.dat"
    path.write_bytes(written.content)
    table = read_file(path)
    assert_array_equal(columns(table), written.values)
    signal = table.channels[min(1, len(table.channels) - 1)]
    if written.header == "none":
        assert signal.name.isdigit()
    else:
        assert (signal.name, signal.unit) == ("Load", "µN")
    assert [f"line {written.log_line}." in note.message for note in signal.notes] == [True] * bool(
        written.log_line
    )

    guesses = {key: value for key, value in table.reading.items() if hasattr(ReadOptions, key)}
    again = read_file(path, ReadOptions(**guesses))
    assert_array_equal(columns(again), written.values)
    assert list(map(str, again.channels)) == list(map(str, table.channels))


@settings(SEEDED, max_examples=30)
@given(
    seed=st.integers(0, 999),
    marks=st.sampled_from([(";", ","), ("\t", ","), (" ", ","), (",", ","), (";", ".")]),
)
def test_thousands_or_decimals_are_asked_for(tmp_path_factory, seed, marks):
    delimiter, mark = marks
    counts = np.random.default_rng(seed).integers(1000, 999_999, size=70)
    cells = [f"{count:,}".replace(",", mark) for count in counts]
    quote = '"' * (delimiter == mark)
    path = tmp_path_factory.getbasetemp() / "ambiguous.csv"
    path.write_text("".join(f"{n}{delimiter}{quote}{cell}{quote}\n" for n, cell in enumerate(cells)))
    with pytest.raises(InputError, match=r"decimal fraction or \d+, .*--decimal"):
        read_file(path)
    assert_array_equal(columns(read_file(path, ReadOptions(decimal=mark)))[:, 1], counts / 1000)
    assert_array_equal(columns(read_file(path, ReadOptions(decimal=",."[mark == ","])))[:, 1], counts)


def test_a_comma_between_whole_numbers(tmp_path):
    path = tmp_path / "run.csv"
    pairs = np.random.default_rng(0).integers(1, 10, size=(70, 2))
    rows = "".join(f"{a},{b}\n" for a, b in pairs)
    path.write_text(rows)
    with pytest.raises(InputError, match="two columns, or have a decimal comma"):
        read_file(path)
    assert_array_equal(columns(read_file(path, ReadOptions(delimiter=","))), pairs)
    assert_array_equal(columns(read_file(path, ReadOptions(decimal=",")))[:, 0], pairs @ [10, 1] / 10)
    path.write_text("a,b\n" + rows)
    assert_array_equal(columns(read_file(path)), pairs)
    path.write_text("".join(f"{n},{b}\n" for n, b in enumerate(pairs[:, 1])))
    assert_array_equal(columns(read_file(path))[:, 1], pairs[:, 1])


def test_commas_both_between_and_within_numbers(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("t,f\n" + "".join(f"{n / 20:.2f},{np.sin(n):.2f}\n" for n in range(70)).replace(".", ","))
    with pytest.raises(InputError, match="both between the numbers and within"):
        read_file(path)
