"""The forces on a periodic line or wall, and two solvers of its motion that share only those.

A wall is a ring of `rows` lines, stored end to end, and a line has one row. The landscape is hashed rather
than stored. Both solvers update `state` in place.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled

LARGEST_FORCE = 7.0
"""No pinning force of unit strength is larger, since `pinning` draws its radius from 32 bits."""

HEIGHT, CELL, ENTRY, EXIT = range(4)
"""Rows of a line's state: u, the integer below it, and F at the two ends of that cell."""


def landscape_keys(seed: int, sites: int) -> NDArray[np.uint64]:
    """One key a site, which does not depend on the number of sites."""
    return np.random.SeedSequence(seed).generate_state(sites, np.uint64).astype(np.uint64)


@compiled
def pinning(key: np.uint64, node: float) -> float:
    """F at an integer height: Box–Muller on the SplitMix64 hash of the site's key and the node."""
    bits = key + np.uint64(np.int64(node)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    radius = math.sqrt(-2 * math.log((float(bits >> np.uint64(32)) + 0.5) / 2**32))
    return radius * math.cos(float(bits & np.uint64(0xFFFFFFFF)) * (math.pi / 2**32))


def flat_line(keys: NDArray[np.uint64], height: int, strength: float) -> Floats:
    state = np.full((4, len(keys)), float(height))
    state[ENTRY] = [strength * pinning(key, float(height)) for key in keys]
    state[EXIT] = [strength * pinning(key, height + 1.0) for key in keys]
    return state


def couplings(elasticity: str, sites: int) -> Floats:
    """The force on site j from a unit height of site 0, over two periods; empty for the short range."""
    if elasticity == "short":
        return np.empty(0)
    return np.tile(np.fft.irfft(-2 * np.pi * np.fft.rfftfreq(sites), sites), 2)


@compiled
def _wall_force(u: Floats, rows: int, force: Floats) -> None:
    """The sum over the four neighbours, less 4u: first as if no row had ends, then along the edges."""
    size = len(u)
    side = size // rows
    left, here, right, after, inner = u[side - 1 :], u[side:], u[side + 1 :], u[2 * side :], force[side:]
    for i in range(size - 2 * side):
        inner[i] = u[i] + after[i] + left[i] + right[i] - 4 * here[i]
    for row in range(rows):
        first = row * side
        before, behind = first - side, first + side - size  # Negative indices wrap around.
        for i in range(0, side, side - 1 if 0 < row < rows - 1 else 1):
            along = u[first + (i if i else side) - 1] + u[first + (i + 1 if i + 1 < side else 0)]
            force[first + i] = u[before + i] + u[behind + i] + along - 4 * u[first + i]


@compiled
def elastic_force(u: Floats, coupling: Floats, rows: int, force: Floats) -> None:
    """Write the Laplacian of `u` on the lattice, or its convolution with `coupling`, to `force`."""
    sites = len(u)
    if rows > 1:
        _wall_force(u, rows, force)
        return
    if not len(coupling):
        for i in range(sites - 2):
            force[i + 1] = u[i] + u[i + 2] - 2 * u[i + 1]
        force[0] = u[-1] + u[1] - 2 * u[0]
        force[-1] = u[-2] + u[0] - 2 * u[-1]
        return
    force[:] = 0.0
    # Heights count from u[0], which keeps their digits. Four sites at a time save passes over `force`.
    for j in range(sites % 4):
        a, from_a = u[j] - u[0], coupling[sites - j :]
        for i in range(sites):
            force[i] += a * from_a[i]
    for j in range(sites % 4, sites, 4):
        a, b, c, d = u[j] - u[0], u[j + 1] - u[0], u[j + 2] - u[0], u[j + 3] - u[0]
        near = coupling[sites - j - 3 :]
        for i in range(sites):
            force[i] += a * near[i + 3] + b * near[i + 2] + c * near[i + 1] + d * near[i]


@compiled
def settle(
    state: Floats,
    keys: NDArray[np.uint64],
    coupling: Floats,
    rows: int,
    m2: float,
    strength: float,
    drives: Floats,
    delay: float,
    frames: Floats,
) -> None:
    """At each of the rising `drives`, move every site to its next zero of force until none moves.

    It stops when no force exceeds m² × `delay`, so the line lies between the exact ones at w − `delay` and w.
    A site that moves only ever pulls the others forward. So all may move at once, which the processor does
    in parallel, and the costly pull from beyond the neighbours may be out of date until the last sweep.
    For the same reason, a row of a wall may be skipped until it or a neighbouring row has moved.
    """
    sites, long_range = len(keys) // rows, len(coupling) > 0
    grid = state.reshape(4, rows, sites)
    u, cell, entry, exit_ = grid[HEIGHT], grid[CELL], grid[ENTRY], grid[EXIT]
    elastic = -coupling[0] if long_range else 4.0 if rows > 1 else 2.0
    neighbour = min(coupling[1], elastic / 2) if long_range else 1.0
    stiffness = m2 + elastic
    compliance = 1 / (stiffness + entry - exit_)
    far, at_exits, ring = np.zeros(sites), np.empty(sites), np.empty(sites + 2)
    due = np.zeros(rows, np.bool_)
    # Sweeps between full ones. Those of a long-range line update the far pull, and cost as much as the rest.
    period = 2 + sites // 100 if long_range else math.inf if rows > 1 else 1
    for frame, w in enumerate(drives):
        # A force cannot be resolved below the rounding of the heights.
        at_rest = m2 * delay + 1e-14 * stiffness * (abs(w) + abs(u[0, 0]))
        age = 0
        while True:
            busy = False
            for row in range(rows):
                if age and not due[row]:
                    continue
                before, behind = row - 1, row + 1 - rows  # Negative indices wrap around.
                for i in range(sites):
                    ring[i + 1] = u[row, i]
                ring[0], ring[-1] = u[row, -1], u[row, 0]
                if rows > 1:
                    for i in range(sites):
                        far[i] = u[before, i] + u[behind, i]
                elif long_range and not age:
                    elastic_force(u[row], coupling, rows, far)
                    for i in range(sites):
                        far[i] += elastic * u[row, i] - neighbour * (ring[i] + ring[i + 2])
                moving = leaving = 0
                for i in range(sites):
                    height, below, low, high = u[row, i], cell[row, i], entry[row, i], exit_[row, i]
                    pull = m2 * w + far[i] + neighbour * (ring[i] + ring[i + 2])
                    net = pull - stiffness * height + low + (high - low) * (height - below)
                    at_exits[i] = at_exit = pull - stiffness * (below + 1) + high
                    moving += net > at_rest
                    leaving += at_exit > 0
                    u[row, i] = height + max(net * compliance[row, i], 0.0)
                for i in range(sites if leaving else 0):
                    at_entry = at_exit = at_exits[i]
                    if at_exit > 0:
                        below, low, high = cell[row, i], entry[row, i], exit_[row, i]
                        while at_exit > 0:
                            below += 1
                            low, high = high, strength * pinning(keys[row * sites + i], below + 1)
                            at_entry, at_exit = at_exit, at_exit - (stiffness + low - high)
                        cell[row, i], entry[row, i], exit_[row, i] = below, low, high
                        compliance[row, i] = 1 / (stiffness + low - high)
                        u[row, i] = below + at_entry * compliance[row, i]
                due[row] = False
                if moving or leaving:
                    busy = due[before] = due[row] = due[behind] = True
            if not (busy or age):
                break
            age = age + 1 if busy and age + 1 < period else 0
        for i in range(rows * sites):
            frames[frame, i] = state[HEIGHT, i]


@compiled
def integrate(
    state: Floats,
    keys: NDArray[np.uint64],
    coupling: Floats,
    rows: int,
    m2: float,
    strength: float,
    v: float,
    start: float,
    time_step: float,
    steps: int,
    frames: Floats,
) -> None:
    """From w = `start`, take `steps` steps before each frame, by the Taylor series of u to second order."""
    u, cell, entry, exit_ = state[HEIGHT], state[CELL], state[ENTRY], state[EXIT]
    sites = len(u)
    velocity, bending = np.empty(sites), np.empty(sites)
    for frame in range(len(frames)):
        for step in range(frame * steps, (frame + 1) * steps):
            w = start + v * time_step * step
            elastic_force(u, coupling, rows, velocity)
            for i in range(sites):
                velocity[i] += m2 * (w - u[i]) + entry[i] + (exit_[i] - entry[i]) * (u[i] - cell[i])
            elastic_force(velocity, coupling, rows, bending)
            leaving = 0
            for i in range(sites):
                acceleration = bending[i] + m2 * v + (exit_[i] - entry[i] - m2) * velocity[i]
                u[i] += time_step * (velocity[i] + 0.5 * time_step * acceleration)
                leaving += (u[i] < cell[i]) | (u[i] >= cell[i] + 1)
            for i in range(sites if leaving else 0):
                if (u[i] < cell[i]) | (u[i] >= cell[i] + 1):
                    below = float(math.floor(u[i]))
                    entry[i] = exit_[i] if below == cell[i] + 1 else strength * pinning(keys[i], below)
                    cell[i], exit_[i] = below, strength * pinning(keys[i], below + 1)
        for i in range(sites):
            frames[frame, i] = u[i]
