"""Kicks from rest on a landscape: each avalanche is followed to its end, and the next kick comes at once."""

from __future__ import annotations

import math

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled
from depinfit.simulate.landscape import LINEAR, cell_forces

State = tuple[float, float, float, float]
"""The place in the current cell, the force m² (w − u), and the avalanche's age and size. At rest, age < 0."""

# The approach to rest is exponential. It is followed for this many e-folds.
_E_FOLDS = 8.0
_REMAINDER = math.exp(-_E_FOLDS)


@compiled
def _spread(
    advance: Floats, dt: float, age: float, duration: float, velocity: float, rate: float, travel: float
) -> None:
    """Share `travel` among the time bins that it spans. The last bin takes all that comes later."""
    index, done = min(int(age / dt), len(advance) - 1), 0.0
    while index < len(advance) - 1 and (index + 1) * dt < age + duration:
        elapsed = (index + 1) * dt - age
        reached = velocity * (math.expm1(rate * elapsed) / rate if rate else elapsed)
        advance[index] += reached - done
        index, done = index + 1, reached
    advance[index] += travel - done


@compiled
def relax(
    force: Floats,
    start: int,
    events: Floats,
    filled: int,
    advance: Floats,
    profile: int,
    state: State,
    constants: tuple[float, ...],
) -> tuple[int, int, State]:
    """Go on from cell `start` until the stretch ends or `events` is full of sizes and durations.

    With a time step the motion is Euler's, cut at the edge of each cell. Otherwise it is exact.
    """
    m2, kick, du, dt, time_step = constants
    x, spring, age, size = state
    for cell in range(start, len(force) - 1):
        barrier, inside, rise = cell_forces(force, cell, profile)
        rate = rise / du - m2
        while True:
            if age < 0:
                spring, age, size = spring + m2 * kick, 0.0, 0.0
            velocity, width = spring + inside + rise * x / du, du - x
            stopping = velocity + rate * width <= 0
            if velocity > 0 and not (profile != LINEAR and x == 0 and spring + barrier < 0):
                if stopping and (not time_step or velocity < _REMAINDER * m2 * kick):
                    travel, duration = -velocity / rate, -1 / rate
                    _spread(advance, dt, age, _E_FOLDS * duration, velocity, rate, travel)
                    duration *= not time_step
                elif time_step:
                    travel, stopping = min(velocity * time_step, width), False
                    duration = travel / velocity
                    _spread(advance, dt, age, duration, velocity, 0.0, travel)
                else:
                    change = rate * width / velocity
                    travel, duration = (
                        width,
                        width / velocity * (math.log1p(change) / change if change else 1.0),
                    )
                    _spread(advance, dt, age, duration, velocity, rate, travel)
                x, spring, age, size = x + travel, spring - m2 * travel, age + duration, size + travel
                if not stopping:
                    if travel < width:
                        continue
                    x = 0.0
                    break
            events[0, filled], events[1, filled] = size, age
            age, filled = -1.0, filled + 1
            if filled == events.shape[1]:
                return cell, filled, (x, spring, age, size)
    return len(force) - 1, filled, (x, spring, age, size)
