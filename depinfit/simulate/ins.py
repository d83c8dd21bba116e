"""The improved numerical solver, which needs no landscape.

A particle that only advances sees its force change as dF = −F u̇ dt + √(2u̇) dB, or without the first term
for ABBM. The velocity then obeys du̇ = [m²v − (m² + F) u̇] dt + √(2u̇) dB. With F held for one step, that
has an exact law, a Poisson mixture of gamma laws (Dornic, Chaté and Muñoz, 2005), so u̇ is never negative.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled
from depinfit.simulate.parameters import Model, Parameters

# A kernel returns to Python after so many, so that progress shows and Ctrl-C is heard.
_STEPS_PER_CALL = 1 << 21


@compiled
def _step(
    rng: np.random.Generator, speed: float, spring: float, m2: float, v: float, restoring: float, step: float
) -> tuple[float, float, float]:
    """The new velocity, the new force m² (w − u), and the distance covered."""
    exponent = -(m2 + restoring * (speed - spring)) * step
    growth = math.expm1(exponent)
    scale = step * growth / exponent if exponent else step
    shape = m2 * v + rng.poisson(speed * (1 + growth) / scale)
    later = scale * rng.standard_gamma(shape) if shape > 0 else 0.0
    travel = step * (speed + later) / 2
    return later, spring + m2 * (v * step - travel), travel


@compiled
def _drive(
    rng: np.random.Generator,
    state: Floats,
    batch: Floats,
    m2: float,
    v: float,
    restoring: float,
    step: float,
    substeps: int,
) -> None:
    speed, spring = state[0], state[1]
    for column in range(batch.shape[1]):
        for _ in range(substeps):
            speed, spring, _ = _step(rng, speed, spring, m2, v, restoring, step)
        batch[0, column], batch[1, column], batch[2, column] = -spring / m2, speed, speed - spring
    state[0], state[1] = speed, spring


def steps_within(dt: float, model: Model) -> int:
    """The fewest steps that fill `dt`. Rounding adds none where the model's time step divides it."""
    assert model.time_step is not None
    return math.ceil(dt / model.time_step * (1 - 1e-12))


def drive(parameters: Parameters) -> Iterator[Floats]:
    """Batches of u, u̇ and F at w = 0, v dt, …, after the warm-up."""
    m2, v, dt, n_samples = parameters.m2, parameters.v, parameters.step, parameters.n_samples
    rng, state = np.random.default_rng(parameters.seed), np.array([v, 0.0])
    substeps = steps_within(dt, parameters)
    size = max(1, _STEPS_PER_CALL // substeps)
    for first in range(-size * math.ceil(parameters.warm_up / (v * dt * size)), n_samples, size):
        batch = np.empty((3, min(size, n_samples - first)))
        _drive(rng, state, batch, m2, v, parameters.restoring, dt / substeps, substeps)
        if first >= 0:
            batch[0] += v * dt * np.arange(first, first + batch.shape[1])
            yield batch


@compiled
def kick_from_rest(
    rng: np.random.Generator,
    spring: float,
    events: Floats,
    advance: Floats,
    m2: float,
    kick: float,
    restoring: float,
    step: float,
    dt: float,
) -> float:
    """Fill `events` with sizes and durations, bin each step in `advance`, and return the spring."""
    for event in range(events.shape[1]):
        speed, spring, size, t = m2 * kick, spring + m2 * kick, 0.0, -step / 2
        while speed > 0:
            speed, spring, travel = _step(rng, speed, spring, m2, 0.0, restoring, step)
            size, t = size + travel, t + step
            advance[min(int(t / dt), len(advance) - 1)] += travel
        events[0, event], events[1, event] = size, t
    return spring
