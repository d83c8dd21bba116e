"""The examples of the README and the manual run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner

from depinfit.cli import depinfit

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run_python(page):
    namespace = {}
    for block in blocks(page, "python"):
        exec(block, namespace)
    plt.close("all")
    return namespace


def test_the_readme_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (commands,) = blocks(ROOT / "README.md", "console")
    for line in ["$ depinfit demo", *commands.splitlines()]:
        assert CliRunner().invoke(depinfit, shlex.split(line)[2:], catch_exceptions=False).exit_code == 0
    assert Path("result/report.html").exists()
    assert run_python(ROOT / "README.md")["result"].tau.value == pytest.approx(0.008, rel=0.05)


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("interface", "result"),
        ("avalanches", "found"),
        ("theory", "rounded"),
        ("performance", "pooled"),
        ("simulator", "dirty"),
    ],
)
def test_the_manual_examples(tmp_path, monkeypatch, page, name):
    monkeypatch.chdir(tmp_path)
    assert name in run_python(ROOT / "docs" / f"{page}.md")


def test_links():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
