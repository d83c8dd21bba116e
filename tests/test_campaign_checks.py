"""A campaign fails on every miss that it does not name, and on a named one that has grown."""

import math
from types import SimpleNamespace

import pytest

from depinfit.core.warning_table import Warn
from synthetic.benches.scoring import _is_doubted
from synthetic.checks import Check, Miss, conclude, share, under

MISSES = {"dirt": Miss(1.0, 1.5, "it hides the front")}


@pytest.mark.parametrize(
    ("name", "value", "status", "verdict"),
    [
        ("shading", 0.9, 0, "passes"),
        ("shading", -1.2, 1, "FAILS"),
        ("shading", 1.2, 1, "FAILS"),
        ("dirt", 1.2, 0, "known miss: it hides the front"),
        ("dirt", 1.6, 1, "FAILS"),
        ("dirt", math.nan, 1, "FAILS"),
        ("dirt", 0.9, 0, "passes, so drop its known miss"),
    ],
)
def test_only_a_named_miss_is_excused(name, value, status, verdict, capsys):
    with pytest.raises(SystemExit) as ended:
        conclude([under(name, value, 1.0)], MISSES)
    assert ended.value.code == status
    assert f"| {verdict} |" in capsys.readouterr().out


def test_a_campaign_that_checks_nothing_fails():
    with pytest.raises(SystemExit, match="1"):
        conclude([Check("a remark", "3")])


@pytest.mark.parametrize(
    ("count", "luck", "holds"),
    # Of 10 at a true share of 0.9, at most 7 has the chance 0.070, and at most 5 has 0.0016.
    [(9, 0, True), (8, 0, False), (7, 0.01, True), (7, 0.1, False), (5, 0.01, False)],
)
def test_a_share_may_miss_by_luck_only(count, luck, holds):
    hits = [True] * count + [False] * (10 - count)
    assert share("x", hits, least=0.9, luck=luck).holds == holds
    assert share("x", [not hit for hit in hits], most=0.1, luck=luck).holds == holds
    assert share("x", [], least=0.9, luck=luck).failed


def test_a_bench_is_excused_by_the_kind_of_a_warning_and_not_by_its_words():
    result = SimpleNamespace(warnings=[Warn.GAPS.note("Δ(0), slope, τ"), Warn.TAU_FAINT.note("Δ(0)")])
    assert [_is_doubted(result, name) for name in ("delta0", "slope", "tau")] == [False, False, True]
