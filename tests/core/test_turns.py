import numpy as np
import pytest

from depinfit.core.turns import find_turns


def turns_by_loop(values, reversal):
    turns, low, high, direction = [], 0, 0, 0
    for index, value in enumerate(values):
        low, high = min(low, index, key=values.item), max(high, index, key=values.item)
        if direction <= 0 and value - values[low] > reversal:
            turns, direction, high = [*turns, low], 1, index
        elif direction >= 0 and values[high] - value > reversal:
            turns, direction, low = [*turns, high], -1, index
    return [*turns, high if direction > 0 else low] if turns else []


@pytest.mark.parametrize("size", [0, 1, 2, 30, 5000])
@pytest.mark.parametrize("reversal", [0, 2, 25, np.inf])
def test_turns_of_walks_with_ties_are_those_of_a_loop(size, reversal):
    for walk in np.random.default_rng(0).normal(size=(10, size)).cumsum(axis=1).round():
        assert find_turns(walk, reversal) == turns_by_loop(walk, reversal)
