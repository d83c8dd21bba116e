import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.cli.help import GROUPS
from depinfit.core.series import Series
from depinfit.output.settings import command_line
from depinfit.simulate import folded_record

FORCE = folded_record(length=300, dt=0.01, seed=2).values()
FLAGS = ["--signal", "force", "--dt", "0.01", "--v", "1"]


def run(*words):
    return CliRunner().invoke(depinfit, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="module")
def result():
    return dpf.analyze(FORCE, signal="force", dt=0.01, v="1 mm/s", unit="N")


def test_figures_have_a_journals_width(result, tmp_path):
    result.save_figure(tmp_path / "a.pdf")
    result.save_figure(tmp_path / "a.svg", "cusp", width="double")
    pdf, svg = (tmp_path / "a.pdf").read_bytes(), (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(86 / 25.4 * 72, rel=1e-3)
    assert float(re.search(r'width="([\d.]+)pt"', svg)[1]) == pytest.approx(178 / 25.4 * 72, rel=1e-3)
    assert b"Type3" not in pdf
    assert plt.rcParams["font.size"] == 10


@pytest.mark.parametrize(
    ("name", "options"), [("a.doc", {}), ("a.pdf", {"name": "x"}), ("a.pdf", {"width": -1})]
)
def test_a_figure_that_cannot_be_made_is_refused(result, tmp_path, name, options):
    with pytest.raises(dpf.InputError):
        result.save_figure(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("blank_figures")
def test_the_figures_of_an_earlier_run_are_cleared_away(tmp_path):
    np.save(path := tmp_path / "f.npy", FORCE)
    run("analyze", path, *FLAGS, "--figures", "svg", "--out", tmp_path / "out")
    assert (tmp_path / "out/figure-cusp.svg").exists()
    run("analyze", path, *FLAGS, "--out", tmp_path / "out")
    assert not list((tmp_path / "out").glob("*.svg"))
    assert run("analyze", path, *FLAGS, "--figures", "svg").exit_code == 2


def test_compare_converts_units_and_keeps_what_is_absent(result, tmp_path):
    other = dpf.analyze(1e3 * FORCE, signal="force", dt=0.01, v="1000 um/s", unit="mN")
    other.save(tmp_path / "b.nc")
    noise = dpf.analyze(np.random.default_rng(0).normal(size=5000), signal="force", dt=1.0)
    table = dpf.compare({4.2: result, 77: tmp_path / "b.nc", 300: noise}, by=r"T ($\K)")
    assert isinstance(table, pd.DataFrame)
    for column in ("delta0", "slope", "slope_error", "tau_systematic"):
        assert table.loc[77, column] == pytest.approx(table.loc[4.2, column], rel=1e-3)
    assert (table.attrs["units"]["slope"], table.loc[300, "tau_status"]) == ("N²/mm", "absent")
    one, two = table.figure().axes[0].lines[:2]
    np.testing.assert_allclose(one.get_xydata(), two.get_xydata(), rtol=1e-3, atol=1e-4)
    table.save_figure(tmp_path / "series.svg")


def test_compare_refuses_what_does_not_compare(result):
    position = dpf.analyze(np.arange(len(FORCE)) * 0.01 - FORCE, signal="position", dt=0.01, unit="mm")
    for results, labels in (([result, position], None), ([result], "ab"), ([], None), ([FORCE], None)):
        with pytest.raises(dpf.InputError):
            dpf.compare(results, labels)


def test_a_record_of_any_length_is_drawn_from_few_samples():
    read = []

    class Endless(Series):
        def __len__(self):
            return 10**11

        def read(self, start, stop):
            read.append(stop - start)
            return np.array([start, stop - 1.0])

    record = dpf.load(FORCE, signal="force", dt=0.01, unit="N")
    ax = record.plot(Figure().subplots())
    assert (ax.get_ylabel(), np.ptp(ax.lines[0].get_ydata())) == ("force (N)", np.ptp(FORCE))
    endless = dpf.Record("force", (type(record.sweeps[0])(Endless()),), 1.0).plot()
    plt.close(endless.figure)
    assert endless.lines[0].get_ydata().max() == pytest.approx(1e11, rel=0.01)
    assert sum(read) < 1e7


def test_inspect_draws_the_channels(tmp_path):
    table = pd.DataFrame({f"c{number} $x^": FORCE[:200] + number for number in range(15)})
    table.to_csv(path := tmp_path / "wide.csv", index=False)
    titles = [ax.get_title("left") for ax in dpf.inspect(path, column=14).figure().axes]
    assert (len(titles), titles[-1][:7]) == (12, "14: c14")
    table.iloc[:, :2].to_csv(path, index=False)
    assert "channels.png" in run("inspect", path, "--out", tmp_path / "look").stdout
    assert plt.imread(tmp_path / "look/channels.png").std() > 0


def test_a_response_in_a_file_is_the_same_as_its_samples(tmp_path):
    t = np.linspace(0, 0.8, 161) ** 2
    pd.DataFrame({"R": np.exp(-t / 0.05), "time (ms)": 1e3 * t}).to_csv(tmp_path / "r.csv", index=False)
    np.save(path := tmp_path / "f.npy", FORCE)
    given = dpf.analyze(path, signal="force", dt=0.01, v=1, response=(t, np.exp(-t / 0.05)))
    named = dpf.analyze(path, signal="force", dt=0.01, v=1, response=tmp_path / "r.csv")
    assert named.slope.value == pytest.approx(given.slope.value)
    assert f"--response {tmp_path}/r.csv" in command_line(named.all_settings())
    assert str(named.tau) in run("analyze", path, *FLAGS, "--response", tmp_path / "r.csv").stdout
    assert "two" in run("analyze", path, *FLAGS, "--response", path).stderr


@pytest.mark.parametrize("command", ["analyze", "avalanches", "fronts", "inspect"])
def test_every_flag_has_its_group(command):
    shown = run(command, "--help").stdout
    assert "Other options" not in shown
    assert shown.index(next(iter(GROUPS))) < shown.index("--dt") < shown.index("Time and units")
    assert all(
        f" {param.opts[0]}" in shown for param in depinfit.commands[command].params if param.name != "files"
    )
