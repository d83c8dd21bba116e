"""A wall solved in the plainest way. It shares only the landscape with `simulate.line`."""

from __future__ import annotations

import math

import numba
import numpy as np

from depinfit.core.arrays import Floats
from depinfit.simulate.line_solvers import landscape_keys, pinning


@numba.njit(cache=True)
def _tabulate(keys: np.ndarray, lowest: int, count: int) -> Floats:
    table = np.empty((len(keys), count))
    for site, key in enumerate(keys):
        for node in range(count):
            table[site, node] = pinning(key, float(lowest + node))
    return table


def force_table(sites: int, seed: int, lowest: int, highest: int) -> Floats:
    """F [x, y, node] at the integer heights from `lowest` to `highest`."""
    return _tabulate(landscape_keys(seed, sites**2), lowest, highest - lowest + 1).reshape(sites, sites, -1)


@numba.njit(cache=True)
def sweep_until_rest(u: Floats, table: Floats, m2: float, w: float, tolerance: float) -> None:
    """Move each site in turn to its next zero of force. Heights and w count from the table's first node."""
    sites, stiffness, moved = len(u), 4 + m2, True
    while moved:
        moved = False
        for x in range(sites):
            for y in range(sites):
                pull = m2 * w + u[x - 1, y] + u[x + 1 - sites, y] + u[x, y - 1] + u[x, y + 1 - sites]
                node = math.floor(u[x, y])
                low, high = table[x, y, node], table[x, y, node + 1]
                if pull - stiffness * u[x, y] + low + (high - low) * (u[x, y] - node) > tolerance:
                    while pull - stiffness * (node + 1) + table[x, y, node + 1] > 0:
                        node += 1
                    low, high = table[x, y, node], table[x, y, node + 1]
                    u[x, y] = node + (pull - stiffness * node + low) / (stiffness + low - high)
                    moved = True


def net_force(u: Floats, table: Floats, m2: float, w: float) -> Floats:
    """The right side of the equation of motion, with heights as in `sweep_until_rest`."""
    node = np.floor(u).astype(int)
    low, high = (np.take_along_axis(table, node[..., None] + end, 2)[..., 0] for end in (0, 1))
    elastic = sum(np.roll(u, shift, axis) for shift in (1, -1) for axis in (0, 1)) - 4 * u
    return np.asarray(m2 * (w - u) + elastic + low + (high - low) * (u - node))
