import sys
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders import checks, load
from depinfit.loaders.text import limits

# Three decimals, which in text could be thousands.
X = np.random.default_rng(4).uniform(1, 9, size=80).round(3)
T = 0.5 * np.arange(80)
ROWS = np.c_[T, X].tolist()
HEAD = ["Time (s)", "Load (µN)"]
START = datetime(2024, 2, 1, 23, 59, 50)


@pytest.fixture
def save(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "run.xlsx")
        return tmp_path / "run.xlsx"

    return save


@pytest.mark.parametrize(
    "rows",
    [
        [HEAD, *ROWS],
        [['A 5" sample'], [], *([None, *row] for row in [["Time", "Load"], ["s", "µN"], *ROWS]), ["End"]],
        [["Time\n(s)", "Load\n(µN)", None, "Gain", 2.5], [*ROWS[0], None, "Mass", 3], *ROWS[1:]],
        [HEAD, *ROWS[:60], [], HEAD, *ROWS[60:]],
        [HEAD, *([t, f"{x:.4f}".replace(".", ",") if t % 1 else x] for t, x in ROWS)],
        [[";".join(map(str, row))] for row in [HEAD, *ROWS]],
        [["Sample rate", 2, "Hz"], [HEAD[1]], *([x] for x in X)],
        [["Time", HEAD[1]], *([START + timedelta(seconds=t), x] for t, x in ROWS)],
        [["Time", HEAD[1]], *([(START + timedelta(seconds=t)).time(), x] for t, x in ROWS)],
        [["Time", HEAD[1]], *([timedelta(seconds=86390 + t), x] for t, x in ROWS)],
    ],
    ids=range(10),
)
def test_layouts(save, rows):
    record = load(save(Notes=[["Mass", 2.5]], Data=rows), signal="force")
    assert_array_equal(record.values(), X)
    assert (record.step, record.units.force, record.notes) == (0.5, "µN", ())


def test_an_error_cell_is_a_gap_with_its_row(save):
    record = load(save(Data=[[], HEAD, *ROWS[:9], [T[9], "#DIV/0!"], *ROWS[10:]]), signal="force")
    assert_array_equal(record.values(), np.where(T[9] == T, np.nan, X))
    assert "line 12." in record.notes[0].message


def test_text_cells_may_be_ambiguous(save):
    path = save(Data=[HEAD, *([t, f"{x:.3f}".replace(".", ",")] for t, x in ROWS)])
    with pytest.raises(InputError, match="--decimal"):
        load(path, signal="force")
    assert_array_equal(load(path, signal="force", decimal=",").values(), X)


def test_sheets(save):
    path = save(Up=[HEAD, *ROWS], Down=[HEAD, *np.c_[T, -X].tolist()])
    for sheet in ("down", 1, "1"):
        assert_array_equal(load(path, signal="force", sheet=sheet).values(), -X)
    for sheet in (None, "Left", 2):
        with pytest.raises(InputError, match="0: 'Up', 1: 'Down'"):
            load(path, signal="force", sheet=sheet)


def test_refusals(save, monkeypatch):
    for rows in ([], [HEAD], [["f"], *[["=1+1"]] * 80]):
        with pytest.raises(InputError, match="No table of numbers was found in sheet 'Data'"):
            load(save(Data=rows), signal="force")
    path = save(Data=[HEAD, *ROWS])
    with pytest.raises(InputError, match="--delimiter"):
        load(path, signal="force", delimiter=";")
    for module, name, limit, message in (
        (limits, "MAX_COLUMNS", 1, "columns"),
        (checks, "MAX_UNPACKED", 999, "unpacks to"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, limit)
            with pytest.raises(InputError, match=message):
                load(path, signal="force")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "openpyxl", None)
        with pytest.raises(InputError, match=r"\.\[xlsx\]"):
            load(path, signal="force")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="cut short"):
        load(path, signal="force")


def test_a_time_of_day_that_runs_past_midnight(save):
    path = save(Data=[["Time", "F"], *([(86390 + t) / 86400, x] for t, x in ROWS)])
    book = openpyxl.load_workbook(path)
    for cell in book.active["A"]:
        cell.number_format = "hh:mm:ss"
    book.save(path)
    record = load(path, signal="force")
    assert_array_equal(record.values(), X)
    assert (record.step, record.notes) == (pytest.approx(0.5), ())


def test_a_far_note_does_not_make_the_table_vast(save):
    path = save(Data=[HEAD, *ROWS])
    book = openpyxl.load_workbook(path)
    book.active["XFD1"] = book.active["XFC5000"] = "note"
    book.save(path)
    assert_array_equal(load(path, signal="force").values(), X)
    for column in range(3, 16_000, 50):
        book.active.cell(1, column, "note")
    book.save(path)
    with pytest.raises(InputError, match="very wide and nearly empty"):
        load(path, signal="force")
