import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import depinfit as dpf
from depinfit.simulate import line, measured_as
from depinfit.simulate.line_model import LineModel
from synthetic.plain_wall import force_table, net_force, sweep_until_rest

BELOW = 200
"""How far under u = 0 the table of the plain solvers starts."""


@pytest.fixture(scope="module")
def wall():
    """It is pinned strongly, since a coil's baseline takes in what a wall bends between avalanches."""
    return line(dimensions=2, sites=6, m2=0.1, strength=4, v=0.01, dt=2, length=1500, seed=1)


@pytest.mark.parametrize(("sites", "strength"), [(2, 1), (3, 1), (7, 3), (24, 3)])
def test_at_rest_it_lies_where_a_plain_sweep_puts_it(sites, strength):
    model = LineModel(sites, 0.2, "short", 5, 2, strength)
    table, plain = strength * force_table(sites, 5, -BELOW, 100), np.zeros((sites, sites))
    frames = np.concatenate(list(model.at_rest(0.5, 40, delay=1e-8)))
    for number, frame in enumerate(frames):
        sweep_until_rest(plain, table, 0.2, BELOW + 0.5 * number, 1e-9)
        assert np.abs(frame - (plain.ravel() - BELOW)).max() < 1e-5
    record = line(dimensions=2, sites=sites, m2=0.2, strength=strength, length=19.5, seed=5)
    assert np.median(np.abs(record.values() - frames.mean(axis=1))) < 1e-3


@pytest.mark.parametrize(("sites", "strength"), [(2, 1), (5, 1), (4, 3)])
def test_in_motion_it_follows_scipy(sites, strength):
    model = LineModel(sites, 0.3, "short", 2, 2, strength)
    table = strength * force_table(sites, 2, -BELOW, 100)
    frames = BELOW + np.concatenate(list(model.moving(0.2, 1.0, 21, model.time_step)))
    exact = solve_ivp(
        lambda t, u: net_force(u.reshape(sites, sites), table, 0.3, BELOW + 0.2 * t).ravel(),
        (0, 20),
        frames[0],
        t_eval=np.arange(21),
        rtol=1e-9,
        atol=1e-5,
    )
    assert np.abs(frames - exact.y.T).mean() < 0.01 < np.abs(frames[-1] - frames[0]).mean() / 100


def test_a_coarsely_sampled_coil_loses_no_avalanche():
    record = line(dimensions=2, sites=6, m2=0.2, v=0.002, dt=100, length=60)
    travel = 100 * np.cumsum(measured_as(record, "coil").values()[1:-1])
    u = record.values()
    # The sum ends half a sample after the position that it is compared with.
    assert (u[1:-1] - u[1] - 1e-9 <= travel).all()
    assert (travel <= u[2:] - u[0] + 1e-9).all()


@pytest.mark.parametrize("signal", ["position", "force", "coil"])
def test_each_signal_gives_the_truth(wall, signal):
    result = dpf.analyze(measured_as(wall, signal), avalanches=True)
    assert result.delta0.value == pytest.approx(wall.truth.delta0, rel=0.1)
    assert result.slope.value == pytest.approx(wall.truth.slope, rel=0.15)
    assert len(result.avalanches.events) > 100


@pytest.mark.parametrize("signal", ["position", "force", "coil"])
def test_it_reopens_with_its_truth(wall, signal, tmp_path):
    dpf.simulate.save(wall, tmp_path / "wall.nc")
    found = dpf.load(tmp_path / "wall.nc", signal=signal)
    assert found.values() == pytest.approx(measured_as(wall, signal).values())
    assert (found.v, found.m2, found.truth.slope) == (wall.v, wall.m2, wall.truth.slope)
    assert np.array_equal(found.truth.delta, wall.truth.delta)


def test_a_truth_that_no_longer_holds_is_left_out(wall, tmp_path):
    dpf.simulate.save(wall, path := tmp_path / "wall.nc")
    assert dpf.load(path, m2=1).truth is dpf.load(path, scale=2).truth is None
    assert dpf.load([path, path]).truth.slope == dpf.load(path).truth.slope  # The repeat is left out.
    with pytest.raises(dpf.InputError, match="damaged"):
        dpf.load(xr.load_dataset(path).assign_attrs(depinfit_truth="[]"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"elasticity": "long"}, "short-range elasticity only"),
        ({"dimensions": 3}, "2 for a wall"),
        ({"dimensions": True}, "2 for a wall"),
        ({"strength": 0}, "factor"),
        ({"sites": 10**6}, "memory"),
        ({"sites": 2000, "length": 1e6}, "days"),
    ],
)
def test_bad_arguments_are_refused_with_the_fix(options, message):
    with pytest.raises(dpf.InputError, match=message):
        line(**{"dimensions": 2} | options)


def test_signals_that_a_simulation_lacks_are_refused():
    with pytest.raises(dpf.InputError, match="no velocity"):
        measured_as(line(dimensions=2, sites=4, m2=0.3, length=5), "coil")
    with pytest.raises(dpf.InputError, match="dimensions=2"):
        measured_as(line(sites=4, m2=0.3, length=5), "force")
