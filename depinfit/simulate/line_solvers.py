"""The forces on a periodic line, and two solvers of its motion that share only those.

The landscape is hashed rather than stored. Both solvers update `state` in place.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled

LARGEST_FORCE = 7.0
"""No pinning force is larger, since `pinning` draws its radius from 32 bits."""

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


def flat_line(keys: NDArray[np.uint64], height: int) -> Floats:
    state = np.full((4, len(keys)), float(height))
    state[ENTRY] = [pinning(key, float(height)) for key in keys]
    state[EXIT] = [pinning(key, height + 1.0) for key in keys]
    return state


def couplings(elasticity: str, sites: int) -> Floats:
    """The force on site j from a unit height of site 0, over two periods; empty for the short range."""
    if elasticity == "short":
        return np.empty(0)
    return np.tile(np.fft.irfft(-2 * np.pi * np.fft.rfftfreq(sites), sites), 2)


@compiled
def elastic_force(u: Floats, coupling: Floats, force: Floats) -> None:
    """Write u_{i+1} − 2u_i + u_{i−1}, or the convolution with `coupling`, to `force`."""
    sites = len(u)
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
    m2: float,
    drives: Floats,
    delay: float,
    frames: Floats,
) -> None:
    """At each of the rising `drives`, move every site to its next zero of force until none moves.

    It stops when no force exceeds m² × `delay`, so the line lies between the exact ones at w − `delay` and w.
    A site that moves only ever pulls the others forward. So all may move at once, which the processor does
    in parallel, and the costly pull from beyond the neighbours may be out of date until the last sweep.
    """
    u, cell, entry, exit_ = state[HEIGHT], state[CELL], state[ENTRY], state[EXIT]
    sites, long_range = len(u), len(coupling) > 0
    elastic = -coupling[0] if long_range else 2.0
    neighbour = min(coupling[1], elastic / 2) if long_range else 1.0
    stiffness = m2 + elastic
    compliance = 1 / (stiffness + entry - exit_)
    far, at_exits, ring = np.zeros(sites), np.empty(sites), np.empty(sites + 2)
    # Sweeps between updates of the far pull, such that both cost about the same.
    period = 2 + sites // 100 if long_range else 1
    for frame, w in enumerate(drives):
        # A force cannot be resolved below the rounding of the heights.
        at_rest = m2 * delay + 1e-14 * stiffness * (abs(w) + abs(u[0]))
        age = 0
        while True:
            for i in range(sites):
                ring[i + 1] = u[i]
            ring[0], ring[-1] = u[-1], u[0]
            if long_range and not age:
                elastic_force(u, coupling, far)
                for i in range(sites):
                    far[i] += elastic * u[i] - neighbour * (ring[i] + ring[i + 2])
            moving = leaving = 0
            for i in range(sites):
                pull = m2 * w + far[i] + neighbour * (ring[i] + ring[i + 2])
                net = pull - stiffness * u[i] + entry[i] + (exit_[i] - entry[i]) * (u[i] - cell[i])
                at_exits[i] = at_exit = pull - stiffness * (cell[i] + 1) + exit_[i]
                moving += net > at_rest
                leaving += at_exit > 0
                u[i] += max(net * compliance[i], 0.0)
            for i in range(sites if leaving else 0):
                at_entry = at_exit = at_exits[i]
                if at_exit > 0:
                    while at_exit > 0:
                        cell[i] += 1
                        entry[i], exit_[i] = exit_[i], pinning(keys[i], cell[i] + 1)
                        at_entry, at_exit = at_exit, at_exit - (stiffness + entry[i] - exit_[i])
                    compliance[i] = 1 / (stiffness + entry[i] - exit_[i])
                    u[i] = cell[i] + at_entry * compliance[i]
            if not (moving or leaving or age):
                break
            age = age + 1 if (moving or leaving) and age + 1 < period else 0
        for i in range(sites):
            frames[frame, i] = u[i]


@compiled
def integrate(
    state: Floats,
    keys: NDArray[np.uint64],
    coupling: Floats,
    m2: float,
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
            elastic_force(u, coupling, velocity)
            for i in range(sites):
                velocity[i] += m2 * (w - u[i]) + entry[i] + (exit_[i] - entry[i]) * (u[i] - cell[i])
            elastic_force(velocity, coupling, bending)
            leaving = 0
            for i in range(sites):
                acceleration = bending[i] + m2 * v + (exit_[i] - entry[i] - m2) * velocity[i]
                u[i] += time_step * (velocity[i] + 0.5 * time_step * acceleration)
                leaving += (u[i] < cell[i]) | (u[i] >= cell[i] + 1)
            for i in range(sites if leaving else 0):
                if (u[i] < cell[i]) | (u[i] >= cell[i] + 1):
                    below = float(math.floor(u[i]))
                    entry[i] = exit_[i] if below == cell[i] + 1 else pinning(keys[i], below)
                    cell[i], exit_[i] = below, pinning(keys[i], below + 1)
        for i in range(sites):
            frames[frame, i] = u[i]
