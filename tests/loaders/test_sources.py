import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from depinfit import InputError
from depinfit.loaders import load

X = np.random.default_rng(0).integers(0, 100, 80)


def write(path, values, extra=""):
    path.write_text("".join(f"{value}\n" for value in values[:40]) + extra + "\n".join(map(str, values[40:])))


@pytest.fixture
def folder(tmp_path):
    runs = tmp_path / "runs [a]"
    (runs / "old").mkdir(parents=True)
    for number in (10, 2, 1):
        write(runs / f"run{number}.txt", X + number)
    for name in (".DS_Store", "._run1.txt", "Thumbs.db"):
        (runs / name).write_bytes(b"\0\1")
    return runs


@pytest.mark.parametrize("given", ["runs [a]", "runs*/run*.txt", "runs*/*", "**/run*.txt"])
def test_folders_and_patterns_are_sweeps_in_natural_order(folder, monkeypatch, given):
    monkeypatch.chdir(folder.parent)
    record = load(given, signal="coil", dt=1)
    assert [Path(sweep.name).name for sweep in record.sweeps] == ["run1.txt", "run2.txt", "run10.txt"]
    assert_array_equal(record.values(2), X + 10)
    assert record.source["files"] == [given]


def test_a_file_wins_over_the_pattern_that_its_name_spells(folder):
    write(folder / "run[1].txt", X + 7)
    assert_array_equal(load(folder / "run[1].txt", signal="coil", dt=1).values(), X + 7)


@pytest.mark.parametrize(("name", "message"), [("old", "holds no file"), ("*.csv", "matches this pattern")])
def test_nothing_found(folder, name, message):
    with pytest.raises(InputError, match=message):
        load(folder / name, signal="coil", dt=1)


@pytest.mark.parametrize(
    "text", ["", "Notes on the sample.\n", "3\n" * 80, "nan\n" * 80, "a,b\n" + "1,2\n3,5\n" * 40]
)
def test_a_file_that_does_not_fit_is_named(folder, text):
    (folder / "run5.txt").write_text(text)
    with pytest.raises(InputError, match=r"run5\.txt: "):
        load(folder, signal="coil", dt=1)


def test_many_files_keep_the_log_short(tmp_path):
    for number in range(120):
        write(tmp_path / f"{number}.txt", X + number, "overload\n")
    record = load(tmp_path, signal="coil", dt=1)
    assert record.n_sweeps == 120
    assert len(json.dumps([asdict(step) for step in record.steps])) < 2000
    assert len(record.notes) == 4
    assert "117 more" in record.notes[-1].message


def test_reading_options_reach_the_reader_and_the_source(tmp_path):
    path = tmp_path / "run.bin"
    path.write_bytes(b"head" + np.c_[X, 2 * X].astype("<i2").tobytes())
    record = load(path, signal="coil", dt=1, column=1, dtype=np.dtype("<i2"), n_channels=2, skip_bytes=4)
    assert_array_equal(record.values(), 2 * X)
    source = json.loads(json.dumps(record.source))
    assert_array_equal(load(source.pop("files"), **source).values(), 2 * X)
