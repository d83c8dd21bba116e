"""The disorder, the spring, the solver and the sampling of a simulation, checked before any work is done."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from depinfit.core.errors import InputError, require_choice, require_positive

if TYPE_CHECKING:
    from depinfit.simulate.landscape import Stretch

DISORDERS = ("ou", "abbm", "dpm", "dpm-needles")
SOLVERS = ("exact", "dns", "ins")
FRICTION = 1.0

MAX_STEPS = 1e13
"""Several days of computing, and far below the count at which cells could not be told apart."""

SMALLEST, LARGEST = 1e-30, 1e30
"""Products of several parameters in this range neither overflow nor underflow."""


@dataclass(frozen=True)
class Model:
    """`du` is None for the solver without a landscape, and `time_step` for the exact one."""

    disorder: str
    solver: str
    m2: float
    v: float
    du: float | None
    time_step: float | None
    seed: int

    @property
    def grid(self) -> float:
        assert self.du is not None
        return self.du

    @property
    def profile(self) -> int:
        from depinfit.simulate.landscape import LINEAR, NEEDLES, STEPS

        return {"dpm": STEPS, "dpm-needles": NEEDLES}.get(self.disorder, LINEAR)

    @property
    def restoring(self) -> float:
        """The rate in u at which F forgets its value."""
        return {"ou": 1.0, "abbm": 0.0}.get(self.disorder, math.inf)

    @property
    def warm_up(self) -> float:
        """How far before u = 0 the particle starts, so that it has forgotten its start at w = 0.

        It trails the drive by (v + pinning force)/m², forgets a start within a few units of force when
        slow, and relaxes over a travel v/m² when fast. This leaves 20 such travels. A random walk must
        also be left behind by the spring, which takes some 1/m⁴.
        """
        walk = 100 / self.m2**2 if self.disorder == "abbm" else 0.0
        return (16 + 21 * self.v) / self.m2 + 10 * max(1.0, self.du or 0.0) + walk

    @property
    def first_node(self) -> int:
        return -math.ceil(self.warm_up / self.grid)

    def stretches(self, first: int) -> Iterator[Stretch]:
        from depinfit.simulate.landscape import Landscape

        return Landscape(self.grid, self.seed, self.restoring).stretches(first)

    def require_workable(self, travel: float, name: str) -> None:
        """Refuse a `travel`, set by the argument `name`, that would take days."""
        total = self.warm_up + travel
        fix = (
            f"lower {name}"
            if travel > self.warm_up
            else "shorten the warm-up with a larger m2 (--m2) or a smaller v (--v)"
        )
        if self.du and total / self.du > MAX_STEPS:
            raise InputError(
                f"The particle would cross {total / self.du:.1e} cells of the landscape, which takes days "
                f"or more; the limit is {MAX_STEPS:.0e}. Raise du (--du), or {fix}."
            )
        if self.time_step and total / (self.v or 1.0) / self.time_step > MAX_STEPS:
            raise InputError(
                f"The run would take over {MAX_STEPS:.0e} time steps, which is days or more. Raise "
                f"time_step (--time-step), or {fix}."
            )


@dataclass(frozen=True)
class Parameters(Model):
    """The arguments of `run`. The `step` between samples is its `dt` for v > 0, and its `dw` for v = 0."""

    step: float
    length: float

    @property
    def drive_step(self) -> float:
        """The advance of w between samples."""
        return (self.v or 1.0) * self.step

    @property
    def n_samples(self) -> int:
        return count_samples(self.v, self.step, self.length)

    def to_dict(self) -> dict[str, Any]:
        """The parameters that are set, and the friction, as JSON values."""
        keys = {"step": "dt" if self.v else "dw"}
        given = {keys.get(name, name): value for name, value in asdict(self).items() if value is not None}
        return {**given, "friction": FRICTION}


def checked_number(name: str, value: float, meaning: str, *, or_zero: bool = False) -> float:
    label = name if name in ("kick", "duration") else f"{name} (--{name.replace('_', '-')})"
    number = require_positive(label, value, or_zero=or_zero, fix=f"Give {meaning}.")
    if number and not SMALLEST <= number <= LARGEST:
        raise InputError(
            f"{label} is {number:g}, beyond what the solver can represent. "
            f"Give a value from {SMALLEST:g} to {LARGEST:g}."
        )
    return number


def checked_seed(seed: int) -> int:
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed (--seed) is {seed!r}. Give a whole number, zero or more.")
    return int(seed)


def _grid(disorder: str, solver: str, du: float | None) -> float | None:
    if disorder.startswith("dpm"):
        if solver == "ins":
            raise InputError(
                "The ins solver needs a force that diffuses, and that of the DPM jumps. Use solver exact "
                "or dns."
            )
        if du not in (None, 1):
            raise InputError(
                "The forces of the DPM sit at the integers, so its grid is 1. Leave out du (--du)."
            )
        return 1.0
    if solver == "ins":
        if du is not None:
            raise InputError(
                "The ins solver has no grid. Leave out du (--du); its accuracy is set by time_step "
                "(--time-step)."
            )
        return None
    return checked_number("du", 0.01 if du is None else du, "the grid step of the landscape")


def _time_step(
    disorder: str, solver: str, m2: float, du: float | None, time_step: float | None
) -> float | None:
    if solver == "exact":
        if time_step is not None:
            raise InputError(
                "The exact solver has no time step. Leave out time_step (--time-step), or use solver dns."
            )
        return None
    # The fastest rate of the motion: the spring, the steepest common cell, or the decay of F.
    rate = m2 + (
        4 * math.sqrt(2 / du) if du and not disorder.startswith("dpm") else 4.0 * (disorder != "abbm")
    )
    if time_step is None:
        return min(1e-4 if solver == "dns" else 1e-2, 0.05 / rate)
    if checked_number("time_step", time_step, "the step of the integration") * rate > 1:
        raise InputError(
            f"time_step (--time-step) is {time_step:g}, at which the motion is unstable. Give at most "
            f"{1 / rate:.2g}."
        )
    return float(time_step)


def checked_model(
    *, disorder: str, solver: str, m2: float, v: float, du: float | None, time_step: float | None, seed: int
) -> Model:
    """The model in plain Python values, or an `InputError`."""
    require_choice("disorder (--disorder)", disorder, DISORDERS)
    require_choice("solver (--solver)", solver, SOLVERS)
    seed = checked_seed(seed)
    v = checked_number("v", v, "the speed of the drive, or 0 for the quasi-static drive", or_zero=True)
    m2 = checked_number("m2", m2, "the stiffness of the spring")
    du = _grid(disorder, solver, du)
    return Model(disorder, solver, m2, v, du, _time_step(disorder, solver, m2, du, time_step), seed)


def checked_step(v: float, *, dt: float | None, dw: float | None) -> float:
    """The distance between samples: `dt` for v > 0, and `dw` for v = 0."""
    if v > 0:
        if dt is None or dw is not None:
            raise InputError(
                f"At v = {v:g} samples are taken in time. Give dt (--dt), and leave out dw (--dw)."
            )
        return checked_number("dt", dt, "the time between samples")
    if dw is None or dt is not None:
        raise InputError(
            "v = 0 is the quasi-static drive, which has no time. Give dw (--dw), and leave out dt (--dt)."
        )
    return checked_number("dw", dw, "the advance of the drive between samples")


def count_samples(v: float, step: float, length: float) -> int:
    """Samples from w = 0 to `length`, the last one included even when the quotient rounds down."""
    drive_step = (v or 1.0) * step
    count = math.floor(length / drive_step * (1 + 1e-14)) + 1
    if count < 2:
        raise InputError(
            f"length (--length) is {length:g}, less than the {drive_step:g} that the drive advances between "
            f"two samples. Raise length, or lower {'dt (--dt)' if v else 'dw (--dw)'}."
        )
    return count


def checked_parameters(model: Model, *, dt: float | None, dw: float | None, length: float) -> Parameters:
    """The parameters as plain Python values, or an `InputError`."""
    v, step = model.v, checked_step(model.v, dt=dt, dw=dw)
    if not v and model.solver != "exact":
        raise InputError(
            f"The quasi-static drive has no time for the {model.solver} solver to step through. Use "
            "solver exact, or kicks."
        )
    length = checked_number("length", length, "the travel of the drive")
    count_samples(v, step, length)
    model.require_workable(length, "length (--length)")
    return Parameters(**asdict(model), step=step, length=length)
