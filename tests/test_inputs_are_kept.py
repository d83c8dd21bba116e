"""No command and no method changes or removes a file that it read, under whatever name it is aimed at."""

import os
import shutil
from contextlib import chdir
from pathlib import Path
from random import Random

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.results.complete import Reported

FORCE = {"signal": "force", "dt": 0.02}
FLAGS = "--signal force --dt 0.02 --v 1"
SEEDED = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
pytestmark = pytest.mark.filterwarnings("ignore")


def force(seed, v=1):
    return dpf.simulate.folded_record(length=100 * v, v=v, dt=0.02, seed=seed).values()


def write(path, values):
    """As NumPy does, under any name."""
    with open(path, "wb") as file:
        np.save(file, values)


def state(paths):
    return {path: (os.stat(path).st_ino, Path(path).read_bytes()) for path in paths}


@pytest.fixture(autouse=True)
def _no_drawing(monkeypatch):
    """It takes most of the time, and has no bearing on where a file goes."""

    class Blank:
        def savefig(self, path, **_):
            Path(path).write_bytes(b"picture")

    for kind in (
        dpf.Analysis,
        dpf.Extrapolation,
        dpf.UndrivenFront,
        dpf.Comparison,
        dpf.Inspection,
        dpf.Avalanches,
    ):
        monkeypatch.setattr(kind, "figure", lambda *_: Blank())
        if issubclass(kind, Reported):
            monkeypatch.setattr(kind, "_sections", lambda _: ())
    panel = type("Panel", (), {"figure": lambda *_: Blank()})()
    monkeypatch.setattr(Reported, "_panels", lambda _: {"delta": panel})
    monkeypatch.setattr(
        "depinfit.workflows.folder.save_for_screen", lambda figure, path, dpi: figure.savefig(path)
    )


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Its folder, and pairs of an object that can be saved and the files that it came from."""
    folder = tmp_path_factory.mktemp("lab")
    with chdir(folder):
        t = np.linspace(0, 0.5, 50)
        write("run", force(0))
        write("quiet", 1e-3 * np.random.default_rng(0).normal(size=2000))
        np.savetxt("kick", np.c_[t, np.exp(-t / 0.05)])
        xr.Dataset({"F": ("t", force(1, v=2))}).to_netcdf("fast.nc", engine="h5netcdf")
        os.mkdir("film")
        heights = np.linspace(10, 30, 6)[:, None] + 3 * np.sin(np.arange(64) / 5)
        pictures = [f"film/{number}.png" for number in range(6)]
        for name, frame in zip(pictures, dpf.simulate.Camera().film(heights), strict=True):
            Image.fromarray(frame).save(name)
        slow = dpf.analyze("run", v=1, background="quiet", response="kick", **FORCE)
        with xr.open_dataset("fast.nc") as opened:
            fast = dpf.analyze(opened["F"], v=2, **FORCE)
        fronts = dpf.load_fronts("film")
        for name, result in (("slow.nc", slow), ("quick.nc", fast), ("fronts.nc", fronts)):
            result.save(name)
        Path("own.toml").write_text('[fronts]\nfiles = ["film"]  # my own remark\n')
        of_slow = ["run", "quiet", "kick"]
        made = [
            (slow, of_slow),
            (fast, ["fast.nc"]),
            (fronts, pictures),
            (dpf.open_result("fronts.nc"), pictures),
            (dpf.analyze("fronts.nc"), ["fronts.nc", *pictures]),
            (dpf.repeat("own.toml"), ["own.toml", *pictures]),
            (dpf.open_result("slow.nc"), of_slow),
            (dpf.extrapolate(["slow.nc", fast]), ["slow.nc", "fast.nc", *of_slow]),
            (dpf.compare([slow, "quick.nc"]), ["quick.nc", "fast.nc", *of_slow]),
        ]
    return folder, made


def spelt(path, how, elsewhere):
    """Another way to the same file."""
    match how:
        case "relative":
            return os.path.relpath(path)
        case "through a folder that is not there":
            return path.parent / "new" / ".." / path.name
        case "linked folder":
            (elsewhere / "door").symlink_to(path.parent)
            return elsewhere / "door" / path.name
        case "symbolic link":
            os.symlink(path, elsewhere / "link.png")
        case "hard link":
            os.link(path, elsewhere / "link.png")
        case _:
            return path
    return elsewhere / "link.png"


WAYS = [
    "plain",
    "relative",
    "through a folder that is not there",
    "linked folder",
    "symbolic link",
    "hard link",
]


@settings(max_examples=30, **SEEDED)
@given(st.data())
def test_no_method_touches_an_input(lab, tmp_path_factory, data):
    folder, made = lab
    result, inputs = made[data.draw(st.integers(0, len(made) - 1))]
    method = data.draw(st.sampled_from([name for name in dir(result) if name.startswith("save")]))
    path = folder / data.draw(st.sampled_from(inputs))
    target = spelt(path, data.draw(st.sampled_from(WAYS)), tmp_path_factory.mktemp("elsewhere"))
    before = state(folder / name for name in inputs)
    with pytest.raises(dpf.InputError, match=r"is an input|no format for a figure"):
        getattr(result, method)(target)
    assert state(before) == before


NAMES = ["result.nc", "delta.csv", "report.html", "delta.png", "events.csv", "comparison.csv", "channels.png"]
COMMANDS = {
    f"analyze {{}} {FLAGS}": ("run", NAMES[:4]),
    f"avalanches run {FLAGS} --background {{}}": ("quiet", NAMES[:5]),
    f"analyze run {FLAGS} --response {{}}": ("kick", NAMES[:4]),
    "analyze {}": ("fronts.nc", ["result.nc"]),
    "fronts {} --dx 2": ("fronts.nc", ["fronts.nc"]),
    "fronts --settings {}": ("own.toml", ["report.html", "structure_factor.csv"]),
    "extrapolate {} quick.nc": ("slow.nc", NAMES[:4]),
    "compare {} quick.nc": ("slow.nc", ["comparison.csv", "comparison.png"]),
    "inspect {}": ("run", ["channels.png"]),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_no_command_touches_an_input(lab, tmp_path_factory, command):
    """The input lies in the output folder, under the name of one of the results."""
    (source, names), out = COMMANDS[command], tmp_path_factory.mktemp("out")
    random = Random(command)
    path = shutil.copy(lab[0] / source, out / random.choice(names))
    before = state([path])
    with chdir(lab[0]):
        way = (
            out
            if source == "fronts.nc"
            else spelt(out, random.choice(WAYS[:4]), tmp_path_factory.mktemp("way"))
        )
        run = CliRunner().invoke(depinfit, [*command.format(path).split(), "--out", str(way)])
    assert "is an input" in run.stderr
    assert state(out.iterdir()) == before


def test_an_input_is_not_cleared_away_and_given_settings_stay(lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert CliRunner().invoke(depinfit, f"{line} --out out".split()).exit_code == 0

    run(f"fronts {lab[0] / 'film'}")
    run("fronts --settings out/settings.toml")
    assert not Path("out/settings-used.toml").exists()
    before = state(["out/settings.toml"])
    run("fronts --settings out/settings.toml --dx 2")
    assert state(before) == before
    assert dpf.read_settings("out/settings-used.toml")["fronts"]["dx"] == 2
    before = state(["out/fronts.nc"])
    run("analyze out/fronts.nc")
    assert state(before) == before


def test_a_reopened_result_may_replace_its_own_file_but_no_moved_measurement(lab, tmp_path):
    for name in ("slow.nc", "fronts.nc"):
        own = shutil.copy(lab[0] / name, tmp_path)
        reopened = dpf.open_result(own)
        reopened.save(own)
        assert repr(dpf.open_result(own)) == repr(reopened)
    reopened = dpf.open_result(own := tmp_path / "slow.nc")
    with pytest.raises(dpf.InputError, match="is an input: the result"):
        reopened.save_report(own)
    with pytest.raises(dpf.InputError, match="is an input: the measurement"):
        reopened.save(shutil.copy(lab[0] / "run", tmp_path / "renamed"))
