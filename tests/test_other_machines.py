"""Windows, the home folder, odd file names, workers elsewhere, and other scripts."""

import contextlib
import io
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.core.summary import encodable
from depinfit.output.drawing import axis_label, new_figure
from depinfit.output.page import write_page
from depinfit.output.settings import command_line

OPTIONS = {"signal": "force", "dt": 0.02, "v": 1.0}


@pytest.fixture(scope="module")
def force():
    return dpf.simulate.folded_record(length=60, tau=0.05, dt=0.02, seed=1).values()


@pytest.fixture(scope="module")
def result(force):
    return dpf.analyze(force, **OPTIONS)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Elsewhere(ThreadPoolExecutor):
    """Works in the folder monday."""

    def submit(self, work, task):
        with contextlib.chdir("../monday"):
            future = super().submit(work, task)
            future.exception()
        return future


@pytest.mark.parametrize("name", ["run.npy", "*.npy", "."])
def test_a_worker_reads_the_callers_file(force, monkeypatch, name):
    for day, values in (("monday", force[:2000]), ("tuesday[1]", force)):
        Path(day).mkdir()
        np.save(f"{day}/run.npy", values)
    monkeypatch.chdir("tuesday[1]")
    with Elsewhere() as executor:
        assert dpf.load(name, executor=executor, **OPTIONS).n_samples == len(force)
        found = dpf.correlate_all({"a": partial(dpf.load, name, **OPTIONS)}, executor=executor)
    assert found.record.n_samples == len(force)


def test_windows_does_not_take_a_name_for_a_pattern(force, monkeypatch, capsys):
    np.save("run[1].npy", force)
    np.save("run1.npy", force)
    monkeypatch.setattr("click.core.os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["depinfit", "inspect", "run[1].npy", "--json"])
    depinfit(standalone_mode=False)
    assert json.loads(capsys.readouterr().out)["name"] == "run[1].npy"


def test_litter_from_a_shells_pattern_is_left_out(force):
    for name in ("run1.tdms_index", "Thumbs.db"):
        Path(name).write_bytes(b"TDSh")
    np.save("run1.npy", force)
    assert dpf.load(sorted(os.listdir()), **OPTIONS).n_sweeps == 1


def test_a_tilde_is_the_home_folder(result, force, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    result.save("~/r.nc")
    result.save_settings("~/s.toml")
    write_page("", [], [], {}, "~/r.html")
    dpf.correlate_all({"a": partial(dpf.load, force, **OPTIONS)}, keep="~/parts")
    assert os.listdir() == ["home"]
    assert sorted(os.listdir("home")) == ["parts", "r.html", "r.nc", "s.toml"]
    assert dpf.open_result("~/r.nc").tau.value == result.tau.value
    assert dpf.read_settings("~/s.toml")["load"]["dt"] == 0.02


def test_a_result_prints_in_cp1252(result):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as stream:
        print(result, flush=True)
    assert b"Delta(0)" in stream.buffer.getvalue()
    assert "Δ(0)" in repr(result)
    assert encodable("τ ± 1 N² m⁻¹, Δ′(0⁺) 荷", "ascii") == r"tau +/- 1 N^2 m^-1, Delta'(0+) \u8377"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_that_is_not_utf8_is_saved_and_found_again(force):
    name = os.fsdecode(b"M\xfcller's 5%41.npy")
    np.save(name, force)
    result = dpf.analyze(name, unit=os.fsdecode(b"\xb5V"), **OPTIONS)
    result.save(f"{name}.nc")
    result.save_settings("settings.toml")
    write_page(name, [], [], {}, "report.html")
    assert dpf.open_result(f"{name}.nc").record.source["files"] == [name]
    assert dpf.read_settings("settings.toml")["load"]["files"] == [name]
    line = command_line(result.all_settings()).replace("depinfit", "echo")
    assert os.fsencode(name) in subprocess.check_output(["bash", "-c", line])


def drawn(unit):
    figure = new_figure(2, 2)
    label = figure.subplots().set_xlabel(axis_label("$w$", unit))
    figure.savefig(io.BytesIO(), format="png")
    return label.get_text()


def test_a_label_gets_a_font_that_has_its_letters(recwarn, caplog):
    # DejaVu Sans lacks this letter, and STIX, which also comes with matplotlib, has it.
    assert drawn("の") == "$w$ (の)"
    assert not [warning for warning in recwarn if warning.category is UserWarning]
    assert "glyph" not in caplog.text


def test_letters_that_no_font_has_give_one_note(monkeypatch, caplog):
    from depinfit.output import fonts

    own = [font for font in fonts._installed() if font.name == "DejaVu Sans"]
    monkeypatch.setattr(fonts, "_installed", lambda: own)
    with pytest.warns(UserWarning, match="Install a font") as caught:
        assert drawn("牛顿/m") == "$w$ (??/m)"
    assert [warning.category for warning in caught].count(UserWarning) == 1
    assert "glyph" not in caplog.text
