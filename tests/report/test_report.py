import os
import shlex
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.output.settings import command_line
from depinfit.workflows.folder import write_folder

MARKUP = "<img src=x onerror=alert(1)>"
UNIT = r"=1+$\nosuch{$</td>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The output for files whose names, column and units look like markup, mathematics and formulas."""
    folder = tmp_path_factory.mktemp("report")
    for seed in range(2):
        record = dpf.simulate.folded_record(length=300, seed=seed)
        pd.DataFrame({MARKUP: record.values(), "other": 1 - record.values()}).to_csv(
            folder / f"a&b 'run' {seed}.csv", index=False
        )
    record = dpf.load(
        folder / "*.csv",
        signal="force",
        column=MARKUP,
        dt=0.005,
        v=1.0,
        m2=1.0,
        friction=0.5,
        unit=UNIT,
        length_unit=UNIT,
    )
    write_folder(
        dpf.analyze(
            record, avalanches=True, hum=False, clipping=False, window=(1, 290), method="boundary_layer"
        ),
        folder / "out",
    )
    return folder / "out"


def test_users_text_stays_text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;img src=x" in page
    assert MARKUP not in page
    assert len(page.encode()) < 2e6
    assert MARKUP not in dpf.open_result(folder / "result.nc")._repr_html_()
    assert set(pd.read_csv(folder / "delta.csv")["w_unit"]) == {f"'{UNIT}"}


@pytest.mark.usefixtures("blank_figures")
def test_the_reports_command_repeats_the_analysis(folder):
    result = dpf.open_result(folder / "result.nc")
    words = shlex.split(command_line(result.all_settings()))[1:]
    again = folder.parent / "again"
    assert CliRunner().invoke(depinfit, [*words, "--out", str(again)], catch_exceptions=False).exit_code == 0
    assert dpf.open_result(again / "result.nc").tau.to_dict() == result.tau.to_dict()


@pytest.mark.parametrize(
    ("options", "spans"),
    [({}, [[0, 2000]]), ({"window": (30, 250)}, [[0, 3000], [25_000, 32_000]]), ({"trim": False}, [])],
)
def test_what_was_left_out_is_marked(options, spans):
    record = dpf.simulate.Instrument(idle=20.0, noise=0.02).measure(
        dpf.simulate.folded_record(length=300, dt=0.01)
    )
    np.testing.assert_allclose(dpf.analyze(record, **options).preview.left_out, spans, atol=300)


def test_the_command_takes_a_drive_that_was_named_as_a_companion(tmp_path):
    force, path = dpf.simulate.folded_record(length=300).values(), tmp_path / "run.txt"
    pd.DataFrame({"f": force, "x": 0.01 * np.arange(len(force))}).to_csv(path, index=False, sep="\t")
    record = dpf.load(path, signal="force", dt=0.005, companions={"drive": "x"}, delimiter="\t")
    words = shlex.split(command_line(dpf.analyze(record).all_settings()))[1:]
    assert "v = 2 " in CliRunner().invoke(depinfit, words, catch_exceptions=False).stdout


def test_the_page_loads_in_a_browser_without_errors_or_requests(folder):
    name = os.environ.get("DEPINFIT_TEST_BROWSER")
    if not name:
        pytest.skip("DEPINFIT_TEST_BROWSER is not set")
    assert shutil.which(name), f"DEPINFIT_TEST_BROWSER is set, but {name} is not found"
    address, requests, problems = (folder / "report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which(name), args=["--disable-background-networking"]
        )
        page = browser.new_page(offline=True)
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "requestfailed", "dialog"):
            page.on(event, lambda problem: problems.append(problem))
        page.goto(address)
        widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
        order = page.eval_on_selector_all("body > [id]", "parts => parts.map(part => part.id)")
        folded = page.inner_text("body")
        page.eval_on_selector_all("details", "parts => parts.forEach(part => part.open = true)")
        text = page.inner_text("body")
        page.set_viewport_size({"width": 360, "height": 740})
        spread = page.evaluate("document.documentElement.scrollWidth")
        on_phone = page.eval_on_selector_all("img", "images => images.map(image => image.width)")
        verdict_top = page.locator("#verdict").bounding_box()["y"]
    assert (problems, [url for url in requests if not url.startswith("data:")]) == ([], [address])
    assert order[:9] == [
        "verdict",
        "signal",
        "spectrum",
        "cusp",
        "delta",
        "class",
        "shape",
        "budget",
        "avalanches",
    ]
    assert "[analyze]" in text
    assert "[analyze]" not in folded
    assert (spread, min(on_phone) > 320, verdict_top < 200) == (360, True, True)
    assert len(widths) == len(dpf.open_result(folder / "result.nc").figure_names)
    assert min(widths) > 500
    assert MARKUP in text
    assert UNIT in text


def test_every_result_draws_on_given_axes_and_has_both_views():
    results = [
        dpf.analyze(dpf.simulate.run(m2=0.01, v=v, length=1e4, dt=0.5), avalanches=True) for v in (0.1, 0.3)
    ]
    one = results[0]
    kicks = dpf.simulate.kicks(m2=0.1, kick=0.1, count=5000, dt=0.1, duration=50)
    parts = [
        one,
        one.unfolding,
        one.correlators,
        one.shape,
        one.by_sweep(),
        one.avalanches,
        *one.relations.values(),
    ]
    for result in [*parts, dpf.extrapolate(results), kicks, kicks.response]:
        ax = Figure().subplots()
        assert result.plot(ax=ax) is ax
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        label = result.summary().rows[0][0]
        assert label in repr(result)
        assert label in result._repr_html_()
    assert plt.get_fignums() == []


@pytest.mark.parametrize("walk", [False, True])
def test_a_poor_record_still_gets_its_report(tmp_path, walk):
    noise = np.random.default_rng(0).normal(size=(20, 2000))
    result = dpf.analyze(
        dpf.load(list(noise.cumsum(axis=1) if walk else noise), signal="force", dt=1.0), avalanches=True
    )
    write_folder(result, tmp_path)
    assert result.warnings[0].code in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert dpf.open_result(tmp_path / "result.nc").to_dict() == result.to_dict()


def test_figures_drawn_in_other_processes_are_the_same(folder):
    # In a process of its own, since forking that of the tests is not safe.
    script = (
        "import sys, depinfit; from depinfit.output.rendering import rendered, rendering\n"
        "panels = list(depinfit.open_result(sys.argv[1])._panels().values())[3:6]\n"
        "with rendering(panels, may_fork=True) as pictures: assert pictures() == rendered(panels)"
    )
    assert subprocess.run([sys.executable, "-c", script, folder / "result.nc"], check=False).returncode == 0
