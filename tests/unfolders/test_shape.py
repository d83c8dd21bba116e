import numpy as np
import pytest
from scipy import stats

import depinfit as dpf
from depinfit.core.jackknife import jackknife_error, ratio_rows
from depinfit.results.shape import ShapeFit
from depinfit.simulate import folded_record, line
from depinfit.unfolders.shape import _fit_shape, _fit_two_loop


@pytest.mark.parametrize(("shape", "ratio"), [("dpm", np.pi**2 / 12), ("exponential", 1.0)])
def test_a_long_record_keeps_only_the_true_shape(shape, ratio):
    result = dpf.analyze(folded_record(shape=shape, length=1e5, dt=0.02))
    assert result.compatible_shapes == [shape]
    assert abs(result.shape_ratio.value - ratio) < 3 * result.shape_ratio.total_error < 0.15


def test_several_shapes_fit_a_short_record():
    shape = dpf.analyze(folded_record(length=400, dt=0.01)).shape
    assert {"dpm", "exponential"} <= {name for name, fit in shape.fits.items() if fit.p_value > shape.level}
    assert shape.compatible == [name for name, fit in shape.fits.items() if fit.p_value > shape.level]


def test_a_very_short_record_gets_no_verdict():
    assert dpf.analyze(folded_record(length=30)).shape.verdict().startswith("no verdict")


def test_the_p_value_is_uniform_where_the_shape_is_true():
    """Gaussian blocks with correlated lags, for which Hotelling's law is exact."""
    rng, w = np.random.default_rng(0), np.linspace(0.2, 4, 7)
    found = []
    for _ in range(200):
        blocks = np.exp(-w) + 0.02 * rng.normal(size=(32, 7)).cumsum(axis=1)
        found.append(_fit_shape("exponential", w, ratio_rows(blocks, np.ones_like(blocks)), 1.0).p_value)
    assert stats.kstest(found, "uniform").pvalue > 0.01
    assert stats.kstest(np.minimum(2 * np.array(found), 1), "uniform").pvalue < 1e-6


def test_a_random_walk_keeps_the_abbm_shape_and_has_no_height():
    walks = np.random.default_rng(1).normal(size=(40, 20_000)).cumsum(axis=1)
    result = dpf.analyze(dpf.load(list(walks), signal="force", dw=1.0, v=0), slip_test=False)
    assert "abbm" in result.compatible_shapes
    assert result.delta0 is None
    assert result.slope.value == pytest.approx(-0.5, rel=0.02)


def test_the_error_of_the_two_loop_coefficient_covers_the_truth():
    rng, w = np.random.default_rng(2), np.linspace(0.2, 4, 8)
    start, pulls = ShapeFit(1.0, 1.2, 0.9, 0.0), []
    for _ in range(100):
        blocks = dpf.theory.two_loop_shape(w, 1.5) + 0.004 * rng.normal(size=(32, 8)).cumsum(axis=1)
        if found := _fit_two_loop(w, ratio_rows(blocks, np.ones_like(blocks)), 0 * w, start):
            pulls.append((found[0][0] - 1.5) / jackknife_error(found[0]))
    assert len(pulls) > 95
    assert abs(np.mean(pulls)) < 0.3
    assert 0.8 < np.std(pulls) < 1.2
    blocks += 0.1 * np.cos(3 * w)
    assert _fit_two_loop(w, ratio_rows(blocks, np.ones_like(blocks)), 0 * w, start) is None


def test_a_line_keeps_its_shape_and_reports_its_coefficient(tmp_path):
    result = dpf.analyze(line(sites=48, m2=0.04, length=2e4, dw=0.2, seed=7))
    assert "short_range_line" in result.compatible_shapes
    assert result.shape.fits["exponential"].p_value < 0.05 < result.shape.fits["short_range_line"].p_value
    assert result.to_dict()["two_loop"] == result.shape.two_loop.to_dict()
    assert abs(result.two_loop.value - 1) < 3 * result.two_loop.error < 3
    assert "2-loop c" in str(result.summary())
    result.save(tmp_path / "line.nc")
    assert dpf.open_result(tmp_path / "line.nc").two_loop.to_dict() == result.two_loop.to_dict()


@pytest.mark.parametrize("tau", [0.3, 0.6, 1.0, 1.6])
def test_too_fast_a_drive_gets_no_verdict_and_advice_that_suffices(tau):
    record = folded_record(tau=tau, dt=0.04, length=3000, seed=5)
    result = dpf.analyze(record, slip_test=False)
    assert result.shape.verdict() == "no verdict: the drive is too fast"
    assert set(result.compatible_shapes) >= set(dpf.theory.SHAPES) - {"abbm"}
    assert (result.two_loop, result.missing["two_loop"]) == (None, "the drive is too fast")
    (message,) = [note.message for note in result.warnings if note.code == "too_fast"]
    slower = int(message.split("Drive ")[1].split()[0])
    assert tau / slower < 0.06 * record.truth.delta0 / -record.truth.slope
    assert "beyond their errors" in message or tau < 0.5
