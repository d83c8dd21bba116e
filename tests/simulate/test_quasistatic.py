import numpy as np
import pytest

from depinfit.simulate import solver
from depinfit.simulate.landscape import Stretch
from depinfit.simulate.quasistatic import QuasiStaticSolver

DU, FIRST = 0.25, -200
FORCE = np.random.default_rng(1).normal(size=600)
GRID = (FIRST + np.arange(len(FORCE))) * DU


def search(w, m2):
    """The first zero of the total force, by looking at every node."""
    total = m2 * (w - GRID) + FORCE
    node = np.argmax(total <= 0)
    return GRID[node] - DU * total[node] / (total[node] - total[node - 1])


def jumps(low, high, m2):
    """The discontinuities of `search`, by bisection."""
    advance = search(high, m2) - search(low, m2)
    if advance < 1e-4:
        return []
    middle = (low + high) / 2
    if high - low < 1e-10:
        return [advance]
    rise = np.diff(FORCE)[int((search(low, m2) - GRID[0]) // DU)]
    if np.isclose(advance, (high - low) * m2 / (m2 - rise / DU), rtol=1e-9, atol=0):
        return []  # Creep within one cell.
    return jumps(low, middle, m2) + jumps(middle, high, m2)


@pytest.mark.parametrize("m2", [0.1, 1.0, 100.0])
@pytest.mark.parametrize(("batch", "cells"), [(1000, 599), (1, 599), (3, 7), (1000, 1)])
def test_positions_and_jumps_match_a_search(monkeypatch, m2, batch, cells):
    monkeypatch.setattr(solver, "BATCH", batch)
    particle = QuasiStaticSolver(m2=m2, dw=0.3, du=DU, n_samples=101)
    stretches = [Stretch(FIRST + i, FORCE[i : i + cells + 1]) for i in range(0, 599, cells)]
    u, force = np.concatenate([part for stretch in stretches for part in particle.cross(stretch)], axis=1)
    w = 0.3 * np.arange(101)
    np.testing.assert_allclose(u, [search(x, m2) for x in w], rtol=0, atol=1e-12)
    np.testing.assert_allclose(force, m2 * (u - w), rtol=0, atol=1e-11)
    assert particle.squared_jumps == pytest.approx(np.sum(np.square(jumps(0.0, 30.0, m2))), rel=1e-8)


def test_a_start_after_the_first_sample_is_refused():
    particle = QuasiStaticSolver(m2=1.0, dw=1.0, du=1.0, n_samples=2)
    with pytest.raises(ValueError, match="far enough back"):
        list(particle.cross(Stretch(1, np.zeros(9))))
