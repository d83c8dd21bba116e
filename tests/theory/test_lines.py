import math

import numpy as np
import pytest

from depinfit import theory

# From separate solvers: the 2-loop correction g, and the shape of a simulated short-range line.
X = np.array([0.25, 0.5, 1, 1.5, 2, 3])
G = [0.00188, 0.00641, 0.01714, 0.02234, 0.01900, 0.00466]
SHORT_RANGE = [0.773, 0.586, 0.319, 0.159, 0.072, 0.011]


def test_the_two_loop_family_has_the_known_values():
    assert theory.two_loop_shape(X, 1) - theory.one_loop_shape(X) == pytest.approx(G, abs=1e-5)
    assert theory.two_loop_zeta(3, 1) == pytest.approx(1.14331, abs=1e-5)
    assert theory.two_loop_ratio(1) == pytest.approx(2 / 3 + 0.06924, abs=1e-5)


def test_it_solves_the_fixed_point_equation_to_first_order():
    def residual(c, shape_c):
        """At ε = 1 and X = c, for the height that fits best."""
        step = 2e-3
        x = np.arange(0, 5, step)
        y, zeta = theory.two_loop_shape(x, shape_c), theory.two_loop_zeta(1, c)

        def d(values):
            return np.gradient(values, step, edge_order=2)

        linear = (1 - 2 * zeta) * y + zeta * x * d(y)
        height = 1 / 3  # That of one loop, which is all that the 2-loop term needs.
        two_loop = c / 2 * height**2 * (d(d((y - 1) * d(y) ** 2)) + d(d(y)))
        one_loop = -d(d((y - 1) ** 2))[10:-10, None] / 2
        return math.sqrt(np.linalg.lstsq(one_loop, (linear + two_loop)[10:-10], rcond=None)[1][0])

    assert residual(0.02, 0.02) < 0.05 * residual(0.02, 0)


def test_the_shapes_of_lines_are_those_of_a_separate_solver():
    assert theory.short_range_line_shape(X) == pytest.approx(SHORT_RANGE, abs=0.002)
    assert theory.short_range_line_shape.ratio == pytest.approx(0.737, abs=0.025)
    assert theory.long_range_line_shape.ratio == pytest.approx(0.698, abs=0.03)


def test_the_shape_of_the_wall_lies_between_one_loop_and_the_line():
    """As it must, since its ε of 2 lies between their 0 and 3."""
    x = np.array([0.5, 1, 1.5, 2])
    assert (theory.one_loop_shape(x) < theory.short_range_wall_shape(x)).all()
    assert (theory.short_range_wall_shape(x) < theory.short_range_line_shape(x)).all()


@pytest.mark.parametrize(
    "shape",
    [
        theory.short_range_line_shape,
        theory.long_range_line_shape,
        theory.short_range_wall_shape,
        lambda x: theory.two_loop_shape(x, 1.0),
    ],
)
def test_shapes_fall_from_unit_height_and_slope_to_zero(shape):
    assert shape(0.0) == pytest.approx(1)
    assert (1 - shape(-1e-4)) / 1e-4 == pytest.approx(1, abs=1e-3)
    assert np.diff(shape(np.linspace(0, 8, 200))).max() < 0
    assert shape([50, 1e9]) == pytest.approx(0, abs=1e-12)
