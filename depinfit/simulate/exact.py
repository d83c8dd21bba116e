"""The cell-by-cell solver at constant v, which has no time step.

F is linear in a cell, so the velocity obeys ü = rate × u̇ + push, with rate = F′ − m² and push = m² v.
That has a closed form, and only the time at which the particle leaves the cell needs a root.
"""

from __future__ import annotations

import math

from depinfit.core.arrays import Floats
from depinfit.core.compiled import compiled
from depinfit.simulate.landscape import Stretch
from depinfit.simulate.solver import Solver

_ROUNDING = 2.0**-53
_MAX_NEWTON_STEPS = 1000
"""The slowest case gains one e-fold of velocity a step, and floats span fewer than this below 1."""

_PHI2_SERIES = tuple(1 / math.factorial(n + 2) for n in reversed(range(14)))


def time_to_origin(stretch: Stretch, m2: float, v: float, du: float) -> float:
    """How long until w = 0, for a particle that enters `stretch` with velocity v."""
    drive = stretch.first * du + (v - float(stretch.force[0])) / m2
    if drive > 0:
        raise ValueError("The landscape must start far enough back for the drive to be at w ≤ 0.")
    return -drive / v


class ExactSolver(Solver):
    """Samples at w = 0, v dt, 2 v dt, … of a particle that enters the first stretch with velocity v."""

    channels = ("position", "velocity", "disorder")

    def __init__(self, *, m2: float, v: float, dt: float, du: float, n_samples: int) -> None:
        super().__init__(n_samples)
        self._m2, self._v, self._dt, self._du = m2, v, dt, du
        # Both refer to the moment of entering the current cell. A clock that counts down to the next
        # sample stays small, so it loses no digits however long the run is.
        self._velocity = v
        self._wait: float | None = None

    def _resume(self, stretch: Stretch, cell: int, batch: Floats, filled: int) -> tuple[int, int]:
        m2, v, du = self._m2, self._v, self._du
        if self._wait is None:
            self._wait = time_to_origin(stretch, m2, v, du)
        cell, filled, self._velocity, self._wait = _cross_cells(
            stretch.force, stretch.first, cell, batch, filled, self._velocity, self._wait, m2, v, self._dt, du
        )
        return cell, filled


@compiled
def _cross_cells(
    force: Floats,
    first: int,
    start: int,
    batch: Floats,
    filled: int,
    velocity: float,
    wait: float,
    m2: float,
    v: float,
    dt: float,
    du: float,
) -> tuple[int, int, float, float]:
    push, per_du = m2 * v, 1 / du
    for cell in range(start, len(force) - 1):
        rise = force[cell + 1] - force[cell]
        rate = rise * per_du - m2
        duration, exit_velocity = crossing(velocity, rate, push, du)
        while wait < duration:
            travel, speed, _ = motion(velocity, rate, push, wait)
            fraction = min(travel * per_du, 1.0)
            batch[0, filled] = (first + cell + fraction) * du
            batch[1, filled] = speed
            batch[2, filled] = force[cell] + fraction * rise
            filled += 1
            wait += dt
            if filled == batch.shape[1]:
                return cell, filled, velocity, wait
        wait -= duration
        velocity = exit_velocity
    return len(force) - 1, filled, velocity, wait


@compiled
def motion(velocity: float, rate: float, push: float, t: float) -> tuple[float, float, float]:
    """Travel, velocity and acceleration a time `t` after having `velocity`.

    With φ₁ = (eˢ − 1)/s and φ₂ = (φ₁ − 1)/s at s = rate × t, travel and velocity are sums of positive
    terms: nothing cancels, at rate = 0 or anywhere else.
    """
    s = rate * t
    if abs(s) < 0.5:
        phi2 = 0.0
        for coefficient in _PHI2_SERIES:
            phi2 = phi2 * s + coefficient
        phi1 = 1 + s * phi2
        growth = 1 + s * phi1
    else:
        growth = math.exp(s)
        phi1 = (growth - 1) / s
        phi2 = (phi1 - 1) / s
    travel = t * (velocity * phi1 + push * t * phi2)
    return travel, velocity * growth + push * t * phi1, (rate * velocity + push) * growth


