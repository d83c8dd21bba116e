"""The tutorial runs from top to bottom, and prints what the page shows."""

import doctest
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner

from depinfit.cli import depinfit

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"


def is_near(shown, printed):
    """Processors and library versions may move a fit: by a last decimal, or by 3%."""
    first, second = (float(text.replace(",", "")) for text in (shown, printed))
    last_decimal = 10.0 ** -len(shown.partition(".")[2]) if "." in shown else 0.0
    return abs(first - second) <= max(1.5 * last_decimal, 0.03 * first)


def shows(shown, printed):
    """Like doctest's ELLIPSIS and NORMALIZE_WHITESPACE, and numbers need only be near."""
    printed, place = " ".join(printed.split()), 0
    pieces = [piece.strip() for piece in " ".join(shown.split()).split("...")]
    for index, piece in enumerate(pieces):
        pattern = f"(?<![\\d.])({NUMBER})".join(map(re.escape, re.split(NUMBER, piece)))
        pattern = "^" * (index == 0) + pattern + "$" * (index == len(pieces) - 1)
        numbers = re.findall(NUMBER, piece)
        candidates = re.compile(pattern).finditer(printed, place)
        found = next((own for own in candidates if all(map(is_near, numbers, own.groups()))), None)
        if found is None:
            return False
        place = found.end()
    return True


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return shows(want, got)


def run_page(text):
    """The page's variables, after its Python and its commands have run in their order."""
    variables = {}
    for language, block in re.findall(r"```(pycon|console)\n(.*?)```", text, re.DOTALL):
        if language == "pycon":
            examples = doctest.DocTestParser().get_doctest(block, variables, PAGE.name, None, 0)
            report = []
            runner = doctest.DocTestRunner(Checker(), verbose=False)
            assert not runner.run(examples, out=report.append, clear_globs=False).failed, "".join(report)
            variables = examples.globs
        else:
            command, shown = block.split("\n", 1)
            done = CliRunner().invoke(depinfit, shlex.split(command)[2:], catch_exceptions=False)
            assert done.exit_code == 0, done.output
            assert shows(shown, done.output), f"{command} printed:\n{done.output}"
    plt.close("all")
    return variables


@pytest.mark.usefixtures("blank_figures")
def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = run_page(PAGE.read_text(encoding="utf-8"))
    result, truth = page["result"], page["truth"]
    for found, true in (
        (result.delta0.to("N²"), truth.delta0),
        (result.slope.to("N²/mm"), truth.slope),
        (result.tau.to("s"), 0.02),
    ):
        assert found.value == pytest.approx(true, abs=found.total_error)
    written = "look/channels.png trial/report.html trial/settings.toml long.html delta.pdf cusp.svg runs.png"
    assert [name for name in written.split() if not Path(name).exists()] == []


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("τ = 19.9 ± 1.2 ms, so drive\n  4 times slower", True),
        ("τ = 20.0 ± 1.3 ms. Then drive 4 times slower", True),
        ("τ = 21.9 ± 1.2 ms, so drive 4 times slower", False),
        ("τ = -19.9 ± 1.2 ms, so drive 4 times slower", False),
        ("τ = 19.9 ± 1.2 s, so drive 4 times slower", False),
        ("τ = 19.9 ± 1.2 ms, so drive 5 times slower", False),
        ("τ = 19.9 ± 1.2 ms, so drive 4 times slower, or not", False),
    ],
)
def test_a_wrong_output_is_noticed(printed, expected):
    assert shows("τ = 19.9 ± 1.2 ms ... drive 4 times slower", printed) == expected
