"""An experiment is a result like the others."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import depinfit as dpf
from depinfit.cli import depinfit

FLAGS = ["--signal", "force", "--column", "Load", "--drive", "Extension"]


def test_it_is_saved_whole(knit, tmp_path):
    study = knit[1]
    study.save(tmp_path / "study.nc")
    reopened = dpf.open_result(tmp_path / "study.nc")
    assert reopened.to_dict() == study.to_dict()
    assert repr(reopened) == repr(study)
    assert reopened.at(12, "unloading").delta.equals(study.at(12, "unloading").delta)


def test_the_text_for_a_paper_has_the_actual_numbers(knit):
    study = knit[1]
    kept = study.sweeps["kept"].sum()
    for words in (f"{kept} of 40 sweeps at 0.2 mm/s", f"{40 - kept} (still training)", "10 Hz", "at 20 mm"):
        assert words in study.methods()
    assert r"\Delta(0)" in study.to_latex()


def test_a_table_names_its_place(knit):
    study = knit[1]
    here = study.at(28, "unloading")
    assert "at 20 mm, on loading" in study.to_latex()
    assert "at 28 mm, on unloading" in here.to_latex()
    assert f"{here.delta0.value:.4f}"[:-1] in here.to_latex()


@pytest.mark.parametrize("kind", ["collapse", "mean_curve", "speeds", "delta0", "slope", "rho", "tau", "s_m"])
def test_each_figure_has_curves_and_labels(knit, kind):
    ax = knit[1].plot(Figure().subplots(), kind)
    assert ax.lines
    assert ax.get_xlabel()
    assert ax.get_ylabel()


class Pickling(ThreadPoolExecutor):
    """It sends each task as a cluster would."""

    def submit(self, *call):
        return super().submit(*pickle.loads(pickle.dumps(call)))


def test_workers_change_nothing(as_knit):
    table = dpf.simulate.knit(cycles=8, speeds=0.4, training=0).table
    with Pickling(2) as pool:
        assert as_knit(table, executor=pool).to_dict() == as_knit(table).to_dict()


def test_the_command_writes_a_folder_that_repeats_it(tmp_path, monkeypatch, blank_figures):
    monkeypatch.chdir(tmp_path)
    dpf.simulate.knit(cycles=8, speeds=0.4, training=0).table.to_csv("=knit.csv", index=False)
    run = CliRunner().invoke(
        depinfit, ["experiment", "=knit.csv", *FLAGS, "--exclude", "3", "--json", "--out", "out"]
    )
    printed = json.loads(run.stdout)
    assert printed["steady"] is False
    assert printed["sweeps"][3]["reason"] == "not chosen"
    assert dpf.repeat("out/settings.toml").to_dict() == printed == dpf.open_result("out/result.nc").to_dict()
    assert pd.read_csv("out/sweeps.csv")["source"][0] == "'=knit.csv"
    profile = pd.read_csv("out/profile.csv").query("branch == 'loading'")
    assert profile["slope"].tolist() == pytest.approx(printed["profiles"]["loading"]["slope"])
    assert set(pd.read_csv("out/mean_curve.csv")["mean_unit"]) == {"N"}
    refused = CliRunner().invoke(depinfit, ["analyze", "--settings", "out/settings.toml"])
    assert refused.exit_code == 2
    assert "Use depinfit experiment" in refused.stderr
