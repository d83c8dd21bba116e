"""The examples of the README and the manual give the right numbers, and their links lead somewhere."""

import ast
import re
import runpy
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import integrate, special

import depinfit as dpf
from depinfit.cli import depinfit
from depinfit.workflows.experiment_demo import DEMOS
from tests import manual_files

ROOT = Path(__file__).parents[1]


def examples(page):
    """The language and the text of each block that a reader would run or save, in their order."""
    found = re.findall(
        r"```(python|pycon|toml|sh|console)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL
    )
    return [(kind, text) for kind, text in found if kind not in ("sh", "console") or commands_in(text)]


def commands_in(block):
    """Those of depinfit. The ones that install and check it are run by .ci/run."""
    return re.findall(r"^(?:\$ )?depinfit (.*)", block, re.MULTILINE)


def run_command(line):
    outcome = CliRunner().invoke(depinfit, shlex.split(line), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def run_page(page):
    """Its variables, each bare expression under its source, and in "output" what its commands print."""
    namespace = {"output": []}
    for kind, block in examples(page):
        if kind == "toml":
            Path("settings.toml").write_text(block, encoding="utf-8")
        namespace["output"] += map(run_command, commands_in(block))
        for statement in ast.parse(block).body if kind == "python" else ():
            source = ast.unparse(statement)
            if isinstance(statement, ast.Expr):
                namespace[source] = eval(source, namespace)
            else:
                exec(source, namespace)
    plt.close("all")
    return namespace


def printed(output, label):
    """The number that a summary gives in the row `label`."""
    return float(re.search(rf"^  {re.escape(label)}  +(\S+)", output, re.MULTILINE)[1].replace("−", "-"))


@pytest.mark.usefixtures("blank_figures")
def test_the_readme_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_command("demo")
    assert run_page(ROOT / "README.md")["result"].tau.value == pytest.approx(0.008, rel=0.05)
    assert Path("result/report.html").exists()


def assert_recovers(found, true, rel):
    """Within three errors, and within `rel` so that a large error bar cannot pass."""
    assert found.value == pytest.approx(true, abs=min(3 * found.total_error, rel * abs(true)))


def check_interface(page):
    result = page["result"]
    truth = dpf.simulate.folded_record(length=1000).truth
    # Each `rel` is three times the scatter about the truth at this length; see docs/accuracy.md.
    assert_recovers(result.delta0, truth.delta0, rel=0.01)
    assert_recovers(result.slope, truth.slope, rel=0.08)
    assert_recovers(result.tau, 0.05, rel=0.09)
    ratio = page["dpf.derive(lambda tau, rho: tau / rho, result.tau, result.rho)"]
    assert_recovers(ratio, 0.05 * -truth.slope / truth.delta0, rel=0.12)
    at_one = float(page["result.delta.sel(w=1.0, method='nearest')"])
    assert at_one == pytest.approx(np.interp(1.0, truth.w, truth.delta), abs=0.01 * truth.delta0)
    assert "dpm" in result.compatible_shapes


def check_classes(page):
    assert page["result.universality.compatible"] == ["particle"]
    assert_recovers(page["result.universality.regions"], 1, rel=0.2)


def check_avalanches(page):
    exponent = page["found"].size_exponent
    assert abs(exponent.value - 1.5) < 3 * exponent.total_error < 0.2
    assert len(pd.read_csv("crackle/events.csv")) == manual_files.CRACKS


def check_theory(page):
    rho, rounding = 32.95051, 0.3 * 14.0

    def integrand(shift, w):
        s = abs(w - shift) / rho
        rest = -np.expm1(-s)
        delta = (0.01 * rho) ** 2 * (special.spence(rest) - special.xlogy(s, rest))
        return delta * np.exp(-abs(shift) / rounding) / (2 * rounding)

    for index in (0, 4, 20, 100, 400):
        w = page["w"][index]
        true, _ = integrate.quad(integrand, -300, 300, args=(w,), points=(0, w))
        assert page["rounded"][index] == pytest.approx(true, rel=1e-4)


def check_clusters(page):
    records = [job() for job in page["jobs"].values()]
    variance = np.mean([record.values().var() for record in records])
    # The estimate makes up for the removal of each record's mean, which costs 0.5% at this length.
    assert page["pooled"].delta_v.values[0] == pytest.approx(variance, rel=0.01)
    unfolded = page["dpf.unfold(pooled)"]
    assert_recovers(unfolded.delta0, np.mean([record.truth.delta0 for record in records]), rel=0.01)
    assert_recovers(unfolded.slope, np.mean([record.truth.slope for record in records]), rel=0.06)
    assert_recovers(unfolded.tau, 0.05, rel=0.07)
    assert len(list(Path("parts").iterdir())) == len(records)
    assert page["table"]["tau"].to_dict() == pytest.approx({1: 0.05, 2: 0.05}, rel=0.12)
    assert_recovers(page["limit"].tau, 0.05, rel=0.3)
    assert "2 sweeps" in page["output"][0]
    assert pd.read_csv("temperatures/comparison.csv")["tau"].tolist() == pytest.approx([0.1, 0.05], rel=0.2)


def check_simulator(page):
    # The references are those of a separate solver. One landscape scatters by a third of each tolerance.
    record, truth = page["record"], page["record"].truth
    assert truth.delta0 == pytest.approx(0.1881, rel=0.08)
    assert truth.slope == pytest.approx(-0.00361, rel=0.04)
    force = 0.01 * (record.sweeps[0].companions["drive"].values() - record.values())
    assert force.mean() - 0.1 == pytest.approx(2.681, abs=0.03)
    # These share the landscape, so that its scatter cancels.
    assert force.var() / truth.delta0 == pytest.approx(0.1849 / 0.1881, abs=0.003)
    static = page["static"].values()
    assert np.var(0.01 * (0.5 * np.arange(len(static)) - static)) == pytest.approx(truth.delta0, rel=0.003)

    kicks = page["found"]
    assert kicks.sizes.mean() == pytest.approx(0.1, rel=0.003)
    assert_recovers(kicks.response.tau, 15.66, rel=0.05)
    assert_recovers(kicks.response.tau_tilde, 13.2, rel=0.05)

    clean, truth = page["clean"].values(), page["clean"].truth
    assert clean.var() == pytest.approx(truth.delta0 + 5.0 * 0.01 * truth.slope, rel=0.003)
    faults = (page["dirty"].values() - clean) / clean.std() - np.linspace(0, 30, len(clean))
    assert np.isnan(faults).mean() == pytest.approx(0.01, rel=0.03)
    # Noise, hum, and spikes on 0.05% of the samples.
    assert np.nanvar(faults) == pytest.approx(0.2**2 + 0.1**2 + 0.0005 * 10**2, rel=0.02)

    assert dpf.load_fronts("line.nc").truth.delta0 == page["line"].truth.delta0
    _, exact, filmed, _, events = page["output"]
    assert printed(filmed, "Δ(0)") == pytest.approx(printed(exact, "Δ(0)"), rel=0.05)
    assert printed(events, "S_m from events") == pytest.approx(dpf.load("wall.nc").truth.s_m, rel=0.25)
    assert page["line"].truth.delta0 == pytest.approx(0.198, rel=0.3)  # Over 200 ρ it scatters by 10%.


def check_fronts(page):
    result, line = page["result"], page["line"]
    pixel = 0.25  # In µm.
    assert_recovers(result.delta0, line.truth.delta0 / line.m2**2 * pixel**3, rel=0.05)
    assert_recovers(result.slope, line.truth.slope / line.m2**2 * pixel**2, rel=0.15)
    assert_recovers(result.zeta, 1.25, rel=0.1)
    assert result.roughness.width.value == pytest.approx(pixel * float(line.u.std("x").mean()), rel=0.1)
    assert {"delta0", "slope", "rho", "tau", "zeta"} <= set(result.verdict.quotable)
    assert page["result.universality.compatible"] == ["short_range_line"]
    assert Path("roughness.pdf").exists()
    assert printed(page["output"][0], "ζ") == pytest.approx(result.zeta.value, abs=0.001)


def check_tracing(page):
    assert page["fronts"].direction == "left"
    assert np.nanstd(page["fronts"].u.values - page["line"].u.values) < 0.6


def check_roughness(page):
    assert page["rough"].zeta.value == pytest.approx(1.25, abs=0.05)
    assert page["rough"].correlation_length.value == pytest.approx(10, rel=0.1)


def check_results(page):
    assert page["result.verdict.headline"] == "This result can be published."
    assert page["result.verdict.quotable"][:4] == ["delta0", "slope", "rho", "tau"]
    assert f"depinfit {dpf.__version__}" in page["paragraph"]
    assert page["table"].startswith(r"\begin{tabular}")
    assert page["series"]["tau"].to_dict() == pytest.approx({300: 0.05, 250: 0.1}, rel=0.12)
    assert Path("delta.pdf").read_bytes()[:4] == Path("series.pdf").read_bytes()[:4] == b"%PDF"
    assert "<svg" in Path("cusp.svg").read_text(encoding="utf-8")


def check_own_model(page):
    assert_recovers(page["fit"].quantities["length"], 1.0, rel=0.2)
    assert page["fit.pvalue"] > 0.01
    assert_recovers(page["left"], np.exp(-1), rel=0.2)


def check_formats(page):
    record = page["record"]
    assert (record.v, record.stiffness, record.dt) == pytest.approx((5 / 60, 0.168, 0.01))
    assert Path("look/channels.png").exists()
    assert [each.n_sweeps for each in page.values() if isinstance(each, dpf.Record)] == [1, 2, 2, 2]


def check_binary_files(page):
    records = [each for each in page.values() if isinstance(each, dpf.Record)]
    assert [record.dt for record in records] == pytest.approx([0.01, 0.01, 2e-5])
    for record, scale in zip(records, (1, 1, 1000), strict=True):
        assert record.values() / scale == pytest.approx(manual_files.force(), abs=1e-3)


def check_conditioning(page):
    (table,) = (each for each in page.values() if isinstance(each, pd.DataFrame))
    assert table.loc["cleaned", "tau"] == pytest.approx(0.05, rel=0.15)
    assert "hum" in table.loc["cleaned", "warnings"]
    repeated = dpf.repeat("settings.toml")
    assert repeated.record.n_sweeps == manual_files.CYCLES
    assert printed(page["output"][0], "Δ(0)") == pytest.approx(repeated.delta0.value, rel=0.02)


def check_films(page):
    true = manual_files.short_line().u.values
    assert np.nanstd(page["fronts.u"].values / 0.25 - true) < 0.6


FILES = {
    "formats": manual_files.for_formats,
    "binary-files": manual_files.for_binary_files,
    "conditioning": manual_files.for_conditioning,
    "films": manual_files.for_films,
    "avalanches": manual_files.for_avalanches,
    "clusters": manual_files.for_clusters,
}
CHECKS = {
    "formats": check_formats,
    "binary-files": check_binary_files,
    "conditioning": check_conditioning,
    "films": check_films,
    "own-model": check_own_model,
    "results": check_results,
    "roughness": check_roughness,
    "tracing": check_tracing,
    "fronts": check_fronts,
    "interface": check_interface,
    "classes": check_classes,
    "avalanches": check_avalanches,
    "theory": check_theory,
    "clusters": check_clusters,
    "simulator": check_simulator,
}


@pytest.mark.parametrize("page", CHECKS)
def test_the_manual_examples(tmp_path, monkeypatch, request, page):
    monkeypatch.chdir(tmp_path)
    if page != "results":  # Its check reads the figures.
        request.getfixturevalue("blank_figures")
    FILES.get(page, lambda: None)()
    CHECKS[page](run_page(ROOT / "docs" / f"{page}.md"))


def test_every_page_with_examples_is_run():
    # The index has only `depinfit demo knit`, which tests/cli runs, and the tutorial has its own test.
    pages = {page.stem for page in ROOT.glob("docs/*.md") if examples(page)}
    assert pages == {*CHECKS, "knit", "barkhausen", "index", "tutorial"}


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize(
    ("name", "size", "place"),
    [("knit", {"cycles": 16, "speeds": 0.2}, (20, "unloading")), ("barkhausen", {"cycles": 8}, ())],
)
def test_the_guides_to_whole_experiments(tmp_path, monkeypatch, name, size, place):
    """On the file of the demo, with fewer cycles."""
    monkeypatch.chdir(tmp_path)
    guide, demo = ROOT / "docs" / f"{name}.md", DEMOS[name]
    made = demo.simulate(**size)
    demo.write(made.table, Path(demo.file_name))
    page, truth = run_page(guide), made.truth(*place)
    assert Path("result/report.html").exists()
    for key in ("delta0", "slope", "tau"):
        assert_recovers(getattr(page["here"], key), getattr(truth, key), rel=0.3)
    assert page["study.steady"] is (name == "barkhausen")
    assert page["study.universality.compatible"] == ["particle"]
    assert len(list(Path().glob("*.pdf"))) == 1


def test_the_tables_of_warnings_are_up_to_date():
    script = runpy.run_path(ROOT / "docs" / "_ext" / "warning_tables.py")
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run docs/_ext/warning_tables.py"


def test_links():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
