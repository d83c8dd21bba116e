import numpy as np
import pytest
from scipy import stats

import depinfit as dpf
from depinfit.core.jackknife import ratio_rows
from depinfit.simulate import folded_record
from depinfit.unfolders.shape import _fit_shape


@pytest.mark.parametrize(("shape", "ratio"), [("dpm", np.pi**2 / 12), ("exponential", 1.0)])
def test_a_long_record_keeps_only_the_true_shape(shape, ratio):
    result = dpf.analyze(folded_record(shape=shape, length=1e5, dt=0.02))
    assert result.compatible_shapes == [shape]
    assert abs(result.shape_ratio.value - ratio) < 3 * result.shape_ratio.error < 0.15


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
