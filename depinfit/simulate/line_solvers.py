"""Two solvers of a line's motion, which share only its forces. Both update `state` in place."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled
from depinfit.simulate.line_forces import CELL, ENTRY, EXIT, HEIGHT, elastic_force, pinning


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
    own = m2 + elastic
    compliance = 1 / (own + entry - exit_)
    far, at_exits, ring = np.zeros(sites), np.empty(sites), np.empty(sites + 2)
    # Sweeps between updates of the far pull, such that both cost about the same.
    period = 2 + sites // 100 if long_range else 1
    for frame, w in enumerate(drives):
        # A force cannot be resolved below the rounding of the heights.
        at_rest = m2 * delay + 1e-14 * own * (abs(w) + abs(u[0]))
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
                net = pull - own * u[i] + entry[i] + (exit_[i] - entry[i]) * (u[i] - cell[i])
                at_exits[i] = at_exit = pull - own * (cell[i] + 1) + exit_[i]
                moving += net > at_rest
                leaving += at_exit > 0
                u[i] += max(net * compliance[i], 0.0)
            for i in range(sites if leaving else 0):
                at_entry = at_exit = at_exits[i]
                if at_exit > 0:
                    while at_exit > 0:
                        cell[i] += 1
                        entry[i], exit_[i] = exit_[i], pinning(keys[i], cell[i] + 1)
                        at_entry, at_exit = at_exit, at_exit - (own + entry[i] - exit_[i])
                    compliance[i] = 1 / (own + entry[i] - exit_[i])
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
