"""The verdict is checked against what happens when its advice is followed."""

import ast
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import depinfit as dpf
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn, concerns_of
from depinfit.results.verdict.judgement import judge
from depinfit.simulate import Instrument, folded_record


@cache
def analysed(length=600, **options):
    return dpf.analyze(folded_record(**{"length": length, "dt": 0.008, "seed": 5, **options}))


def text(result):
    return " ".join(result.verdict.sentences())


def promise(result):
    factor, after = re.search(r"(\d+) times.* to about ([\d.]+)%", result.verdict.advice).groups()
    return int(factor), float(after) / 100


def test_the_verdict_comes_first_everywhere():
    result = analysed()
    assert result.verdict.quotable[:4] == ["delta0", "slope", "rho", "tau"]
    assert repr(result).startswith("Verdict\n  This result can be published.")
    assert result._repr_html_().index('id="verdict"') < result._repr_html_().index("<table>")
    assert result.to_dict()["verdict"]["status"]["tau"] == "quotable"
    assert not re.search(r"[a-z]_[a-z]|\de-\d", repr(result).replace("f_c", ""))


def test_a_longer_record_gives_the_promised_error():
    assert analysed().verdict.advice.startswith("Record")
    factor, promised = promise(analysed())
    height = analysed(600 * factor).delta0
    assert height.total_error / height.value == pytest.approx(promised, rel=0.3)


def test_a_slower_drive_gives_the_promised_error():
    fast = analysed(6000, tau=0.16, dt=0.03)
    assert fast.verdict.advice.startswith("Drive")
    factor, promised = promise(fast)
    slow = analysed(6000, tau=0.16, dt=0.03, v=1 / factor)
    assert slow.tau.total_error / slow.tau.value == pytest.approx(promised, rel=0.4)


def test_sampling_as_advised_resolves_tau():
    coarse = analysed(tau=0.02, dt=0.02)
    assert "There is no τ" in text(coarse)
    assert "delta0" in coarse.verdict.quotable
    factor = int(re.search(r"Sample at least (\d+) times", coarse.verdict.advice)[1])
    assert "tau" in analysed(tau=0.02, dt=0.02 / factor).verdict.quotable


def test_a_signal_without_slips_says_so_once():
    smooth = signal.lfilter([1], [1, -1.85, 0.855], np.random.default_rng(1).normal(size=40_000))
    result = dpf.analyze(smooth, signal="force", dt=1e-3)
    assert (result.verdict.headline, result.verdict.quotable) == ("Nothing here can be published.", [])
    assert text(result).count("no slips") == 1
    assert sum("no slips" in value for _, value in result.summary().rows) == 1
    assert "not unfolded" in result.methods()


def test_a_small_error_bar_does_not_make_a_spoilt_number_quotable(tmp_path):
    clean = folded_record(length=600, dt=0.008, seed=5).values()
    result = dpf.analyze(np.minimum(clean, np.quantile(clean, 0.9)), signal="force", dt=0.008, v=1.0)
    assert result.delta0.total_error < 0.2 * result.delta0.value
    assert "delta0" not in result.verdict.quotable
    assert "clipped" in result.methods()
    assert r"\Delta(0)" not in result.to_latex()


def test_wander_spoils_the_height_and_not_tau_also_when_reopened(tmp_path):
    result = dpf.analyze(Instrument(wander=4, wander_periods=12).measure(folded_record(length=1200, seed=7)))
    assert "tau" in result.verdict.quotable
    assert "Do not quote Δ(0) or ρ" in text(result)
    result.save(tmp_path / "run.nc")
    assert text(dpf.open_result(tmp_path / "run.nc")) == text(result)


@pytest.mark.parametrize(("error", "status"), [(0.1, "quotable"), (0.3, "rough"), (0.6, "unusable")])
def test_the_size_of_the_error_counts(error, status):
    assert judge("", {"tau": dpf.Quantity(1.0, error)}, {}, [], None).standings["tau"].status == status


def test_only_the_table_builds_a_warning():
    builders = {
        path.name
        for path in Path(dpf.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Note"
    }
    assert builders == {"warning_table.py"}


def test_a_warning_that_is_not_known_is_not_harmless():
    verdict = judge("", {"tau": dpf.Quantity(1.0, 0.01)}, {}, [Note("from_a_later_version", "")], None)
    assert verdict.standings["tau"].status == "rough"


@pytest.mark.parametrize("size", [0.0, 0.4, 12.0])
def test_remedies_are_filled_in(size):
    found = concerns_of(warn.note("", size) for warn in Warn)
    assert len(found) == len(Warn)
    assert not any("{" in concern.remedy for concern in found)


def test_methods_tell_what_was_done_to_this_record():
    bench = Instrument(hum=0.1, noise=0.02, idle=10.0).measure(
        folded_record(length=600, v=5.0, tau=0.01, dt=0.001)
    )
    said = dpf.analyze(bench, tau=0.01).methods()
    assert all(
        words in said for words in ("mains hum", "idle time", "given time", "2010.16372", dpf.__version__)
    )
    assert not any(words in analysed().methods() for words in ("hum", "idle", "given time"))


def test_the_table_keeps_a_unit_as_text():
    record = folded_record(length=600, dt=0.008, seed=5)
    result = dpf.analyze(
        replace(record, units=replace(record.units, force=r"%\input{x}&", length="µm", time="s"))
    )
    rows = [line for line in result.to_latex().splitlines() if line.startswith(("height", "response"))]
    assert [len(re.findall(r"(?<!\\)&", row)) for row in rows] == [3, 3]
    assert r"\%\textbackslash{}input\{x\}\&" in rows[0]
    assert float(re.search(r"\$([\d.]+) \\pm.* ms ", rows[1])[1]) == pytest.approx(
        1e3 * result.tau.value, abs=0.1
    )
    assert result.to_latex().isascii()
