"""The class is checked on systems whose count of regions is exact, and against published exponents."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import depinfit as dpf
from depinfit.core.warning_table import Warn
from depinfit.results.classes.signatures import scales_of
from depinfit.results.classes.universality import universality_of
from depinfit.results.verdict.judgement import judge
from depinfit.results.words import EXPONENTS
from depinfit.simulate import folded_record, run

FIXTURES = Path(__file__).parents[1] / "fixtures"
INTERFACES = ["mean_field", "short_range_wall", "long_range_line", "short_range_line"]


@cache
def side_by_side(count, **given):
    """The force on so many particles of the DPM, each with a spring of 1."""
    forces = [folded_record(length=800, tau=0.01, dt=0.02, seed=seed).values() for seed in range(count)]
    return dpf.analyze(np.sum(forces, axis=0), signal="force", dt=0.02, v=1.0, **given)


def events(*values, tested=True, warnings=()):
    exponents = {
        name: value and dpf.Quantity(value, 0.02) for name, value in zip(EXPONENTS, values, strict=True)
    }
    return SimpleNamespace(**exponents, has_scaling_test=tested, warnings=warnings, missing={})


def left_by(avalanches, count=4, notes=()):
    result = side_by_side(count, m2=count)
    delta = result.shape, scales_of(result.unfolding, None, ())
    return universality_of(delta, notes, avalanches).compatible


@pytest.mark.parametrize(("count", "left"), [(1, ["particle"]), (4, ["independent_particles", *INTERFACES])])
def test_the_regions_are_counted(count, left):
    found = side_by_side(count, m2=count).universality
    assert abs(found.regions.value - count) < 2.5 * found.regions.total_error < 0.4 * count
    assert found.compatible == left
    assert ("you need the exponents" in found.verdict()) == (count > 1)


def test_the_class_is_told_everywhere(tmp_path):
    result = side_by_side(1, m2=1)
    result.save(tmp_path / "run.nc")
    told = json.loads(json.dumps(dpf.open_result(tmp_path / "run.nc").to_dict(), allow_nan=False))
    assert told["universality"]["compatible"] == ["particle"]
    for text in (told["verdict"]["text"], result.methods(), repr(result.universality)):
        assert "The class is that of a single particle" in text
    assert "class" in [section.anchor for section in result._sections()]
    assert result.universality.signatures.loc["levels_off", "excludes"] == ["abbm"]


def test_a_wrong_stiffness_does_not_make_many_regions_of_one():
    assert side_by_side(1, m2=3).universality.compatible == ["particle"]


def test_a_force_without_its_stiffness_has_no_count():
    result = replace(side_by_side(1), m2_from_stick=None)
    assert (result.universality.regions, list(result.universality.excluded)) == (None, ["abbm"])
    assert "you need m² (--m2)" in result.universality.verdict()


def test_a_brownian_force_bounds_the_count_and_wander_does_not():
    found = dpf.analyze(run(disorder="abbm", m2=0.3, du=0.05, v=0, length=1e4, dw=0.5)).universality
    assert (found.regions, list(found.excluded)) == (None, ["particle"])
    force = folded_record(length=600, dt=0.02).values()
    force = force + 0.03 * np.cumsum(np.random.default_rng(0).normal(size=len(force)))
    assert "particle" in dpf.analyze(force, signal="force", dt=0.02, v=1, m2=1).universality.compatible


@pytest.mark.parametrize(
    ("published", "left"),
    [
        ((1.5, 2.0, 2.0, 2.0), ["independent_particles", "mean_field"]),
        ((1.27, 1.5, 1.77, None), ["short_range_wall", "long_range_line"]),
        ((1.11, 1.17, 1.57, None), ["short_range_line"]),
        ((0.7, None, None, None), []),
    ],
)
def test_exponents_choose_among_many_regions(published, left):
    assert left_by(events(*published)) == left
    assert left_by(events(*published), count=1) == ["particle"]
    everything = left_by(None)
    assert left_by(events(*published, tested=False)) == everything
    assert left_by(events(*published), notes=[Warn.SLOW_TAIL.note("")]) == everything


@pytest.mark.parametrize(
    ("own", "of_result", "status"),
    [
        ((), (Warn.NO_PLATEAU,), "quotable"),
        ((Warn.TOO_FAST,), (), "rough"),
        ((), (Warn.CLIPPED,), "unusable"),
    ],
)
def test_an_exponent_has_a_status(own, of_result, status):
    avalanches = events(1.5, None, None, None, warnings=[warn.note("") for warn in own])
    verdict = judge("", {}, {}, [warn.note("") for warn in of_result], None, avalanches=avalanches)
    assert verdict.to_dict()["status"] == {"size_exponent": status}


def test_released_files_have_a_class():
    opened = {path.stem: dpf.open_result(path) for path in FIXTURES.glob("analysis*.nc")}
    assert "particle" in opened["analysis-v1"].universality.compatible
    assert opened["analysis-v2"].universality.compatible == ["particle"]
    assert opened["analysis-of-fronts-v2"].universality.compatible == ["short_range_line"]
    assert "abbm" in opened["analysis-of-abbm-v2"].universality.compatible
    assert opened["analysis-of-abbm-v2"].verdict.standings["size_exponent"].status == "unusable"


def test_the_roughness_of_a_film_decides():
    front = dpf.open_result(FIXTURES / "undriven-front-v2.nc")
    for zeta, left in ((1.25, ["short_range_line"]), (0.39, ["long_range_line"])):
        roughness = replace(front.roughness, zeta=dpf.Quantity(zeta, 0.03), warnings=())
        assert replace(front, roughness=roughness).universality.compatible == left
