import numpy as np
import pytest
from scipy import stats

import depinfit as dpf
from depinfit.simulate import line
from depinfit.simulate.line_solvers import landscape_keys, pinning
from synthetic.lines import REFERENCE, lag_behind_rest, measured

BOTH = pytest.mark.parametrize("elasticity", ["short", "long"])


def heights(**options):
    return line(**options).sweeps[0].heights


def net_force(u, w, m2, elasticity, seed):
    """The equation of motion, written again with NumPy."""
    if elasticity == "short":
        elastic = np.roll(u, 1) + np.roll(u, -1) - 2 * u
    else:
        elastic = np.fft.ifft(-2 * np.pi * np.abs(np.fft.fftfreq(len(u))) * np.fft.fft(u)).real
    cells, keys = np.floor(u), landscape_keys(seed, len(u))
    below, above = (np.array(list(map(pinning, keys, cells + end))) for end in (0, 1))
    return m2 * (w - u) + elastic + below + (above - below) * (u - cells)


def test_the_landscape_is_independent_unit_gaussians():
    force = np.array(
        [[pinning(key, float(node)) for node in range(-500, 500)] for key in landscape_keys(0, 30)]
    )
    assert stats.kstest(force.ravel(), "norm").pvalue > 0.01
    for one, other in [(force[1:], force[:-1]), (force[:, 1:], force[:, :-1])]:
        assert abs(np.mean(one * other)) < 3 / np.sqrt(one.size)


@BOTH
@pytest.mark.parametrize("sites", [2, 3, 14, 205])
def test_a_line_at_rest_feels_no_force_and_never_goes_back(elasticity, sites):
    u = heights(sites=sites, m2=0.2, length=10, dw=1, elasticity=elasticity, seed=2)
    assert max(np.abs(net_force(row, w, 0.2, elasticity, 2)).max() for w, row in enumerate(u)) < 3e-4
    assert np.diff(u, axis=0).min() >= 0


@BOTH
def test_the_two_solvers_agree_path_by_path(elasticity):
    slow, slower = (lag_behind_rest(elasticity, v, length=10, seed=3) for v in (1e-3, 1e-4))
    assert np.mean(slower < 0.01) > 0.9
    # What is left is the lag of a moving line, which goes as v.
    assert np.median(slower) < np.median(slow) / 5


@BOTH
def test_a_moving_line_obeys_its_equation(elasticity):
    options = {"sites": 9, "m2": 0.3, "v": 0.2, "dt": 0.01, "length": 4, "elasticity": elasticity}
    u = heights(**options)
    for frame in range(1, len(u) - 1, 97):
        force = net_force(u[frame], 0.002 * frame, 0.3, elasticity, 0)
        assert (u[frame + 1] - u[frame - 1]) / 0.02 == pytest.approx(force, abs=0.01)
    assert np.abs(heights(**options | {"dt": 1.0}) - u[::100]).mean() < 0.005


def test_the_reference_values():
    """Over 2,000 ρ, whose errors are six times those of the reference. `synthetic.lines` runs longer."""
    for own, (value, error) in zip(measured(seed=1, length=2e4), REFERENCE.values(), strict=True):
        assert own == pytest.approx(value, abs=20 * error)


@pytest.mark.parametrize("drive", [{"dw": 1}, {"v": 0.5, "dt": 2}])
def test_the_first_frame_is_in_the_steady_state(drive):
    u = np.array([heights(sites=16, m2=0.1, length=60, seed=seed, **drive) for seed in range(60)])
    for change in (
        u[:, -1].mean(axis=1) - 60 - u[:, 0].mean(axis=1),
        u[:, -1].std(axis=1) - u[:, 0].std(axis=1),
    ):
        assert abs(change.mean()) < 3 * stats.sem(change)


def test_frames_and_truth_do_not_depend_on_the_sampling_or_the_speed():
    options = {"sites": 32, "m2": 0.1, "length": 1500, "seed": 4}
    fine, coarse, moving = line(dw=0.1, **options), line(dw=3, **options), line(v=0.5, dt=6, **options)
    assert np.median(np.abs(coarse.u.values - fine.u.values[::30])) < 1e-3
    assert (moving.u.values <= coarse.u.values + 1e-2).all()
    for other in (coarse.truth, moving.truth):
        assert other.delta0 == pytest.approx(fine.truth.delta0, rel=0.01)
        assert other.slope == pytest.approx(fine.truth.slope, rel=0.03)
    assert fine.truth.f_c == pytest.approx(0.1 * float((fine.u.w - fine.u).mean()))
    assert fine.truth.s_m == pytest.approx(-fine.truth.slope / (32 * 0.1**2))
    assert (fine.axis, moving.axis, moving.dt, moving.whole_line) == ("drive", "time", 6, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sites": 1}, "two or more"),
        ({"sites": 12.5}, "whole number"),
        ({"elasticity": "medium"}, "short"),
        ({"m2": 0}, "stiffness"),
        ({"v": -1}, "speed"),
        ({"v": 1}, "Give dt"),
        ({"dt": 1}, "no time"),
        ({"time_step": 0.1}, "Leave out time_step"),
        ({"v": 1, "dt": 1, "time_step": 1}, "too long"),
        ({"length": 0.1}, "Raise length"),
        ({"length": float("nan")}, "travel"),
        ({"seed": -1}, "zero or more"),
        ({"length": 1e13}, "memory"),
        ({"v": 1e-12, "dt": 1e15}, "days"),
        ({"m2": 1e-14}, "days"),
    ],
)
def test_bad_arguments_are_refused_with_the_fix(options, message):
    with pytest.raises(dpf.InputError, match=message):
        line(**options)
