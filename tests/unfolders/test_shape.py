import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record


@pytest.mark.parametrize(("shape", "ratio"), [("dpm", np.pi**2 / 12), ("exponential", 1.0)])
def test_a_long_record_keeps_only_the_true_shape(shape, ratio):
    result = dpf.analyze(folded_record(shape=shape, length=1e5, dt=0.02))
    assert result.compatible_shapes == [shape]
    assert abs(result.shape_ratio.value - ratio) < 3 * result.shape_ratio.error < 0.15


def test_several_shapes_fit_a_short_record():
    assert len(dpf.analyze(folded_record(length=30)).compatible_shapes) > 2


def test_a_random_walk_keeps_the_abbm_shape_and_has_no_height():
    walks = np.random.default_rng(1).normal(size=(40, 20_000)).cumsum(axis=1)
    result = dpf.analyze(dpf.load(list(walks), signal="force", dw=1.0, v=0))
    assert "abbm" in result.compatible_shapes
    assert result.delta0 is None
    assert result.slope.value == pytest.approx(-0.5, rel=0.02)
