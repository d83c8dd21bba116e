import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from depinfit.simulate import solver
from depinfit.simulate.exact import ExactSolver, crossing
from depinfit.simulate.landscape import Stretch

ROUNDING = 2.0**-53


def assert_crosses_to_rounding(velocity, rate, push, width):
    t, exit_velocity = crossing(velocity, rate, push, width)
    assert t > 0
    assert exit_velocity > 0
    with mpmath.workdps(120):
        p, a, b, time = map(mpmath.mpf, (velocity, rate, push, t))
        a = a or mpmath.mpf("1e-40")
        growth = mpmath.expm1(a * time)
        travel = p * growth / a + b * (growth - a * time) / a**2
        speed = p * mpmath.exp(a * time) + b * growth / a
        # One rounding of t alone moves the particle by speed × t × ROUNDING.
        assert abs(travel - width) < 32 * ROUNDING * max(width, speed * time)
        assert abs(exit_velocity / speed - 1) < 32 * ROUNDING * max(1, min(abs(a * time), 100))


@pytest.mark.parametrize(
    "decades",
    [[(-4, 1), (-2, 2), (-5, -1), (-2, -2)], [(-25, 6), (-18, 5), (-25, 6), (-6, 1)]],
    ids=["typical", "extreme"],
)
def test_crossing_is_exact_to_rounding(decades):
    rng = np.random.default_rng(0)
    for _ in range(1000):
        velocity, rate, push, width = (10 ** rng.uniform(*span) for span in decades)
        near_one = 1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-17, 0)
        stops_at_the_end, keeps_its_speed = -velocity / width * near_one, -push / velocity * near_one
        for slope in (rate, -rate, stops_at_the_end, keeps_its_speed):
            assert_crosses_to_rounding(velocity, slope, push, width)


@pytest.mark.parametrize("velocity", [0.0, 1e-300, 1e-3, 1.0])
@pytest.mark.parametrize("rate", [-100.0, -1e-20, 0.0, 1e-20, 100.0])
@pytest.mark.parametrize("push", [1e-60, 1e-3, 1e30])
def test_crossing_from_rest_and_on_a_neutral_slope(velocity, rate, push):
    t, exit_velocity = crossing(velocity, rate, push, 0.01)
    if rate == 0:
        assert exit_velocity == pytest.approx(np.sqrt(velocity**2 + 0.02 * push), rel=1e-14, abs=0)
        assert t == pytest.approx(0.02 / (velocity + exit_velocity), rel=1e-14, abs=0)
    else:
        assert_crosses_to_rounding(velocity, rate, push, 0.01)


def solve(stretches, **parameters):
    particle = ExactSolver(**parameters)
    batches = [batch for stretch in stretches for batch in particle.cross(stretch)]
    assert particle.finished
    return np.concatenate(batches, axis=1)


class Problem:
    """A rough landscape, and a start with u̇ = v at the moment w = 0."""

    def __init__(self, m2, v, du=0.25, travel=20.0):
        self.m2, self.v, self.du = m2, v, du
        self.force = np.random.default_rng(3).normal(scale=0.5, size=400)
        self.first = -int(np.ceil((v + 1) / m2 / du))
        self.force[0] = v + m2 * self.first * du + 1e-13
        self.grid = (self.first + np.arange(400)) * du
        self.times = np.linspace(0, travel / v, 201)
        self.parameters = {"m2": m2, "v": v, "dt": self.times[1], "du": du, "n_samples": 201}

    def velocity(self, t, u):
        return self.m2 * (self.v * t - u) + np.interp(u, self.grid, self.force)

    def exact(self):
        return solve([Stretch(self.first, self.force)], **self.parameters)


@pytest.mark.parametrize(("m2", "v"), [(0.1, 0.1), (0.1, 2.0), (5.0, 0.3), (0.5, 100.0)])
def test_the_path_is_that_of_a_general_integrator(m2, v):
    problem = Problem(m2, v)
    times = problem.times
    reference = solve_ivp(
        problem.velocity, times[[0, -1]], problem.grid[:1], t_eval=times, rtol=1e-11, atol=1e-11
    )
    u, udot, force = problem.exact()
    np.testing.assert_allclose(u, reference.y[0], rtol=0, atol=1e-5)
    np.testing.assert_allclose(udot, problem.velocity(times, u), rtol=0, atol=1e-11)
    np.testing.assert_allclose(force, np.interp(u, problem.grid, problem.force), rtol=0, atol=1e-12)


def test_euler_converges_to_the_path_at_first_order():
    problem = Problem(m2=0.1, v=0.5)
    exact = problem.exact()[0]
    errors = []
    for substeps in (20, 200):
        step, path = problem.times[1] / substeps, [problem.grid[0]]
        for n in range(200 * substeps):
            path.append(path[-1] + step * problem.velocity(n * step, path[-1]))
        errors.append(np.abs(path[::substeps] - exact).mean())
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.2)


def test_stopping_and_resuming_changes_nothing(monkeypatch):
    problem = Problem(m2=0.1, v=0.1)
    whole = problem.exact()
    monkeypatch.setattr(solver, "BATCH", 3)
    pieces = [Stretch(problem.first + i, problem.force[i : i + 8]) for i in range(0, 399, 7)]
    np.testing.assert_array_equal(solve(pieces, **problem.parameters), whole)


def test_a_start_after_the_first_sample_is_refused():
    with pytest.raises(ValueError, match="far enough back"):
        solve([Stretch(0, np.zeros(9))], m2=1.0, v=1.0, dt=1.0, du=1.0, n_samples=2)