@compiled
def crossing(velocity: float, rate: float, push: float, width: float) -> tuple[float, float]:
    """The time to travel `width`, and the velocity then, for velocity ≥ 0 and push > 0.

    Most cells are crossed in an avalanche, so fast that the drive hardly moves. Without the push the time
    is a logarithm, 2 atanh(y)/rate, and the push is a small correction to it.
    """
    change = rate * width
    coasting = velocity + change
    if 16 * coasting > velocity and 16 * velocity > coasting:
        per_mean = 1 / (velocity + 0.5 * change)
        y = 0.5 * change * per_mean
        if abs(y) < 0.2:
            excess = y * _atanh_series(y * y)
        else:
            excess = (0.5 * math.log(coasting / velocity) / y - 1) / y
        t = width * per_mean * (1 + y * excess)
        # By then the pushed particle is past the end, and has gained push × width/velocity in speed.
        scale = push / (velocity * coasting + push * width)
        late = 0.5 * width * width * per_mean * scale * (1 - (1 - y) * excess)
        bend = rate + velocity * scale
        if _is_last_step(late, bend, rate, t):
            t -= _step_back(late, bend, rate)
            return t, coasting + push * t
    return _slow_crossing(velocity, rate, push, width)


@compiled
def _slow_crossing(velocity: float, rate: float, push: float, width: float) -> tuple[float, float]:
    """Newton's method, which cannot fail here: travel rises with time, and its curvature keeps one sign."""
    t = _first_guess(velocity, rate, push, width)
    for _ in range(_MAX_NEWTON_STEPS):
        travel, speed, acceleration = motion(velocity, rate, push, t)
        if abs(travel - width) < 16 * _ROUNDING * width:
            # If the particle all but stops here, a step would divide mere rounding by a tiny speed.
            return t, speed
        late, bend = (travel - width) / speed, acceleration / speed
        if _is_last_step(late, bend, rate, t):
            back = _step_back(late, bend, rate)
            return t - back, speed - acceleration * back * (1 - rate * back * (0.5 - rate * back / 6))
        t -= _step_back(late, bend, rate) if abs(late) * (abs(bend) + abs(rate)) < 0.5 else late
    raise ArithmeticError("The time to cross a cell did not converge.")


@compiled
def _first_guess(velocity: float, rate: float, push: float, width: float) -> float:
    acceleration = rate * velocity + push
    if acceleration <= 0:
        # Two lower bounds: never slowing down, and creeping at push/|rate| over what coasting leaves.
        return max(width / velocity, -(velocity + rate * width) / push)
    t = 2 * width / (velocity + math.sqrt(velocity * velocity + 2 * acceleration * width))
    if rate * t > 0.5:
        # Constant acceleration is far too slow for exponential growth. This is a closer upper bound.
        return math.log1p(rate * (rate * width + push * t) / acceleration) / rate
    return t


@compiled
def _step_back(late: float, bend: float, rate: float) -> float:
    """The Newton step `late`, carried to third order. `bend` is acceleration over velocity."""
    return late + late * late * bend * (0.5 + late * (0.5 * bend - rate * (1 / 6)))


@compiled
def _is_last_step(late: float, bend: float, rate: float, t: float) -> bool:
    """Whether the fourth order, which `_step_back` leaves out, is lost in the rounding of `t`."""
    return abs(bend) * (late * late * (abs(bend) + abs(rate))) ** 2 < _ROUNDING * t


@compiled
def _atanh_series(x: float) -> float:
    """(atanh(y)/y − 1)/y² at x = y² < 0.04, grouped so that the processor can overlap the products."""
    x2 = x * x
    x4 = x2 * x2
    low = (1 / 3 + x * (1 / 5)) + x2 * (1 / 7 + x * (1 / 9))
    middle = (1 / 11 + x * (1 / 13)) + x2 * (1 / 15 + x * (1 / 17))
    return low + x4 * (middle + x4 * (1 / 19 + x * (1 / 21)))
