from functools import cache

import numpy as np
import pytest

import depinfit as dpf
from depinfit.simulate import folded_record


@cache
def result(v, seed, **options):
    return dpf.analyze(folded_record(length=3000, v=v, dt=0.01, seed=seed, **options))


def test_extrapolation_removes_the_drift_that_unfolding_leaves(tmp_path):
    records = [dpf.simulate.run(m2=0.01, v=v, length=2.5e5, dt=0.5, seed=1) for v in (0.3, 0.1)]
    results, truth = [dpf.analyze(record) for record in records], records[0].truth
    limit = dpf.extrapolate(results)
    assert all(one.delta0.value > 1.007 * truth.delta0 for one in results)
    assert limit.delta0.value == pytest.approx(truth.delta0, rel=0.007)
    assert limit.delta.values[0] == pytest.approx(limit.delta0.value)
    assert limit.agree
    limit.save(tmp_path / "limit.nc")
    assert dpf.open_result(tmp_path / "limit.nc").to_dict() == limit.to_dict()


def test_errors_of_independent_records_add_in_quadrature():
    slow, fast = result(1.0, 0), result(2.0, 1)
    limit = dpf.extrapolate([slow, fast])
    assert limit.tau.value == pytest.approx(2 * slow.tau.value - fast.tau.value)
    assert limit.tau.error == pytest.approx(np.hypot(2 * slow.tau.error, fast.tau.error))


def test_different_systems_do_not_agree():
    limit = dpf.extrapolate([result(1.0, 0), result(2.0, 1, m2=1.5)])
    assert not limit.agree
    assert limit.warnings[-1].code == "methods_disagree"


@pytest.mark.parametrize(("shape", "other"), [("dpm", "exponential"), ("exponential", "dpm")])
def test_the_shape_of_the_limit_is_tested(shape, other):
    limit = dpf.extrapolate([result(0.5, 0, shape=shape), result(2.0, 1, shape=shape)])
    test = dpf.compare_shapes(limit)
    assert shape in test.compatible
    assert "abbm" not in test.compatible
    assert test.fits[shape].p_value > test.fits[other].p_value
    assert test.unfolding.delta.values == pytest.approx(limit.delta.values)


def test_speeds_that_disagree_have_no_shape():
    test = dpf.compare_shapes(dpf.extrapolate([result(1.0, 0), result(2.0, 1, m2=1.5)]))
    assert "speeds disagree" in str(test)


def test_one_speed_is_refused():
    with pytest.raises(dpf.InputError, match="two speeds"):
        dpf.extrapolate([result(1.0, 0), result(1.0, 1)])


def test_the_systematic_error_of_the_limit():
    slow, fast = result(1.0, 0), result(2.0, 1)
    limit = dpf.extrapolate([slow, fast])
    assert limit.budget["tau"] == pytest.approx(
        {
            "each speed": abs(2 * slow.tau.systematic - fast.tau.systematic),
            "curvature in v": 0.3 * abs(limit.tau.value - slow.tau.value),
        }
    )
    assert dpf.derive(np.subtract, limit.tau, slow.tau).error == pytest.approx(
        np.hypot(slow.tau.error, fast.tau.error)
    )
