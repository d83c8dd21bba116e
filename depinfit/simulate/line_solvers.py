"""Two solvers of a line's motion, which share only its forces. Both update `state` in place."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from depinfit.core.arrays import Floats
from depinfit.simulate.compiled import compiled
from depinfit.simulate.line_forces import CELL, ENTRY, EXIT, HEIGHT, elastic_force, pinning

AT_REST = 1e-7
"""The force below which a site is at rest. Each further decade costs a tenth more."""


@compiled
def settle(
    state: Floats, keys: NDArray[np.uint64], coupling: Floats, m2: float, drives: Floats, frames: Floats
) -> None:
    """At each of the rising `drives`, move every site to its next zero of force until none moves.

    The order of the moves does not matter, so all sites move at once, which the processor does in parallel.
    """
    u, cell, entry, exit_ = state[HEIGHT], state[CELL], state[ENTRY], state[EXIT]
    sites = len(u)
    own = m2 + (-coupling[0] if len(coupling) else 2.0)
    force, compliance = np.empty(sites), 1 / (own + entry - exit_)
    for frame, w in enumerate(drives):
        # A force cannot be resolved below the rounding of the heights.
        at_rest = AT_REST + 1e-14 * own * (abs(w) + abs(u[0]))
        moving = 1
        while moving:
            elastic_force(u, coupling, force)
            moving = leaving = 0
            for i in range(sites):
                net = force[i] + m2 * (w - u[i]) + entry[i] + (exit_[i] - entry[i]) * (u[i] - cell[i])
                at_exit = net - (own + entry[i] - exit_[i]) * (cell[i] + 1 - u[i])
                force[i] = at_exit
                moving += net > at_rest
                leaving += at_exit > 0
                u[i] += max(net * compliance[i], 0.0)
            for i in range(sites if leaving else 0):
                at_exit = force[i]
                if at_exit > 0:
                    moving, at_entry = 1, at_exit
                    while at_exit > 0:
                        cell[i] += 1
                        entry[i], exit_[i] = exit_[i], pinning(keys[i], cell[i] + 1)
                        at_entry, at_exit = at_exit, at_exit - (own + entry[i] - exit_[i])
                    compliance[i] = 1 / (own + entry[i] - exit_[i])
                    u[i] = cell[i] + at_entry * compliance[i]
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
