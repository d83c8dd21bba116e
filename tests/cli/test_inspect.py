import json
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from depinfit import load
from depinfit.cli.analyze import analyze
from depinfit.cli.inspect import inspect
from depinfit.cli.options import given
from depinfit.core.options import LoadOptions

X, Y = np.random.default_rng(0).normal(5, 1, (2, 200))
T = 0.25 * np.arange(200)


def inspected(*words):
    result = CliRunner().invoke(inspect, ["--json", *map(str, words)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def loaded_by(command):
    """The record that the suggested command analyses."""
    program, name, *words = shlex.split(command)
    assert (program, name) == ("depinfit", "analyze")
    parsed = analyze.make_context(name, words).params
    return load(list(parsed["files"]), **given(parsed, LoadOptions))


@pytest.mark.parametrize("file", ["Bob's run $1 (a).csv", "-run.csv"])
@pytest.mark.parametrize(
    "names", [("other", "it's a `force` $x"), ("Load (V)", "Load (N)"), ("2 (V)", "-1 (N)")]
)
def test_the_suggested_command_selects_the_force(tmp_path, monkeypatch, file, names):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(np.c_[T, Y, X], columns=["t", *names]).to_csv(file, index=False, sep=";")
    record = loaded_by(inspected("--v", "2", "--delimiter", ";", "--", file)["command"])
    assert_allclose(record.values(), X)
    assert (record.signal, record.step, record.v) == ("force", 0.25, 2)


def test_a_missing_step_is_left_to_fill_in(tmp_path):
    for gain, name in enumerate("ab", start=1):
        np.savetxt(tmp_path / f"{name}.txt", gain * X)
    found = inspected(tmp_path)
    assert (found["n_sources"], found["channels"][0]["dt"]) == (2, None)
    assert loaded_by(found["command"].replace("SECONDS", "2")).n_sweeps == 2


def test_the_table_says_how_the_file_was_read(tmp_path):
    pd.DataFrame({"t (ms)": T, "F (N)": X}).to_csv(tmp_path / "a.csv", index=False, sep=";", decimal=",")
    text = CliRunner().invoke(inspect, [str(tmp_path / "a.csv")]).stdout
    for part in ("delimiter ';'", "decimal ','", "1: F (N)", "dt = 0.00025 s", "depinfit analyze"):
        assert part in text


def mismatches(entry, channels):
    """How the channel of an entry of expected.json differs from it."""
    wanted = entry["channel"]
    named = [c for c in channels if wanted in (None, c["name"], c["name"].rpartition("/")[2])]
    named = [c for c in named if entry["unit"] in (None, c["unit"])]
    if len(named) != 1:
        return [f"{wanted} ({entry['unit']}) is not once among {[(c['name'], c['unit']) for c in channels]}"]
    expected = {key: pytest.approx(entry[key], rel=1e-9, abs=0) for key in ("n", "first", "last", "mean")}
    # An uneven file has only a typical step.
    expected["dt"] = entry["dt"] and pytest.approx(entry["dt"], rel=1e-6 if entry["even"] else 5e-3, abs=0)
    if named[0]["dt"] is None and "reporting no step is right too" in entry["quirk"]:
        del expected["dt"]
    return [
        f"{key} is {named[0][key]}, not {value}" for key, value in expected.items() if named[0][key] != value
    ]


def test_real_files_give_their_expected_values(real_data):
    entries = json.loads(real_data("expected.json").read_text(encoding="utf-8"))
    with_series = [entry for entry in entries if entry["n"] is not None]
    found = {e["file"]: mismatches(e, inspected(real_data(e["file"]))["channels"]) for e in with_series}
    assert found
    assert {file: wrong for file, wrong in found.items() if wrong} == {}


@pytest.mark.parametrize("file", ["fmt-fischerscope/FS1.txt", "fmt-mat73/testfile1.mat"])
def test_real_files_without_one_series_are_listed_or_refused(real_data, run, file):
    result = run(f"inspect --json {shlex.quote(str(real_data(file)))}")
    if result.exit_code == 0:
        assert json.loads(result.stdout)["channels"]
    else:
        assert result.exit_code == 2
        assert result.stderr.startswith(f"Error: {real_data(file)}: ")
