"""What defines a simulation, checked before any work is done."""

from __future__ import annotations

import math
import numbers
from dataclasses import asdict, dataclass
from typing import Any

from depinfit.core.errors import InputError, require_choice, require_positive

DISORDERS = ("ou",)
SOLVERS = ("exact",)
FRICTION = 1.0

MAX_CELLS = 1e13
"""Several days of computing, and far below the count at which cells could not be told apart."""

SMALLEST, LARGEST = 1e-30, 1e30
"""Products of several parameters in this range neither overflow nor underflow."""


@dataclass(frozen=True)
class Parameters:
    """The arguments of `run`. Exactly one of `dt` (for v > 0) and `dw` (for v = 0) is set."""

    disorder: str
    solver: str
    m2: float
    v: float
    dt: float | None
    dw: float | None
    du: float
    seed: int
    length: float

    @property
    def step(self) -> float:
        """The distance between samples on the record's axis."""
        step = self.dw if self.dt is None else self.dt
        assert step is not None
        return step

    @property
    def drive_step(self) -> float:
        """The advance of w between samples."""
        return (self.v or 1.0) * self.step

    @property
    def n_samples(self) -> int:
        """Samples from w = 0 to `length`, the last one included even when the quotient rounds down."""
        return math.floor(self.length / self.drive_step * (1 + 1e-14)) + 1

    @property
    def warm_up(self) -> float:
        """How far before u = 0 the particle starts, so that it has forgotten its start at w = 0.

        It trails the drive by (v + pinning force)/m², forgets a start within a few units of force when
        slow, and relaxes over a travel v/m² when fast. This leaves 20 such travels.
        """
        return (16 + 21 * self.v) / self.m2 + 10 * max(1.0, self.du)

    def to_dict(self) -> dict[str, Any]:
        """The parameters that are set, and the friction, as JSON values."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {**given, "friction": FRICTION}


def checked(
    *,
    disorder: str,
    solver: str,
    m2: float,
    v: float,
    dt: float | None,
    dw: float | None,
    du: float,
    seed: int,
    length: float,
) -> Parameters:
    """The parameters as plain Python values, or an `InputError`."""
    require_choice("disorder (--disorder)", disorder, DISORDERS)
    require_choice("solver (--solver)", solver, SOLVERS)
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed (--seed) is {seed!r}. Give a whole number, zero or more.")
    v = _number("v", v, "the speed of the drive, or 0 for the quasi-static drive", or_zero=True)
    if v > 0:
        if dt is None or dw is not None:
            raise InputError(
                f"At v = {v:g} samples are taken in time. Give dt (--dt), and leave out dw (--dw)."
            )
        dt = _number("dt", dt, "the time between samples")
    else:
        if dw is None or dt is not None:
            raise InputError(
                "v = 0 is the quasi-static drive, which has no time. Give dw (--dw), and leave out dt (--dt)."
            )
        dw = _number("dw", dw, "the advance of the drive between samples")
    parameters = Parameters(
        disorder=disorder,
        solver=solver,
        m2=_number("m2", m2, "the stiffness of the spring"),
        v=v,
        dt=dt,
        dw=dw,
        du=_number("du", du, "the grid step of the landscape"),
        seed=int(seed),
        length=_number("length", length, "the travel of the drive"),
    )
    _require_workable_size(parameters)
    return parameters


def _number(name: str, value: float, meaning: str, *, or_zero: bool = False) -> float:
    label = f"{name} (--{name})"
    number = require_positive(label, value, or_zero=or_zero, fix=f"Give {meaning}.")
    if number and not SMALLEST <= number <= LARGEST:
        raise InputError(
            f"{label} is {number:g}, beyond what the solver can represent. "
            f"Give a value from {SMALLEST:g} to {LARGEST:g}."
        )
    return number


def _require_workable_size(parameters: Parameters) -> None:
    if parameters.n_samples < 2:
        step = "dt (--dt)" if parameters.v else "dw (--dw)"
        raise InputError(
            f"length (--length) is {parameters.length:g}, less than the {parameters.drive_step:g} that the "
            f"drive advances between two samples. Raise length, or lower {step}."
        )
    cells = (parameters.warm_up + parameters.length) / parameters.du
    if cells > MAX_CELLS:
        fix = (
            "lower length (--length)"
            if parameters.length > parameters.warm_up
            else "shorten the warm-up with a larger m2 (--m2) or a smaller v (--v)"
        )
        raise InputError(
            f"The particle would cross {cells:.1e} cells of the landscape, which takes days or more; "
            f"the limit is {MAX_CELLS:.0e}. Raise du (--du), or {fix}."
        )
