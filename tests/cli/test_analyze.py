import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import depinfit as dpf

FILES = ["delta.csv", "delta.png", "report.html", "result.nc", "settings.toml"]
GOOD = "analyze run.csv --signal force --column load --dt 0.005"

pytestmark = pytest.mark.usefixtures("blank_figures")


@pytest.fixture(scope="module")
def texts():
    force = dpf.simulate.folded_record(length=400).values()
    table = pd.DataFrame({"Load (N)": force, "Other": force[::-1]})
    return {
        "run.csv": table.to_csv(index=False, float_format="%.4f", lineterminator="\n"),
        "constant.txt": "1.0\n" * 1000,
        "short.txt": "".join(f"{value}\n" for value in force[:10]),
    }


@pytest.fixture
def files(run, texts):
    for name, text in texts.items():
        Path(name).write_text(text, encoding="utf-8")


def test_demo_recovers_its_truth_and_can_be_repeated(run, monkeypatch):
    printed = run("demo --out here").stdout
    assert "truth" in printed
    monkeypatch.chdir("here")
    assert sorted(path.name for path in Path().iterdir()) == sorted([*FILES, "measurement.csv"])
    again = json.loads(run(printed.splitlines()[-1].removeprefix("  depinfit ") + " --json").stdout)
    assert again["tau"] == dpf.open_result("result.nc").tau.to_dict()
    assert again["tau"]["value"] == pytest.approx(0.008, rel=0.05)


def test_a_simulated_file_needs_no_options(run):
    assert run("simulate --disorder ou --m2 0.01 --v 0.3 --length 2e4 --dt 0.5 --out sim.nc").exit_code == 0
    result = json.loads(run("analyze sim.nc --json").stdout, parse_constant=pytest.fail)
    assert [path.name for path in Path().iterdir()] == ["sim.nc"]
    assert [relation["status"] for relation in result["relations"].values()] == ["holds", "holds"]
    assert result["f_c"]["value"] == pytest.approx(2.512, abs=0.1)
    assert len({len(curve) for curve in result["curves"].values()}) == 1


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze absent.csv --signal force --dt 1", "absent.csv"),
        ("analyze run.csv --signal force --dt 1 --column Lode", "Load"),
        ("analyze run.csv --signal force --column load", "--dt"),
        (f"{GOOD} --v -1", "without its sign"),
        ("analyze constant.txt --signal force --dt 1", "constant"),
        ("analyze short.txt --signal force --dt 1", "short"),
        (f"{GOOD} --out run.csv", "Cannot write"),
        ("simulate --m2 0.01 --v -1 --length 100 --dt 1 --out x.nc", "positive"),
    ],
)
def test_bad_input_exits_with_status_2(run, line, words):
    outcome = run(line)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert words in outcome.stderr


@pytest.mark.usefixtures("files")
def test_a_failed_run_leaves_the_earlier_output_alone(run, monkeypatch):
    run(f"{GOOD} --out out")
    before = {path.name: path.read_bytes() for path in Path("out").iterdir()}
    assert sorted(before) == FILES
    assert pd.read_csv("out/delta.csv")["delta"].values == pytest.approx(
        dpf.open_result("out/result.nc").delta.values
    )

    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full_disk)
    assert run(f"{GOOD} --v 3 --out out").exit_code == 2
    assert {path.name: path.read_bytes() for path in Path("out").iterdir()} == before


def test_help_imports_nothing_heavy():
    code = "import sys, depinfit.cli; print({'numpy', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.usefixtures("files")
def test_results_at_two_speeds_extrapolate(run):
    for v in (1, 2):
        load = dpf.simulate.folded_record(length=150, seed=v).values()
        pd.DataFrame({"load": load}).to_csv("run.csv", index=False)
        assert run(f"{GOOD} --v {v} --hum off --spikes 8 --trend linear --out v{v}").exit_code == 0
    limit = json.loads(run("extrapolate v1/result.nc v2/result.nc --out limit --json").stdout)
    assert limit["speeds"] == [1, 2]
    assert limit["settings"][0]["analyze"] == {
        "method": "forward",
        "hum": False,
        "spikes": 8,
        "trend": "linear",
    }
    assert sorted(path.name for path in Path("limit").iterdir()) == FILES[:-1]
    assert run("extrapolate v1/result.nc run.csv").exit_code == 2


@pytest.mark.usefixtures("files")
def test_settings_repeat_a_run_and_flags_override_them(run):
    first = json.loads(run(f"{GOOD} --window 5 300 --method ode --out out --json").stdout)
    assert json.loads(run("analyze --settings out/settings.toml --json").stdout) == first
    slower = json.loads(run("analyze --settings out/settings.toml --rate 100 --json").stdout)
    assert (slower["record"]["dt"], slower["method"]) == (0.01, "ode")


@pytest.mark.usefixtures("files")
def test_avalanches_are_printed_and_saved(run):
    found = json.loads(
        run(f"{GOOD.replace('analyze', 'avalanches')} --v 1 --threshold 2 --out out --json").stdout
    )
    assert found["threshold"] == pytest.approx(2)
    assert len(pd.read_csv("out/events.csv")) == found["count"] > 200
    assert dpf.open_result("out/result.nc").avalanches.s_m.to_dict() == found["s_m"]
    assert Path("out/avalanches.png").exists()
