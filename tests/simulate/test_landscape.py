import numpy as np
import pytest

from depinfit.simulate.landscape import BLOCK, Landscape


def nodes(first, last, du=0.1, seed=0):
    pieces = []
    for stretch in Landscape(du, seed).stretches(first):
        assert stretch.first == first + sum(len(piece) for piece in pieces[1:])
        if pieces:
            assert stretch.force[0] == pieces[-1][-1]
        else:
            pieces.append(stretch.force[:1])
        pieces.append(stretch.force[1:])
        if stretch.first + stretch.n_cells >= last:
            return np.concatenate(pieces)[: last - first + 1]


@pytest.mark.parametrize("first", [-2 * BLOCK - 1, -2 * BLOCK, -BLOCK + 1, -1, 0, 1, BLOCK, BLOCK + 5])
def test_the_landscape_does_not_depend_on_where_it_is_entered(first):
    whole = nodes(-3 * BLOCK, 2 * BLOCK)
    np.testing.assert_array_equal(nodes(first, 2 * BLOCK), whole[first + 3 * BLOCK :])


def test_seeds_sides_and_blocks_are_independent():
    blocks = np.concatenate([nodes(-2 * BLOCK, 2 * BLOCK - 1, du=5.0, seed=seed) for seed in (0, 1)])
    blocks = blocks.reshape(8, BLOCK)
    # Rolled, so that a mirror image about a node would line up with its original.
    both_ways = np.concatenate([blocks, np.roll(blocks[:, ::-1], 1, axis=1)])
    assert np.abs(np.corrcoef(both_ways) - np.eye(16)).max() < 5 / np.sqrt(BLOCK)


@pytest.mark.parametrize("first", [-1_000_000, 0])
@pytest.mark.parametrize("du", [0.1, 1.0])
def test_the_correlator_is_exponential_at_any_grid_step(first, du):
    force = nodes(first, first + 1_000_000, du)
    lags = np.round(np.array([0, 1, 2]) / du).astype(int)
    measured = np.array([np.mean(force[lag:] * force[: len(force) - lag]) for lag in lags])
    error = np.sqrt(2 / np.tanh(du) / len(force))
    assert np.abs(measured - np.exp(-lags * du)).max() < 4 * error
    # Control: a first-order step of the process would give this variance.
    assert abs(measured[0] - 1 / (1 - du / 2)) > 4 * error


def test_the_process_is_stationary_through_the_origin():
    around = np.array([nodes(-1, 1, du=0.5, seed=seed) for seed in range(400)])
    expected = np.exp(-0.5 * np.abs(np.subtract.outer(range(3), range(3))))
    np.testing.assert_allclose(np.cov(around.T), expected, atol=4 * np.sqrt(2 / 400))
