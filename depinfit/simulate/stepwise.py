"""Solvers at constant v that stop at every sample, so that they take any disorder, and kicks."""

from __future__ import annotations

from dataclasses import dataclass

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled
from depinfit.simulate.exact import crossing, motion, time_to_origin
from depinfit.simulate.landscape import LINEAR, Stretch, cell_forces
from depinfit.simulate.parameters import Model
from depinfit.simulate.solver import Solver

State = tuple[float, float, float]
"""The place in the current cell, the force m² (w − u), and the time to the next sample."""


@dataclass(frozen=True)
class Episodes:
    """Time runs on for `skip` before each `length`-th sample, and the drive jumps by `kick` after it."""

    length: int = 1
    kick: float = 0.0
    skip: float = 0.0


class StepwiseSolver(Solver):
    """Exact within each cell, or with the model's `time_step` the direct Euler simulation."""

    channels = ("position", "velocity", "disorder")

    def __init__(self, model: Model, dt: float, n_samples: int, episodes: Episodes | None = None) -> None:
        super().__init__(n_samples)
        episodes, time_step = episodes or Episodes(), model.time_step or 0.0
        self._constants = (model.m2, model.v, dt, model.grid, time_step, episodes.kick, episodes.skip)
        self._profile, self._episode = model.profile, episodes.length
        self._kernel = _euler if time_step else _exact
        self._state: State | None = None

    def _resume(self, stretch: Stretch, cell: int, batch: Floats, filled: int) -> tuple[int, int]:
        if self._state is None:
            m2, v, _, du, _, _, skip = self._constants
            self._state = (0.0, v - float(stretch.force[0]), time_to_origin(stretch, m2, v, du) + skip)
        cell, filled, self._state = self._kernel(
            stretch.force,
            stretch.first,
            cell,
            batch,
            filled,
            self.taken - filled,
            self._episode,
            self._profile,
            self._state,
            self._constants,
        )
        return cell, filled


@compiled
def _take(
    batch: Floats,
    column: int,
    sample: int,
    episode: int,
    u: float,
    speed: float,
    spring: float,
    constants: tuple[float, ...],
) -> tuple[float, float]:
    """Store a sample. Returns the spring's force after any kick, and the time to the next sample."""
    m2, _, dt, _, _, kick, skip = constants
    batch[0, column], batch[1, column], batch[2, column] = u, speed, speed - spring
    return spring + m2 * kick * (sample % episode == 0), dt + skip * ((sample + 1) % episode == 0)


@compiled
def _exact(
    force: Floats,
    first: int,
    start: int,
    batch: Floats,
    filled: int,
    first_sample: int,
    episode: int,
    profile: int,
    state: State,
    constants: tuple[float, ...],
) -> tuple[int, int, State]:
    m2, v, _, du, _, _, _ = constants
    x, spring, wait = state
    push = m2 * v
    for cell in range(start, len(force) - 1):
        barrier, inside, rise = cell_forces(force, cell, profile)
        rate = rise / du - m2
        while True:
            if profile != LINEAR and x == 0 and spring + barrier < 0:
                held = -(spring + barrier) / push
                if wait >= held:
                    wait, spring = wait - held, -barrier
                    continue
                speed, spring = 0.0, spring + push * wait
            else:
                velocity = max(spring + inside + rise * x / du, 0.0)
                duration, exit_velocity = crossing(velocity, rate, push, du - x)
                if wait >= duration:
                    x, spring, wait = 0.0, exit_velocity - inside - rise, wait - duration
                    break
                travel, speed, _ = motion(velocity, rate, push, wait)
                x = min(x + travel, du * (1 - 1e-12))
                spring = speed - inside - rise * x / du
            u = (first + cell) * du + x
            spring, wait = _take(batch, filled, first_sample + filled, episode, u, speed, spring, constants)
            filled += 1
            if filled == batch.shape[1]:
                return cell, filled, (x, spring, wait)
    return len(force) - 1, filled, (x, spring, wait)


@compiled
def _euler(
    force: Floats,
    first: int,
    start: int,
    batch: Floats,
    filled: int,
    first_sample: int,
    episode: int,
    profile: int,
    state: State,
    constants: tuple[float, ...],
) -> tuple[int, int, State]:
    m2, v, _, du, time_step, _, _ = constants
    x, spring, wait = state
    for cell in range(start, len(force) - 1):
        barrier, inside, rise = cell_forces(force, cell, profile)
        gradient = rise / du
        if profile != LINEAR and spring + m2 * x + barrier < 0:
            x, spring = 0.0, spring + m2 * x  # The last step went through a barrier that holds.
        while x < du:
            held = profile != LINEAR and x == 0 and spring + barrier < 0
            speed = 0.0 if held else max(spring + inside + gradient * x, 0.0)
            if wait > 0:
                step = min(time_step, wait)
                x, spring, wait = x + step * speed, spring + step * m2 * (v - speed), wait - step
                continue
            u = (first + cell) * du + x
            spring, wait = _take(batch, filled, first_sample + filled, episode, u, speed, spring, constants)
            filled += 1
            if filled == batch.shape[1]:
                return cell, filled, (x, spring, wait)
        x -= du
    return len(force) - 1, filled, (x, spring, wait)
