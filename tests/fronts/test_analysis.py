"""From fronts to Δ(w) and τ, the command line, and what is saved."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.fronts.mean_position import mean_position
from depinfit.output.settings import command_line

M2, DW = 0.04, 0.125


@pytest.fixture(scope="module")
def line():
    return dpf.simulate.line(sites=128, m2=M2, v=0, length=3000, dw=DW, seed=5)


@pytest.fixture(scope="module")
def whole(line):
    return dpf.analyze(line)


def heights_of(line):
    return line.u.values.astype(float)


def codes(result):
    return [note.code for note in result.warnings]


def run(*words):
    outcome = CliRunner().invoke(depinfit, list(map(str, words)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome.stdout


def test_a_whole_line_gives_the_definition_of_delta(line, whole):
    force = M2 * (line.u.w.values - heights_of(line).mean(axis=1))
    assert whole.delta0.value == pytest.approx(128 * force.var(), rel=0.02)
    assert whole.slope.value == pytest.approx(line.truth.slope, rel=0.04)
    assert whole.f_c.value == pytest.approx(force.mean(), rel=1e-6)
    assert whole.s_m.value == pytest.approx(line.truth.s_m, rel=0.04)
    assert codes(whole) == []


def test_a_periodic_line_is_recognised(line, whole):
    found = dpf.analyze(dpf.load_fronts(heights_of(line), dw=DW, v=0, m2=M2))
    assert found.record.view.is_whole
    assert found.delta0.value == pytest.approx(whole.delta0.value, rel=1e-6)


def test_a_narrow_view_is_corrected(line, whole):
    view = dpf.load_fronts(heights_of(line)[:, 30:70], dw=DW, v=0, m2=M2)
    found, plain = dpf.analyze(view), dpf.analyze(replace(view, whole_line=True))
    assert found.delta0.value == pytest.approx(whole.delta0.value, rel=0.08)
    assert found.slope.value == pytest.approx(whole.slope.value, rel=0.08)
    assert plain.delta0.value < 0.88 * whole.delta0.value


def test_too_narrow_a_view_says_so_and_its_error_covers_the_lack(line, whole):
    found = dpf.analyze(dpf.load_fronts(heights_of(line)[:, 30:46], dw=DW, v=0, m2=M2))
    assert "narrow_view" in codes(found)
    assert (
        0.1 * whole.delta0.value
        < whole.delta0.value - found.delta0.value
        < 2 * found.budget["delta0"]["view"]
    )


def test_units_and_a_camera_that_follows_the_drive(line, whole):
    seen = heights_of(line) - line.u.w.values[:, None]
    found = dpf.analyze(dpf.load_fronts(seen, pixel="2 um", dw="0.25 um", v=0, comoving=True))
    assert found.delta0.to("mm^3").value == pytest.approx(8e-9 * whole.delta0.value / M2**2, rel=1e-5)
    assert found.rho.to("um").value == pytest.approx(2 * whole.rho.value, rel=1e-5)
    assert "comoving" in dpf.analyze(dpf.load_fronts(seen, dt=1.0)).warnings[0].message


def test_holes_do_not_move_the_mean(line):
    exact = heights_of(line)[:500]
    holed = np.where(np.random.default_rng(0).random(exact.shape) < 0.02, np.nan, exact)
    holed[7, :40] = np.nan
    record = mean_position(dpf.load_fronts(holed, dt=1.0))
    assert np.flatnonzero(np.isnan(record.values())).tolist() == [7]
    error = np.nanstd(record.values() - exact.mean(axis=1))
    assert error < np.nanstd(np.delete(np.nanmean(holed, axis=1) - exact.mean(axis=1), 7)) / 3
    assert "gaps" in [note.code for note in record.notes]


def creeping(line, seed, n_frames=6000):
    """The line's shapes, with jumps of the mean that no spring limits."""
    rng = np.random.default_rng(seed)
    shapes = heights_of(line)[:n_frames]
    jumps = rng.exponential(1.0, n_frames) * (rng.random(n_frames) < 0.1)
    return shapes - shapes.mean(axis=1, keepdims=True) + jumps.cumsum()[:, None]


@pytest.mark.parametrize("seed", range(4))
def test_a_creeping_wall_has_a_roughness_and_no_delta(line, whole, seed):
    found = dpf.analyze(dpf.load_fronts(creeping(line, seed), dt=1.0))
    assert (found.delta0, found.slope, found.tau, found.compatible_shapes) == (None, None, None, [])
    assert "spring" in found.missing["delta0"]
    assert "no_drive" in codes(found)
    assert found.roughness.width.value == pytest.approx(whole.roughness.width.value, rel=0.05)


def test_a_driven_front_needs_neither_v_nor_m2(line, whole):
    found = dpf.analyze(dpf.load_fronts(heights_of(line)))
    assert found.delta0.value == pytest.approx(whole.delta0.value / M2**2, rel=0.02)
    assert found.delta0.unit == "px³"


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("n_frames", [10, 3000])
def test_the_command_saves_what_reopens_and_repeats(line, whole, n_frames, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen = (heights_of(line) - line.u.w.values[:, None])[: 2 * n_frames : 2, :48]
    tifffile.imwrite("wall.tif", dpf.simulate.Camera(direction="left").film(seen))
    flags = shlex.split("--dw 0.25 --v 0 --m2 0.04 --comoving --direction left --json")
    printed = json.loads(run("fronts", "wall.tif", *flags, "--out", "out"))
    assert printed.keys() == whole.to_dict().keys()
    assert (printed["fronts"]["n_frames"], printed["fronts"]["n_columns"]) == (n_frames, 48)
    assert (printed["delta0"] is None) == (n_frames == 10)
    reopened = dpf.open_result("out/result.nc")
    assert reopened.to_dict() == printed
    traced = dpf.load_fronts("wall.tif", dw=0.25, v=0, comoving=True, direction="left")
    assert dpf.load_fronts("out/fronts.nc").u.identical(traced.u)
    assert "The traced fronts" in Path("out/report.html").read_text(encoding="utf-8")
    assert dpf.repeat("out/settings.toml").to_dict()["delta0"] == printed["delta0"]
    assert dpf.analyze("out/fronts.nc").to_dict()["delta0"] == printed["delta0"]
    if n_frames == 10:
        assert json.loads(run(*shlex.split(command_line(reopened.all_settings()))[1:], "--json")) == printed


def test_a_smooth_real_front_has_no_slips(real_data):
    printed = json.loads(run("fronts", real_data("wetting-front/example.mp4"), "--json"))
    fronts = printed["fronts"]
    assert (fronts["n_frames"], fronts["direction"], fronts["dt"]) == (420, "up", pytest.approx(0.2))
    assert "no_slips" in [note["code"] for note in printed["warnings"]]
    assert printed["tau"] is printed["slope"] is None
